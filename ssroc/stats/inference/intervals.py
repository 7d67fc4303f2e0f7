"""Standard errors and confidence intervals from replicates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ssroc.stats.arrays import Booleans, Floats, ratio
from ssroc.stats.published import logit_interval, se, wald_interval
from ssroc.stats.settings import Interval

Scale = Literal["fraction", "ratio", "linear"]

_EDGE = 1e-9
_RANGES: dict[Scale, tuple[float, float]] = {
    "fraction": (0, 1),
    "ratio": (0, np.inf),
    "linear": (-np.inf, np.inf),
}


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    substituted: Booleans
    """Where a published interval does not exist, so that the adjusted one stands in for it."""


def wilson_interval(rate: Floats, charts: Floats, confidence: float) -> Floats:
    """Wilson's score interval, as a row of lower ends and a row of upper ends."""
    z = ndtri((1 + confidence) / 2)
    half_width = z * np.sqrt(np.maximum(charts * rate * (1 - rate), 0) + z**2 / 4)
    return np.asarray((charts * rate + z**2 / 2 + np.array([[-1], [1]]) * half_width) / (charts + z**2))


def percentile_interval(draws: Floats, z: float) -> Floats:
    """Each column's quantiles at -z and z normal deviates. Too few draws are continued by their SD."""
    ordered = np.sort(draws, axis=0)
    count = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=0), 1)
    # Rank r of B is as likely to lie under as over the quantile (r - 1/3) / (B + 1/3).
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


@dataclass(frozen=True, eq=False)
class Spread:
    """Some estimates, one a column, and how they vary from replicate to replicate."""

    estimate: Floats
    replicates: Floats
    posterior: Floats
    """The replicates again, each with its pseudo-charts: they vary even where the charts all agree."""
    unsmoothed: Floats
    """The estimates with no smoothing, which blurs a sharp step in risk alike in every replicate."""
    effective_n: float
    model_df: float
    scale: Scale = "fraction"
    smooths_weights: bool = False
    """Whether uneven weights were smoothed over, which biases the estimate and its whole interval."""
    denominators: Floats | None = None
    """For each plain proportion, the charts that it rests on; NaN for any other estimate."""

    @property
    def se(self) -> Floats:
        return np.where(np.isfinite(self.estimate), se(self.replicates), np.nan)

    @property
    def residual_df(self) -> float:
        return max(self.effective_n - self.model_df, self.effective_n / 4, 1)

    @property
    def inflation(self) -> float:
        """How far the replicates understate the spread, for the degrees of freedom that the fit used up."""
        return float(np.sqrt(max(self.effective_n, 1) / self.residual_df))

    def critical(self, confidence: float) -> float:
        """How many standard deviations an interval reaches, expanded for the fit."""
        return float(stdtrit(self.residual_df, (1 + confidence) / 2)) * self.inflation

    def effective_counts(self, confidence: float) -> Floats:
        """The denominator of a plain proportion that would be as uncertain as each estimate is."""
        mean, expansion = self.posterior.mean(axis=0), self.critical(confidence) / ndtri((1 + confidence) / 2)
        return ratio(mean * (1 - mean), self.posterior.var(axis=0) * expansion**2)

    def bounds(self, interval: Interval, confidence: float) -> Bounds:
        estimable = ~np.isnan(self.estimate)
        lower, upper = self._adjusted(confidence)
        substituted = np.zeros(len(lower), bool)
        if interval != "adjusted":
            published = self._published(interval, 1 - confidence)
            usable = published[1] > published[0]
            substituted = ~usable & (upper - lower > _EDGE) & estimable
            lower, upper = np.where(usable, published, (lower, upper))
        lower, upper = np.where(estimable, np.clip((lower, upper), *_RANGES[self.scale]), np.nan)
        return Bounds(lower, upper, substituted)

    def _published(self, interval: Interval, alpha: float) -> Floats:
        estimate = np.where(np.isfinite(self.estimate), self.estimate, np.nan)
        if interval == "wald" or self.scale == "linear":
            return wald_interval(estimate, self.replicates, alpha)
        if self.scale == "fraction":
            return logit_interval(estimate, self.replicates, alpha)
        logs = wald_interval(_finite_log(estimate), _finite_log(self.replicates), alpha)
        return np.exp(np.minimum(logs, 700))  # the paper has no likelihood ratios

    def _adjusted(self, confidence: float) -> Floats:
        """The posterior's percentiles at a level expanded for the fit, or Wilson's for a plain proportion."""
        ends = percentile_interval(self.posterior, self.critical(confidence))
        if self.denominators is not None:
            plain = wilson_interval(self.estimate, self.denominators, confidence)
            ends = np.where(np.isfinite(self.denominators), plain, ends)
        held = [ends, self.estimate, self.unsmoothed]
        if self.smooths_weights:
            with np.errstate(invalid="ignore"):
                held.append(
                    ends * ratio(self.unsmoothed, self.estimate)
                    if self.scale == "ratio"
                    else ends + self.unsmoothed - self.estimate
                )
        return np.array([np.fmin.reduce(np.vstack(held)), np.fmax.reduce(np.vstack(held))])


def _finite_log(values: Floats) -> Floats:
    return np.log(np.where((values > _EDGE) & (values < 1 / _EDGE), values, np.nan))
