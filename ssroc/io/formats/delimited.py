"""CSV, TSV and other delimited text.

Arrow parses regular files. Ragged rows and cells that span lines go to the standard library's strict
parser, because Arrow lets a stray quotation mark swallow the rows after it without a word.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ssroc.io.formats import layout, limits, spaced
from ssroc.io.formats.decoding import decode
from ssroc.io.formats.layout import Row
from ssroc.io.formats.table import Table, column_names, in_parallel
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted

ONE_COLUMN = "\x1f"  # a delimiter that ordinary text never holds

# In order of preference: a comma is the likeliest to be part of a value.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas"}
_SAMPLE_BYTES = 1 << 20
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+(e[+-]?\d+)?\s*%?", re.IGNORECASE)

# The standard library's parser would refuse a note of over 131,072 characters. Its limit is the process's.
csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_BYTES))


def read_delimited(content: bytes, encoding: str | None) -> Table:
    decoded = decode(content, encoding)
    text = decoded.utf8
    start = len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0
    if declared := _SEP_LINE.match(text, start):
        start = declared.end()  # Excel hides this line, so it gets no row number
    lines = _head_lines(text, start)
    delimiter = declared[1].decode() if declared else _find_delimiter(lines)
    if has_spaces := delimiter == ONE_COLUMN and spaced.is_spaced(lines):
        text, start, delimiter = spaced.with_tabs(text[start:].decode()), 0, "\t"
        lines = _head_lines(text, start)
    head, line_counts = _head_rows(lines, delimiter)
    found = layout.find_layout(head)
    skipped = found.body_start
    body_lines = lines[line_counts[skipped] :]
    start += sum(len(line.encode()) for line in lines[: line_counts[skipped]])
    end, footer_rows = _find_footer(text, start, delimiter)

    sample = [row for row in head[skipped:] if len(layout.filled(row)) > 1]
    header = found.header or [""] * max(map(len, head[skipped:]))
    notes = []
    if found.header and _has_row_names(header, sample, body_lines):
        header = ["", *header]
        notes.append("The header is one cell short, so the first column was taken as R's row names.")
    limits.check_shape(0, len(header))
    names = column_names(header)

    data = _parse_regular(text, start, end, delimiter, names)
    if data is None:
        data, short_rows = _parse_irregular(text[start:end], delimiter, names, skipped + 1)
        if short_rows:
            notes.append(f"Cells missing at the end of {counted(short_rows, 'row')} were read as blank.")
    separators = "one column" if len(names) == 1 else _DELIMITERS.get(delimiter, "declared separator")
    table = Table(
        data=data,
        description=f"{'Text, spaces' if has_spaces else f'CSV, {separators}'}, {decoded.encoding}",
        first_row=skipped + 1,
        has_header=found.header is not None,
        delimiter=" " if has_spaces else delimiter,
        margins=found.margins(len(data), footer_rows),
        notes=tuple(notes),
    )
    # A search for one letter of the header is so fast that most files are never searched for the rest.
    word = max(layout.filled(found.header or ()) or [""], key=len).encode()
    may_repeat = all(text.find(letter, start, end) >= 0 for letter in set(word))
    return decoded.applied(layout.without_repeated_headers(table) if may_repeat else table)


def _sample_bytes(text: bytes) -> int:
    """Splitting a megabyte of short lines would take as long as parsing a million rows."""
    small = _SAMPLE_BYTES // 16
    return small if text.count(b"\n", 0, small) > layout.FOOTER_ROWS else _SAMPLE_BYTES


def _head_lines(text: bytes, start: int) -> list[str]:
    end = start + _sample_bytes(text)
    lines = text[start:end].splitlines(keepends=True)
    if len(text) > end:
        lines.pop()  # it may be cut short
        if not lines:
            raise InputError("The file's first line is over a megabyte long. Save it as a CSV table.")
    return [line.decode() for line in lines]


def _head_rows(lines: list[str], delimiter: str) -> tuple[list[Row], list[int]]:
    """The first rows, and the number of lines before each of them and after the last."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line_counts = [0]
    try:
        for row in islice(reader, layout.HEAD_ROWS):
            rows.append(row)
            line_counts.append(reader.line_num)
    except csv.Error:
        if not rows:
            raise _quotation_error(1) from None
    return rows, line_counts


def _find_delimiter(lines: list[str]) -> str:
    if spaced.is_ruled(lines):
        return ONE_COLUMN
    evidence = {}
    for delimiter in _DELIMITERS:
        rows = [row for row in _head_rows(lines, delimiter)[0] if layout.filled(row)]
        split = [row for row in rows if len(row) > 1]
        names = max(map(layout.known_names, split), default=0)
        if names or 2 * len(split) > len(rows):
            evidence[delimiter] = (names, round(len(split) / len(rows), 1))
    best = max(evidence, key=evidence.__getitem__, default=ONE_COLUMN)
    if best != ",":
        return best
    has_spaced_header = (
        not evidence[best][0] and "," not in lines[0] and layout.known_names(lines[0].split()) > 1
    )
    return ONE_COLUMN if has_spaced_header or _only_decimal_commas(lines) else best


