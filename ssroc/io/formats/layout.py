"""Where the table lies among the titles, details and notes of a text file or a sheet."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.formats import limits
from ssroc.io.formats.table import Table, as_mask, unnamed, unused_rows
from ssroc.provenance import RowGroup
from ssroc.stats.errors import InputError

Row = Sequence[str]

HEAD_ROWS = 200
FOOTER_ROWS = 1000
NO_ROWS = "The file has no rows of data. Check that the export finished and that this is the right file."

_MOST_DATA_LIKE_TITLES = 3
_MOST_SUBHEADERS = 3
_MOST_DETAILS = 100  # lines
_TYPED_ROWS = 20
_BATCH_CELLS = 1 << 18
_KNOWN_NAMES = (
    vocabulary.SCORE_NAMES
    | vocabulary.LABEL_NAMES
    | vocabulary.ID_NAMES
    | {vocabulary.name_key(vocabulary.DESIGN)}
)
_KNOWN_VALUES = vocabulary.MISSING | vocabulary.YES | vocabulary.NO
_NUMBER = re.compile(r"[<>=~ +−-]*([.,]?\d[\d.,' ]*(e[+-]?\d+)?\s*%?|inf(inity)?)", re.IGNORECASE)
_BROKEN_NUMBER = re.compile(r"-?\d*[.,]\d\S*$|#[A-Z/0]+[!?]$")  # 0.5x, #DIV/0!
_ROW_COUNT = re.compile(r"\(?\d[\d,.]* (rows?|records?|row\(s\))( \w+)*\)?\.?", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_DOTTED_CODE = re.compile(r"\d{3}\.\d{1,3}")
_RULE = re.compile(r"[-+=]{2,}")


@dataclass(frozen=True)
class Layout:
    header: Row | None
    header_end: int  # the number of rows up to the header, and with it
    subheaders: int = 0  # the rows under it that are no data: dashes, units, a survey's questions

    @property
    def body_start(self) -> int:
        return self.header_end + self.subheaders

    def margins(self, body_rows: int, footer_rows: int) -> tuple[RowGroup, ...]:
        end = self.body_start + body_rows + 1
        above = range(1, self.header_end + (self.header is None))
        return (
            *unused_rows("Title or empty row above the table", above),
            *unused_rows("More of the header", range(self.header_end + 1, self.body_start + 1)),
            *unused_rows("Note, total or empty row below the table", range(end, end + footer_rows)),
        )


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_ruled_line(row: Row) -> bool:
    """The dashes that database clients print under the header."""
    cells = filled(row)
    return bool(cells) and all(_RULE.fullmatch(cell) for cell in cells)


def known_names(row: Row) -> int:
    """How many familiar column names a possible header holds."""
    cells = filled(row)
    if any(is_number(cell) or cell.endswith(":") for cell in cells):
        return 0
    return sum(vocabulary.name_key(cell) in _KNOWN_NAMES for cell in cells)


def find_layout(head: Sequence[Row]) -> Layout:
    start = _end_of_details(head)
    found = _find_header(head[start:])
    found = replace(found, header_end=start + found.header_end)
    below = head[found.header_end :] if found.header else ()
    typed = _typed_columns(below[_MOST_SUBHEADERS:])
    subheaders = takewhile(
        lambda row: is_ruled_line(row) or _is_subheader(row, typed), below[:_MOST_SUBHEADERS]
    )
    return replace(found, subheaders=len(list(subheaders)))


def _end_of_details(head: Sequence[Row]) -> int:
    """A block such as "Study name: HF" and "Subjects: 150" has a name on each line, and is no table."""
    details: list[list[str]] = []
    for index, row in enumerate(head[:_MOST_DETAILS]):
        if not (cells := filled(row)):
            continue
        if len(details) > 1 and len(cells) > 1 and _heads(row, head[index + 1 :]):
            is_apart = not filled(head[index - 1]) or len(cells) > max(map(len, details)) or known_names(row)
            is_table = all(len(one) > 1 and _is_value(one[1]) and one[0][-1] != ":" for one in details[1:])
            if is_apart and not is_table and len(head) > 2 * index:
                return index
        if not re.search(r"[^\W\d]{2}", cells[0]) or _is_value(cells[0]) or known_names(row) > 1:
            break
        details.append(cells)
    return 0


def _heads(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row differs in kind from the columns under it, as a header does even if it has numbers."""
    below = [one for one in below if filled(one) and not is_ruled_line(one)]
    for at in _typed_columns(below):
        cell = row[at].strip() if at < len(row) else ""
        if cell and _is_prose(cell) and not _is_mistyped_number(cell):
            return True
        # A name such as 250.2, over yes and no or over counts.
        if _DOTTED_CODE.fullmatch(cell) and len(below) > _TYPED_ROWS:
            cells = filled([one[at] for one in below if at < len(one)])
            if all(one.isdigit() or one.casefold() in _KNOWN_VALUES for one in cells):
                return True
    return False


