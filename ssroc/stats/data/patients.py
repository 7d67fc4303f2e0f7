"""Everything known of each patient, checked and still in the caller's order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import as_counts, as_labels, as_scores, require_aligned
from ssroc.stats.data.labeled import WEIGHTS, Design, LabeledSample
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.data.strata import Picking, weights_from, within_strata
from ssroc.stats.data.surrogate_inputs import Given, as_surrogates
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings
from ssroc.vocabulary import MOST_CATEGORIES


class Prepared(NamedTuple):
    sample: LabeledSample
    cohort: Cohort
    settings: Settings
    """With the strata that are bands of this score."""


@dataclass(frozen=True, eq=False)
class Patients:
    labeled: Floats
    labels: Booleans
    unlabeled: Floats
    counts: Integers | None = None
    weights: Floats | None = None
    read: Surrogates | None = None
    others_read: Surrogates | None = None
    picked: tuple[Integers, ...] = ()
    has_totals: bool = False
    is_aimed: bool = False
    is_random: bool = False
    stands_for: float = 0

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
    ) -> "Patients":
        require_aligned({"labeled scores": labeled, "labels": labels, "probabilities": probabilities})
        require_aligned({"unlabeled scores": unlabeled, "unlabeled counts": counts})
        own = as_column("labeled scores", labeled)
        is_case = as_labels(labels, len(own))
        others = as_column("unlabeled scores", [] if unlabeled is None else unlabeled)
        sizes, weights = as_counts(counts, len(others)), weights_from(probabilities, len(own))
        read = as_surrogates(*surrogates, labeled, unlabeled, sizes)
        stands_for = 0 if probabilities is None else float((1 / np.asarray(probabilities, float)).sum())
        return replace(cls(own, is_case, others, sizes, weights, *read), stands_for=stands_for)

    @classmethod
    def of(cls, data: Loaded, probabilities: ArrayLike | None = None) -> "Patients":
        data = data.with_unlisted()
        arrays = data.labeled_scores, data.labels, data.unlabeled_scores, data.unlabeled_counts
        chances = data.probabilities if probabilities is None else probabilities
        found = cls.checked(*arrays, chances, data.surrogates)
        return replace(
            found,
            picked=data.picked,
            has_totals=data.unlisted is not None,
            is_aimed=data.is_aimed,
            is_random=data.is_random,
        )

    def only(self, rows: Integers | Booleans, rest: Booleans) -> "Patients":
        """Of the charts, and of the others. A cohort of counts cannot be parted."""
        weights, charts = None if self.weights is None else self.weights[rows], len(self.labels)
        read = self.read and self.read[rows], self.others_read and self.others_read[rest]
        picked = tuple(np.append(part[:charts][rows], part[charts:][rest]) for part in self.picked)
        arrays = self.labeled[rows], self.labels[rows], self.unlabeled[rest]
        return Patients(
            *arrays, None, weights, *read, picked, is_aimed=self.is_aimed, is_random=self.is_random
        )

    def prepared(self, settings: Settings, design: Design = WEIGHTS) -> Prepared:
        """Sorted, and under their design. Without surrogates, only this step's cost grows with the cohort."""
        own, others = (
            (self.labeled, self.unlabeled) if settings.sign > 0 else (-self.labeled, -self.unlabeled)
        )
        if self.has_totals and settings.sign < 0:
            raise InputError("The totals count a rule’s yes or 1 as flagged. Set the direction to higher.")
        picking, is_by_flag = (
            Picking(settings.oriented_strata, self.weights),
            self._is_by_flag_alone(settings),
        )
        if self.picked and not is_by_flag:
            design = Design("weights", tuple(picking.cuts.tolist()), self._surrogate_picked_by())
            picking = within_strata(self.picked, picking, own, others, self.counts)
            settings = settings.with_options(strata=settings.sign * picking.cuts)
        sample = LabeledSample.sort(own, self.labels, picking.weights, design, self.read, picking.strata)
        cohort = Cohort.pool(own, others, self.counts, self.others_read)
        cohort = replace(cohort, is_partial=is_by_flag or (settings.sign * cohort.scores[[0, -1]] == 1).all())
        members = () if sample.strata is None else picking.members
        sample = replace(sample, unread=picking.unread, members=members, is_aimed=self.is_aimed)
        is_stated = self.is_random or bool(self.picked) or self.weights is not None
        return Prepared(
            replace(sample, is_design_stated=is_stated, stands_for=self.stands_for), cohort, settings
        )

    def _surrogate_picked_by(self) -> str | None:
        """The one whose verdict, or a few ranges of whose value, settle all that charts were picked by."""
        if not (self.read and self.others_read):
            return None
        for name, own, others in zip(self.read.names, self.read.levels, self.others_read.levels, strict=True):
            levels = np.append(own, others) + 1
            if all(_follows(part, levels) for part in self.picked):
                return name
        return None

    def _is_by_flag_alone(self, settings: Settings) -> bool:
        """Whether charts were picked by the rule itself, and nothing says how large its two sides are."""
        if not self.picked or len(self.unlabeled) or (sides := len(np.unique(self.labeled))) > 2:
            return False
        if sides == 1 and self.labeled[0] != 1 and settings.target.kind != "threshold":
            return False  # nothing says that this one value is a flag
        return bool(np.unique([self.labeled, *self.picked], axis=1).shape[1] == sides)


def _follows(part: Integers, levels: Integers) -> bool:
    by_level = np.full(levels.max() + 1, -1)
    by_level[levels] = part
    changes = np.count_nonzero(np.diff(by_level[by_level >= 0]))
    return bool(changes <= MOST_CATEGORIES and (by_level[levels] == part).all())
