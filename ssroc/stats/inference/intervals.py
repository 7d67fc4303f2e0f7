"""Standard errors and confidence intervals from replicates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, stdtrit

from ssroc.stats.arrays import Booleans, Floats, ratio
from ssroc.stats.published import finite_logit, logit_interval, se, wald_interval
from ssroc.stats.settings import Interval

Scale = Literal["fraction", "ratio", "linear"]

_EDGE = 1e-9


def _ratio_to_log(values: Floats) -> Floats:
    return np.log(np.where((values > _EDGE) & (values < 1 / _EDGE), values, np.nan))


_TRANSFORMS: dict[Scale, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "fraction": (finite_logit, expit),
    "ratio": (_ratio_to_log, lambda logs: np.exp(np.minimum(logs, 700))),
    "linear": (np.asarray, np.asarray),
}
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


@dataclass(frozen=True, eq=False)
class Spread:
    """Some estimates, one a column, and how they vary from replicate to replicate."""

    estimate: Floats
    replicates: Floats
    cautious: Floats
    """The replicates again, each with two pseudo-charts: they vary even where the charts all agree."""
    unsmoothed: Floats
    """The estimates with no smoothing, which blurs a sharp step in risk alike in every replicate."""
    effective_n: float
    model_df: float
    scale: Scale = "fraction"
    smooths_weights: bool = False
    """Whether uneven weights were smoothed over, which biases the estimate and its whole interval."""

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

    def bounds(self, interval: Interval, confidence: float) -> Bounds:
        estimable = ~np.isnan(self.estimate)
        lower, upper = self._adjusted(confidence)
        substituted = np.zeros(len(lower), bool)
        if interval != "adjusted":
            published = self._published(interval, 1 - confidence)
            substituted = ~(published[1] > published[0]) & (upper - lower > _EDGE) & estimable
            usable = published[1] > published[0]
            lower, upper = np.where(usable, published, (lower, upper))
        lower, upper = np.where(estimable, np.clip((lower, upper), *_RANGES[self.scale]), np.nan)
        return Bounds(lower, upper, substituted)

    def _published(self, interval: Interval, alpha: float) -> Floats:
        estimate = np.where(np.isfinite(self.estimate), self.estimate, np.nan)
        if interval == "wald" or self.scale == "linear":
            return wald_interval(estimate, self.replicates, alpha)
        if self.scale == "fraction":
            return logit_interval(estimate, self.replicates, alpha)
        log, exp = _TRANSFORMS["ratio"]  # the paper has no likelihood ratios
        return exp(wald_interval(log(estimate), log(self.replicates), alpha))

    def _symmetric(self, scale: Scale, critical: float, most: Floats) -> Floats:
        """The estimate plus and minus `critical` standard deviations, each at most `most`, on a scale."""
        forward, back = _TRANSFORMS[scale]
        centre = forward(np.where(np.isfinite(self.estimate), self.estimate, np.nan))
        half_width = critical * np.minimum(se(forward(self.replicates)), most)
        return back(np.array([centre - half_width, centre + half_width]))

    def _adjusted(self, confidence: float) -> tuple[Floats, Floats]:
        """A widened logit interval, stretched over the cautious replicates and the unsmoothed estimate."""
        # Where one chart sets a rate, its near-zero weights send the logit far out and the interval to
        # nearly 0-100%. The delta method's standard deviation has no such tail, so it is the cap.
        critical = float(stdtrit(self.residual_df, (1 + confidence) / 2)) * self.inflation
        slope = {
            "fraction": self.estimate * (1 - self.estimate),
            "ratio": self.estimate,
            "linear": np.ones(1),
        }
        most = ratio(self.se, slope[self.scale])
        widened = self._symmetric(self.scale, critical, most)
        ends = np.vstack([widened, self.tails(confidence), self.estimate, self.unsmoothed])
        if self.smooths_weights:
            ends = np.vstack(
                [ends, replace(self, estimate=self.unsmoothed)._symmetric(self.scale, critical, most)]
            )
        return np.fmin.reduce(ends), np.fmax.reduce(ends)

    def tails(self, confidence: float) -> Floats:
        """The cautious replicates' percentile interval. Order statistics cope with infinities."""
        ordered = np.sort(self.cautious, axis=0)
        count = np.count_nonzero(~np.isnan(ordered), axis=0)
        outside = np.maximum(np.floor((1 - confidence) / 2 * (count + 1)).astype(int) - 1, 0)
        return np.take_along_axis(ordered, np.array([outside, np.maximum(count - 1 - outside, 0)]), axis=0)
