"""supROC: the masses are the reviewed charts themselves."""

from functools import partial

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import Charts, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.pseudo_charts import pseudo_charts
from ssroc.stats.roc.fit import Axis, Fit
from ssroc.stats.roc.masses import Curves


def fit_supervised(
    charts: Charts, cohort: Cohort, perturbation: Perturbation, blind: tuple[float, float] | None
) -> Fit:
    scores = np.unique(charts.scores)
    top = cohort.share_below([cohort.scores[-1]]) if scores[-1] < cohort.scores[-1] else np.ones(1)
    percentiles = np.concatenate([[0], cohort.share_below(scores), top, [1]])
    estimate = Curves.from_masses(*_masses(charts, charts.weights[None]))
    return Fit(
        Axis(np.arange(len(percentiles), dtype=float), percentiles, stepwise=True),
        estimate,
        perturbation,
        partial(_replicates, charts, cohort),
        unsmoothed=estimate,
        charts=effective_count(charts.weights),
        df=len(np.unique(charts.bands)) if charts.design.fixed_sizes else 1,
        cohort_share=len(charts) / cohort.size,
        blind=blind,
    )


def _by_score(charts: Charts, weights: Floats) -> Floats:
    """With an empty cell at each end of the cohort, for a cut-off that has no chart beyond it."""
    starts = np.flatnonzero(np.append(True, charts.scores[1:] != charts.scores[:-1]))
    masses = np.zeros((len(weights), len(starts) + 2))
    masses[:, 1:-1] = np.add.reduceat(weights, starts, axis=1) if len(starts) < len(charts) else weights
    return masses


def _masses(charts: Charts, weights: Floats) -> tuple[Floats, Floats]:
    return _by_score(charts, weights * charts.labels), _by_score(charts, weights * ~charts.labels)


def _replicates(charts: Charts, cohort: Cohort, block: Block, split: float | None) -> tuple[Curves, Curves]:
    weights = block.weights * charts.weights
    if charts.design.fixed_sizes:
        # The design fixes each stratum's size, so a replicate only shifts weight within it.
        _, firsts, stratum = np.unique(charts.bands, return_index=True, return_inverse=True)
        totals = np.add.reduceat(charts.weights, firsts)
        weights *= (totals / np.add.reduceat(weights, firsts, axis=1))[:, stratum]
    cases, controls = _masses(charts, weights)
    plain = Curves.from_masses(cases, controls)
    low, high = pseudo_charts(charts, cohort, block, split)
    for end, pseudo, other in ((0, low, high), (-1, high, low)):
        # It weighs as much as a chart on its side, and is spread over that side as the charts are.
        # A large tie at the cut-off would swallow it, so that is passed over.
        companions = pseudo.companions & ~other.companions
        shape = _by_score(charts, (charts.weights * companions)[None])[0]
        if companions.any():
            shape /= effective_count(charts.weights[companions])
        else:
            shape[end] = charts.weights[end]
        cases += pseudo.weight * pseudo.is_case * shape
        controls += pseudo.weight * ~pseudo.is_case * shape
    return plain, Curves.from_masses(cases, controls)
