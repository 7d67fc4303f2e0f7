"""The checked scores and labels that an analysis starts from."""

from dataclasses import dataclass, field

import numpy as np

from ssroc.io.cells import present_text
from ssroc.io.choices import Choices
from ssroc.io.labels import LabelValue
from ssroc.io.numbers import read_numbers
from ssroc.io.phrases import listed, quoted
from ssroc.io.table import Table
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.provenance import FileAccount


@dataclass(frozen=True, eq=False)
class Rows:
    """Some patients' rows of a table, for fetching other columns in the same order as their scores."""

    table: Table
    selection: Integers | Booleans  # a mask for the many unlabeled rows, as it takes an eighth of the memory

    @property
    def indices(self) -> Integers:
        """Positions in the table; add `table.first_row` for spreadsheet row numbers."""
        is_mask = self.selection.dtype == np.bool_
        return np.flatnonzero(self.selection) if is_mask else self.selection.astype(np.int64)

    def numbers(self, column: str, decimal: str | None = None) -> Floats:
        """NaN where missing."""
        return read_numbers(self.table, self._find(column), decimal).values[self.selection]

    def text(self, column: str) -> list[str | None]:
        """None where missing."""
        cells = self.table.column(self._find(column)).take(self.indices)
        return list(present_text(cells).to_pylist())

    def _find(self, column: str) -> str:
        if name := self.table.find(column):
            return name
        raise InputError(
            f"{self.table.name}: There is no column {quoted(column)}. "
            f"Choose one of {listed(self.table.columns)}."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Dataset:
    """`notes` and `files` hold no id and no cell's value, so they can go into a shared report."""

    labeled_scores: Floats = field(repr=False)
    labels: Booleans = field(repr=False)
    unlabeled_scores: Floats = field(repr=False)
    unlabeled_counts: Integers | None = field(repr=False)
    choices: Choices
    label_values: tuple[LabelValue, ...]
    files: tuple[FileAccount, ...]
    notes: tuple[str, ...]
    labeled_rows: Rows = field(repr=False)  # where each label is
    labeled_score_rows: Rows = field(repr=False)  # where each labeled score is: in the cohort file, if joined
    labeled_cohort_indices: Integers | None = field(repr=False)  # the row with the same id there, or -1
    unlabeled_rows: Rows = field(repr=False)
    added_rows: Rows | None = field(default=None, repr=False)  # in the cohort, of those labeled by worklist
    strata: tuple[float, ...] = ()  # the score cut points that worklists were drawn within
