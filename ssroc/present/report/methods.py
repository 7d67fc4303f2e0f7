"""A methods paragraph that describes exactly the analysis that was run."""

import numpy as np

from ssroc.present.results.answer import has_other_reading, sides_read
from ssroc.present.results.surrogates import surrogate_methods, surrogate_names
from ssroc.present.results.tables import projected_table
from ssroc.present.review.reviewers import review_methods
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import (
    CITATION,
    comparison_sign,
    is_yes_or_no,
    level_text,
    operating_point_text,
    target_text,
    the_rule,
)
from ssroc.stats.analysis.estimators import has_few_unlabeled, uses_all_scores
from ssroc.stats.analysis.result import Result
from ssroc.stats.inference import policy
from ssroc.stats.numerals import counted, exact_percent, listed
from ssroc.version import __version__
from ssroc.workflow.validation import Validation

_INTERVALS = {
    "wald": "Wald intervals",
    "logit": "normal intervals on the logit scale",
    "adjusted": (
        "percentile intervals of draws from an approximate posterior, with Jeffreys’ prior on each side of "
        "the cut-off, expanded for the degrees of freedom of the fit and allowing for its smoothing bias; "
        "plain proportions had Wilson intervals"
    ),
}
_EXACT = "exact (Clopper–Pearson)"
_WILSON = {
    "simple random": "PPV and NPV have Wilson {} confidence intervals",
    "score bands": "PPV has a Wilson {} confidence interval",
}
_PRIOR = {"simple random": "Jeffreys’ prior", "score bands": "the mid-P rule"}
BEGG_AND_GREENES = (
    "Begg CB, Greenes RA. Assessment of diagnostic tests when disease verification is subject to selection "
    "bias. Biometrics. 1983;39(1):207–215."
)

_WEIGHTED = "weighted by the inverse of their sampling probabilities"
_CALIBRATION = (
    "Calibration was measured by the Brier score, the ratio of observed to expected cases, and logistic "
    "regression on the score’s log odds: the slope, and the intercept with the slope fixed at 1."
)
_CAVEATS = {
    "restricted_cohort": "The cohort was restricted to the range of scores in which charts were reviewed.",
    "interval_substituted": ("Where that interval did not exist, one under Jeffreys’ prior was used."),
    "unlabeled_range": "Part of the range of scores held no reviewed chart.",
    "unlabeled_level": "Some levels of the score held no reviewed chart.",
    "surrogate_part_not_random": "Patients with a machine label had other scores than those without.",
    "surrogate_differs": "A machine label’s values differed between reviewed and unreviewed patients.",
    "tied_cutoff": "No real cut-off met the target exactly, so the curve was interpolated.",
    "target_missed": "No real cut-off met the target, and the strictest one was evaluated as well.",
}


def methods_paragraph(validation: Validation, small: SmallCounts = ALL_SHOWN) -> str:
    result, conditions = validation.result, validation.data.dataset.conditions
    settings, (labeled, cases, _) = result.analysis.settings, result.counts
    kinds = f" ({counted(cases, 'case')}, {counted(labeled - cases, 'control')})"
    first = (
        f"We evaluated the algorithm against chart review in {small.counted(labeled, 'patient')}"
        f"{'' if small.any_in(cases, labeled - cases) else kinds}"
    )
    if result.is_rule:
        first = (
            f"We validated {the_rule(result, validation.score_name)} against chart review, the reference "
            f"standard, in {sides_read(result, small)}"
        )
    sentences = [
        f"{first}, {sampling_text(validation, small)}.",
        *(
            [f"The cohort and the charts were restricted to patients whose {conditions}."]
            if conditions
            else []
        ),
        *_adaptive_sampling(result),
        *review_methods(validation, small),
    ]
    if is_plain_rule(result):
        sentences += _for_a_rule(result, small)
    else:
        intervals = _INTERVALS["adjusted" if settings.interval == "exact" else settings.interval]
        if settings.interval == "exact":
            own = result.exact_metrics
            intervals = intervals.partition("; plain")[0] + (
                own and f"; {own} had exact (Clopper–Pearson) intervals"
            )
        if result.analysis.sample.is_by_flag(result.analysis.cohort):
            intervals = intervals.replace("Jeffreys’ prior", "a mid-P prior")
        sentences += [
            *map(small.in_text, [*_estimation(result), *surrogate_methods(result)]),
            *([] if is_yes_or_no(result) else [_reading(result)]),
            *([] if result.calibration().empty else [_CALIBRATION]),
            f"Standard errors came from {settings.replicates:,} perturbation replicates with 4 × Beta(1/2, "
            f"3/2) weights; {level_text(result)} confidence intervals were {intervals}.",
            *_interval_details(result),
            *_additions(result),
            *(_CAVEATS[item.code] for item in result.warnings if item.code in _CAVEATS),
        ]
    return " ".join([*sentences, f"Analyses used ssroc {__version__} for Python."])


