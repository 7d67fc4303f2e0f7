"""What every recalibration is, and what it returns: m(S) = P(Y = 1 | S), with its draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.gaps import Gap, Sampling, between_charts
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.policy import PseudoObservations, Smoothing


@dataclass(frozen=True, eq=False)
class Risk(ABC):
    """A fitted m. Arrays have a column for each cell of the cohort."""

    sample: LabeledSample
    cells: Grid
    estimate: Floats
    unsmoothed: Floats
    support: Floats
    """The effective number of charts that each estimate rests on."""
    bias: Floats
    """How far smoothing has moved each estimate, as seen by smoothing once more."""
    smoothing: Smoothing
    added: Floats | float = field(default=0, kw_only=True)
    """How far each chart's own surrogates move its risk from that of its cell."""

    @abstractmethod
    def replicates(self, block: Block) -> Floats:
        """m under each of the block's perturbations, a row each."""

    def posterior(self, block: Block, replicates: Floats, prior: PseudoObservations) -> Floats:
        """Draws of m under the prior."""
        return prior.added_to(replicates, self.cells, block)


class Reviews(NamedTuple):
    """Simulated reviews, one a row, counted in cells of the cohort."""

    points: Floats
    risk: Floats
    """The m that they were drawn from."""
    weights: Floats
    """Of a chart in each cell."""
    cases: Floats
    controls: Floats


@dataclass(frozen=True, eq=False)
class Recalibration(ABC):
    """A way to estimate m from these charts. The defaults suit one that is smooth in the score.

    To add one, subclass this, and return it from `choose_recalibration`.
    """

    sample: LabeledSample
    cohort: Cohort

    name: ClassVar[Literal["kernel", "levels", "spline"]]
    smooths: ClassVar[bool] = True
    """Whether m runs between the scores, so that there is a curve to draw and to meet a target on."""

    @abstractmethod
    def fit(self, cells: Grid, perturbation: Perturbation) -> Risk:
        """Estimate m in each cell."""

    @abstractmethod
    def refit(self, reviews: Reviews) -> Floats:
        """The m that each simulated review would give, under the design of these charts."""

    @property
    @abstractmethod
    def cell_count(self) -> int:
        """Enough cells for m to be close to straight within each."""

    @property
    def bandwidth(self) -> float | None:
        """None unless the user can choose one."""
        return None

    def unreviewed_ranges(self, empty_strata: tuple[Gap, ...]) -> Sampling:
        """Find the scores that no chart speaks for."""
        return between_charts(self.sample, self.cohort, empty_strata)

    def blind_side(self, cutoff: float) -> tuple[float, float] | None:
        """The percentiles of a side of the cut-off that no chart speaks for."""
        return None

    def needs_every_patient(self) -> bool:
        """Whether the reviewed patients must carry mass too."""
        return False

    def bins(self, usual: Floats) -> Floats:
        """The lowest score of each bin in a plot."""
        return np.unique(usual)
