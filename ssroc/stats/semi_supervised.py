"""ssROC: each patient carries a case mass m(S) and a control mass 1 - m(S)."""

from functools import lru_cache

import numpy as np

from ssroc.stats.arrays import Floats, Integers, nearest
from ssroc.stats.charts import Charts, effective_count
from ssroc.stats.cohort import Cohort
from ssroc.stats.fit import Axis, Fit
from ssroc.stats.grid import Grid
from ssroc.stats.perturbation import Perturbation
from ssroc.stats.pseudo_charts import cautious_risk
from ssroc.stats.risk import Calibration, Recalibrator
from ssroc.stats.roc import Curves
from ssroc.stats.sampling import Sampling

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


def fit_semi_supervised(
    charts: Charts, cohort: Cohort, sampling: Sampling, recalibrator: Recalibrator, perturbation: Perturbation
) -> tuple[Fit, Calibration]:
    small = has_few_unlabeled(charts, cohort)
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
    recounted = perturbation.recount(patients)

    @lru_cache(maxsize=2)
    def with_pseudo_charts(split: float | None) -> Curves:
        return _curves(cautious_risk(calibration, charts, cohort, perturbation, split), recounted)

    fit = Fit(
        _axis(grid, carriers, cohort, set_aside),
        _curves(risk.values[:1], patients),
        _curves(risk.values[1:], recounted if small else patients),
        with_pseudo_charts,
        unsmoothed=_curves(_nearest_rate(charts, cohort, grid.ecdf[occupied])[None], patients),
        charts=effective_count(charts.weights),
        df=risk.df,
        cohort_share=1,
        blind=sampling.blind,
    )
    return fit, calibration


def _curves(m: Floats, patients: Floats) -> Curves:
    cases = m * patients
    return Curves.from_masses(cases, patients - cases)


def _nearest_rate(charts: Charts, cohort: Cohort, points: Floats) -> Floats:
    scores, level = np.unique(charts.scores, return_inverse=True)
    rates = np.bincount(level, charts.weights * charts.labels) / np.bincount(level, charts.weights)
    return np.asarray(rates[nearest(cohort.ecdf(scores), points)])


def _axis(grid: Grid, carriers: Integers, cohort: Cohort, set_aside: Floats) -> Axis:
    """Percentiles count every patient, while positions pass over the charts that carry no mass."""
    ranks = np.concatenate([grid.bounds, cohort.count_below(set_aside), cohort.count_at_most(set_aside)])
    skipped = [np.searchsorted(set_aside, set_aside, side=side) for side in ("left", "right")]
    passed = ranks - np.concatenate([grid.bounds - carriers, *skipped])
    ranks, first = np.unique(ranks, return_index=True)
    edges = np.unique(carriers)
    return Axis(np.interp(passed[first], edges, np.arange(len(edges))), ranks / cohort.size)
