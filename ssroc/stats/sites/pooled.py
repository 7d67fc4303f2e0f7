"""What `pool` returns, with a random-effects model for the average site and a new one."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, expit, logit, stdtrit

from ssroc.stats.arrays import Floats
from ssroc.stats.notices import Notice
from ssroc.stats.roc import table_metrics
from ssroc.stats.sites.summary import (
    ALL,
    AVERAGE,
    KEYS,
    LEVEL,
    NEW,
    Rate,
    Rule,
    Summary,
    check_sites,
    common_rule,
)
from ssroc.stats.sites.totals import Curve, Together, all_patients, table_of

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
        # REML's information on tau squared is tr(PP) / 2, where P projects out the mean (Viechtbauer, 2005).
        alike = 1 / variances
        projection = np.diag(alike) - np.outer(alike, alike) / alike.sum()
        error, hidden = np.sqrt(max(scatter, 1) / weights.sum()), (2 / np.square(projection).sum()) ** 0.25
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
    """One pseudo-observation among all the sites, so that their rates may all be 100%."""
    return np.asarray((rates * charts.sum() + 0.5) / (charts.sum() + 1))


FEWEST_FOR_A_NEW_SITE = 4  # with three, the interval has one degree of freedom and runs from 0% to 100%
_EDGE = 1e-3
TESTED = ("tpr", "specificity", "ppv")


@dataclass(frozen=True, eq=False, repr=False)
class Pooled:
    """Several sites' accuracy. It is what `pool` returns, and its dataclass fields are internal.

    Attributes
    ----------
    differences : dict of str to float
        For sensitivity, specificity and PPV, the adjusted p-value of the sites being alike.
    warnings : tuple
        As a `Result`'s.
    """

    sites: tuple[Summary, ...]
    rule: Rule

    @classmethod
    def of(cls, sites: Sequence[Summary]) -> "Pooled":
        return cls(tuple(sites), common_rule(sites))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each site, and then "all patients", "average site" and "new site".

        Returns
        -------
        DataFrame
            The columns are site, metric, estimate, lower and upper, always at 95%. NaN means not estimable.
        """
        rows = []
        for site, found in self.estimates.items():
            numbers = {key: astuple(found[key]) if key in found else (np.nan,) * 3 for key in KEYS}
            estimate, lower, upper = (1 - value for value in numbers["specificity"])
            rows += [(site, key, *own) for key, own in (numbers | {"fpr": (estimate, upper, lower)}).items()]
        return pd.DataFrame(rows, columns=["site", "metric", "estimate", "lower", "upper"])

    @cached_property
    def differences(self) -> dict[str, float]:
        """For sensitivity, specificity and PPV, the p-value of the sites being alike, Bonferroni-adjusted."""
        found = {key: chance_if_alike(*self._rates[key]) for key in TESTED if key in self._rates}
        return {key: min(chance * len(found), 1) for key, chance in found.items()}

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """What may make the pooled result misleading, the serious warnings first."""
        return tuple(sorted(check_sites(self.sites, self.rule), key=lambda item: not item.serious))

    @cached_property
    def estimates(self) -> dict[str, dict[str, Rate]]:
        total = dict(self._total)
        if self.together and (auc := self.together.auc):
            total["auc"] = auc
        for key in KEYS:  # one site's figure is not given twice, with two intervals
            if len(own := self.counted_for(key)) == 1 and key in own[0].accuracy:
                total[key] = own[0].accuracy[key]
        enough = {key: model for key, model in self.models.items() if model.sites >= FEWEST_FOR_A_NEW_SITE}
        return {site.site: site.accuracy for site in self.sites} | {
            ALL: {key: rate for key, rate in total.items() if self.having(key)},
            AVERAGE: {key: Rate(*expit(model.average).tolist()) for key, model in self.models.items()},
            NEW: {key: Rate(*expit(model.new).tolist()) for key, model in enough.items()},
        }

    @cached_property
    def models(self) -> dict[str, RandomEffects]:
        return {key: RandomEffects.of_rates(*own) for key, own in self._rates.items()}

    @cached_property
    def together(self) -> Together | None:
        curves = [Curve.of(site) for site in self.sites if site.score_bands]
        return Together.of(curves) if curves else None

    @property
    def is_simulated(self) -> bool:
        return self.sites[0].is_simulated

    def having(self, key: str) -> list[Summary]:
        """The sites that estimate this metric. Internal."""
        return [site for site in self.sites if key in site.accuracy]

    def counted_for(self, key: str) -> list[Summary]:
        """The sites in all patients' figure, which include any that has no case. Internal."""
        if key in ("ppv", "npv"):
            return self.having(key)
        return [site for site in self.sites if (site.score_bands if key == "auc" else site.is_whole)]

    @cached_property
    def inputs(self) -> dict[str, dict[str, float]]:
        """By site, the rates that were pooled: its own, less the bias of smoothing."""
        return {
            site.site: {key: float(rate) for key, (rate, _) in own.items()}
            for site, own in zip(self.sites, self._each, strict=True)
        }

    @cached_property
    def _each(self) -> list[dict[str, tuple[float, float]]]:
        common = {key: rate.estimate for key, rate in self._total.items()}
        return [_unbiased(site, common) for site in self.sites]

    @cached_property
    def _total(self) -> dict[str, Rate]:
        return all_patients(self.sites)

    @cached_property
    def _rates(self) -> dict[str, tuple[Floats, Floats]]:
        """For each metric that two sites have: their rates, and the charts that each is as precise as."""
        found = {key: np.array([own[key] for own in self._each if key in own]) for key in KEYS}
        return {key: (rows[:, 0], rows[:, 1]) for key, rows in found.items() if len(rows) > 1}

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().to_string(index=False), *(item.message for item in self.warnings)])


def _unbiased(site: Summary, common: dict[str, float]) -> dict[str, tuple[float, float]]:
    """The rates that follow from PPV, NPV and the share flagged get their precision by the delta method."""
    found = {key: (one.estimate, site.accuracy[key].charts) for key, one in site.for_pooling.items()}
    if not site.is_whole:
        return found
    rates, charts = np.array([found.get(key, (0.5, 1)) for key in ("ppv", "npv")]).T
    # Taken partly at the common rates, or a site's luck would set its own weight.
    usual = np.clip([common.get(key, 0.5) for key in ("ppv", "npv")], _EDGE, 1 - _EDGE)
    inner = (rates + 3 * usual) / 4
    errors = np.append(site.share_flagged.standard_error, np.sqrt(inner * (1 - inner) / charts))
    near, nudge = np.append(site.share_flagged.estimate, inner), 1e-4
    points = np.vstack([np.append(site.share_flagged.estimate, rates), near, near + nudge * np.diag(errors)])
    for key, values in table_metrics(table_of(*points.T)).items():
        variance = (((values[2:] - values[1]) / nudge) ** 2).sum()
        if key in site.accuracy.keys() - found.keys() and not np.isnan(values[0]):
            # It has no variance where no one is flagged.
            found[key] = values[0], values[1] * (1 - values[1]) / variance if variance > 0 else site.charts
    return found
