"""A first or last row that sums the others, though no cell of it says so."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.formats.accounts import unused_rows
from ssroc.io.formats.cells import Column, as_text, is_text_column
from ssroc.io.formats.table import Table
from ssroc.stats.arrays import Floats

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
