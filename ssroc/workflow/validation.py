"""From a data set and settings to an analysis or a comparison."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from ssroc.io.attributes import numbers_of, probabilities_of, texts_of
from ssroc.io.choices import NO_COLUMN
from ssroc.io.dataset import Dataset
from ssroc.stats.analysis import prepare, run
from ssroc.stats.arrays import Floats
from ssroc.stats.charts import Charts
from ssroc.stats.cohort import Cohort
from ssroc.stats.comparing.algorithms import run_comparison
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.groups import run_subgroups
from ssroc.stats.errors import InputError
from ssroc.stats.provenance import Provenance
from ssroc.stats.result import Result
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
    def sorted(self) -> tuple[Charts, Cohort]:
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

    def compare(self, others: Sequence[str], reference: str | None, settings: Settings) -> Comparison:
        """The data set's own score against other columns."""
        data = self.dataset
        columns = {self.score_name: (data.labeled_scores, data.unlabeled_scores)}
        columns |= {self._as_written(name): numbers_of(data, name) for name in others}
        if len(columns) <= len(others):
            raise InputError("A score column is named twice. Choose different columns to compare.")
        labeled, unlabeled = ({name: pair[side] for name, pair in columns.items()} for side in (0, 1))
        reference = reference and self._as_written(reference)
        return run_comparison(
            labeled, data.labels, unlabeled, reference, self._probabilities, self._with_design(settings)
        )

    def subgroups(self, column: str, reference: str | None, settings: Settings) -> Comparison:
        data = self.dataset
        arrays = data.labeled_scores, data.labels, data.unlabeled_scores, texts_of(data, column)
        return run_subgroups(*arrays, reference, self._probabilities, self._with_design(settings))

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
