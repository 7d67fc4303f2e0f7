"""All patients together: the sites' cases and controls added up, at the cut-off and along the ROC curve.

A site shares no rate for any band of scores, as that would give single labels away. Its curve is the smooth
one that has its PPV, NPV and AUC, over its bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from ssroc.stats.arrays import Floats
from ssroc.stats.inference import policy
from ssroc.stats.inference.intervals import percentile_interval
from ssroc.stats.inference.policy import add_pseudo_observation
from ssroc.stats.published import Confusion, imputed_masses
from ssroc.stats.roc import Masses, table_metrics
from ssroc.stats.sites.summary import LEVEL, Rate, Summary, Z

DRAWS = 20_000
_TINY = 1e-9


def drawn(
    sites: Sequence[Summary], key: str, weights: Floats, estimate: float, rng: np.random.Generator
) -> Floats:
    """The estimate of a rate that each site moves by its weight, and after it, draws from its posterior.

    A prior at each site would add up, while their noise does not. So Jeffreys' enters once, as a chart that
    weighs as the heaviest real one, and each site's own pseudo-observations have the rate of all the charts.
    """
    rates = np.array([site.for_pooling[key].estimate for site in sites])
    charts = np.array([site.accuracy[key].charts for site in sites])
    lent = weights * np.minimum(
        policy.BORROWED_CHARTS / (policy.BORROWED_CHARTS + charts), policy.MOST_BORROWED
    )
    change = lent.sum() * charts / charts.sum() - lent
    shift, weights = change @ rates, weights + change
    mean, variance = np.clip(estimate + shift, 0, 1), _variance(sites, key, weights, charts) + shift**2
    worth = max(mean * (1 - mean) / max(variance, _TINY**2), 1)
    draws = rng.beta(worth * mean + _TINY, worth * (1 - mean) + _TINY, DRAWS)
    heaviest = (weights / charts).max() + _TINY
    draws = add_pseudo_observation(
        draws, 1 / heaviest, rng.exponential(size=DRAWS), rng.beta(0.5, 0.5, DRAWS)
    )
    return np.append(np.clip(estimate, 0, 1), draws)


def as_rate(values: Floats) -> Rate:
    estimate, (lower, upper) = values[0].item(), percentile_interval(values[1:, None], Z)[:, 0].tolist()
    return Rate(estimate, min(lower, estimate), max(upper, estimate))


def table_of(flagged: Floats, ppv: Floats, npv: Floats) -> Confusion:
    return Confusion(flagged * ppv, flagged * (1 - ppv), (1 - flagged) * (1 - npv), (1 - flagged) * npv)


def all_patients(sites: Sequence[Summary]) -> dict[str, Rate]:
    """PPV and NPV are of every site that has them. The rest need both sides, and their sizes."""
    rng, found = np.random.default_rng(0), {}
    if whole := [site for site in sites if site.is_whole]:
        table = table_of(_flagged(whole, rng), _side(whole, "ppv", rng), _side(whole, "npv", rng))
        metrics = table_metrics(table)
        known = [key for key in ("tpr", "specificity", "prevalence") if not np.isnan(metrics[key][0])]
        found = {key: as_rate(metrics[key]) for key in known}
    sides = [key for key in ("ppv", "npv") if any(key in site.for_pooling for site in sites)]
    return found | {key: as_rate(_side(sites, key, rng)) for key in sides}


def _side(sites: Sequence[Summary], key: str, rng: np.random.Generator) -> Floats:
    if not (own := [site for site in sites if key in site.for_pooling]):
        return np.zeros(DRAWS + 1)  # no patient is on this side
    weights = np.array([site.sides[key] for site in own])
    weights /= weights.sum()
    return drawn(own, key, weights, weights @ [site.for_pooling[key].estimate for site in own], rng)


def _variance(sites: Sequence[Summary], key: str, weights: Floats, charts: Floats) -> float:
    """Of the sites' estimates, widened as Welch and Satterthwaite do; and of the corrections made to them."""
    variances = (weights * [site.for_pooling[key].standard_error for site in sites]) ** 2 + _TINY**2
    freedom = variances.sum() ** 2 / (variances**2 / np.maximum(charts, 3)).sum()
    corrections = np.array([site.for_pooling[key].estimate - site.accuracy[key].estimate for site in sites])
    scatter = weights**2 @ (corrections - corrections.mean()) ** 2 * len(sites) / max(len(sites) - 1, 1)
    return float(variances.sum() * (stdtrit(freedom, (1 + LEVEL) / 2) / Z) ** 2 + scatter)


def _flagged(sites: Sequence[Summary], rng: np.random.Generator) -> Floats:
    """Its error matters only where a site has few patients beside its charts."""
    weights = np.array([site.patients for site in sites], float)
    weights /= weights.sum()
    share = min(weights @ [site.share_flagged.estimate for site in sites], 1)
    error = np.linalg.norm(weights * [site.share_flagged.standard_error for site in sites])
    return np.append(share, np.clip(rng.normal(share, error, DRAWS), 0, 1))