def _typed_columns(rows: Sequence[Row]) -> list[int]:
    """The positions of those that hold values, dates or codes, and never prose."""
    columns = map(filled, zip_longest(*rows[:_TYPED_ROWS], fillvalue=""))
    return [at for at, cells in enumerate(columns) if len(cells) > 2 and not any(map(_is_prose, cells))]


def _is_prose(cell: str) -> bool:
    return not _is_value(cell) and (not re.search(r"\d", cell) or bool(re.search(r"^\{|[^\W\d]{3} \S", cell)))


def _is_subheader(row: Row, typed: list[int]) -> bool:
    """Prose in one such column may be a slip, which must be refused; not in several, and no value beside."""
    cells = filled([row[at] for at in typed if at < len(row)])
    return len(cells) > 1 and all(map(_is_prose, cells))


def _find_header(head: Sequence[Row]) -> Layout:
    rows = {index: cells for index, row in enumerate(head) if (cells := filled(row))}
    if not rows:
        raise InputError(NO_ROWS)
    wide = [index for index, cells in rows.items() if len(cells) > 1]
    # A title can look like data ("Version, 2"), but a header further down belongs to a second table.
    data = [index for index, cells in rows.items() if _is_data(cells)]
    end = data[_MOST_DATA_LIKE_TITLES] if len(data) > _MOST_DATA_LIKE_TITLES else len(head)
    named = max((index for index in wide if index < end), key=lambda i: known_names(rows[i]), default=None)
    if named is not None and known_names(rows[named]):
        return Layout(head[named], named + 1)
    widest = max(rows, key=lambda index: len(rows[index]))
    if data[:1] == [widest] and _heads(head[widest], head[widest + 1 :]):
        return Layout(head[widest], widest + 1)
    if not wide:
        return _single_column_layout(head, rows)
    start = _start_of_columns(rows, wide)
    if _is_data(rows[start]):
        for index in (start - 1, start):
            if index in rows and _heads_row_names(head[index]):
                return Layout(head[index], index + 1)
        return Layout(None, start)
    return Layout(head[start], start + 1)


def _heads_row_names(row: Row) -> bool:
    """One column saved with its row names: R calls it x, and pandas 0."""
    return len(row) == 2 and not row[0] and (row[1] == "0" or not _is_value(row[1]))


def _start_of_columns(rows: dict[int, list[str]], wide: list[int]) -> int:
    width = max(len(rows[index]) for index in wide)
    candidates = [index for index in wide if 2 * len(rows[index]) > width or _is_data(rows[index])]
    start = candidates[0]
    for index in candidates[1:]:
        if any(_is_value(cell) for cell in rows[index]):
            break
        if index - 1 not in rows or len(rows[index]) > len(rows[start]):
            start = index
    # Rows with a single value above the first full row are data too, and their header lies above them.
    while _is_data(rows[start]) and start - 1 in rows:
        if not _is_data(rows[start - 1]):
            return start - 1 if known_names(rows[start - 1]) else start
        start -= 1
    return start


