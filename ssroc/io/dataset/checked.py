"""The checked scores and labels that an analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.labels import LabelValue
from ssroc.io.dataset.repeats import Repeats
from ssroc.io.formats.table import Table
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.provenance import FileAccount


@dataclass(frozen=True, eq=False)
class Rows:
    """Some patients' rows of a table, for fetching other columns in the same order as their scores."""

    table: Table
    selection: Integers | Booleans  # a mask for the many unlabeled rows, as it takes an eighth of the memory
    repeats: Repeats

    @property
    def indices(self) -> Integers:
        """Positions in the table; add `table.first_row` for spreadsheet row numbers."""
        is_mask = self.selection.dtype == np.bool_
        return np.flatnonzero(self.selection) if is_mask else self.selection.astype(np.int64)

    def at(self, indices: Integers) -> "Rows":
        """Other rows of the same table."""
        return replace(self, selection=indices)


@dataclass(frozen=True, kw_only=True, eq=False)
class Dataset(Loaded):
    """`notes` and `files` hold no id and no cell's value, so they can go into a shared report."""

    choices: Choices
    label_values: tuple[LabelValue, ...]
    files: tuple[FileAccount, ...]
    notes: tuple[str, ...]
    labeled_rows: Rows = field(repr=False)  # where each label is
    labeled_cohort_indices: Integers | None = field(repr=False)  # the row with the same id there, or -1
    unlabeled_rows: Rows = field(repr=False)
    added_rows: Rows | None = field(default=None, repr=False)  # in the cohort, of those labeled by worklist
    lost: Mapping[str, int] = field(default_factory=dict)  # reviewed charts that were left out, by reason
    conditions: str = ""  # the filter, in words
    outside_scores: Floats | None = field(default=None, repr=False)  # of the patients whom it left out

    @property
    def score_name(self) -> str:
        return self.choices.named("score") or self.choices.cohort_score or "score"

    def as_written(self, column: str) -> str:
        """A column's name as its file spells it."""
        if self.score_name == column:
            return column
        return self.labeled_rows.table.find(column) or self.unlabeled_rows.table.find(column) or column
