"""supROC: the masses are the reviewed charts themselves."""

from functools import lru_cache

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.charts import Charts, effective_count
from ssroc.stats.cohort import Cohort
from ssroc.stats.fit import Axis, Fit
from ssroc.stats.perturbation import Perturbation
from ssroc.stats.pseudo_charts import pseudo_charts
from ssroc.stats.roc import Curves


def fit_supervised(
    charts: Charts, cohort: Cohort, perturbation: Perturbation, blind: tuple[float, float] | None
) -> Fit:
    scores, starts = np.unique(charts.scores, return_index=True)

    def by_score(weights: Floats) -> Floats:
        """With an empty cell at each end of the cohort, for a cut-off that has no chart beyond it."""
        masses = np.zeros((len(weights), len(scores) + 2))
        masses[:, 1:-1] = np.add.reduceat(weights, starts, axis=1) if len(scores) < len(charts) else weights
        return masses

    weights = perturbation.weights * charts.weights
    if charts.strata is not None:
        # The design fixes each stratum's size, so a replicate only shifts weight within it.
        _, firsts, stratum = np.unique(charts.strata, return_index=True, return_inverse=True)
        totals = np.add.reduceat(weights, firsts, axis=1)
        weights *= (totals[0] / totals)[:, stratum]
    cases, controls = by_score(weights * charts.labels), by_score(weights * ~charts.labels)

    @lru_cache(maxsize=2)
    def with_pseudo_charts(split: float | None) -> Curves:
        more_cases, more_controls = cases[1:].copy(), controls[1:].copy()
        low, high = pseudo_charts(charts, cohort, perturbation, split)
        for end, pseudo, other in ((0, low, high), (-1, high, low)):
            # It weighs as much as a chart on its side, and is spread over that side as the charts are.
            # A large tie at the cut-off would swallow it, so that is passed over.
            companions = pseudo.companions & ~other.companions
            shape = by_score((charts.weights * companions)[None])[0]
            if companions.any():
                shape /= effective_count(charts.weights[companions])
            else:
                shape[end] = charts.weights[end]
            more_cases += pseudo.weight * pseudo.is_case * shape
            more_controls += pseudo.weight * ~pseudo.is_case * shape
        return Curves.from_masses(more_cases, more_controls)

    top = cohort.share_below([cohort.scores[-1]]) if scores[-1] < cohort.scores[-1] else np.ones(1)
    percentiles = np.concatenate([[0], cohort.share_below(scores), top, [1]])
    estimate = Curves.from_masses(cases[:1], controls[:1])
    return Fit(
        Axis(np.arange(len(percentiles), dtype=float), percentiles, stepwise=True),
        estimate,
        Curves.from_masses(cases[1:], controls[1:]),
        with_pseudo_charts,
        unsmoothed=estimate,
        charts=effective_count(charts.weights),
        df=1 if charts.strata is None else len(np.unique(charts.strata)),
        cohort_share=len(charts) / cohort.size,
        blind=blind,
    )
