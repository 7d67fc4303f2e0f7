"""Where the table lies among the titles, notes and totals of a text file or a sheet."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, takewhile, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.formats import limits
from ssroc.io.formats.table import Column, Table, as_mask, as_text, is_text_column, unnamed, unused_rows
from ssroc.provenance import RowGroup
from ssroc.stats.arrays import Floats
from ssroc.stats.errors import InputError

Row = Sequence[str]

HEAD_ROWS = 200
FOOTER_ROWS = 1000
NO_ROWS = "The file has no rows of data. Check that the export finished and that this is the right file."

_MOST_DATA_LIKE_TITLES = 3
_MOST_SUBHEADERS = 3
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
    found = _find_header(head)
    below = head[found.header_end :] if found.header else ()
    typed = _typed_columns(below[_MOST_SUBHEADERS:])
    subheaders = takewhile(
        lambda row: is_ruled_line(row) or _is_subheader(row, typed), below[:_MOST_SUBHEADERS]
    )
    return replace(found, subheaders=len(list(subheaders)))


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
    if not rows:
        return table
    emptied = pa.array(np.isin(np.arange(table.n_rows), rows))
    data = pa.table(
        [pc.if_else(emptied, None, column) for column in table.data.columns], table.data.column_names
    )
    return replace(table, data=data, repeated_headers=tuple(sorted(rows)))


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


_FEWEST_ROWS = 12
_PROBES = 100
_HUGE = 1e30
_FEWEST_PLACES = 3  # of a mean, lest a patient's score be it by chance


def without_total_row(table: Table) -> Table:
    if table.n_rows < _FEWEST_ROWS:
        return table
    if _is_total(table, table.n_rows - 1):
        row, rest = table.n_rows - 1, replace(table, data=table.data[:-1])
    elif _is_total(table, 0):
        repeated = tuple(row - 1 for row in table.repeated_headers)
        row, rest = 0, replace(table, data=table.data[1:], first_row=table.first_row + 1)
        rest = replace(rest, repeated_headers=repeated)
    else:
        return table
    number = table.first_row + row
    margin = unused_rows("A total of the other rows", range(number, number + 1))
    return replace(rest, margins=(*table.margins, *margin))


def _is_total(table: Table, row: int) -> bool:
    """Some cell sums up its column; and the first cell is blank, or no number is an ordinary one."""
    others, near = (slice(0, -1), slice(-_PROBES, None)) if row else (slice(1, None), slice(_PROBES))
    first = table.data.column(0)
    is_nameless = not as_text(first[row : row + 1])[0].as_py() and not first[others][near].null_count
    suspects = []
    for column in table.data.columns:
        if np.isfinite(value := _numbers(cell := column[row : row + 1])[0]):
            # Reading whole columns is slow, and an ordinary number is known from its neighbours.
            is_ordinary = np.nansum(np.maximum(_numbers(column[others][near]), 0)) > 2 * value
            if is_ordinary and not is_nameless and value != table.n_rows - 1:  # which counts the rows
                return False
            suspects.append(partial(_sums_up, as_text(cell)[0].as_py(), value, column[others], is_nameless))
    return any(sums_up() for sums_up in suspects)


def _sums_up(written: str, value: float, column: Column, may_be_mean: bool) -> bool:
    cells = _numbers(column)
    cells = cells[np.isfinite(cells)]
    if len(cells) < _FEWEST_ROWS - 1 or not cells.any():
        return False
    places = len(written.replace(",", ".").partition(".")[2])
    rounding = 10.0**-places / 2 if (cells % 1).any() else 0
    if may_be_mean and places >= _FEWEST_PLACES and abs(value - cells.mean()) <= 10.0**-places / 2:
        return bool(np.ptp(cells))
    is_sum = np.isclose(value, cells.sum(), 1e-9, rounding * (1 + np.sqrt(len(cells))))
    return bool(is_sum and (may_be_mean or value > cells.max()))


def _numbers(column: Column) -> Floats:
    """NaN for any other cell."""
    with suppress(pa.ArrowException):  # the quick way, for a few plain cells
        if len(column) <= _PROBES and (is_text_column(column) or pa.types.is_floating(column.type)):
            return np.asarray(column.cast(pa.float64()).to_numpy(), dtype=float).clip(-_HUGE, _HUGE)
    text = pc.replace_substring(as_text(column), ",", ".")
    is_number = pc.match_substring_regex(text, r"^-?\d{1,30}(\.\d*)?([eE]-\d{1,2})?$")
    return np.asarray(pc.if_else(is_number, text, None).cast(pa.float64()).to_numpy(), dtype=float)
