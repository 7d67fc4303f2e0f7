"""One method's draws of the masses, and how its positions relate to the cohort's percentiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.inference.intervals import Draws, Freedom
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.prior import Prior
from ssroc.stats.published import Confusion
from ssroc.stats.roc.masses import Masses

Method = Literal["supROC", "ssROC"]
Resampled = Callable[[Block], Draws[Masses]]
Statistic = Callable[[Masses], Mapping[str, Floats]]


@dataclass(frozen=True, eq=False)
class Axis:
    """Matching knots of position and cohort percentile, joined by straight lines."""

    positions: Floats
    percentiles: Floats
    earliest: Floats
    """The percentiles if a cut-off between two charts were just above the lower, and not at the upper."""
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
    estimate: Masses
    perturbation: Perturbation
    draw: Callable[[Block, Prior], Draws[Masses]]
    freedom: Freedom
    borders: Floats | None
    """The percentiles between which all charts count alike; None if they are smoothed or weighted singly."""
    cohort_share: float
    """The share of the cohort whose sampling the replicates' masses reflect."""
    unestimable: tuple[float, float] | None = None
    """The percentiles between which no chart says anything."""

    def read(self, statistic: Statistic, prior: Prior) -> dict[str, Draws[Floats]]:
        """Draws of each thing that `statistic` names. Only one block's masses are held at a time."""
        blocks = self.perturbation.blocks(self.estimate.case_mass.shape[1])
        found = [Draws.combine(statistic, self.draw(block, prior)) for block in blocks]
        return {
            name: Draws(
                estimate,
                np.concatenate([part.replicates[name] for part in found]),
                np.concatenate([part.posterior[name] for part in found]),
                found[0].unsmoothed[name],
            )
            for name, estimate in found[0].estimate.items()
        }

    def prior_at(self, percentile: float = np.nan) -> Prior:
        """With no cut-off, at the percentile that flags as many patients as are cases."""
        return Prior(1 - self.estimate.prevalence.item() if np.isnan(percentile) else percentile)

    def table_at(self, masses: Masses, percentiles: Floats) -> Confusion:
        """The 2x2 table at fixed cut-offs, with NaN on any side that reaches into the blind range."""
        table = masses.at(self.axis.position_at(percentiles)[None])
        if self.unestimable is None:
            return table
        flagged = np.where(percentiles < self.unestimable[1], np.nan, 1)
        unflagged = np.where(percentiles > self.unestimable[0], np.nan, 1)
        if self.unestimable == (0, 1):  # even a side that holds no one here may hold patients
            flagged = unflagged = flagged * np.nan
        return Confusion(table.tp * flagged, table.fp * flagged, table.fn * unflagged, table.tn * unflagged)
