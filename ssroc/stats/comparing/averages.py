"""Averages over phenotypes, whose intervals allow for the charts that the phenotypes share.

Each phenotype's variance and skew are recovered from its own interval, as in the method of variance estimates
recovery (MOVER). The correlation of two estimates is that of their influence functions on the shared charts.

References
----------
Zou GY, Donner A. Construction of confidence limits about effect measures: a general approach. Stat Med.
2008;27:1693-1702.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats, ratio

MACRO, MICRO = "macro", "micro"
AVERAGED = ("auc", "tpr", "specificity", "ppv", "npv", "f1")


class Reviewed(NamedTuple):
    """One phenotype's result, and who each of its charts is, in the order of the input."""

    result: Result
    charts: Sequence[object]

    def influence(self, key: str) -> pd.Series:
        """How much each chart moves the estimate, up to a factor."""
        sample, cutoff = self.result.analysis.sample, self.result.main.cutoff
        cases, flags, weights = 1.0 * sample.labels, 1.0 * (sample.scores >= cutoff), sample.weights
        if key == "auc":  # the share of the other class that it ranks rightly against
            below = [_weight_below(sample.scores, weights * kind) for kind in (1 - cases, cases)]
            parts = [(cases * below[0], cases), ((1 - cases) * (1 - below[1]), 1 - cases)]
        else:
            parts = [
                {
                    "tpr": (cases * flags, cases),
                    "fpr": ((1 - cases) * flags, 1 - cases),
                    "specificity": ((1 - cases) * (1 - flags), 1 - cases),
                    "ppv": (cases * flags, flags),
                    "npv": ((1 - cases) * (1 - flags), 1 - flags),
                    "f1": (2 * cases * flags, cases + flags),
                }[key]
            ]
        moves = sum(
            ratio(weights * (top - ratio(weights @ top, weights @ under) * under), weights @ under)
            for top, under in parts
        )
        return pd.Series(np.nan_to_num(moves), np.array(self.charts, object)[sample.rows])


def _weight_below(scores: Floats, weights: Floats) -> Floats:
    """As a share, with a tie counting half. The scores are sorted."""
    sums = np.append(0, np.cumsum(weights))
    ends = [sums[np.searchsorted(scores, scores, side)] for side in ("left", "right")]
    return ratio(ends[0] + ends[1], 2 * sums[-1])


def correlations(influences: Sequence[pd.Series]) -> Floats:
    """A chart that a phenotype lacks does not move it."""
    table = (
        pd.concat([one.groupby(level=0, sort=False).sum() for one in influences], axis=1).fillna(0).to_numpy()
    )
    products = table.T @ table
    found = np.nan_to_num(ratio(products, np.sqrt(np.outer(np.diag(products), np.diag(products)))))
    np.fill_diagonal(found, 1)
    return found


def combined(
    rows: Floats, shares: Floats, correlation: Floats, more: float = 0
) -> tuple[float, float, float]:
    """The weighted sum of rows of an estimate and its two ends. `more` is a further half-width."""
    estimate, lower, upper = rows.T
    halves, leans = shares * (upper - lower) / 2, shares * ((upper + lower) / 2 - estimate)
    half, centre = float(np.sqrt(halves @ correlation @ halves + more**2)), float(shares @ estimate)
    # A sum is less skewed than its parts: each leans by its squared correlation with the sum.
    lean = float(leans @ np.nan_to_num(ratio(correlation @ halves, np.array(half))) ** 2)
    return centre, min(centre + lean - half, centre), max(centre + lean + half, centre)


def averages(phenotypes: Sequence[Reviewed], method: Method) -> pd.DataFrame:
    """A macro average counts each phenotype alike. A micro one pools their 2 by 2 tables.

    Each is over the phenotypes that have the metric, whose number is in `phenotypes`.
    """
    rows = []
    for key in AVERAGED:
        known = [one for one in phenotypes if np.isfinite(_own(one.result, method)[key].estimate)]
        if len(known) < 2:
            continue
        ends = np.array([_own(one.result, method)[key] for one in known])[:, [0, 2, 3]]
        correlation = correlations([one.influence(key) for one in known])
        found = {MACRO: combined(ends, np.full(len(known), 1 / len(known)), correlation)}
        sizes, errors = np.array([_denominator(one.result, method, key) for one in known]).T
        # Charts cannot be pooled with whole cohorts.
        are_alike = (
            len({bool(one.result.design.population or "ssROC" in one.result.by_method) for one in known}) == 1
        )
        if key != "auc" and are_alike and np.isfinite(sizes).all() and sizes.sum():
            # The phenotypes' shares of the denominator are estimates too.
            apart = (ends[:, 0] - sizes @ ends[:, 0] / sizes.sum()) * errors / sizes.sum()
            more = ndtri((1 + known[0].result.analysis.settings.confidence) / 2) * np.sqrt(apart @ apart)
            found[MICRO] = combined(ends, sizes / sizes.sum(), correlation, more)
        rows += [(kind, method, key, *np.clip(own, 0, 1), len(known)) for kind, own in found.items()]
    return pd.DataFrame(
        rows, columns=["average", "method", "metric", "estimate", "lower", "upper", "phenotypes"]
    )


def _own(result: Result, method: Method) -> dict[str, Estimate]:
    return result.estimates[method if method in result.by_method else result.main_method]


def _denominator(result: Result, method: Method, key: str) -> tuple[float, float]:
    """In patients of the cohort, and its standard error."""
    part = result.by_method.get(method, result.main)
    cases, flagged = (
        np.append(draws.estimate, draws.replicates)
        for draws in (part.draws["prevalence"], part.draws["unflagged"])
    )
    flagged = 1 - flagged
    shares = {"tpr": cases, "specificity": 1 - cases, "ppv": flagged, "npv": 1 - flagged}.get(
        key, cases + flagged
    )
    size = np.nan if result.lacks_totals else result.design.population or result.cohort_size
    return size * shares[0], size * float(np.nanstd(shares[1:])) if np.isfinite(shares[0]) else np.nan
