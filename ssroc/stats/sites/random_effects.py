"""The average site and a new one: a normal distribution of sites, on the logit scale."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, expit, logit, stdtrit

from ssroc.stats.arrays import Floats
from ssroc.stats.sites.summary import LEVEL

_SPREADS = (
    np.linspace(0, 2, 41) ** 2
)  # standard deviations to start from, as the likelihood can have two peaks
_ROUNDS, _SETTLED = 50, 1e-4


class RandomEffects(NamedTuple):
    sites: int
    mean: float
    error: float
    spread: float
    """The standard deviation between sites, tau."""
    hidden: float
    """The spread that noise could hide: the root of tau squared's standard error, were the sites alike."""

    @classmethod
    def fit(cls, values: Floats, variances: Floats) -> "RandomEffects":
        """REML, and Hartung and Knapp's standard error, which is never let fall under the usual one."""

        def deviance(spread: Floats | float) -> Floats:
            weights = 1 / (variances + np.square(spread)[..., None])
            total = weights.sum(axis=-1)
            residuals = values - (weights @ values / total)[..., None]
            return np.asarray(np.log(total) + (weights * residuals**2 - np.log(weights)).sum(axis=-1))

        best = int(deviance(_SPREADS).argmin())
        bounds = _SPREADS[max(best - 1, 0)], _SPREADS[min(best + 1, len(_SPREADS) - 1)]
        spread = float(minimize_scalar(lambda one: deviance(one).item(), bounds=bounds, method="bounded").x)
        weights = 1 / (variances + spread**2)
        mean = float(np.average(values, weights=weights))
        scatter = weights @ (values - mean) ** 2 / (len(values) - 1)
        error, hidden = np.sqrt(max(scatter, 1) / weights.sum()), (2 / (variances**-2).sum()) ** 0.25
        return cls(len(values), mean, float(error), spread, float(hidden))

    @classmethod
    def of_rates(cls, rates: Floats, charts: Floats) -> "RandomEffects":
        """Penalised quasi-likelihood (Breslow and Clayton, 1993): logits are taken about the fitted rates.

        A site's own logit does not exist at 0% or 100%, and its variance would favour the sites near 50%.
        """
        rates = _with_prior(rates, charts)
        fitted = np.full(len(rates), logit(np.average(rates, weights=charts)))
        for _ in range(_ROUNDS):
            slopes = expit(fitted) * expit(-fitted)
            values, variances = fitted + (rates - expit(fitted)) / slopes, 1 / (charts * slopes)
            model = cls.fit(values, variances)
            step = (
                model.mean + (values - model.mean) * model.spread**2 / (model.spread**2 + variances) - fitted
            )
            fitted += np.clip(step, -1, 1)
            if np.abs(step).max() < _SETTLED:
                break
        return model

    @property
    def average(self) -> Floats:
        """The estimate and the ends of its interval."""
        return self._about_mean(self.error, self.sites - 1)

    @property
    def new(self) -> Floats:
        """The prediction interval of Higgins, Thompson and Spiegelhalter (2009).

        Small reviews often put the spread at 0, and would then promise too much of a new site.
        """
        return self._about_mean(np.hypot(self.error, max(self.spread, self.hidden)), self.sites - 2)

    def _about_mean(self, error: float, freedom: int) -> Floats:
        return np.asarray(self.mean + np.array([0, -1, 1]) * error * stdtrit(freedom, (1 + LEVEL) / 2))


def chance_if_alike(rates: Floats, charts: Floats) -> float:
    """The p-value of Pearson's test that every site has the same rate."""
    common = np.average(_with_prior(rates, charts), weights=charts)
    scatter = charts @ (rates - np.average(rates, weights=charts)) ** 2 / (common * (1 - common))
    return float(chdtrc(len(rates) - 1, scatter))


def _with_prior(rates: Floats, charts: Floats) -> Floats:
    """One imagined chart among all the sites, so that their rates may all be 100%."""
    return np.asarray((rates * charts.sum() + 0.5) / (charts.sum() + 1))
