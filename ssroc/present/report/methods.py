"""A methods paragraph that describes exactly the analysis that was run."""

from ssroc.present.wording import comparison_sign, level_text, operating_point_text, plural
from ssroc.stats.result import Result
from ssroc.stats.semi_supervised import uses_all_scores
from ssroc.version import __version__

_INTERVALS = {
    "wald": "Wald intervals",
    "logit": "normal intervals on the logit scale",
    "adjusted": (
        "logit intervals, widened for the degrees of freedom of the fit and extended to include the "
        "percentile interval of replicates with one pseudo-observation on each side of the cut-off"
    ),
}


def methods_paragraph(result: Result) -> str:
    settings, (labeled, cases, _) = result.model.settings, result.counts
    sentences = [
        f"We evaluated the algorithm against chart review in {plural(labeled, 'patient')} "
        f"({plural(cases, 'case')}, {plural(labeled - cases, 'control')}), {_sampling(result)}.",
        *_estimation(result),
        f"Patients were flagged when their score was {comparison_sign(result)} the cut-off, and accuracy is "
        f"reported at {operating_point_text(result)}.",
        f"Standard errors came from {settings.replicates:,} perturbation replicates with 4 × Beta(1/2, 3/2) "
        f"weights; {level_text(result)} confidence intervals were {_INTERVALS[settings.interval]}.",
        f"Analyses used ssroc {__version__} for Python.",
    ]
    return " ".join(sentences)


def _sampling(result: Result) -> str:
    text = "analysed as a simple random sample of the cohort"
    return (
        text
        if result.model.sampling.is_simple
        else f"{text}, although their scores were distributed differently"
    )


def _estimation(result: Result) -> list[str]:
    model = result.model
    if model.main_method == "supROC":
        return ["We used empirical ROC analysis of the reviewed charts (supROC)."]
    if model.cohort.levels is not None:
        fit = "as the share of cases among the reviewed charts at each level of the score"
    else:
        origin = "the automatic choice" if model.settings.bandwidth is None else "chosen by the analyst"
        fit = (
            "by Gaussian kernel regression of the label on the score’s percentile "
            f"(bandwidth {model.bandwidth:.3g}, {origin})"
        )
    who = (
        f"all {model.cohort.size:,} patients"
        if uses_all_scores(model.charts, model.cohort, model.sampling)
        else f"the {result.counts.unlabeled:,} unreviewed patients"
    )
    return [
        "We used semi-supervised ROC analysis (ssROC; Gao et al., 2024), with empirical ROC analysis of the "
        "reviewed charts (supROC) for comparison.",
        f"The probability of the condition was estimated {fit}, and used in place of the label for {who}.",
    ]