def _only_decimal_commas(lines: list[str]) -> bool:
    """Whether this is a single column of numbers such as 0,53. A header with a comma rules that out."""
    texts = [line.strip() for line in lines[: layout.HEAD_ROWS]]
    return all(_DECIMAL_COMMA.fullmatch(text) for text in texts if "," in text)


def _has_row_names(header: Row, sample: list[Row], body_lines: list[str]) -> bool:
    """R's write.table leaves the row names out of the header, and quotes or numbers them."""
    if not sample or any(len(row) != len(header) + 1 for row in sample):
        return False
    firsts = [row[0] for row in sample]
    numbered = firsts == [str(number + 1) for number in range(len(firsts))]
    quoted = body_lines[0].startswith('"') and len(set(firsts)) == len(firsts)
    return (numbered or quoted) and any(row[-1].strip() for row in sample)


def _find_footer(text: bytes, start: int, delimiter: str) -> tuple[int, int]:
    """Where the rows of data end, and how many rows follow."""
    tail = text[max(start, len(text) - _sample_bytes(text)) :]
    lines = tail.removesuffix(b"\x1a").splitlines(keepends=True)  # DOS programs end a file with Ctrl-Z

    def last_rows_first() -> Iterator[Row]:
        for line in reversed(lines[len(tail) < len(text) - start :]):  # the first may be cut short
            if line.count(b'"') % 2:
                return  # the end of a cell that spans lines
            yield next(csv.reader([line.decode(errors="replace")], delimiter=delimiter))

    count = layout.count_footer_rows(last_rows_first())
    return len(text) - len(tail) + sum(map(len, lines[: len(lines) - count])), count


def _count_lines(text: bytes, start: int, end: int) -> int:
    characters = np.frombuffer(text, dtype=np.uint8)[start:end]
    has_returns = text.find(b"\r", start, end) >= 0

    def line_ends(offset: int) -> int:
        piece = characters[offset : offset + _SAMPLE_BYTES]
        count = int(np.count_nonzero(piece == ord("\n")))
        if has_returns:
            following = characters[offset + 1 : offset + 1 + _SAMPLE_BYTES]
            count += int(np.count_nonzero((piece[: len(following)] == ord("\r")) & (following != ord("\n"))))
        return count

    ends = sum(in_parallel(line_ends, range(0, len(characters), _SAMPLE_BYTES)))
    return ends + (end > start and text[end - 1] != ord("\n"))


def _parse_regular(
    text: bytes, start: int, end: int, delimiter: str, names: Sequence[str]
) -> pa.Table | None:
    """The table, if every line is one complete row."""
    n_lines = _count_lines(text, start, end)
    limits.check_shape(n_lines, len(names))
    has_quotes = text.find(b'"', start, end) >= 0
    if has_quotes and text.find(f'{delimiter} "'.encode(), start, end) >= 0:
        return None  # Arrow would keep a quotation mark that follows a space
    try:
        data = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[start:end]),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if has_quotes else False,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
            ),
            # Everything stays text: ids keep their leading zeros, and messages can quote a cell.
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return data if len(data) == n_lines else None


def _parse_irregular(
    body: bytes, delimiter: str, names: Sequence[str], first_row: int
) -> tuple[pa.Table, int]:
    """The table, and how many of its rows were short."""
    lines = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")
    width, short_rows = len(names), 0

    def rows() -> Iterator[Row]:
        nonlocal short_rows
        number = first_row
        try:
            for row in _rows_apart(lines, delimiter, width):
                if len(row) < width:
                    short_rows += bool(layout.filled(row))
                    row += [""] * (width - len(row))
                elif len(row) > width and layout.filled(row[width:]):
                    raise InputError(
                        f"Row {number} has {len(row)} cells, but the table has {counted(width, 'column')}. "
                        "A value may hold the separator, as a decimal comma does. "
                        "Put such values in quotation marks, or save the file as an Excel workbook."
                    )
                yield row[:width]
                number += 1
        except csv.Error:
            raise _quotation_error(number) from None

    data = layout.text_table(rows(), names)
    return data, short_rows


def _rows_apart(lines: Iterable[str], delimiter: str, width: int) -> Iterator[list[str]]:
    """Two stray quotation marks in free text would make one cell of all the rows between them."""
    reader, lines_read = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    for row in reader:
        is_one_line, lines_read = reader.line_num == lines_read + 1, reader.line_num
        parts = [] if is_one_line else [line.split(delimiter) for line in delimiter.join(row).splitlines()]
        are_rows = len(parts) > 1 and all(len(part) == width for part in parts)
        if are_rows and any(all(map(layout.is_number, cells)) for cells in zip(*parts, strict=True)):
            yield from parts
        else:
            yield row


def _quotation_error(row: int) -> InputError:
    return InputError(
        f"Row {row} has a quotation mark that is not closed properly. "
        "Correct it, or remove the free-text columns."
    )
