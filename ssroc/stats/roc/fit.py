"""One method's curves and replicates, and how its positions relate to the cohort's percentiles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.inference.intervals import Scale, Spread
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.published import Confusion
from ssroc.stats.roc.masses import CumulativeMasses

Method = Literal["supROC", "ssROC"]


@dataclass(frozen=True, eq=False)
class Axis:
    """Matching knots of position and cohort percentile, joined by straight lines."""

    positions: Floats
    percentiles: Floats
    stepwise: bool = False
    """Whether mass sits at single scores, as charts do, so that a real cut-off never splits a cell."""

    def percentile_at(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self.positions, self.percentiles))

    def position_at(self, percentiles: Floats) -> Floats:
        if self.stepwise:
            return np.where(np.isnan(percentiles), np.nan, np.searchsorted(self.percentiles, percentiles))
        return np.asarray(np.interp(percentiles, self.percentiles, self.positions))


@dataclass(frozen=True, eq=False)
class Fit:
    axis: Axis
    estimate: CumulativeMasses
    perturbation: Perturbation
    replicates: Callable[[Block, float | None], Iterator[CumulativeMasses]]
    """A block's curves, plain and cautious: with a pseudo-chart on each side of a cut-off's percentile,
    or with None at the two ends."""
    unsmoothed: CumulativeMasses
    effective_n: float
    model_df: float
    cohort_share: float
    """The share of the cohort whose sampling the replicates' masses reflect."""
    unestimable: tuple[float, float] | None = None
    """The percentiles between which no chart says anything."""
    smooths_weights: bool = False
    """Whether uneven weights were smoothed over."""

    def table(self, masses: CumulativeMasses, positions: Floats, percentiles: Floats) -> Confusion:
        """The 2x2 table, with NaN on any side of the cut-off that reaches into the blind range."""
        table = masses.at(positions)
        if self.unestimable is None:
            return table
        flagged = np.where(percentiles < self.unestimable[1], np.nan, 1)
        unflagged = np.where(percentiles > self.unestimable[0], np.nan, 1)
        return Confusion(table.tp * flagged, table.fp * flagged, table.fn * unflagged, table.tn * unflagged)

    def table_at(self, masses: CumulativeMasses, percentiles: Floats) -> Confusion:
        """The 2x2 table at fixed cut-offs, given by their percentiles."""
        return self.table(masses, self.axis.position_at(percentiles)[None], percentiles[None])

    def evaluate(self, statistic: Callable[[CumulativeMasses], Floats], split: float | None) -> list[Floats]:
        """Of the estimate, the replicates, the cautious replicates and the unsmoothed estimate."""
        blocks = self.perturbation.blocks(self.estimate.fn.shape[1])
        # Copied, since a view would keep its block's curves alive.
        found = [[statistic(masses).copy() for masses in self.replicates(block, split)] for block in blocks]
        plain, cautious = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return [statistic(self.estimate), plain, cautious, statistic(self.unsmoothed)]

    def spread(
        self,
        statistic: Callable[[CumulativeMasses], Floats],
        split: float | None = None,
        scale: Scale = "fraction",
    ) -> Spread:
        estimate, plain, cautious, unsmoothed = self.evaluate(statistic, split)
        return Spread(
            estimate[0],
            plain,
            cautious,
            unsmoothed[0],
            self.effective_n,
            self.model_df,
            scale,
            self.smooths_weights,
        )
