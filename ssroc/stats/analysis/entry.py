"""The library's front door."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.analysis.fitting import fit_analysis
from ssroc.stats.analysis.result import Result
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import as_counts, as_labels, as_scores, require_aligned, require_within_limits
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.data.weighting import weights_from
from ssroc.stats.settings import Direction, Interval, Recalibration, Settings, Target, TargetKind


def analyze(
    labeled_scores: ArrayLike,
    labels: ArrayLike,
    unlabeled_scores: ArrayLike | None = None,
    *,
    fpr: float | None = None,
    threshold: float | None = None,
    tpr: float | None = None,
    ppv: float | None = None,
    youden: bool = False,
    bandwidth: float | None = None,
    replicates: int = 500,
    confidence: float = 0.95,
    interval: Interval = "adjusted",
    direction: Direction = "higher",
    recalibration: Recalibration = "kernel",
    strata: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    restrict: bool = False,
    unlabeled_counts: ArrayLike | None = None,
    rng: int | np.random.Generator | None = 0,
) -> Result:
    """Estimate an algorithm's accuracy by supROC and, given unlabeled scores, by ssROC.

    Parameters
    ----------
    labeled_scores, labels
        The reviewed patients' scores, and 1 or True for each case, 0 or False for each control.
    unlabeled_scores
        The scores of everyone else in the cohort.
    fpr, threshold, tpr, ppv, youden
        The operating point: give at most one. The default is an FPR of 0.1.
    bandwidth
        The kernel's width on the percentile scale; automatic by default.
    replicates, confidence, interval
        "adjusted" is built to cover at its stated level. "logit" and "wald" are as published.
    direction
        "higher" flags score >= threshold; "lower" flags score <= threshold.
    recalibration
        "kernel" is as published. "spline" is smoother where the data allow, and so saves charts.
    strata
        Score cut points, if charts were drawn at random within the bands between them.
        A patient at a cut point is on its flagged side.
    probabilities
        Or each reviewed patient's chance of having been picked.
    restrict
        Leave out of the cohort any range of scores that has no chart and cannot be estimated.
    unlabeled_counts
        How many patients have each unlabeled score, for an aggregated cohort.
    rng
        A seed or a generator. None gives fresh random numbers.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.
    """
    target = Target.choose(fpr, threshold, tpr, ppv, youden)
    settings = Settings(
        target,
        bandwidth,
        replicates,
        confidence,
        interval,
        direction,
        _as_seed(rng),
        recalibration,
        _as_cuts(strata),
        restrict,
    )
    data = prepare(labeled_scores, labels, unlabeled_scores, direction, unlabeled_counts, probabilities)
    return run(*data, settings)


def settings_from(
    *, strata: ArrayLike | None = None, rng: int | np.random.Generator | None = 0, **options: Any
) -> Settings:
    """From the keyword options of `analyze`, for the functions that share them."""
    target = Target.choose(**{kind: options.pop(kind) for kind in get_args(TargetKind) if kind in options})
    return Settings(target, seed=_as_seed(rng), strata=_as_cuts(strata), **options)


def prepare(
    labeled_scores: ArrayLike,
    labels: ArrayLike,
    unlabeled_scores: ArrayLike | None,
    direction: Direction,
    unlabeled_counts: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
) -> tuple[LabeledSample, Cohort]:
    """Check and sort the data. This is the only step whose cost grows with the cohort."""
    require_aligned({"labeled scores": labeled_scores, "labels": labels, "probabilities": probabilities})
    require_aligned({"unlabeled scores": unlabeled_scores, "unlabeled counts": unlabeled_counts})
    labeled = as_scores("labeled scores", labeled_scores)
    is_case = as_labels(labels, len(labeled))
    unlabeled = as_scores("unlabeled scores", [] if unlabeled_scores is None else unlabeled_scores)
    counts = as_counts(unlabeled_counts, len(unlabeled))
    if direction == "lower":
        labeled, unlabeled = -labeled, -unlabeled
    return LabeledSample.sort(labeled, is_case, weights_from(probabilities, len(labeled))), Cohort.pool(
        labeled, unlabeled, counts
    )


def run(sample: LabeledSample, cohort: Cohort, settings: Settings) -> Result:
    require_within_limits(len(sample), settings.replicates)
    return Result.of(fit_analysis(sample, cohort, settings), settings.target)


def _as_cuts(strata: ArrayLike | None) -> tuple[float, ...]:
    return (
        ()
        if strata is None
        else tuple(np.unique(as_scores("strata's cut points", np.atleast_1d(strata))).tolist())
    )


def _as_seed(rng: int | np.random.Generator | None) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**31))
    return rng
