"""Rows that sum up other rows: a total, subtotals between groups, and the margins of a tally.

They are known by their arithmetic. A word such as "total", or a blank where the others have a value, only
says which rows to try.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.formats.table import (
    Column,
    Table,
    as_mask,
    as_text,
    numbers_or_nan,
    present_text,
    unused_rows,
)
from ssroc.stats.arrays import Booleans, Floats, Integers

TOTAL = "A total of the other rows"
SUBTOTAL = "A total of a group of rows"

_FEWEST_ROWS = 12
_PROBES = 100
_FEWEST_PLACES = 3  # of a mean, lest a patient's score be it by chance
_WORD = r"(?i)\b((grand |sub-?)?totals?|sum|mean|average|count|all|overall)\b:?"
_MOST_SEEN, _MOST_TRIED = 32, 8  # columns; and of those, the ones that mark rows or hold numbers
_FIRST_ROWS = 20_000  # among which a group must end, or the rest are not searched
_TALLY_ROWS = 200
_MOST_GROUPS = 200  # under one total of totals


def without_subtotals(table: Table) -> Table:
    if not table.columns:
        return table
    if (rows := _subtotals(table.data[:_FIRST_ROWS])) and table.n_rows > _FIRST_ROWS:
        rows = _subtotals(table.data)
    return table.with_set_aside(rows, SUBTOTAL)


def _subtotals(data: pa.Table) -> list[int]:
    for marked, is_worded in islice(_marks(data), _MOST_TRIED):
        rows = np.flatnonzero(marked)
        heads = ((one, numbers_or_nan(one.take(rows[:_PROBES]))) for one in data.columns[:_MOST_SEEN])
        for column in islice((one for one, head in heads if np.isfinite(head).mean() > 0.5), _MOST_TRIED):
            values = numbers_or_nan(column)
            written = as_text(column.take(rows[:_PROBES])).drop_null().to_pylist()
            sums_up = partial(_by_runs, places=max(map(_places, written)), is_worded=is_worded)
            found = (
                _by_keys(data, values, marked)
                if len(values) <= _TALLY_ROWS and not (values % 1 > 0).any()
                else []
            )
            if not found and len(values) >= max(2 * len(rows), _FEWEST_ROWS):
                below = [len(values) - 1 - row for row in sums_up(values[::-1], marked[::-1])]
                found = max(sums_up(values, marked), below, key=len)
            if found:
                return found
    return []


def _marks(data: pa.Table) -> Iterator[tuple[Booleans, bool]]:
    """Some few rows, and whether a word marks them. In a tally they may be marked in different columns."""
    texts = [present_text(column) for column in data.columns[:_MOST_SEEN]]
    marks = [(as_mask(pc.match_substring_regex(text, _WORD)), True) for text in texts]
    marks += [(as_mask(text.is_null()), False) for text in texts]
    either = np.any([marked for marked, _ in marks], axis=0)
    if len(data) <= _TALLY_ROWS and 1 < either.sum() < len(data):
        yield either, False
    yield from (one for one in marks if 1 < one[0].sum() <= len(data) / 2)


def _by_runs(values: Floats, marked: Booleans, *, places: int, is_worded: bool) -> list[int]:
    """The marked rows that sum up the rows since an earlier total, or all the rows."""
    is_plain = ~marked & np.isfinite(values)
    if not (plain := values[is_plain]).any():
        return []
    ends = np.column_stack([np.cumsum(np.where(is_plain, values, 0)), np.cumsum(is_plain)])
    rounding = max(10.0**-places / 2, 1e-9)
    error = rounding if (plain % 1).any() else 0
    found: list[int] = []
    starts, skipped, missed = [np.zeros(2)], np.zeros(2), 0
    for row in np.flatnonzero(marked & np.isfinite(values)).tolist():
        total, count = np.array([ends[-1] + skipped, *(ends[row] + skipped - start for start in starts)]).T
        fits = np.isclose(values[row], total, 1e-9, error * (1 + np.sqrt(count)))
        if is_worded:
            is_mean = abs(values[row] - total / np.maximum(count, 1)) <= rounding * 1.001
            fits |= (values[row] == count) | (is_mean & (places > 1))
        if (fits & (count > 0)).any():
            found.append(row)
            starts = [*starts[:1], *starts[1:][-_MOST_GROUPS:], ends[row] + skipped]
        else:  # a patient who lacks a value
            skipped, missed = skipped + np.array([values[row], 1]), missed + 1
            if missed > len(found) + _MOST_TRIED:
                return []
    # A 0 under zeros tells nothing, and nor does a rough mean or two.
    is_telling = np.sum(values[found] > plain.max()) >= max(2, len(found) / 2) or (
        is_worded
        and not missed
        and (values[found] % 1).any()
        and np.ptp(plain) > 100 * rounding
        and len(found) + places > 4
    )
    return found if is_telling and len(found) >= max(2, 2 * missed) else []


def _by_keys(data: pa.Table, values: Floats, marked: Booleans) -> list[int]:
    """In a tally: all the marked rows, if each is the sum of those that share the values that it has."""
    rows, plain = np.flatnonzero(marked), np.flatnonzero(~marked)
    others = [
        one for one in data.columns[:_MOST_SEEN] if not np.array_equal(numbers_or_nan(one), values, True)
    ]
    if not others:
        return []
    keys = np.array(list(map(_keys, others)))
    is_key = np.array([np.isin(own[rows], own[plain]) for own in keys])
    agree = (~is_key[:, :, None] | (keys[:, rows, None] == keys[:, None, plain])).all(axis=0)
    sums = agree @ np.nan_to_num(values[plain])
    is_tally = np.unique(keys[:, plain], axis=1).shape[1] == len(plain) and (sums > 0).all()
    is_telling = (agree.sum(axis=1) > 1).sum() > 1 and sums.max() > np.nan_to_num(values[plain]).max() > 1
    return rows.tolist() if is_tally and is_telling and np.allclose(sums, values[rows], 1e-9, 0) else []


def _keys(column: Column) -> Integers:
    """A number for each value, the same for "East" and "East total"."""
    text = pc.utf8_trim_whitespace(pc.replace_substring_regex(as_text(column).fill_null(""), _WORD, ""))
    return np.asarray(pc.index_in(text, pc.unique(text)).to_numpy(), np.int64)


def _places(written: str) -> int:
    return len(written.replace(",", ".").partition(".")[2])


def without_total_row(table: Table) -> Table:
    if table.n_rows < _FEWEST_ROWS:
        return table
    if _is_total(table, table.n_rows - 1):
        row, rest = table.n_rows - 1, replace(table, data=table.data[:-1])
    elif _is_total(table, 0):
        row, rest = 0, replace(table, data=table.data[1:], first_row=table.first_row + 1)
        rest = replace(rest, set_aside=tuple(one.moved(-1) for one in table.set_aside))
    else:
        return table
    number = table.first_row + row
    margin = unused_rows(TOTAL, range(number, number + 1))
    return replace(rest, margins=(*table.margins, *margin))


def _is_total(table: Table, row: int) -> bool:
    """Some cell sums up its column; and the first cell is blank, or no number is an ordinary one."""
    others, near = (slice(0, -1), slice(-_PROBES, None)) if row else (slice(1, None), slice(_PROBES))
    first = table.data.column(0)
    is_nameless = not as_text(first[row : row + 1])[0].as_py() and not first[others][near].null_count
    suspects = []
    for column in table.data.columns:
        if np.isfinite(value := numbers_or_nan(cell := column[row : row + 1])[0]):
            # Reading whole columns is slow, and an ordinary number is known from its neighbours.
            is_ordinary = np.nansum(np.maximum(numbers_or_nan(column[others][near]), 0)) > 2 * value
            if is_ordinary and not is_nameless and value != table.n_rows - 1:  # which counts the rows
                return False
            suspects.append(partial(_sums_up, as_text(cell)[0].as_py(), value, column[others], is_nameless))
    return any(sums_up() for sums_up in suspects)


def _sums_up(written: str, value: float, column: Column, may_be_mean: bool) -> bool:
    cells = numbers_or_nan(column)
    cells = cells[np.isfinite(cells)]
    if len(cells) < _FEWEST_ROWS - 1 or not cells.any():
        return False
    places = _places(written)
    rounding = 10.0**-places / 2 if (cells % 1).any() else 0
    if may_be_mean and places >= _FEWEST_PLACES and abs(value - cells.mean()) <= 10.0**-places / 2:
        return bool(np.ptp(cells))
    is_sum = np.isclose(value, cells.sum(), 1e-9, rounding * (1 + np.sqrt(len(cells))))
    return bool(is_sum and (may_be_mean or value > cells.max()))
