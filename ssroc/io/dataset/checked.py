"""The checked scores and labels that an analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.values.ids import Repeats
from ssroc.io.dataset.values.labels import LabelValue
from ssroc.io.formats.table import Column, Table
from ssroc.provenance import FileAccount
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.loaded import Loaded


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
    # Until the verdicts are resolved, every chart that has one counts as labeled, with no label to speak of.
    verdicts: pd.DataFrame = field(repr=False)
    overruled: pd.DataFrame | None = field(default=None, repr=False)  # in lists, where the page differs
    ids: Column = field(repr=False)  # of the charts, as text
    cohort_scores: Floats = field(repr=False)  # theirs in the cohort's file, or NaN
    outside_scores: Floats | None = field(default=None, repr=False)  # of the patients whom it left out
    picked_by: tuple[str, ...] = ()  # as the user or a worklist has said
    stratifying_columns: tuple[str, ...] = ()  # those that `factors` comes from
    banded_by: tuple[str, ...] = ()  # the columns that worklists' cuts were made on
    earlier: Table | None = field(default=None, repr=False)  # such columns as they stood, by patient id

    @property
    def row_count(self) -> int:
        return len(self.labels) + len(self.unlabeled_scores)

    @property
    def patients_by_row(self) -> Floats:
        """The charts first."""
        counts = self.unlabeled_counts
        return np.ones(self.row_count) if counts is None else np.append(np.ones(len(self.labels)), counts)

    @property
    def unreviewed_count(self) -> int:
        counts = self.unlabeled_counts
        return (len(self.unlabeled_scores) if counts is None else int(counts.sum())) + sum(
            self.unlisted or ()
        )

    @property
    def score_name(self) -> str:
        return self.choices.named("score") or self.choices.cohort_score or "score"

    @property
    def is_one_file(self) -> bool:
        return self.labeled_rows.table is self.unlabeled_rows.table

    @property
    def cohort_id(self) -> str | None:
        return self.choices.named("id" if self.is_one_file else "cohort_id")

    @property
    def rows_in_cohort(self) -> Integers:
        """Of each chart, or -1."""
        rows = self.labeled_cohort_indices
        if self.is_one_file:
            rows = self.labeled_rows.indices
        elif rows is None:
            rows = np.full(len(self.labeled_rows.indices), -1)
        return rows if self.added_rows is None else np.append(rows, self.added_rows.indices)

    def as_written(self, column: str) -> str:
        """A column's name as its file spells it."""
        if self.score_name == column:
            return column
        return self.labeled_rows.table.find(column) or self.unlabeled_rows.table.find(column) or column
