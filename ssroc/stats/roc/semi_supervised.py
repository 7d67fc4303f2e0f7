"""ssROC: each patient carries a case mass m(S) and a control mass 1 - m(S)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ssroc.stats.arrays import Floats, Integers, nearest
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Sampling
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.pseudo_charts import PseudoChart, nearest_split, pseudo_charts, pull
from ssroc.stats.published import imputed_masses
from ssroc.stats.recalibration.risk import Calibration, Recalibrator, Risk
from ssroc.stats.roc.fit import Axis, Fit
from ssroc.stats.roc.masses import CumulativeMasses

PATIENTS_PER_CHART = 10  # with fewer unlabeled patients than this, the cohort's own sampling matters
_EXACT_BELOW = 2_500  # in a cohort this small, a chart set aside from within a cell would show


def has_few_unlabeled(sample: LabeledSample, cohort: Cohort) -> bool:
    return cohort.size - len(sample) < PATIENTS_PER_CHART * len(sample)


def uses_all_scores(sample: LabeledSample, cohort: Cohort, sampling: Sampling) -> bool:
    """Whether the reviewed patients carry mass too. As published, only the unreviewed do."""
    if cohort.levels is not None:
        levels, reviewed = np.unique(sample.scores, return_counts=True)
        if (cohort.count_at_most(levels) - cohort.count_below(levels) == reviewed).any():
            return True  # or a level that was reviewed in full would have no mass
    return has_few_unlabeled(sample, cohort) or not sampling.is_simple


def smooths_over_weights(sample: LabeledSample, cohort: Cohort) -> bool:
    return sample.design.kind == "weights" and cohort.levels is None


def fit_semi_supervised(
    sample: LabeledSample,
    cohort: Cohort,
    sampling: Sampling,
    recalibrator: Recalibrator,
    perturbation: Perturbation,
) -> tuple[Fit, Calibration]:
    set_aside = np.empty(0) if uses_all_scores(sample, cohort, sampling) else sample.scores
    exact = len(set_aside) and cohort.size <= _EXACT_BELOW
    grid = Grid.over(cohort, cohort.size if exact else recalibrator.cells)
    imputed_below = grid.bounds - np.append(np.searchsorted(set_aside, grid.lowest), len(set_aside))
    occupied = np.diff(imputed_below) > 0
    patients = np.diff(imputed_below)[occupied].astype(float)
    risk = recalibrator.fit(sample, cohort.ecdf(sample.scores), grid.ecdf[occupied], perturbation)
    calibration = Calibration(
        grid.lowest[occupied], grid.edges[:-1][occupied], grid.edges[1:][occupied], risk
    )
    estimate = _masses(risk.estimate[None], patients)
    fit = Fit(
        _axis(grid, imputed_below, cohort, set_aside),
        estimate,
        perturbation,
        partial(_replicates, calibration, sample, cohort, patients),
        unsmoothed=_unsmoothed(sample, cohort, calibration, patients),
        effective_n=effective_count(sample.weights),
        model_df=risk.model_df,
        cohort_share=1,
        unestimable=sampling.unestimable,
        smooths_weights=smooths_over_weights(sample, cohort),
        auc_bias=_auc_bias(risk, patients, perturbation.replicates),
    )
    return fit, calibration


def _replicates(
    calibration: Calibration,
    sample: LabeledSample,
    cohort: Cohort,
    patients: Floats,
    block: Block,
    split: float,
    centre: float,
) -> Iterator[CumulativeMasses]:
    m, recounted = calibration.risk.replicates(block), block.recount(patients)
    yield _masses(m, recounted if has_few_unlabeled(sample, cohort) else patients)
    # The spline's draws have a prior. But the AUC turns on rare cases in the tails, where it extrapolates.
    for at, overall in ((split, False), (centre, True)):
        spared = 0 if overall else max(calibration.risk.posterior_draws - block.rows.start, 0)
        pulled, edge = m.copy(), nearest_split(cohort, at)
        pseudo = pseudo_charts(sample, cohort, block.skipping(spared), edge, overall)
        _add_pseudo_charts(pulled[spared:], calibration, sample, cohort, pseudo, edge)
        yield _masses(pulled, recounted)


def _masses(m: Floats, patients: Floats) -> CumulativeMasses:
    return CumulativeMasses(*imputed_masses(m, patients))


def _auc_bias(risk: Risk, patients: Floats, replicates: int) -> Floats:
    once, twice = np.nan_to_num(_masses(np.array([risk.estimate, risk.estimate + risk.bias]), patients).auc)
    return np.asarray((twice - once) * (np.arange(replicates) >= risk.posterior_draws)[:, None])


def _unsmoothed(
    sample: LabeledSample, cohort: Cohort, cells: Calibration, patients: Floats
) -> CumulativeMasses:
    """Each patient takes the rate at the nearest reviewed score, or with surrogates their error there.

    That would ignore weights which depend on more than the score, so there each chart keeps its own mass.
    """
    if smooths_over_weights(sample, cohort):
        cell = np.searchsorted(cells.scores, sample.scores, side="right") - 1
        masses = (
            np.bincount(cell, sample.weights * kind, len(patients))
            for kind in (sample.labels, ~sample.labels)
        )
        return CumulativeMasses(*(mass[None].astype(float) for mass in masses))
    scores, level = np.unique(sample.scores, return_inverse=True)
    at_charts, at_cells = cells.risk.foreseen or (0, 0)
    rates = np.bincount(level, sample.weights * (sample.labels - at_charts)) / np.bincount(
        level, sample.weights
    )
    return _masses(
        (at_cells + rates[nearest(cohort.midrank(scores), (cells.starts + cells.ends) / 2)])[None], patients
    )


def _axis(grid: Grid, imputed_below: Integers, cohort: Cohort, set_aside: Floats) -> Axis:
    """Percentiles count every patient, while positions pass over the charts that carry no mass."""
    ranks = np.concatenate([grid.bounds, cohort.count_below(set_aside), cohort.count_at_most(set_aside)])
    skipped = [np.searchsorted(set_aside, set_aside, side=side) for side in ("left", "right")]
    passed = ranks - np.concatenate([grid.bounds - imputed_below, *skipped])
    ranks, first = np.unique(ranks, return_index=True)
    edges = np.unique(imputed_below)
    return Axis(np.interp(passed[first], edges, np.arange(len(edges))), ranks / cohort.size)


def _add_pseudo_charts(
    m: Floats,
    calibration: Calibration,
    sample: LabeledSample,
    cohort: Cohort,
    pseudo: tuple[PseudoChart, PseudoChart],
    split: float,
) -> None:
    """Pull each replicate of m(S) towards a pseudo-chart's label, as far as one more chart would."""
    low, high = pseudo
    below = slice(None, np.searchsorted(calibration.starts, split))
    above = slice(np.searchsorted(calibration.ends, split, side="right"), None)
    for cells, chart in ((below, low), (above, high)):
        pull(m[:, cells], effective_count(sample.weights[chart.companions]), chart.weight, chart.label)
    if cohort.levels is not None:
        # At an unreviewed level there is only the prior.
        m[:, ~np.isin(calibration.scores, sample.scores)] = high.label
