"""All that an analysis needs to know of the data, however they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.agreement import Agreement
from ssroc.stats.notices import Notice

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
    picked: tuple[Integers, ...] = field(default=(), repr=False)
    """For each other column that charts were picked by, every patient's part of it, the charts first."""
    is_random: bool = False
    """Whether the user has said that the charts were drawn at random, or ssroc drew the first ones."""
    is_aimed: bool = False
    """Whether the charts were aimed at a goal, wave by wave."""
    unlisted: tuple[int, int] | None = None
    """A rule's further patients who have no row, only a total: those not flagged, and those flagged."""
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
            picked=(np.append(self.labeled_scores, scores).astype(np.int64),) if self.picked else (),
            unlisted=(0, 0),
        )
