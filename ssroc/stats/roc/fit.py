"""One method's curves and replicates, and how its positions relate to the cohort's percentiles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.inference.intervals import Scale, Spread
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.published import Confusion
from ssroc.stats.roc.masses import CumulativeMasses

Method = Literal["supROC", "ssROC"]
Statistic = Callable[[CumulativeMasses], Floats]


@dataclass(frozen=True, eq=False)
class Axis:
    """Matching knots of position and cohort percentile, joined by straight lines."""

    positions: Floats
    percentiles: Floats
    stepwise: bool = False
    """Whether mass sits at single scores, as charts do, so that a real cut-off never splits a cell."""
    earliest: Floats | None = None

    def percentile_at(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self.positions, self.percentiles))

    def earliest_at(self, positions: Floats) -> Floats:
        """The same, with a cut-off between two charts put just above the lower, not at the upper one."""
        knots = self.percentiles if self.earliest is None else self.earliest
        return np.asarray(np.interp(positions, self.positions, knots))

    def position_at(self, percentiles: Floats) -> Floats:
        if self.stepwise:
            return np.where(np.isnan(percentiles), np.nan, np.searchsorted(self.percentiles, percentiles))
        return np.asarray(np.interp(percentiles, self.percentiles, self.positions))


@dataclass(frozen=True, eq=False)
class Fit:
    axis: Axis
    estimate: CumulativeMasses
    perturbation: Perturbation
    replicates: Callable[[Block, float, float], Iterator[CumulativeMasses]]
    """A block's curves; the same with pseudo-charts about a cut-off's percentile; and about the centre."""
    unsmoothed: CumulativeMasses
    effective_n: float
    model_df: float
    cohort_share: float
    """The share of the cohort whose sampling the replicates' masses reflect."""
    unestimable: tuple[float, float] | None = None
    """The percentiles between which no chart says anything."""
    smooths_weights: bool = False
    """Whether uneven weights were smoothed over."""
    auc_bias: Floats | float = 0
    """What smoothing adds to each replicate's AUC. It shows when the score is nearly perfect."""
    _known: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)
    """The posterior of the metrics that no cut-off may move, once any reading has worked it out."""

    @property
    def centre(self) -> float:
        """The percentile that flags as many as are cases, for what has no cut-off of its own."""
        return 1 - self.estimate.prevalence.item()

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

    def evaluate(self, statistic: Statistic, split: float) -> list[Floats]:
        """Of the estimate, the replicates, the unsmoothed estimate, and the posterior about a cut-off."""
        plain, posterior = self._gather((statistic, statistic), split)
        return [statistic(self.estimate), plain, statistic(self.unsmoothed), posterior]

    def evaluate_overall(self, statistic: Statistic, split: float) -> tuple[list[Floats], dict[str, Floats]]:
        """The same, and in the same pass the posterior of the metrics that no cut-off may move."""
        if self._known:
            return self.evaluate(statistic, split), self._known
        plain, posterior, overall = self._gather((statistic, statistic, _overall), split)
        self._known.update(auc=overall[:, :1] - self.auc_bias, prevalence=overall[:, 1:])
        return [statistic(self.estimate), plain, statistic(self.unsmoothed), posterior], self._known

    def _gather(self, statistics: tuple[Statistic, ...], split: float) -> list[Floats]:
        split = self.centre if np.isnan(split) else split  # NaN where there is no cut-off
        found = [
            # Copied, since a view would keep its block's curves alive.
            [
                read(masses).copy()
                for read, masses in zip(statistics, self.replicates(block, split, self.centre), strict=False)
            ]
            for block in self.perturbation.blocks(self.estimate.fn.shape[1])
        ]
        return [np.concatenate(parts) for parts in zip(*found, strict=True)]

    def spread(self, evaluated: Sequence[Floats], scale: Scale = "fraction") -> Spread:
        """From what `evaluate` gives."""
        estimate, plain, unsmoothed, posterior = evaluated
        return Spread(
            estimate[0],
            plain,
            posterior,
            unsmoothed[0],
            self.effective_n,
            self.model_df,
            scale,
            self.smooths_weights,
        )


def _overall(masses: CumulativeMasses) -> Floats:
    return np.hstack([masses.auc, masses.prevalence])
