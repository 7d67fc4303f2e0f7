"""Two normal components with one variance, fitted by EM."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr

from ssroc.stats.arrays import Floats

_BINS = 400
_START_SHARES = np.array([0.03, 0.1, 0.25, 0.5, 0.8])
_MOST_STEPS = 500
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Mixture:
    upper_share: float
    lower_mean: float
    upper_mean: float
    sd: float

    @property
    def separation(self) -> float:
        """The distance between the means, in standard deviations."""
        return (self.upper_mean - self.lower_mean) / self.sd

    def posterior(self, values: Floats) -> Floats:
        """The chance of belonging to the upper component."""
        middle = (self.lower_mean + self.upper_mean) / 2
        return np.asarray(expit(logit(self.upper_share) + self.separation * (values - middle) / self.sd))

    def component_cdfs(self, values: Floats) -> tuple[Floats, Floats]:
        """Lower and upper, each scaled by its share."""
        lower, upper = (ndtr((values - mean) / self.sd) for mean in (self.lower_mean, self.upper_mean))
        return (1 - self.upper_share) * lower, self.upper_share * upper


class MixtureFit(NamedTuple):
    mixture: Mixture
    likelihood: float
    """The mean log-likelihood, up to a constant."""
    misfit: float
    """The area between the mixture's CDF and the empirical one."""


def fit_mixture(values: Floats, patients: Floats) -> MixtureFit:
    """The likeliest fit from several starts.

    The values are first collapsed to fine bins, so that EM costs the same for any number of patients.
    """
    lowest, width = values.min(), np.ptp(values) / _BINS
    bins = np.minimum(((values - lowest) / width).astype(np.intp), _BINS - 1)
    mass = np.bincount(bins, patients, _BINS)
    z = np.bincount(bins, patients * values, _BINS)[mass > 0] / mass[mass > 0]
    shares = mass[mass > 0] / mass.sum()
    mixture, likelihood = _best_of_starts(z, shares, smallest_sd=width)

    grid = np.linspace(z[0] - 4 * mixture.sd, z[-1] + 4 * mixture.sd, 4 * _BINS)
    empirical = np.append(0, np.cumsum(shares))[np.searchsorted(z, grid, side="right")]
    misfit = np.trapezoid(np.abs(empirical - np.add(*mixture.component_cdfs(grid))), grid)
    return MixtureFit(mixture, likelihood, float(misfit))


def _best_of_starts(z: Floats, shares: Floats, smallest_sd: float) -> tuple[Mixture, float]:
    """All starts advance together, one a row. Each is a split at a quantile, so none begins stalled."""
    splits = np.clip(np.searchsorted(np.cumsum(shares), 1 - _START_SHARES), 0, len(z) - 2)
    upper = (np.arange(len(z)) > splits[:, None]).astype(float)
    mean, mean_square = shares @ z, shares @ z**2
    previous = np.full(len(splits), -np.inf)
    for _ in range(_MOST_STEPS):
        share = np.clip(upper @ shares, 1e-9, 1 - 1e-9)[:, None]
        high = (upper @ (shares * z))[:, None] / share
        low = (mean - share * high) / (1 - share)
        variance = np.maximum(mean_square - share * high**2 - (1 - share) * low**2, smallest_sd**2)
        log_low = np.log1p(-share) - (z - low) ** 2 / (2 * variance)
        log_high = np.log(share) - (z - high) ** 2 / (2 * variance)
        upper = expit(log_high - log_low)
        likelihood = np.logaddexp(log_low, log_high) @ shares - np.log(variance[:, 0]) / 2
        if np.abs(likelihood - previous).max() < _TOLERANCE:
            break
        previous = likelihood
    # With one variance the posterior rises with z, so the upper mean stays the upper one.
    best = int(np.argmax(likelihood))
    mixture = Mixture(share[best].item(), low[best].item(), high[best].item(), np.sqrt(variance[best]).item())
    return mixture, float(likelihood[best])
