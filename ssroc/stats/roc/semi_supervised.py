"""ssROC: each patient carries a case mass m(S) and a control mass 1 - m(S)."""

from functools import partial

import numpy as np

from ssroc.stats.arrays import Floats, Integers, nearest
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Sampling
from ssroc.stats.data.labeled import Charts, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.pseudo_charts import pseudo_charts, pull
from ssroc.stats.recalibration.risk import Calibration, Recalibrator
from ssroc.stats.roc.fit import Axis, Fit
from ssroc.stats.roc.grid import Grid
from ssroc.stats.roc.masses import Curves

PATIENTS_PER_CHART = 10  # with fewer unlabeled patients than this, the cohort's own sampling matters
_EXACT_BELOW = 2_500  # in a cohort this small, a chart set aside from within a cell would show


def has_few_unlabeled(charts: Charts, cohort: Cohort) -> bool:
    return cohort.size - len(charts) < PATIENTS_PER_CHART * len(charts)


def uses_all_scores(charts: Charts, cohort: Cohort, sampling: Sampling) -> bool:
    """Whether the reviewed patients carry mass too. As published, only the unreviewed do."""
    if cohort.levels is not None:
        levels, reviewed = np.unique(charts.scores, return_counts=True)
        if (cohort.count_at_most(levels) - cohort.count_below(levels) == reviewed).any():
            return True  # or a level that was reviewed in full would have no mass
    return has_few_unlabeled(charts, cohort) or not sampling.is_simple


def smooths_over_weights(charts: Charts, cohort: Cohort) -> bool:
    return charts.design.kind == "weights" and cohort.levels is None


def fit_semi_supervised(
    charts: Charts, cohort: Cohort, sampling: Sampling, recalibrator: Recalibrator, perturbation: Perturbation
) -> tuple[Fit, Calibration]:
    set_aside = np.empty(0) if uses_all_scores(charts, cohort, sampling) else charts.scores
    exact = len(set_aside) and cohort.size <= _EXACT_BELOW
    grid = Grid.over(cohort, cohort.size if exact else recalibrator.cells)
    carriers = grid.bounds - np.append(np.searchsorted(set_aside, grid.lowest), len(set_aside))
    occupied = np.diff(carriers) > 0
    patients = np.diff(carriers)[occupied].astype(float)
    risk = recalibrator.fit(charts, cohort.ecdf(charts.scores), grid.ecdf[occupied], perturbation)
    calibration = Calibration(
        grid.lowest[occupied], grid.edges[:-1][occupied], grid.edges[1:][occupied], risk
    )
    fit = Fit(
        _axis(grid, carriers, cohort, set_aside),
        _curves(risk.estimate[None], patients),
        perturbation,
        partial(_replicates, calibration, charts, cohort, patients),
        unsmoothed=_unsmoothed(charts, cohort, calibration, grid.ecdf[occupied], patients),
        charts=effective_count(charts.weights),
        df=risk.df,
        cohort_share=1,
        blind=sampling.blind,
        weighted=smooths_over_weights(charts, cohort),
    )
    return fit, calibration


def _replicates(
    calibration: Calibration,
    charts: Charts,
    cohort: Cohort,
    patients: Floats,
    block: Block,
    split: float | None,
) -> tuple[Curves, Curves]:
    m, recounted = calibration.risk.replicates(block), block.recount(patients)
    return (
        _curves(m, recounted if has_few_unlabeled(charts, cohort) else patients),
        _curves(cautious_risk(m, calibration, charts, cohort, block, split), recounted),
    )


def _curves(m: Floats, patients: Floats) -> Curves:
    cases = m * patients
    return Curves.from_masses(cases, patients - cases)


def _unsmoothed(
    charts: Charts, cohort: Cohort, cells: Calibration, points: Floats, patients: Floats
) -> Curves:
    """Each patient takes the rate at the nearest reviewed score.

    That would ignore weights which depend on more than the score, so there each chart keeps its own mass.
    """
    if smooths_over_weights(charts, cohort):
        cell = np.searchsorted(cells.scores, charts.scores, side="right") - 1
        masses = (
            np.bincount(cell, charts.weights * kind, len(points)) for kind in (charts.labels, ~charts.labels)
        )
        return Curves.from_masses(*(mass[None].astype(float) for mass in masses))
    scores, level = np.unique(charts.scores, return_inverse=True)
    rates = np.bincount(level, charts.weights * charts.labels) / np.bincount(level, charts.weights)
    return _curves(rates[nearest(cohort.ecdf(scores), points)][None], patients)


def _axis(grid: Grid, carriers: Integers, cohort: Cohort, set_aside: Floats) -> Axis:
    """Percentiles count every patient, while positions pass over the charts that carry no mass."""
    ranks = np.concatenate([grid.bounds, cohort.count_below(set_aside), cohort.count_at_most(set_aside)])
    skipped = [np.searchsorted(set_aside, set_aside, side=side) for side in ("left", "right")]
    passed = ranks - np.concatenate([grid.bounds - carriers, *skipped])
    ranks, first = np.unique(ranks, return_index=True)
    edges = np.unique(carriers)
    return Axis(np.interp(passed[first], edges, np.arange(len(edges))), ranks / cohort.size)


def cautious_risk(
    m: Floats, calibration: Calibration, charts: Charts, cohort: Cohort, block: Block, split: float | None
) -> Floats:
    """Replicates of m(S), each pulled towards a pseudo-chart's label as far as one more chart would."""
    low, high = pseudo_charts(charts, cohort, block, split)
    below = slice(None, np.searchsorted(calibration.starts, low.edge))
    above = slice(np.searchsorted(calibration.ends, high.edge, side="right"), None)
    m = m.copy()
    for cells, pseudo in ((below, low), (above, high)):
        pull(m[:, cells], effective_count(charts.weights[pseudo.companions]), pseudo.weight, pseudo.is_case)
    if cohort.levels is not None:
        # An unreviewed level could be all cases or all controls.
        m[:, ~np.isin(calibration.scores, charts.scores)] = high.is_case
    return m
