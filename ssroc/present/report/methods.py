"""A methods paragraph that describes exactly the analysis that was run."""

from collections.abc import Sequence

from ssroc.present.answer import has_other_reading
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.surrogates import surrogate_methods, surrogate_names
from ssroc.present.wording import comparison_sign, level_text, operating_point_text, target_text
from ssroc.stats.analysis.picking import bands_with_one_unread
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import counted, listed
from ssroc.stats.recalibration.semi_supervised import has_few_unlabeled, uses_all_scores
from ssroc.version import __version__

_INTERVALS = {
    "wald": "Wald intervals",
    "logit": "normal intervals on the logit scale",
    "adjusted": (
        "percentile intervals of draws from an approximate posterior, with Jeffreys’ prior on each side of "
        "the cut-off, expanded for the degrees of freedom of the fit and allowing for its smoothing bias; "
        "plain proportions had Wilson intervals"
    ),
}

_CALIBRATION = (
    "Calibration was measured by the Brier score, the ratio of observed to expected cases, and logistic "
    "regression on the score’s log odds: the slope, and the intercept with the slope fixed at 1."
)
_CAVEATS = {
    "restricted_cohort": "The cohort was restricted to the range of scores in which charts were reviewed.",
    "interval_substituted": ("Where that interval did not exist, one under Jeffreys’ prior was used."),
    "unlabeled_range": "Part of the range of scores held no reviewed chart.",
    "unlabeled_level": "Some levels of the score held no reviewed chart.",
    "surrogate_part_not_random": "Patients with a surrogate value had other scores than those without.",
    "surrogate_differs": "A surrogate’s values differed between reviewed and unreviewed patients.",
    "tied_cutoff": "No real cut-off met the target exactly, so the curve was interpolated.",
    "target_missed": "No real cut-off met the target, and the strictest one was evaluated as well.",
}


def methods_paragraph(
    result: Result,
    conditions: str = "",
    review: Sequence[str] = (),
    small: SmallCounts = ALL_SHOWN,
    picked_by: Sequence[str] = (),
) -> str:
    settings, (labeled, cases, _) = result.analysis.settings, result.counts
    kinds = f" ({counted(cases, 'case')}, {counted(labeled - cases, 'control')})"
    sentences = [
        f"We evaluated the algorithm against chart review in {small.counted(labeled, 'patient')}"
        f"{'' if small.any_in(cases, labeled - cases) else kinds}, {_sampling(result, picked_by)}.",
        *(
            [f"The cohort and the charts were restricted to patients whose {conditions}."]
            if conditions
            else []
        ),
        *review,
        *map(small.in_text, [*_estimation(result), *surrogate_methods(result)]),
        _reading(result),
        *[_CALIBRATION] * (not result.calibration().empty),
        f"Standard errors came from {settings.replicates:,} perturbation replicates with 4 × Beta(1/2, 3/2) "
        f"weights; {level_text(result)} confidence intervals were {_INTERVALS[settings.interval]}.",
        *_additions(result),
        *(_CAVEATS[item.code] for item in result.warnings if item.code in _CAVEATS),
        f"Analyses used ssroc {__version__} for Python.",
    ]
    return " ".join(sentences)


def _reading(result: Result) -> str:
    flagged = f"Patients were flagged when their score was {comparison_sign(result)} the cut-off"
    if not has_other_reading(result):
        return f"{flagged}, and accuracy is reported at {operating_point_text(result)}."
    return (
        f"{flagged}, which {result.analysis.main_method} chose for {target_text(result)}. Accuracy is "
        "reported with that cut-off held fixed, and separately with each method’s own cut-off estimated."
    )


def _additions(result: Result) -> list[str]:
    """What acts on every kind of interval, and is not in the paper."""
    analysis = result.analysis
    if analysis.main_method == "supROC":
        return []
    if has_few_unlabeled(analysis.sample, analysis.cohort):
        return ["Beyond the published method, the unreviewed patients were perturbed too, as they were few."]
    if result.main.is_fixed:
        return []
    return [
        "Beyond the published method, the interval of the cut-off’s percentile allows for the cohort’s size."
    ]


def _sampling(result: Result, picked_by: Sequence[str]) -> str:
    sample, sampling = result.analysis.sample, result.analysis.sampling
    text = "analysed as a simple random sample of the cohort"
    if (cuts := bands_with_one_unread(result)) is not None:
        side = "the flagged patients" if sample.scores[0] >= cuts[0] else "the unflagged patients"
        part = side if list(cuts) == [result.main.cutoff] else "part of the range of scores"
        return f"drawn at random from {part} only"
    if sample.design.kind == "bands":
        text = (
            f"drawn at random within {sample.strata_count} strata of the score and weighted by stratum size"
        )
    elif sample.strata is not None:
        names = f" of {listed([f'“{name}”' for name in picked_by])}" * bool(picked_by)
        text = f"drawn at random within {sample.strata_count} strata{names} and weighted by stratum size"
    elif sample.design.kind == "weights":
        text = "weighted by the inverse of their sampling probabilities"
    return (
        text
        if sampling.looks_random
        else f"{text}, although their scores were distributed unlike the cohort’s"
    )


def _estimation(result: Result) -> list[str]:
    analysis = result.analysis
    if analysis.main_method == "supROC":
        return ["We used empirical ROC analysis of the reviewed charts (supROC)."]
    names = surrogate_names(result)
    if not analysis.recalibration.smooths:
        fit = "as the share of cases among the reviewed charts at each level of the score"
        fit = (
            f"by Bayesian logistic regression on the score’s level and the surrogate {names}"
            if names
            else fit
        )
    elif analysis.bandwidth is None:
        fit = (
            "by Bayesian logistic regression on a natural spline in the score’s normal score"
            f"{names and f' and on the surrogate {names}'}, averaged over smoothness by marginal likelihood, "
            "with kernel regression in place of the roughest fits and posterior draws as the spline’s "
            "replicates"
        )
    else:
        origin = "the automatic choice" if analysis.settings.bandwidth is None else "chosen by the analyst"
        fit = (
            "by Gaussian kernel regression of the label on the score’s percentile "
            f"(bandwidth {analysis.bandwidth:.3g}, {origin})"
        )
    if analysis.sampling.unestimable:
        return [
            "We used semi-supervised ROC analysis (ssROC; Gao et al., 2024), estimating the probability of "
            f"the condition {fit}.",
            "Quantities that depend on patients unlike any reviewed were not estimated.",
        ]
    who = (
        f"all {analysis.cohort.size:,} patients"
        if uses_all_scores(analysis.recalibration, analysis.sampling)
        else f"the {result.counts.unlabeled:,} unreviewed patients"
    )
    return [
        "We used semi-supervised ROC analysis (ssROC; Gao et al., 2024), with empirical ROC analysis of the "
        "reviewed charts (supROC) for comparison.",
        f"The probability of the condition was estimated {fit}, and used in place of the label for {who}.",
    ]
