"""From draws of a metric to its confidence interval. `adjusted_interval` is the default one.

References
----------
Wilson EB. Probable inference, the law of succession, and statistical inference. J Am Stat Assoc.
1927;22:209-212.
Clopper CJ, Pearson ES. The use of confidence or fiducial limits illustrated in the case of the binomial.
Biometrika. 1934;26:404-413.
Hesterberg TC. What teachers should know about the bootstrap. Am Stat. 2015;69:371-386.
Hyndman RJ, Fan Y. Sample quantiles in statistical packages. Am Stat. 1996;50:361-365.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.published import logit_interval, se, wald_interval
from ssroc.stats.settings import Interval

Scale = Literal["fraction", "ratio", "linear"]
T = TypeVar("T")
U = TypeVar("U")

_EDGE = 1e-9
_RANGES: dict[Scale, tuple[float, float]] = {
    "fraction": (0, 1),
    "ratio": (0, np.inf),
    "linear": (-np.inf, np.inf),
}


@dataclass(frozen=True, eq=False)
class Draws(Generic[T]):
    """Of the masses, or of anything worked out from them. Arrays have a row for each draw."""

    estimate: T
    replicates: T
    """The perturbation replicates, before the prior. They give the standard error."""
    posterior: T
    """With a prior, so that they vary even where the charts all agree."""
    unsmoothed: T
    """The estimate with no smoothing, which blurs a step in risk alike in every draw."""

    @staticmethod
    def combine(function: Callable[..., U], *parts: "Draws[T]") -> "Draws[U]":
        return Draws(**{name: function(*(vars(part)[name] for part in parts)) for name in vars(parts[0])})


class DegreesOfFreedom(NamedTuple):
    """The charts' effective number, and the residual degrees of freedom that the fit leaves."""

    charts: float
    residual: float

    @property
    def inflation(self) -> float:
        """The square root of n over the residual df, which corrects the draws' SD for the fit."""
        return float(np.sqrt(max(self.charts, 1) / self.residual))

    def critical_value(self, confidence: float) -> float:
        """In normal deviates: that of the expanded percentile interval (Hesterberg, 2015)."""
        return float(stdtrit(self.residual, (1 + confidence) / 2)) * self.inflation


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    substituted: Booleans
    """Where the interval that was asked for does not exist, so that the adjusted one stands in for it."""


@dataclass(frozen=True, eq=False)
class Spread:
    """Some metrics, one a column, with all that their intervals need."""

    draws: Draws[Floats]
    freedom: DegreesOfFreedom
    scale: Scale = "fraction"
    wilson_size: Floats | float = np.nan
    """The sample size of each metric that has Wilson's interval, and otherwise NaN."""
    wilson_share: float = 1
    """How far its ends go towards Wilson's, which is all the way if the charts weigh alike."""
    plain_size: Floats | float = np.nan
    """The denominator of each metric that is one count of equal charts over another, and otherwise NaN."""

    @property
    def estimate(self) -> Floats:
        return np.asarray(self.draws.estimate[0])

    @property
    def se(self) -> Floats:
        return np.where(np.isfinite(self.estimate), se(self.draws.replicates), np.nan)

    def bounds(self, interval: Interval, confidence: float) -> Bounds:
        estimable, (lower, upper) = ~np.isnan(self.estimate), adjusted_interval(self, confidence)
        substituted = np.zeros(len(lower), bool)
        if interval != "adjusted":
            asked = (
                exact_interval(self.estimate, self.plain_size, confidence)
                if interval == "exact"
                else _published_interval(self, interval, 1 - confidence)
            )
            usable = asked[1] > asked[0]
            substituted = ~usable & (upper - lower > _EDGE) & estimable
            lower, upper = np.where(usable, asked, (lower, upper))
        lower, upper = np.where(estimable, np.clip((lower, upper), *_RANGES[self.scale]), np.nan)
        return Bounds(lower, upper, substituted)


def adjusted_interval(spread: Spread, confidence: float) -> Floats:
    """The default interval, as a row of lower ends and a row of upper ends.

    It is the posterior's expanded percentile interval, or Wilson's for a proportion, stretched to hold both
    the estimate and the unsmoothed estimate.
    """
    draws = spread.draws
    ends = percentile_interval(draws.posterior, spread.freedom.critical_value(confidence))
    wilson = wilson_interval(spread.estimate, spread.wilson_size, confidence)
    blended = spread.wilson_share * wilson + (1 - spread.wilson_share) * np.nan_to_num(ends, nan=np.nan)
    ends = np.where(np.isnan(wilson), ends, blended)
    held = np.vstack([ends, draws.estimate, draws.unsmoothed])
    return np.array([np.fmin.reduce(held), np.fmax.reduce(held)])


def wilson_interval(rate: Floats, charts: Floats | float, confidence: float) -> Floats:
    """Wilson's (1927) score interval, as a row of lower ends and a row of upper ends."""
    z = ndtri((1 + confidence) / 2)
    with np.errstate(invalid="ignore"):
        half_width = z * np.sqrt(np.maximum(charts * rate * (1 - rate), 0) + z**2 / 4)
    return np.asarray((charts * rate + z**2 / 2 + np.array([[-1], [1]]) * half_width) / (charts + z**2))


def exact_interval(rate: Floats, charts: Floats | float, confidence: float) -> Floats:
    """Clopper and Pearson's (1934) interval, as a row of lower ends and a row of upper ends."""
    cases, tail = np.round(rate * charts, 9), (1 - confidence) / 2
    lower = np.where(cases == 0, 0, betaincinv(cases, charts - cases + 1, tail))
    return np.array([lower, np.where(cases == charts, 1, betaincinv(cases + 1, charts - cases, 1 - tail))])


def percentile_interval(draws: Floats, z: float) -> Floats:
    """Each column's quantiles at -z and z normal deviates. Past the last draw, it extrapolates by SDs."""
    ordered = np.sort(draws, axis=0)
    count = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=0), 1)
    # Rank r of B is median-unbiased for the quantile (r - 1/3) / (B + 1/3): Hyndman and Fan's (1996) type 8.
    rank = np.clip(ndtr(-z) * (count + 1 / 3) - 2 / 3, 0, (count - 1) / 2)
    outer, inner = (
        np.take_along_axis(ordered, np.array([whole, count - 1 - whole], dtype=int), axis=0)
        for whole in (np.floor(rank), np.ceil(rank))
    )
    with np.errstate(invalid="ignore"):
        ends = np.where(np.isinf(outer), outer, outer + rank % 1 * (inner - outer))
    if (beyond := np.maximum(z + ndtri(2 / (3 * count + 1)), 0)).any():
        ends += np.array([[-1], [1]]) * beyond * np.nan_to_num(se(draws))
    return ends


def _published_interval(spread: Spread, interval: Interval, alpha: float) -> Floats:
    estimate = np.where(np.isfinite(spread.estimate), spread.estimate, np.nan)
    if interval == "wald" or spread.scale == "linear":
        return wald_interval(estimate, spread.draws.replicates, alpha)
    if spread.scale == "fraction":
        return logit_interval(estimate, spread.draws.replicates, alpha)
    logs = wald_interval(_finite_log(estimate), _finite_log(spread.draws.replicates), alpha)
    return np.exp(np.minimum(logs, 700))  # the paper has no likelihood ratios


def _finite_log(values: Floats) -> Floats:
    return np.log(np.where((values > _EDGE) & (values < 1 / _EDGE), values, np.nan))
