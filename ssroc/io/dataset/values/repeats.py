"""The rows that share a patient id, and what they say together."""

from dataclasses import dataclass

import numpy as np

from ssroc.io.dataset.values.ids import find_repeats
from ssroc.io.formats.accounts import ROWS_SHOWN
from ssroc.io.formats.cells import Column
from ssroc.io.formats.table import Table
from ssroc.stats.arrays import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class Repeats:
    """Values passed in are one for each of `rows`, NaN where blank. Results are one for each patient."""

    rows: Integers
    """Each patient's together, in the file's order."""
    owners: Integers
    """The patient of each, counted from 0."""

    @classmethod
    def none(cls) -> "Repeats":
        return cls(*np.empty((2, 0), dtype=np.int64))

    @classmethod
    def of(cls, ids: Column) -> "Repeats":
        rows, owners = find_repeats(ids)
        order = np.argsort(owners, kind="stable")
        return cls(rows[order], np.cumsum(np.diff(owners[order], prepend=-1) != 0) - 1)

    def without(self, is_dropped: Booleans) -> "Repeats":
        """Less these rows, and the patients who are then left with one."""
        is_kept = ~is_dropped & (np.bincount(self.owners, ~is_dropped) > 1)[self.owners]
        return Repeats(self.rows[is_kept], np.unique(self.owners[is_kept], return_inverse=True)[1])

    @property
    def starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def disagree(self, values: Floats) -> Booleans:
        starts = self.starts
        return np.asarray(np.fmin.reduceat(values, starts) < np.fmax.reduceat(values, starts))

    def first_with(self, values: Floats, otherwise: Integers) -> Integers:
        """The first row that has a value."""
        beyond = self.rows.max() + 1
        found = np.minimum.reduceat(np.where(np.isnan(values), beyond, self.rows), self.starts)
        return np.where(found < beyond, found, otherwise)

    def example(self, among: Booleans, table: Table) -> str:
        """The row numbers of the first of these patients."""
        return ", ".join(map(str, self.rows[self.owners == np.argmax(among)][:ROWS_SHOWN] + table.first_row))
