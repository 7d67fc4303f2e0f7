"""All that an analysis needs to know of the data, however they were read, and how well reviewers agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaincinv, ndtri

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.notices import Notice

_FEW_DISAGREEMENTS = 5


class Agreement(NamedTuple):
    pairs: int
    """Charts on which two reviewers each gave a definite verdict."""
    disagreements: int
    kappa: float
    """NaN if every verdict is the same, as chance alone then explains the agreement."""
    lower: float
    upper: float


def agreement(table: Floats, disagreements: int, confidence: float = 0.95) -> Agreement | None:
    """Cohen's kappa for a 2 by 2 table, with the large-sample interval of Fleiss, Cohen and Everitt (1969).

    That interval shrinks to a point as disagreements run out. So with few of them it also holds Jeffreys'
    interval for the share that agree, put on kappa's scale.
    """
    if not (n := round(table.sum())):
        return None
    p = table / n
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    observed, chance = np.trace(p), rows @ columns
    if chance > 1 - 1e-12:
        return Agreement(n, disagreements, np.nan, np.nan, np.nan)
    kappa = (observed - chance) / (1 - chance)
    influence = np.eye(2) - (columns[:, None] + rows) * (1 - kappa)
    variance = (np.sum(p * influence**2) - np.sum(p * influence) ** 2) / (n * (1 - chance) ** 2)
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    ends = kappa + ndtri(tails) * np.sqrt(max(variance, 0))
    if disagreements < _FEW_DISAGREEMENTS:
        agreeing = betaincinv(n * observed + 0.5, n * (1 - observed) + 0.5, tails)
        ends = np.append(ends, (agreeing - chance) / (1 - chance))
    return Agreement(n, disagreements, float(kappa), float(max(ends.min(), -1)), float(min(ends.max(), 1)))


SMALL_GAP = 0.05  # of the cohort; unreviewed levels or strata up to this share borrow from the others


@dataclass(frozen=True, kw_only=True, eq=False)
class Loaded:
    labeled_scores: Floats = field(repr=False)
    labels: Booleans = field(repr=False)
    unlabeled_scores: Floats = field(repr=False)
    unlabeled_counts: Integers | None = field(repr=False)
    probabilities: Floats | None = field(default=None, repr=False)
    labeled_surrogates: Mapping[str, np.ndarray] | None = field(default=None, repr=False)
    unlabeled_surrogates: Mapping[str, np.ndarray] | None = field(default=None, repr=False)
    strata: tuple[float, ...] = ()
    """The score cut points that worklists were drawn within."""
    factors: tuple[Integers, ...] = field(default=(), repr=False)
    """For each other column that charts were sampled by, every patient's level of it, the charts first."""
    is_random: bool = False
    """Whether the user has said that the charts were drawn at random, or ssroc drew the first ones."""
    is_adaptive: bool = False
    """Whether the charts were sampled adaptively, wave by wave."""
    unlisted: tuple[int, int] | None = None
    """A rule's further patients who have no row, only a total: those not flagged, and those flagged."""
    unresolved_scores: Floats | None = field(default=None, repr=False)
    """Of the charts that were read and have no label. They are among the unlabeled."""
    agreement: Agreement | None = None
    """Between reviewers, with a 95% interval; None if no chart was read twice."""
    warnings: tuple[Notice, ...] = ()
    """What must be said beside any result from these data."""

    @property
    def surrogates(self) -> tuple[Mapping[str, np.ndarray] | None, Mapping[str, np.ndarray] | None]:
        return self.labeled_surrogates, self.unlabeled_surrogates

    def with_unlisted(self) -> Self:
        """With those patients as two more rows of counts. Any strata are then the rule's two sides."""
        if not (self.unlisted and any(self.unlisted)):
            return self
        scores, read = np.append(self.unlabeled_scores, [0, 1]), self.unlabeled_surrogates
        counts = (
            np.ones(len(scores) - 2, np.int64) if self.unlabeled_counts is None else self.unlabeled_counts
        )
        return replace(
            self,
            unlabeled_scores=scores,
            unlabeled_counts=np.append(counts, self.unlisted),
            unlabeled_surrogates=read and {name: np.append(own, [np.nan] * 2) for name, own in read.items()},
            factors=(np.append(self.labeled_scores, scores).astype(np.int64),) if self.factors else (),
            unlisted=(0, 0),
        )
