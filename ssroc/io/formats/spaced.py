"""Text whose columns are set apart by spaces, as from a database client, R's write.table or NumPy."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ssroc.io.formats import layout
from ssroc.stats.arrays import Booleans
from ssroc.stats.errors import InputError

_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(\S+)')
_ONE_NUMBER = re.compile(r"[+−-]?\d{1,3}(\s\d{3})+([.,]\d+)?|[+−<>=-]*\s?[\d.,]+\s?%?")
_RULE = re.compile(r"\s*[-=]+( +[-=]+)+\s*")


def is_spaced(head: Sequence[str]) -> bool:
    lines = [line.strip() for line in head[: layout.HEAD_ROWS] if line.strip()]
    rows = [_words(line) for line in lines if not _ONE_NUMBER.fullmatch(line)]
    with_values = [row for row in rows if len(row) > 1 and any(map(layout.is_number, row))]
    # Aligned rows with blank cells can have a single word, so then the header decides.
    has_header = any(len(row) > 1 and layout.known_names(row) == len(row) for row in rows[:3])
    return bool(with_values) and (2 * len(with_values) >= len(lines) or has_header)


def is_ruled(head: Sequence[str]) -> bool:
    """Dashes under each name show where the columns are, whatever commas the cells hold."""
    return len(head) > 1 and _RULE.fullmatch(head[1]) is not None


def with_tabs(text: str) -> bytes:
    """The same lines, so that rows keep their numbers."""
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\r\n"))
    start, end = _extent(lines)
    # Each page of a listing repeats the titles, with its own number. They count as the header, repeated.
    titles = set(map(_wording, lines[:start])) - {""}
    table = [lines[start] if titles and _wording(line) in titles else line for line in lines[start:end]]
    table[0] = re.sub(r"^#", " ", table[0])  # NumPy marks its header so
    rows = _by_rule(table) or _by_words(table) or _by_gaps(table) or _by_single_spaces(table, start)
    output = io.StringIO()
    margins = [
        [[line.strip()] if line.strip() else [] for line in part] for part in (lines[:start], lines[end:])
    ]
    csv.writer(output, delimiter="\t", lineterminator="\n").writerows([*margins[0], *rows, *margins[1]])
    return output.getvalue().encode()


def _wording(line: str) -> str:
    return re.sub(r"[\d\s]+", "", line)


def _words(line: str) -> list[str]:
    return [bare or quoted for quoted, bare in _WORD.findall(line)]


def _extent(lines: list[str]) -> tuple[int, int]:
    """Of the header and the rows, without titles and closing notes."""
    head = lines[: layout.HEAD_ROWS]
    rule = next((index for index, line in enumerate(head) if index and _RULE.fullmatch(line)), None)
    found = layout.find_layout([_words(line.lstrip("#")) for line in head])
    start = found.header_end - (found.header is not None) if rule is None else rule - 1
    end = len(lines)
    while end > start + 1 and layout.is_closing_note(lines[end - 1].strip()):
        end -= 1
    return start, end


def _cut(lines: list[str], starts: Sequence[int]) -> list[list[str]]:
    return [[line[left:right].strip() for left, right in pairwise([0, *starts[1:], None])] for line in lines]


def _by_rule(lines: list[str]) -> list[list[str]] | None:
    if not is_ruled(lines):
        return None
    starts = [run.start() for run in re.finditer(r"\S+", lines[1])]
    fits = all(line[at - 1 : at] in ("", " ") for line in lines for at in starts[1:])
    return _cut(lines, starts) if fits else None


def _by_words(lines: list[str]) -> list[list[str]] | None:
    rows = list(map(_words, lines))
    widths = {len(row) for row in rows[1:] if row and row != rows[0]}
    if widths <= {len(rows[0])}:
        return rows
    if widths != {len(rows[0]) + 1}:
        return None
    # R and pandas leave the row names out of the header. They are quoted, or count up.
    names = [row[0] for row in rows[1:] if row]
    is_counting = all(map(str.isdigit, names)) and names == [
        str(int(names[0]) + step) for step in range(len(names))
    ]
    is_indented = len(lines[0]) - len(lines[0].lstrip()) > max(map(len, names))
    is_quoted = lines[1].startswith('"')
    has_names = (is_counting and not lines[0].startswith(" ")) or is_indented or is_quoted
    return [["", *rows[0]], *rows[1:]] if has_names and not _is_aligned_from_start(lines) else None


def _is_aligned_from_start(lines: list[str]) -> bool:
    """Whether every name stands flush over a cell, the first over the first, which is then no row name."""
    return len(lines) > 2 and any(
        all(names[0] == cells[0] and set(names) <= set(cells) for cells in rows if cells)
        for names, *rows in (
            [[word.span()[side] for word in re.finditer(r"\S+", line)] for line in lines[: layout.HEAD_ROWS]]
            for side in (0, 1)
        )
    )


def _by_gaps(lines: list[str]) -> list[list[str]] | None:
    """Columns that are aligned, though some cells are blank or have spaces in them."""
    inked = np.zeros(max(map(len, lines)) + 1, dtype=np.bool_)
    for line in lines:
        for word in re.finditer(r"\S+", line):
            inked[word.start() + 1 : word.end() + 1] = True
    starts = np.flatnonzero(inked[1:] & ~inked[:-1]).tolist()
    rows = _cut(lines, _joining_texts(lines, _joining_names(lines, starts, inked)))
    return rows if len(rows[0]) > 1 and all(rows[0][1:]) and all(map(_is_one_name, rows[0])) else None


def _joining_names(lines: list[str], starts: list[int], inked: Booleans) -> list[int]:
    """A word over no cell may be part of a name, as in Patient ID; columns are then two spaces apart."""
    if "  " in lines[0].strip() and not all(map(any, zip(*_cut(lines[1:], starts), strict=True))):
        wide = [start for start in starts if start == starts[0] or not inked[start - 1]]
        if all(map(_is_one_name, _cut(lines[:1], wide)[0])):
            return wide
    return starts


def _joining_texts(lines: list[str], starts: list[int]) -> list[int]:
    """Words under no name are part of the text beside them, as in North Campus."""
    rows = _cut(lines, starts)
    is_text = [not any(map(layout.is_number, cells)) for cells in zip(*rows[1:], strict=True)] + [False]
    sides = (1, -1) if lines[0].startswith(" ") else (-1, 1)
    inner = {
        max(index, next((index + side for side in sides if is_text[index + side]), -1))
        for index, name in enumerate(rows[0])
        if index and not name and is_text[index] and (is_text[index - 1] or is_text[index + 1])
    }
    return [start for index, start in enumerate(starts) if index not in inner]


def _is_one_name(cell: str) -> bool:
    return bool(layout.known_names([cell])) or layout.known_names(_words(cell)) <= 1


def _by_single_spaces(lines: list[str], start: int) -> list[list[str]]:
    """One space between cells, so that a blank cell shows as two."""
    rows = list(csv.reader(lines, delimiter=" "))
    if any(row and len(row) != len(rows[0]) for row in rows):
        widths = [len(_words(line)) for line in lines]
        odd = next((at for at, width in enumerate(widths) if width not in (0, widths[0])), 0)
        raise InputError(
            f"The columns are separated by spaces, but row {start + 1 + odd} does not line up with the "
            "header, so it is unclear which cell is which. Export the table as CSV."
        )
    return rows
