"""The patients whom more charts can be drawn from, and the strata that earlier charts have fixed."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.attributes import shared_columns
from ssroc.io.dataset.values.labels import CASE
from ssroc.io.formats.table import Column, as_mask
from ssroc.io.question import Question
from ssroc.io.reviews.designs import RecordedStrata, strata_of
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.io.reviews.worklist import WorklistDesign
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.errors import InputError
from ssroc.workflow.validation import Validation


@dataclass(frozen=True, eq=False)
class SamplingFrame:
    """Everyone, in one order: the charts, and then the others by id. A position is in that order."""

    validation: Validation

    def __post_init__(self) -> None:
        if not (len(self.dataset.unlabeled_scores) or (self.charts and self._is_adaptive)):
            raise InputError(
                "There are no unreviewed patients to draw from. Add the cohort file, with its ids."
            )
        if missing := self.validation.data.undrawn[0].null_count:
            raise InputError(
                f"{missing:,} patients in the cohort have no id, so they could never be drawn. Fill those in."
            )
        if self.charts:
            self._require_extendable()

    @property
    def dataset(self) -> Dataset:
        return self.validation.data.everyone

    @property
    def charts(self) -> int:
        return len(self.dataset.labels)

    @cached_property
    def scores(self) -> Floats:
        return self.ordered(np.append(self.dataset.labeled_scores, self.dataset.unlabeled_scores))

    @property
    def labels(self) -> Floats:
        """Of the charts; NaN if unresolved."""
        outcomes = self.validation.data.resolution.outcomes if self.charts else np.empty(0)
        return np.where(outcomes > CASE, np.nan, outcomes == CASE)

    @cached_property
    def awaited(self) -> Integers:
        """On a list that was drawn here, and not yet read."""
        ids = self.validation.data.undrawn[0]
        return self.charts + np.flatnonzero(is_listed(self.validation, ids))

    @cached_property
    def free(self) -> Integers:
        return np.delete(np.arange(self.charts, len(self.scores)), self.awaited - self.charts)

    @cached_property
    def strata(self) -> RecordedStrata:
        """Also those of the lists that are still out, and any bands that the user has typed."""
        study, data = self.validation.study, self.validation.data
        out = [(f"Round {drawn.design.round}", drawn.design) for drawn in study.rounds if not drawn.is_closed]
        found = strata_of(self.dataset, [*(data.designs if self.charts else ()), *out])
        unread = self.bands_with_one_unread
        guessed = () if unread is None else (study.main_settings.sign * unread).tolist()
        return found._replace(cuts=(*found.cuts, *study.main_settings.strata, *guessed))

    @cached_property
    def bands_with_one_unread(self) -> Floats | None:
        is_plain = not self.charts or self.validation.data.is_all_flagged or self._is_adaptive
        return None if is_plain else self.validation.result.bands_with_one_unread

    def require_scores(self) -> None:
        if np.isnan(self.dataset.unlabeled_scores[:1]).any():
            table = self.dataset.unlabeled_rows.table
            problem = f"{table.name}: Choose the column that holds the score, or says who is flagged."
            listing = {"Take it as the list of the flagged": {"flagged_list": True}}
            raise Question(problem, "cohort_score", table.columns, remedies=listing)

    def ordered(self, values: np.ndarray) -> np.ndarray:
        """From the data set's order."""
        return np.append(values[: self.charts], values[self.charts :][self.validation.data.undrawn[1]])

    def ids_at(self, positions: Integers) -> list[str]:
        ids = self.validation.data.undrawn[0].take(positions - self.charts)
        return list(ids.cast(pa.string()).to_pylist())

    def design(self, cuts: Floats | None = None, by: tuple[str, ...] = ()) -> WorklistDesign:
        """Of a list that is drawn within these bands, higher meaning case, and by these further parts."""
        dataset, sign = self.dataset, self.validation.study.main_settings.sign
        # Patients who are only counted cannot be drawn.
        is_counted = self.charts and not self._is_adaptive and self.validation.data.dataset.unlisted
        by = tuple(dict.fromkeys([*([dataset.score_name] if is_counted else self.strata.picked_by), *by]))
        design = WorklistDesign(only=dataset.choices.only, id_column=cohort_id_column(dataset), by=by)
        if cuts is None or not len(cuts):
            return design
        # Halfway between two scores, so that a cut means the same in either direction and is no one's score.
        scores = np.sort(sign * self.scores)
        below = np.unique(np.searchsorted(scores, cuts))
        below = below[(below > 0) & (below < len(scores))]
        between = sign * (scores[below - 1] / 2 + scores[below] / 2) + 0.0
        shares = below / len(scores) if sign > 0 else 1 - below / len(scores)
        name = dataset.score_name if len(below) else ""
        return replace(design, cuts=tuple(between.tolist()), shares=tuple(shares.tolist()), score=name)

    @property
    def _is_adaptive(self) -> bool:
        """Then the charts were fit to add to when it began, though they may be too few to analyse yet."""
        return any(design.purpose for _, design in self.validation.data.designs)

    def _require_extendable(self) -> None:
        if self._is_adaptive:
            return
        sampling = self.validation.result.analysis.sampling
        is_random = sampling.looks_random or self.validation.result.bands_with_one_unread is not None
        if self.validation.data.dataset.probabilities is not None or sampling.set_aside or not is_random:
            raise InputError(
                "A worklist can only add to charts that were drawn at random from the whole cohort, or "
                "within strata. Give the strata if there were any, or start a new review from the cohort "
                "file alone."
            )


def is_listed(validation: Validation, ids: Column) -> Booleans:
    listed = set().union(*(drawn.ids for drawn in validation.study.rounds if not drawn.is_closed))
    if not listed:
        return np.zeros(len(ids), dtype=np.bool_)
    return as_mask(pc.is_in(ids.cast(pa.string()), pa.array(list(listed), pa.string())))


def require_available(charts: int, unreviewed: int) -> None:
    if charts > unreviewed:
        raise InputError(
            f"Only {unreviewed:,} unreviewed patients are left to draw from. Ask for that many or fewer."
        )


def cohort_so_far(validation: Validation) -> Cohort | None:
    """For choosing a cut-off before there is a result. None while a question comes first."""

    def sort() -> Cohort:
        (frame := SamplingFrame(validation)).require_scores()
        return Cohort(np.sort(sign * frame.scores))

    sign = validation.study.main_settings.sign
    with suppress(InputError):
        return validation.memory.of("cohort so far", sort, sign)
    return None


def likely_prevalence(validation: Validation) -> float:
    """A first guess: the share that a rule or a typed cut-off flags, and otherwise the study's assumption."""
    settings, cohort = validation.study.main_settings, cohort_so_far(validation)
    if cohort is None or not (cohort.is_rule or settings.target.kind == "threshold"):
        return validation.study.goal.prevalence
    cutoff = cohort.scores[-1] if cohort.is_rule else settings.sign * settings.target.value
    return float(np.clip(float(f"{1 - cohort.share_below(cutoff):.2g}"), 0.001, 0.99))


def group_columns(validation: Validation) -> list[str]:
    with suppress(InputError):
        dataset = validation.data.everyone
        return [name for name in shared_columns(dataset) if name != dataset.score_name]
    return []
