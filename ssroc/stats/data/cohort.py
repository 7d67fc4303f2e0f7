"""The cohort: every patient's score, sorted once, and the grid of cells that it is collapsed to.

Every later question about it is a binary search, and no replicate touches every patient.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats, Integers, edges_passed
from ssroc.stats.data.surrogates import Surrogates, Unreviewed


@dataclass(frozen=True, eq=False)
class Cohort:
    """Reviewed and unreviewed patients together, higher scores meaning case.

    `before[i]` counts the patients in the rows before row i; it is None when each row is one patient.
    """

    scores: Floats
    before: Integers | None = None
    unreviewed: Unreviewed | None = None
    """Only where there are surrogates."""
    is_partial: bool = False
    """Whether it is unknown how many patients a rule flags and does not, so that only PPV and NPV exist."""

    @classmethod
    def pool(
        cls,
        labeled: Floats,
        unlabeled: Floats,
        counts: Integers | None = None,
        surrogates: Surrogates | None = None,
    ) -> "Cohort":
        scores = np.concatenate([labeled, unlabeled])
        unreviewed = None if surrogates is None else Unreviewed(unlabeled.copy(), surrogates, counts)
        if counts is None:
            scores.sort()
            return cls(scores, None, unreviewed)
        patients = np.concatenate([np.ones(len(labeled), np.int64), counts])
        order = np.argsort(scores)
        order = order[patients[order] > 0]
        before = np.concatenate([[0], np.cumsum(patients[order])])
        return cls(scores[order], before, unreviewed and unreviewed[counts > 0])

    def without(self, ranges: Sequence[tuple[float, float]]) -> "Cohort":
        """The cohort less the patients whose score is in any range, ends included."""

        def outside(scores: Floats) -> Booleans:
            kept = np.ones(len(scores), bool)
            for lowest, highest in ranges:
                kept &= (scores < lowest) | (scores > highest)
            return kept

        kept, others = outside(self.scores), self.unreviewed
        before = None if self.before is None else np.append(0, np.cumsum(np.diff(self.before)[kept]))
        return Cohort(self.scores[kept], before, others and others[outside(others.scores)], self.is_partial)

    @property
    def size(self) -> int:
        return len(self.scores) if self.before is None else int(self.before[-1])

    def count_below(self, scores: ArrayLike) -> Integers:
        return self._patients_before(np.searchsorted(self.scores, np.asarray(scores), side="left"))

    def count_at_most(self, scores: ArrayLike) -> Integers:
        return self._patients_before(np.searchsorted(self.scores, np.asarray(scores), side="right"))

    def share_below(self, scores: ArrayLike) -> Floats:
        """The percentile of a cut-off: the share of patients that it does not flag."""
        return self.count_below(scores) / self.size

    def ecdf(self, scores: ArrayLike) -> Floats:
        return self.count_at_most(scores) / self.size

    def midrank(self, scores: ArrayLike) -> Floats:
        """The percentile of the middle of each score's tie."""
        return (self.share_below(scores) + self.ecdf(scores)) / 2

    def score_at(self, ranks: ArrayLike) -> Floats:
        """The score of the patient at each rank, counted from 0."""
        rows = np.clip(np.asarray(ranks), 0, self.size - 1).astype(np.int64)
        if self.before is not None:
            rows = np.searchsorted(self.before, rows, side="right") - 1
        return np.asarray(self.scores[rows])

    def quantile(self, percentiles: ArrayLike) -> Floats:
        """The highest cut-off that flags everyone above each percentile."""
        ranks = np.floor(np.asarray(percentiles) * self.size + self._rounding)
        return np.where(np.isnan(ranks), np.nan, self.score_at(np.nan_to_num(ranks)))

    def cutoff(self, percentiles: ArrayLike) -> Floats:
        """The lowest cut-off that flags no one under each percentile, or the top score if none does."""
        ranks = np.ceil(np.asarray(percentiles) * self.size - self._rounding)
        last_unflagged = self.score_at(np.nan_to_num(ranks) - 1)
        first_flagged = np.where(ranks > 0, self.count_at_most(last_unflagged), 0)
        return np.where(np.isnan(ranks), np.nan, self.score_at(first_flagged))

    def distinct(self, most: int) -> Floats | None:
        """The distinct scores, or None if there are more than `most`."""
        probes = self.scores[:: max(1, len(self.scores) // (4 * most))]
        if np.count_nonzero(probes[1:] != probes[:-1]) >= most:
            return None
        starts = np.concatenate([[True], self.scores[1:] != self.scores[:-1]])
        return self.scores[starts] if np.count_nonzero(starts) <= most else None

    @cached_property
    def is_rule(self) -> bool:
        """Whether the score is a yes/no rule, which has no cut-off to choose. So is a constant one."""
        return self.distinct(2) is not None

    @property
    def _rounding(self) -> float:
        # A percentile that came from a whole rank must map back to that rank.
        return self.size * 1e-13

    def _patients_before(self, rows: Integers) -> Integers:
        return rows if self.before is None else self.before[rows]


_PROBES_PER_CELL = 8


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells in rising order of score. Tied scores never straddle a cell's edge."""

    lowest: Floats
    """The lowest score in each cell."""
    starts: Floats
    ends: Floats
    """Its edges, as percentiles."""
    ecdf: Floats
    """The mean empirical CDF of each cell's patients."""

    @classmethod
    def over(cls, cohort: Cohort, cells: int, cuts: Sequence[float] = ()) -> "Grid":
        """About `cells` cells, or one for each distinct score if there are no more than that.

        A cell also starts at each of `cuts`.
        """
        lowest = cohort.distinct(cells)
        if lowest is None:
            # Finer at both ends, where PPV and NPV divide by a small share of the cohort.
            shares = (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
            probes = cohort.score_at(np.round(shares * (cohort.size - 1)))
            starts, ends = cohort.count_below(probes), cohort.count_at_most(probes)
            # A tie gets a cell of its own, because the ECDF jumps across it.
            ranks = np.concatenate([starts, ends[ends - starts > 1]])
            lowest = np.unique(cohort.score_at(np.append(ranks, cohort.count_below(cuts))))
        bounds = np.append(cohort.count_below(lowest), cohort.size)
        within = (np.arange(_PROBES_PER_CELL) + 0.5) / _PROBES_PER_CELL
        ranks = bounds[:-1, None] + (np.diff(bounds)[:, None] * within).astype(np.int64)
        edges = bounds / cohort.size
        return cls(lowest, edges[:-1], edges[1:], cohort.ecdf(cohort.score_at(ranks)).mean(axis=1))

    def cell_of(self, scores: Floats) -> Integers:
        return edges_passed(self.lowest, scores) - 1

    def __getitem__(self, cells: Booleans) -> "Grid":
        return Grid(self.lowest[cells], self.starts[cells], self.ends[cells], self.ecdf[cells])

    @property
    def middles(self) -> Floats:
        return (self.starts + self.ends) / 2

    @property
    def shares(self) -> Floats:
        return self.ends - self.starts
