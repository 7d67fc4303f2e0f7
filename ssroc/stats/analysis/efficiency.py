"""How much ssROC gains over supROC, from reviews like this one simulated under a smooth fit of the risk.

The ratio of the two standard errors, squared, is noisy and too generous: the kernel's replicates leave out
the noise that its own fit absorbed.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ssroc.stats.analysis.checks import same_question
from ssroc.stats.analysis.estimators import Method, has_few_unlabeled
from ssroc.stats.analysis.fitting import Analysis, MethodResult
from ssroc.stats.arrays import Floats, Integers, nearest, ratio
from ssroc.stats.data.cohort import Grid
from ssroc.stats.recalibration.base import Reviews
from ssroc.stats.recalibration.spline import SmoothFits, basis, normal_score_at
from ssroc.stats.recalibration.surrogates import VerdictMix
from ssroc.stats.roc import Masses, metrics_at
from ssroc.stats.settings import Target

_REVIEWS = 1000
_CELLS = 80
_NO_ERROR = 1e-18


def relative_efficiency(
    by_method: Mapping[Method, MethodResult], target: Target, estimated: Iterable[str]
) -> dict[str, float]:
    """supROC's mean squared error over ssROC's, for those of the metrics where it can be known."""
    if (semi := by_method.get("ssROC")) is None:
        return {}
    sample, sampling = semi.analysis.sample, semi.analysis.sampling
    # Other reviews can only be simulated if it is known how this one's charts were drawn.
    if not sampling.looks_random or sampling.is_thinned or sample.design.is_weighted or sampling.unestimable:
        return {}
    # A smooth fit cannot say how sharp the step is, and the gain turns on it.
    if sample.is_separated or not sample.has_both:
        return {}
    is_comparable = same_question(by_method["supROC"], semi)
    keys = [key for key in estimated if is_comparable or key in ("auc", "prevalence")]
    return _simulated(semi.analysis, Target("threshold", semi.cutoff) if semi.is_fixed else target, keys)


def _simulated(analysis: Analysis, target: Target, keys: list[str]) -> dict[str, float]:
    """A threshold here has higher scores meaning case."""
    sample, cohort = analysis.sample, analysis.cohort
    cuts = [*sample.design.cuts, *([target.value] if target.kind == "threshold" else [])]
    grid = Grid.over(cohort, _CELLS, cuts)
    patients = np.round(grid.shares * cohort.size)
    shares, risks = _by_verdict(analysis, grid)
    m = np.vecdot(shares, risks)
    # A stratum with no chart goes with the nearest that has some.
    reviewed = sample.design.band_of(sample.scores)
    like = nearest(reviewed.astype(float), sample.design.band_of(grid.lowest).astype(float))
    bands, weights = reviewed[like], sample.weights[like]

    rng = np.random.default_rng(0)  # so the figure does not move with the seed
    everyone = patients[:, None] * shares
    counts = _reviews(everyone * risks, everyone * (1 - risks), bands, reviewed, rng)
    cases, controls = counts.sum(axis=3)
    # What a surrogate does, to first order: it takes out the luck of which verdicts a review met.
    luck = np.vecdot(counts.sum(axis=0), risks - m[:, None])
    imputed = analysis.recalibration.refit(Reviews(grid.ecdf, m, weights, cases - luck, controls + luck))
    if model := analysis.surrogate_model:
        sparseness = 1 / model.others.read_share - (not has_few_unlabeled(sample, cohort))
        spread = np.vecdot(shares, (risks - m[:, None]) ** 2)
        imputed = imputed + rng.normal(0, np.sqrt(sparseness * spread / patients), imputed.shape)
    recounted = patients[None]
    if has_few_unlabeled(sample, cohort):
        charts = cases + controls
        recounted = charts + rng.poisson(np.maximum(patients - charts.mean(axis=0), 0), charts.shape)

    def read(masses: Masses, patients: Floats) -> Floats:
        at = np.searchsorted(grid.lowest, [[target.value]]).astype(float)
        at = at if target.kind == "threshold" else masses.locate(target)
        # supROC's cut-off too is a percentile of the cohort, not of its charts.
        percentile = (patients * np.clip(at - np.arange(len(m)), 0, 1)).sum(axis=1, keepdims=True)
        percentile = np.broadcast_to(percentile / patients.sum(axis=-1, keepdims=True), masses.auc.shape)
        found = metrics_at(masses, at) | {"threshold": percentile, "threshold_percentile": percentile}
        return np.hstack([found[key] for key in keys])

    truth = read(Masses((patients * m)[None], (patients * (1 - m))[None]), patients)
    errors = np.array(
        [
            read(Masses(cases * weights, controls * weights), recounted),
            read(Masses(recounted * imputed, recounted * (1 - imputed)), recounted),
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


def _by_verdict(analysis: Analysis, grid: Grid) -> tuple[Floats, Floats]:
    """Each kind of verdict's share of each cell, and its risk. With no surrogate there is one kind."""
    sample, cohort, model = analysis.sample, analysis.cohort, analysis.surrogate_model
    z = normal_score_at(cohort, grid.ecdf)
    if model is None:
        return np.ones((len(z), 1)), SmoothFits.to(sample, cohort).risk(basis(z))[:, None]
    shares, risks = VerdictMix.over(grid, sample, model).risks(model, z)
    read = model.own.is_read.mean()
    return (
        np.column_stack([read * shares, np.full(len(z), 1 - read)]),
        np.column_stack([risks, np.vecdot(shares, risks)]),
    )


def _reviews(
    cases: Floats, controls: Floats, bands: Integers, reviewed: Integers, rng: np.random.Generator
) -> Floats:
    """Each review's cases and controls, by cell and verdict, with the real one's charts in each band."""
    counts = np.zeros((2, _REVIEWS, *cases.shape))
    for band, charts in zip(*np.unique(reviewed, return_counts=True), strict=True):
        chances = np.array([cases[bands == band], controls[bands == band]])
        drawn = rng.multinomial(charts, chances.ravel() / chances.sum(), _REVIEWS)
        counts[:, :, bands == band] = drawn.reshape(_REVIEWS, *chances.shape).swapaxes(0, 1)
    return counts