def _single_column_layout(head: Sequence[Row], rows: dict[int, list[str]]) -> Layout:
    """The header is the last text before the first value, and there may be none."""
    header = None
    for index, (cell,) in rows.items():
        follows_header = header == index - 1
        if _is_value(cell) or _BROKEN_NUMBER.match(cell) or (follows_header and _is_mistyped_number(cell)):
            break
        if not is_ruled_line([cell]):
            header = index
        if known_names([cell]):
            break
    else:  # a column of words
        header = next(iter(rows))
    return Layout(None, next(iter(rows))) if header is None else Layout(head[header], header + 1)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.casefold() in _KNOWN_VALUES


def _is_mistyped_number(cell: str) -> bool:
    """Such as "about 0.9", which must be refused as a score and not skipped as a title or a note."""
    words = cell.split()
    return len(words) <= 2 and any(is_number(word) and not word.isdigit() for word in words)


def _is_data(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        # "case", "y" and "n" are also column names.
        return all(_is_value(cell) and cell.casefold() not in ("case", "y", "n") for cell in cells)
    # A wide header can hold a year or two, but no fraction.
    return 2 * sum(map(_is_value, cells)) >= len(cells) or not all(map(str.isdigit, numbers))


def count_footer_rows(last_rows_first: Iterable[Row]) -> int:
    """How many closing rows are empty, totals or sentences. A lone word could be a mistyped score."""
    count = 0
    for row in islice(last_rows_first, FOOTER_ROWS):
        cells = filled(row)
        if cells and not (_TOTAL.fullmatch(cells[0]) or _ROW_COUNT.fullmatch(",".join(cells))):
            is_sentence = len(cells) == 1 and re.match(r"#\s|\D\S*\s+\S", cells[0])
            if (
                not is_sentence
                or _is_value(cells[0])
                or _is_mistyped_number(cells[0])
                or vocabulary.opening_answer(cells[0])
            ):
                break
        count += 1
    return count


def is_closing_note(line: str) -> bool:
    """For a line not yet split into cells: empty, a count of rows, or words with no value among them."""
    words = line.split()
    is_dated = line.startswith("Completion time")
    return not words or is_dated or bool(_ROW_COUNT.fullmatch(line)) or not any(map(_is_value, words))


def without_repeated_headers(table: Table) -> Table:
    """Files that were pasted end to end, or printed in pages, have their header more than once."""
    if not table.has_header or not table.n_rows:
        return table
    header = [name for position, name in enumerate(table.columns) if name != unnamed(position)]
    if not header:
        return table
    # The last column, since the first may begin with the pasted file's byte-order mark.
    last = table.column(header[-1])
    if len(header) > 1 and not pc.any(pc.equal(last, header[-1])).as_py():
        return table
    found = np.flatnonzero(as_mask(pc.ends_with(last, header[-1])))

    def cells(row: int) -> list[str]:
        return [" ".join((table.column(name)[row].as_py() or "").strip('\ufeff"').split()) for name in header]

    rows = [row for row in found.tolist() if cells(row) == header]
    rows += [row + 1 for row in rows if row + 1 < table.n_rows and is_ruled_line(cells(row + 1))]
    return table.with_set_aside(rows, "The header, repeated")


def text_table(rows: Iterable[Row], names: Sequence[str]) -> pa.Table:
    """Rows of equal length as columns, a batch at a time so that few Python strings are alive."""
    schema = pa.schema([(name, pa.string()) for name in names])
    remaining, batches, n_rows = iter(rows), [], 0
    while batch := list(islice(remaining, _BATCH_CELLS // len(names))):
        n_rows += len(batch)
        limits.check_shape(n_rows, len(names))
        columns = [[cell or None for cell in cells] for cells in zip(*batch, strict=True)]
        batches.append(pa.record_batch(columns, schema=schema))
    return pa.Table.from_batches(batches, schema)
