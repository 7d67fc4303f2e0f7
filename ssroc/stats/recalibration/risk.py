"""What every recalibration returns: m(S), the chance of the condition at each score, with its draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.perturbation import Block
from ssroc.stats.inference.prior import Prior, Side, pulled


@dataclass(frozen=True, eq=False)
class Risk(ABC):
    """A fitted m. Arrays have a column for each cell."""

    sample: LabeledSample
    cohort: Cohort
    cells: Grid
    estimate: Floats
    unsmoothed: Floats
    support: Floats
    """How many charts each estimate rests on."""
    df: float
    """The degrees of freedom that the fit used up."""
    blur: Floats
    """How far smoothing has moved each estimate, as seen by smoothing once more."""
    added: Floats | float = field(default=0, kw_only=True)
    """How far each chart's own surrogates move its risk from that of its cell."""

    @abstractmethod
    def replicates(self, block: Block) -> Floats: ...

    def posterior(self, block: Block, replicates: Floats, prior: Prior) -> Floats:
        """Each side's imagined chart moves m there as far as one more real chart would."""
        parts = []
        for side in prior.sides(self.sample, self.cohort, block):
            charts = effective_count(self.sample.weights[side.charts])
            parts.append(pulled(replicates[:, self.cells_on(side)], charts, side.weight, side.label))
        return np.hstack(parts)

    def cells_on(self, side: Side) -> slice:
        return slice(*np.searchsorted(self.cells.starts, [side.start, side.end]))

    @property
    def borders(self) -> Floats | None:
        """As in `Fit`."""
        return None


class Reviews(NamedTuple):
    """Simulated reviews, one a row, counted in cells of the cohort."""

    points: Floats
    risk: Floats
    """The m that they were drawn from."""
    weights: Floats
    """Of a chart in each cell."""
    cases: Floats
    controls: Floats
