"""How much ssROC gains over supROC, from reviews like this one simulated under a smooth fit of the risk.

The ratio of the two standard errors, squared, is noisy and too generous: the kernel's replicates leave out
the noise that its own fit absorbed.
"""

import numpy as np

from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats, Integers, nearest, ratio
from ssroc.stats.recalibration.risk import Reviews
from ssroc.stats.recalibration.spline import SmoothFits, basis
from ssroc.stats.roc.grid import Grid
from ssroc.stats.roc.masses import CumulativeMasses
from ssroc.stats.roc.operating_points import OperatingPoint, locate, value_of
from ssroc.stats.roc.semi_supervised import has_few_unlabeled
from ssroc.stats.settings import Target

_REVIEWS = 1000
_CELLS = 80
_NO_ERROR = 1e-18


def relative_efficiency(analysis: Analysis, target: Target, keys: list[str]) -> dict[str, float]:
    """supROC's mean squared error over ssROC's. A threshold here has higher scores meaning case."""
    sample, cohort, recalibrator = analysis.sample, analysis.cohort, analysis.recalibrator
    assert recalibrator is not None
    cuts = [*sample.design.cuts, *([target.value] if target.kind == "threshold" else [])]
    grid = Grid.over(cohort, _CELLS, cuts)
    patients = np.diff(grid.bounds).astype(float)
    m = SmoothFits.to(sample, cohort).risk(basis(cohort, grid.ecdf))
    # A stratum with no chart goes with the nearest that has some.
    reviewed = sample.design.band_of(sample.scores)
    like = nearest(reviewed.astype(float), sample.design.band_of(grid.lowest).astype(float))
    bands, weights = reviewed[like], sample.weights[like]

    rng = np.random.default_rng(0)  # so the figure does not move with the seed
    cases, controls = _reviews(patients * m, patients * (1 - m), bands, reviewed, rng)
    imputed = recalibrator.refit(sample, Reviews(grid.ecdf, m, weights, cases, controls))
    recounted = patients[None]
    if has_few_unlabeled(sample, cohort):
        charts = cases + controls
        recounted = charts + rng.poisson(np.maximum(patients - charts.mean(axis=0), 0), charts.shape)

    def read(masses: CumulativeMasses, patients: Floats) -> Floats:
        at = np.searchsorted(grid.lowest, [[target.value]]).astype(float)
        at = at if target.kind == "threshold" else locate(masses, target)
        # supROC's cut-off too is a percentile of the cohort, not of its charts.
        percentile = (patients * np.clip(at - np.arange(len(m)), 0, 1)).sum(axis=1, keepdims=True)
        percentile = np.broadcast_to(percentile / patients.sum(axis=-1, keepdims=True), masses.auc.shape)
        point = OperatingPoint(masses.auc, masses.at(at), percentile, percentile)
        return np.hstack([value_of(point, key) for key in keys])

    truth = read(CumulativeMasses((patients * m)[None], (patients * (1 - m))[None]), patients)
    errors = np.array(
        [
            read(CumulativeMasses(cases * weights, controls * weights), recounted),
            read(CumulativeMasses(recounted * imputed, recounted * (1 - imputed)), recounted),
        ]
    )
    # As with real charts, a review that has no cases, or no controls, gives no answer.
    answered = cases.any(axis=1, keepdims=True) & controls.any(axis=1, keepdims=True)
    supervised, semi = np.where(answered & np.isfinite(errors).all(axis=0), errors - truth, 0) ** 2
    found = ratio(supervised.sum(axis=0), semi.sum(axis=0))
    return {
        key: float(value)
        for key, value, least in zip(keys, found, np.minimum(supervised, semi).mean(axis=0), strict=True)
        if least > _NO_ERROR
    }


def _reviews(
    cases: Floats, controls: Floats, bands: Integers, reviewed: Integers, rng: np.random.Generator
) -> Floats:
    """Each review's cases and controls in each cell, with as many charts a band as the real one has."""
    counts = np.zeros((2, _REVIEWS, len(bands)))
    for band, charts in zip(*np.unique(reviewed, return_counts=True), strict=True):
        chances = np.concatenate([cases[bands == band], controls[bands == band]])
        counts[:, :, bands == band] = np.hsplit(rng.multinomial(charts, chances / chances.sum(), _REVIEWS), 2)
    return counts
