"""The reviewed charts, and how they were chosen."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.surrogates import Surrogates


class Design(NamedTuple):
    """At random; within bands of this very score; or in any other way, with weights. It is never guessed."""

    kind: Literal["random", "bands", "weights"] = "random"
    cuts: tuple[float, ...] = ()
    """Between the bands, rising."""
    surrogate: str | None = None
    """With weights: the surrogate that charts were drawn by, if it was by that and these bands alone."""

    def band_of(self, scores: Floats) -> Integers:
        return np.searchsorted(self.cuts, scores, side="right")


WEIGHTS = Design("weights")


@dataclass(frozen=True, eq=False)
class LabeledSample:
    """Sorted by score, so that no result depends on the order of rows. Higher scores mean case."""

    scores: Floats
    labels: Booleans
    weights: Floats
    """How many patients each chart stands for, relative to the others. Their mean is 1."""
    design: Design
    rows: Integers
    """Where each chart was in the input."""
    surrogates: Surrogates | None = None
    strata: Integers | None = None
    """Each chart's, where the draw fixed how many charts each stratum has."""
    unread: float = 0
    """The share of the cohort in small strata that have no chart, unless those are bands of this score."""
    members: tuple[Cohort, ...] = ()
    """Each stratum's patients, unless likewise."""
    is_aimed: bool = False
    """Whether the verdicts so far decided which charts came next, and when to stop."""
    is_design_stated: bool = False
    """Whether anyone has said how the charts were drawn, other than by giving bands of score."""
    stands_for: float = 0
    """The cohort's size by the charts' sampling probabilities, if they have any."""

    @classmethod
    def sort(
        cls,
        scores: Floats,
        labels: Booleans,
        weights: Floats | None = None,
        design: Design = WEIGHTS,
        surrogates: Surrogates | None = None,
        strata: Integers | None = None,
    ) -> "LabeledSample":
        weights = np.ones(len(scores)) if weights is None else weights / weights.mean()
        ties = (*(() if strata is None else [strata]), *(surrogates.levels if surrogates else ()))
        order = np.lexsort((*ties, weights, labels, scores))
        # Equal chances make a simple random sample, however they came about.
        if np.ptp(weights) <= 1e-9:
            design, strata = Design(), None
        read, strata = surrogates and surrogates[order], None if strata is None else strata[order]
        return cls(scores[order], labels[order], weights[order], design, order, read, strata)

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.labels))

    @property
    def is_separated(self) -> bool:
        """Whether every case scores above every control."""
        return self.has_both and bool(self.scores[self.labels][0] > self.scores[~self.labels][-1])

    @property
    def controls(self) -> int:
        return len(self) - self.cases

    @property
    def has_both(self) -> bool:
        return 0 < self.cases < len(self)

    @property
    def strata_count(self) -> int:
        return 1 if self.strata is None else len(np.unique(self.strata))

    def is_by_flag(self, cohort: Cohort) -> bool:
        """Whether so many charts were drawn on each side of a yes/no rule."""
        return cohort.is_rule and self.design.kind == "bands"

    def reweighted(self, G: Floats) -> Floats:
        """The weights times each row of G. A stratum keeps its total, as the draw kept its charts."""
        weights = G * self.weights
        if self.strata is None:
            return weights
        order = np.argsort(self.strata, kind="stable")
        _, firsts = np.unique(self.strata[order], return_index=True)
        totals = np.add.reduceat(self.weights[order], firsts) / np.add.reduceat(
            weights[:, order], firsts, axis=1
        )
        return np.asarray(weights * totals[:, np.unique(self.strata, return_inverse=True)[1]])


def effective_count(weights: Floats) -> float:
    """The number of equal charts that would be as informative as these weighted ones (Kish)."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if len(weights) else 0.0
