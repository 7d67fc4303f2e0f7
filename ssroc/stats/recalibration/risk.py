"""The seam between ssROC and a way of estimating m(S), the chance of the condition at each score."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ssroc.stats.arrays import Floats
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation


@dataclass(frozen=True, eq=False)
class Risk:
    estimate: Floats
    """m at each point."""
    replicates: Callable[[Block], Floats]
    """The same for each replicate of a block."""
    support: Floats
    """How many charts the estimate at each point rests on."""
    model_df: float
    """The degrees of freedom that the fit used up, which the replicates do not show."""
    bias: Floats
    """How far the kernel moves m at each point, as seen by smoothing its fit once more."""
    posterior_draws: int = 0
    """The first so many replicates come from a posterior, which has its own prior and allows for its bias."""
    foreseen: tuple[Floats, Floats] | None = None
    """The risk that surrogates foresee for each chart, and its mean over the patients at each point."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted m(S), with the lowest score and the edges of each cell that it was evaluated in."""

    scores: Floats
    starts: Floats
    ends: Floats
    risk: Risk


class Reviews(NamedTuple):
    """Simulated reviews, one a row, counted in cells of the cohort."""

    points: Floats
    risk: Floats
    """The m that they were drawn from."""
    weights: Floats
    """Of a chart in each cell."""
    cases: Floats
    controls: Floats


class Recalibrator(Protocol):
    @property
    def cells(self) -> int:
        """How many grid cells the fit needs."""

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        """Fit to the charts, whose empirical CDF values are `x`, and evaluate at `points`."""

    def refit(self, sample: LabeledSample, reviews: Reviews) -> Floats:
        """The m that each review would give under the design of these charts."""
