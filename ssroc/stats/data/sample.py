"""The patients as the caller gives them, and the sorted sample of charts that an analysis starts from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import SamplingDesign, StatedDesign
from ssroc.stats.data.inputs import as_counts, as_labels, as_scores, require_aligned
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.data.surrogates import Given, Surrogates, as_surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings


@dataclass(frozen=True, eq=False)
class LabeledSample:
    """The charts, sorted by score so that no result depends on the order of rows. Higher means case."""

    scores: Floats
    labels: Booleans
    design: SamplingDesign
    rows: Integers
    """Where each chart was in the input."""
    surrogates: Surrogates | None = None

    @classmethod
    def sort(
        cls,
        scores: Floats,
        labels: Booleans,
        design: SamplingDesign | None = None,
        surrogates: Surrogates | None = None,
    ) -> "LabeledSample":
        """Sort the charts with their design, which is by default a simple random sample."""
        design = design or SamplingDesign.simple_random(len(scores))
        ties = (
            *(() if design.strata is None else [design.strata]),
            *(surrogates.levels if surrogates else ()),
        )
        order = np.lexsort((*ties, design.weights, labels, scores))
        return cls(
            scores[order], labels[order], design.reordered(order), order, surrogates and surrogates[order]
        )

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def weights(self) -> Floats:
        return self.design.weights

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.labels))

    @property
    def controls(self) -> int:
        return len(self) - self.cases

    @property
    def has_both(self) -> bool:
        return 0 < self.cases < len(self)

    @property
    def is_separated(self) -> bool:
        """Whether every case scores above every control."""
        return self.has_both and bool(self.scores[self.labels][0] > self.scores[~self.labels][-1])

    def is_by_flag(self, cohort: Cohort) -> bool:
        """Whether sampling was stratified by a yes/no rule, which is also the score."""
        return cohort.is_rule and self.design.is_by_score_bands


class Prepared(NamedTuple):
    sample: LabeledSample
    cohort: Cohort
    settings: Settings
    """With the strata that are bands of this score."""


@dataclass(frozen=True, eq=False)
class Patients:
    """Everything known of each patient, checked and still in the caller's order."""

    labeled: Floats
    labels: Booleans
    unlabeled: Floats
    counts: Integers | None = None
    read: Surrogates | None = None
    others_read: Surrogates | None = None
    design: StatedDesign = field(default_factory=StatedDesign)

    @classmethod
    def checked(
        cls,
        labeled: ArrayLike,
        labels: ArrayLike,
        unlabeled: ArrayLike | None,
        counts: ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
        surrogates: tuple[Given, Given] = (None, None),
        as_column: Callable[[str, ArrayLike], Floats] = as_scores,
        design: StatedDesign | None = None,
    ) -> "Patients":
        require_aligned({"labeled scores": labeled, "labels": labels, "probabilities": probabilities})
        require_aligned({"unlabeled scores": unlabeled, "unlabeled counts": counts})
        own = as_column("labeled scores", labeled)
        is_case = as_labels(labels, len(own))
        others = as_column("unlabeled scores", [] if unlabeled is None else unlabeled)
        sizes = as_counts(counts, len(others))
        design = (design or StatedDesign()).with_probabilities(probabilities, len(own))
        read, others_read = as_surrogates(*surrogates, labeled, unlabeled, sizes)
        return cls(own, is_case, others, sizes, read, others_read, design)

    @classmethod
    def of(cls, data: Loaded, probabilities: ArrayLike | None = None) -> "Patients":
        data = data.with_unlisted()
        arrays = data.labeled_scores, data.labels, data.unlabeled_scores, data.unlabeled_counts
        chances = data.probabilities if probabilities is None else probabilities
        return cls.checked(*arrays, chances, data.surrogates, design=StatedDesign.of(data))

    def only(self, rows: Integers | Booleans, rest: Booleans) -> "Patients":
        """Keep these of the charts, and these of the others."""
        read = self.read and self.read[rows], self.others_read and self.others_read[rest]
        arrays = self.labeled[rows], self.labels[rows], self.unlabeled[rest]
        counts = None if self.counts is None else self.counts[rest]
        return Patients(*arrays, counts, *read, self.design.subset(rows, rest))

    def prepared(self, settings: Settings) -> Prepared:
        """Sort them and resolve their design. Without surrogates, only this step grows with the cohort."""
        own, others = (
            (self.labeled, self.unlabeled) if settings.sign > 0 else (-self.labeled, -self.unlabeled)
        )
        if (stated := self.design).has_totals and settings.sign < 0:
            raise InputError("The totals count a rule’s yes or 1 as flagged. Set the direction to higher.")
        if set(settings.strata) - set(stated.recorded_cuts):
            stated = replace(stated, is_stated=True)
        is_cut = settings.target.kind == "threshold"
        if is_by_flag := stated.is_by_flag_alone(self.labeled, len(others), is_cut=is_cut):
            stated = replace(stated, factors=())  # with no totals, they give no weights
        stated = replace(stated, unresolved=tuple(settings.sign * score for score in stated.unresolved))
        surrogates = self.read, self.others_read
        design, cuts = stated.resolve(own, others, self.counts, settings.oriented_strata, surrogates)
        if stated.factors:
            settings = settings.with_options(strata=settings.sign * cuts)
        cohort = Cohort.pool(own, others, self.counts, self.others_read)
        cohort = replace(cohort, is_partial=is_by_flag or (settings.sign * cohort.scores[[0, -1]] == 1).all())
        return Prepared(LabeledSample.sort(own, self.labels, design, self.read), cohort, settings)