_SLOPES = np.sinh(np.linspace(-2, 3.5, 45))  # of the log odds, for one normal deviate of the score
_HALVINGS, _REACH = 30, 100.0


@dataclass(frozen=True, eq=False)
class Curve:
    site: Summary
    borders: Floats
    """Rising, with higher meaning case."""
    patients: Floats
    risk: Floats

    @classmethod
    def of(cls, site: Summary) -> "Curve":
        assert site.score_bands
        assert site.rule.cutoff is not None
        borders, shares = (
            site.rule.sign * np.array(site.score_bands.borders),
            np.array(site.score_bands.shares_of_patients),
        )
        is_flagged = np.append(False, borders >= site.rule.sign * site.rule.cutoff)
        rates = {key: one.estimate for key, one in site.for_pooling.items()}
        sides = np.array([~is_flagged, is_flagged]) * (shares + _TINY)
        sides /= sides.sum(axis=1, keepdims=True)
        patients = np.array([site.sides["npv"], site.sides["ppv"]]) @ sides + _TINY
        z = ndtri(np.clip((np.cumsum(patients) - patients / 2) / patients.sum(), _TINY, 1 - _TINY))
        risks = _risks(z, sides, np.array([1 - rates.get("npv", 1), rates.get("ppv", 0)]))
        aucs = np.maximum.accumulate(_masses(risks, patients).auc[:, 0])
        risk = [np.interp(rates.get("auc", 0.5), aucs, column) for column in risks.T]
        return cls(site, borders, patients, np.array(risk))

    @property
    def masses(self) -> Masses:
        return _masses(self.risk[None], self.patients)


@dataclass(frozen=True, eq=False)
class Together:
    curves: Sequence[Curve]
    shares: Sequence[Floats]
    """For each site, how each of its bands is spread over the bands of all sites."""

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Together":
        borders = np.unique(np.concatenate([curve.borders for curve in curves]))
        shares = []
        for curve in curves:
            band = np.append(0, np.searchsorted(curve.borders, borders, side="right"))
            within = 1.0 * (band == np.arange(len(curve.patients))[:, None])
            # The two outer bands have no far end, so their patients thin out toward it.
            within[0, ::-1] /= np.maximum(np.cumsum(within[0, ::-1]), 1)
            within[-1] /= np.maximum(np.cumsum(within[-1]), 1)
            shares.append(within / within.sum(axis=1, keepdims=True))
        return cls(curves, shares)

    @property
    def masses(self) -> Masses:
        parts = [(curve.masses, shares) for curve, shares in zip(self.curves, self.shares, strict=True)]
        cases = np.sum([own.case_mass @ shares for own, shares in parts], axis=0)
        return Masses(cases, np.sum([own.control_mass @ shares for own, shares in parts], axis=0))

    @property
    def auc(self) -> Rate | None:
        """A site's error counts as far as its labels move this AUC, against how far they move its own."""
        if not any("auc" in curve.site.for_pooling for curve in self.curves):
            return None
        together, sites, weights, unmatched = self.masses, [], [], []
        influence = _influence(together)
        for curve, shares in zip(self.curves, self.shares, strict=True):
            if own := curve.site.for_pooling.get("auc"):
                noise, masses = curve.patients * curve.risk * (1 - curve.risk), curve.masses
                moved = noise @ (shares @ influence) ** 2, noise @ _influence(masses) ** 2
                sites.append(curve.site)
                weights.append(min(float(np.sqrt(moved[0] / (moved[1] + _TINY**3))), 1.0))
                unmatched.append(own.estimate - masses.auc.item())  # what lies within its bands
        estimate = together.auc.item() + np.dot(weights, unmatched) / max(sum(weights), 1)
        return as_rate(drawn(sites, "auc", np.array(weights), estimate, np.random.default_rng(0)))


def _masses(risk: Floats, patients: Floats) -> Masses:
    return Masses(*imputed_masses(risk, patients))


def _risks(z: Floats, sides: Floats, rates: Floats) -> Floats:
    """A row for each slope, with the log odds on each side of the cut-off moved to give its rate."""
    levels, is_on = np.zeros((len(_SLOPES), 2)), sides > 0
    for halving in range(_HALVINGS):
        risks = expit(levels @ is_on + _SLOPES[:, None] * z)
        levels += np.sign(np.clip(rates, _TINY, 1 - _TINY) - risks @ sides.T) * _REACH / 2**halving
    return np.asarray(risks)


def _influence(masses: Masses) -> Floats:
    """The change in the AUC if one control of each band were a case instead."""
    controls_below = (masses.tn[:, :-1] + masses.control_mass / 2) / masses.controls
    cases_above = 1 - (masses.fn[:, :-1] + masses.case_mass / 2) / masses.cases
    return np.asarray(
        ((controls_below - masses.auc) / masses.cases - (cases_above - masses.auc) / masses.controls)[0]
    )
