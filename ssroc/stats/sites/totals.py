"""All patients together: the sites' cases and controls are added up, on each side of the cut-off."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ssroc.stats.arrays import Floats
from ssroc.stats.inference import policy
from ssroc.stats.inference.intervals import percentile_interval
from ssroc.stats.inference.policy import add_pseudo_observation
from ssroc.stats.published import Confusion
from ssroc.stats.roc.metrics import table_metrics
from ssroc.stats.sites.summary import LEVEL, Rate, Summary, Z

DRAWS = 20_000
_TINY = 1e-9


def drawn(
    sites: Sequence[Summary], key: str, weights: Floats, estimate: float, rng: np.random.Generator
) -> Floats:
    """The estimate of a rate that each site moves by its weight, and after it, draws from its posterior.

    A prior at each site would add up, while their noise does not. So Jeffreys' enters once, as a chart that
    weighs as the heaviest real one, and each site's own imagined charts have the rate of all the charts.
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