def _adaptive_sampling(result: Result) -> list[str]:
    if not result.design.is_adaptive:
        return []
    sentences = [
        "Sampling was adaptive, in a two-phase design with several waves: a working logistic model of the "
        "verdicts so far set each wave’s Neyman allocation among the strata, with "
        f"{exact_percent(policy.EVEN_SHARE)} of charts allocated in proportion to their sizes, and the goal "
        "was checked between waves (sequential stopping)."
    ]
    if result.analysis.settings.is_published_interval:
        return [*sentences, "The confidence intervals do not allow for this."]
    weights = result.main.fit.policy
    weight = f"{weights.prior_weight:g}"
    if result.analysis.recalibration.name == "spline" or result.analysis.surrogate_model:
        weight = f"{weights.spline_prior_weight:g} in draws from a spline and {weight} in the others"
    return [
        *sentences,
        "To allow for this, the prior’s pseudo-observation on each side of the cut-off had a weight, in "
        f"charts, of {weight}; Wilson intervals were not altered.",
    ]


def is_plain_rule(result: Result) -> bool:
    """Whether the analysis is the textbook's, and can be told in its words."""
    analysis = result.analysis
    is_usual = not analysis.settings.is_published_interval and not analysis.sampling.set_aside
    is_simple = not analysis.sample.design.is_weighted and analysis.surrogate_model is None
    return is_yes_or_no(result) and is_usual and is_simple


def references(result: Result) -> list[str]:
    if not is_plain_rule(result):
        return [CITATION]
    return [] if projected_table(result) is None else [BEGG_AND_GREENES]


def _for_a_rule(result: Result, small: SmallCounts) -> list[str]:
    level, known, analysis = level_text(result), result.known("ppv", "npv", "tpr"), result.analysis
    rates = {
        "ppv": "the positive predictive value (PPV) was the proportion of flagged charts that were cases",
        "npv": "the negative predictive value (NPV) was the proportion of unflagged charts that were not",
    }
    said = listed([words for key, words in rates.items() if key in known])
    sentences = [f"{said[:1].upper()}{said[1:]}."]
    if projected_table(result) is None:
        rest = "Sensitivity and specificity " + (
            "were the plain proportions among the charts." if "tpr" in known else "could not be estimated."
        )
        kind = "mid-P" if analysis.sample.design.is_by_score_bands and "npv" in known else "Wilson"
        kind = _EXACT if analysis.settings.interval == "exact" else kind
        return [*sentences, rest, f"Proportions have {kind} {level} confidence intervals."]
    size, flagged = analysis.cohort.size, result.flagged or 0
    plain = _WILSON[analysis.sample.design.kind].format(level)
    plain = (
        f"PPV and NPV have {_EXACT} {level} confidence intervals"
        if analysis.settings.interval == "exact"
        else plain
    )
    counted_ = "" if small.any_in(flagged, size - flagged) else f", of whom the rule flagged {flagged:,}"
    return [
        *sentences,
        f"The cohort had {small.counted(size, 'patient')}{counted_}. Sensitivity, specificity and prevalence "
        "were estimated by applying the predictive values to the numbers flagged and not flagged, which "
        "corrects for partial verification bias (Begg and Greenes, 1983).",
        f"{plain}; the others are percentile intervals of "
        f"{analysis.settings.replicates:,} draws from the two predictive values’ Beta distributions, under "
        f"{_PRIOR[analysis.sample.design.kind]}.",
    ]


