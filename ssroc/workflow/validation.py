"""From a data set and settings to an analysis or a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from ssroc.io.dataset.attributes import Attribute, numbers_of, probabilities_of, texts_of
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.stats.analysis.entry import prepare, run
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats
from ssroc.stats.comparing.algorithms import OwnSettings, is_flag, run_comparison
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.groups import run_subgroups
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import require_within_limits
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.provenance import Provenance
from ssroc.stats.settings import Direction, Settings


@dataclass(frozen=True, eq=False)
class Validation:
    """A data set, read one way round and with or without a column of sampling probabilities."""

    dataset: Dataset
    direction: Direction = "higher"
    probability_column: str | None = None

    @property
    def score_name(self) -> str:
        choices = self.dataset.choices
        return (choices.cohort_score if choices.score == NO_COLUMN else choices.score) or "score"

    @property
    def provenance(self) -> Provenance:
        data = self.dataset
        labeled, cohort = data.labeled_rows.table, data.unlabeled_rows.table
        options = {name: value for name, value in asdict(data.choices).items() if value != NO_COLUMN}
        options |= {"sheet": labeled.sheet, "cohort_sheet": None if cohort is labeled else cohort.sheet}
        return Provenance(
            self.score_name, data.files, data.notes, options | {"probability": self.probability_column}
        )

    @cached_property
    def sorted(self) -> tuple[LabeledSample, Cohort]:
        data = self.dataset
        return prepare(
            data.labeled_scores,
            data.labels,
            data.unlabeled_scores,
            self.direction,
            data.unlabeled_counts,
            self._probabilities,
        )

    def analyze(self, settings: Settings) -> Result:
        return run(*self.sorted, self._with_design(settings))

    def compare(
        self,
        others: Sequence[str],
        reference: str | None,
        settings: Settings,
        own: Mapping[str, OwnSettings] | None = None,
    ) -> Comparison:
        """The data set's own score against other columns."""
        data = self.dataset
        require_within_limits(len(data.labels), settings.replicates, len(others) + 1)
        columns = {self.score_name: Attribute(data.labeled_scores, data.unlabeled_scores, 0)}
        columns |= {self._as_written(name): numbers_of(data, name) for name in others}
        if len(columns) <= len(others):
            raise InputError("A score column is named twice. Choose different columns to compare.")
        by_column: dict[str, OwnSettings] = {}
        for name, asked in (own or {}).items():  # two spellings of a name may each set a part
            parts = {key: value for key, value in asdict(asked).items() if value is not None}
            name = self._as_written(name)
            by_column[name] = replace(by_column.get(name, OwnSettings()), **parts)
        comparison = run_comparison(
            {name: column.labeled for name, column in columns.items()},
            data.labels,
            {name: column.unlabeled for name, column in columns.items()},
            reference and self._as_written(reference),
            self._probabilities,
            self._with_design(settings),
            by_column,
        )
        return _with_conflicts(comparison, columns)

    def is_flag(self, column: str) -> bool:
        try:
            values = np.concatenate(numbers_of(self.dataset, column)[:2])
        except InputError:  # the comparison will say why
            return False
        return is_flag(values[~np.isnan(values)])

    def subgroups(self, column: str, reference: str | None, settings: Settings) -> Comparison:
        data, groups = self.dataset, texts_of(self.dataset, column)
        arrays = data.labeled_scores, data.labels, data.unlabeled_scores, groups[:2]
        comparison = run_subgroups(*arrays, reference, self._probabilities, self._with_design(settings))
        return _with_conflicts(comparison, {column: groups})

    @cached_property
    def _probabilities(self) -> Floats | None:
        return probabilities_of(self.dataset, self.probability_column) if self.probability_column else None

    def _as_written(self, column: str) -> str:
        return (
            self.dataset.labeled_rows.table.find(column)
            or self.dataset.unlabeled_rows.table.find(column)
            or column
        )

    def _with_design(self, settings: Settings) -> Settings:
        return replace(settings, strata=tuple(sorted({*settings.strata, *self.dataset.strata})))


def _with_conflicts(comparison: Comparison, columns: Mapping[str, Attribute]) -> Comparison:
    notices = [
        notice("conflicting_rows", count=column.conflicts, column=name)
        for name, column in columns.items()
        if column.conflicts
    ]
    return replace(comparison, warnings=(*notices, *comparison.warnings))
