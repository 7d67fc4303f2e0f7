"""The library's front door."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.analysis.fitting import Analysis, fit_analysis
from ssroc.stats.analysis.result import Result
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import require_within_limits
from ssroc.stats.data.loaded import Loaded
from ssroc.stats.data.sample import LabeledSample, Patients
from ssroc.stats.data.surrogates import Given
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.settings import OPTIONS, Direction, Interval, RecalibrationName, Settings


def analyze(
    labeled_scores: ArrayLike | Loaded,
    labels: ArrayLike | None = None,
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
    recalibration: RecalibrationName | None = None,
    strata: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    restrict: bool = False,
    unlabeled_counts: ArrayLike | None = None,
    labeled_surrogates: Given = None,
    unlabeled_surrogates: Given = None,
    rng: int | np.random.Generator | None = 0,
) -> Result:
    """Estimate an algorithm's accuracy by supROC and, given unlabeled scores, by ssROC.

    Parameters
    ----------
    labeled_scores : array_like of shape (n,), or Dataset
        The reviewed patients' scores. Or, in place of all three arrays, what `load` returned, which brings
        its counts, probabilities, strata and surrogates.
    labels : array_like of shape (n,)
        1 or True for each case, and 0 or False for each control.
    unlabeled_scores : array_like of shape (N,), optional
        The scores of everyone else in the cohort.
    fpr, threshold, tpr, ppv : float, optional
        The operating point: a target rate, or a fixed cut-off. Give at most one. The default is `fpr=0.1`.
    youden : bool, default False
        Use the cut-off with the greatest Youden's index instead.
    bandwidth : float, optional
        The kernel's bandwidth, on the percentile scale. The default is the paper's.
    replicates : int, default 500
        The number of perturbation replicates, from 20 to 10,000.
    confidence : float, default 0.95
        The intervals' level.
    interval : {"adjusted", "logit", "wald", "exact"}, default "adjusted"
        "adjusted" is an expanded percentile interval under Jeffreys' prior, which is built to cover at its
        stated level. "logit" and "wald" are as published. "exact" is Clopper and Pearson's for a plain
        proportion of charts, and "adjusted" for the rest.
    direction : {"higher", "lower"}, default "higher"
        "higher" flags score >= threshold, and "lower" flags score <= threshold.
    recalibration : {"kernel", "spline"}, optional
        "kernel" is the published Nadaraya-Watson regression. "spline" is smoother where the data allow, and
        so saves charts. The default is the kernel, but the spline for the worklists of an adaptive review.
    strata : array_like, optional
        Cut points of the score, if sampling was stratified by the bands between them. A patient at a cut
        point is on its flagged side.
    probabilities : array_like of shape (n,), optional
        Or each reviewed patient's sampling probability.
    restrict : bool, default False
        Leave out of the cohort any range of scores that has no chart and cannot be estimated.
    unlabeled_counts : array_like of shape (N,), optional
        How many patients have each unlabeled score, for an aggregated cohort.
    labeled_surrogates, unlabeled_surrogates : array_like, dict or DataFrame, optional
        Machine labels, such as a language model's verdicts: one column, or up to five by name. Each holds yes
        and no, a few categories, or numbers. NaN means not read. The labels correct them, so they need not be
        accurate. They are added to the spline, whatever the recalibration.
    rng : int, numpy.random.Generator or None, default 0
        A seed or a generator. None gives fresh random numbers.

    Returns
    -------
    Result
        Both methods' estimates and intervals, the cut-off to deploy, and any warnings.

    Raises
    ------
    InputError
        If the data or an option cannot be used. The message says what to do.

    References
    ----------
    Gao J, et al. Semi-supervised ROC analysis for reliable and streamlined evaluation of phenotyping
    algorithms. J Am Med Inform Assoc. 2024;31(3):640-650. Its formulas are in `ssroc.stats.published`.

    Examples
    --------
    A simulated cohort whose true AUC is 0.86, with 150 charts reviewed:

    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth = rng.random(5000) < 0.3
    >>> scores = rng.normal(1.5 * truth)
    >>> result = ssroc.analyze(scores[:150], truth[:150], scores[150:], fpr=0.1)
    >>> auc = result.to_frame().set_index(["method", "metric"]).loc["ssROC", "auc"]
    >>> bool(auc.lower < 0.86 < auc.upper)
    True
    """
    given = locals()
    options, surrogates = {name: given[name] for name in OPTIONS}, (labeled_surrogates, unlabeled_surrogates)
    arrays = labels, unlabeled_scores, unlabeled_counts, probabilities
    patients, settings, told = gathered(labeled_scores, *arrays, surrogates, options)
    return run(*patients.prepared(settings), told)


def gathered(
    data: ArrayLike | Loaded,
    labels: ArrayLike | None,
    unlabeled: ArrayLike | None,
    counts: ArrayLike | None,
    probabilities: ArrayLike | None,
    surrogates: tuple[Given, Given],
    options: Mapping[str, Any],
) -> tuple[Patients, Settings, tuple[Notice, ...]]:
    """Check the arguments of `analyze`. Returns the patients, the settings, and the data's own warnings."""
    is_adaptive = isinstance(data, Loaded) and data.is_adaptive
    usual = "spline" if is_adaptive and options.get("bandwidth") is None else "kernel"
    settings = Settings().with_options(**{**options, "recalibration": options.get("recalibration") or usual})
    if isinstance(data, Loaded):
        is_twice = probabilities is not None and data.probabilities is not None
        if is_twice or any(part is not None for part in (labels, unlabeled, counts, *surrogates)):
            raise InputError("What load() returned holds the data already. Give it with options alone.")
        answered = {"unused_chances"} if settings.strata else set()
        answered |= set() if probabilities is None else {"design_assumed", "unused_chances"}
        told = tuple(item for item in data.warnings if item.code not in answered)
        return Patients.of(data, probabilities), settings.within(data.strata), told
    if labels is None:
        raise InputError("Give the labels after the scores, or give what load() returned in place of both.")
    return Patients.checked(data, labels, unlabeled, counts, probabilities, surrogates), settings, ()


def run(
    sample: LabeledSample, cohort: Cohort, settings: Settings, about_data: tuple[Notice, ...] = ()
) -> Result:
    return Result.of(fit_within_limits(sample, cohort, settings), settings.target, about_data)


def fit_within_limits(sample: LabeledSample, cohort: Cohort, settings: Settings) -> Analysis:
    require_within_limits(len(sample), settings.replicates)
    return fit_analysis(sample, cohort, settings)