def _reading(result: Result) -> str:
    flagged = f"Patients were flagged when their score was {comparison_sign(result)} the cut-off"
    if not has_other_reading(result):
        return f"{flagged}, and accuracy is reported at {operating_point_text(result)}."
    return (
        f"{flagged}, which {result.main_method} chose for {target_text(result)}. Accuracy is "
        "reported with that cut-off held fixed, and separately with each method’s own cut-off estimated."
    )


def _interval_details(result: Result) -> list[str]:
    """What the default interval did here, beyond the usual."""
    if result.analysis.settings.is_published_interval:
        return []
    sentences, own = [], result.deployed.main
    if own.cutoff > own.fit.policy.wilson_ppv_above and result.design.evenness:
        sentences.append("PPV had a Wilson interval with an effective sample size (Korn and Graubard, 1998).")
    if not (result.is_rule or result.design.is_simple_random):
        sentences.append(
            "The AUC’s prior was given more weight, to allow for unequal sampling probabilities."
        )
    return sentences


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


def sampling_text(validation: Validation, small: SmallCounts = ALL_SHOWN) -> str:
    """Completes "the charts were ...". It says "at random" only of what the user or the draw has shown."""
    result, dataset = validation.result, validation.data.dataset
    sample, sampling, cohort = result.analysis.sample, result.analysis.sampling, result.analysis.cohort
    is_said, words = sample.design.is_stated, validation.study.details.selection.strip()
    otherwise = f"as the authors describe (“{words}”)" if words else "in a way that was not stated"
    drawn = "drawn at random" if is_said else f"chosen {otherwise}"
    if undrawn := sum(one.charts for one in validation.undrawn):
        return (
            f"analysed as if drawn at random, although the study had not drawn {small.text(undrawn)} of them"
        )
    columns = dict.fromkeys(
        [*dataset.banded_by, *dataset.stratifying_columns] if dataset.stratifying_columns else ()
    )
    names = f" of {listed([f'“{name}”' for name in columns])}" if columns else ""
    if (cuts := result.bands_with_one_unread) is not None:
        side = "the flagged patients" if sample.scores[0] >= cuts[0] else "the unflagged patients"
        part = side if result.is_rule or list(cuts) == [result.main.cutoff] else "part of the range of scores"
        return f"{drawn}{'' if is_said else ','} from {part} only"
    if cohort.is_rule and (sample.design.is_by_score_bands or (cohort.is_partial and np.ptp(sample.scores))):
        text = f"{drawn} within each of the two groups (stratified sampling)"
    elif sample.design.is_by_score_bands:
        text = f"{drawn} within {sample.design.strata_count} strata of the score and {_WEIGHTED}"
    elif sample.design.strata is not None or (names and sample.design.is_weighted):
        strata = f"{sample.design.strata_count} strata" if sample.design.strata is not None else "strata"
        text = f"{drawn} within {strata}{names} and {_WEIGHTED}"
    elif sample.design.is_weighted:
        text = _WEIGHTED
    elif cohort.is_partial or (is_said and not dataset.is_random):
        text = drawn
    else:
        text = (
            "drawn as a simple random sample of the cohort" if is_said else f"{drawn}, and weighted equally"
        )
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
            f"by Bayesian logistic regression on the score’s level and the machine label {names}"
            if names
            else fit
        )
    elif analysis.bandwidth is None:
        fit = (
            "by Bayesian logistic regression on a natural spline in the score’s normal score"
            f"{names and f' and on the machine label {names}'}, averaged over smoothness by marginal "
            f"likelihood, with kernel regression in place of the roughest fits and posterior draws as the "
            f"spline’s replicates"
        )
    else:
        origin = "the automatic choice" if analysis.settings.bandwidth is None else "chosen by the analyst"
        fit = (
            "by Nadaraya–Watson regression, with a Gaussian kernel, of the label on the score’s percentile "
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
