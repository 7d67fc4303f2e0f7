"""Small pieces of text that figures, tables and sentences share."""

import math

from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.effects.estimators import Interval
from ssroc.stats.effects.measures import EFFECT_NAMES, RATES, RATIOS
from ssroc.stats.numerals import exact_percent, percent, score_text
from ssroc.stats.roc import METRICS
from ssroc.stats.settings import TARGET_NAMES
from ssroc.vocabulary import FLAGGED

NOT_ESTIMABLE = "cannot be estimated"
METHOD_MEANINGS = {
    "supROC": "The usual analysis, from the reviewed charts alone.",
    "ssROC": (
        "Also uses the scores of patients who were not reviewed, for a tighter answer from the same charts."
    ),
    "ssROC’s interval": "How much narrower or wider it is than supROC’s, in this review.",
}
CITATION = (
    "Gao J, Bonzel C-L, Hong C, Varghese P, Zakir K, Gronsbell J. Semi-supervised ROC analysis for reliable "
    "and streamlined evaluation of phenotyping algorithms. J Am Med Inform Assoc. 2024;31(3):640–650. "
    "doi:10.1093/jamia/ocad226"
)


def metric_name(key: str) -> str:
    return EFFECT_NAMES.get(key) or METRICS[key].name


def spoken(key: str) -> str:
    """Its name within a sentence."""
    name = metric_name(key)
    return name if name.isupper() else name.lower()


def value_text(key: str, value: float) -> str:
    if math.isnan(value):
        return NOT_ESTIMABLE
    scale = METRICS[key].scale if key in METRICS else "ratio" if key in RATIOS else "fraction"
    if math.isinf(value) or (scale == "ratio" and value > 1e4):
        return "no upper limit" if math.isinf(value) else ">10,000"
    if key in ("auc", "f1"):
        return f"{value:.3f}"
    if key == "risk_difference":
        return f"{100 * value:.{1 if abs(value) >= 0.01 else 2}f}%".replace("-", "−")
    if key in RATIOS and 0.1 <= value < 10:
        return f"{value:.2f}"
    if key in RATES:
        return score_text(1000 * value, 3)
    if scale == "fraction":
        return percent(value)
    if scale == "ratio":
        return "<0.001" if 0 < value < 0.001 else f"{value:#.3g}" if 0 < value < 99.95 else f"{value:,.0f}"
    return score_text(value)


def estimate_text(key: str, found: Estimate | Interval) -> str:
    """Such as "76.0% (56.7% to 88.2%)"."""
    if math.isnan(found.estimate):
        return NOT_ESTIMABLE
    text = "infinite" if math.isinf(found.estimate) else value_text(key, found.estimate)
    if found.lower == found.upper:
        return f"{text} (fixed)"
    return f"{text} ({value_text(key, found.lower)} to {value_text(key, found.upper)})"


def comparison_sign(result: Result) -> str:
    return "≥" if result.analysis.settings.direction == "higher" else "≤"


def is_yes_or_no(result: Result) -> bool:
    """Whether the score is a rule that flags with a yes or 1, so that its name says all."""
    cohort = result.analysis.cohort
    is_upright = result.analysis.settings.direction == "higher" and 0 < result.cutoff <= 1
    return is_upright and cohort.is_rule and {cohort.scores[0], cohort.scores[-1]} <= {0, 1}


def rule_text(result: Result, score_name: str = "score") -> str:
    if is_yes_or_no(result):
        return f"“{score_name}”"
    return f"{score_name} {comparison_sign(result)} {result.cutoff_text(result.cutoff)}"


def the_rule(result: Result, score_name: str) -> str:
    """A list of the flagged does not name its rule."""
    return "the rule" if score_name == FLAGGED else f"the rule {rule_text(result, score_name)}"


def level_text(result: Result) -> str:
    return exact_percent(result.analysis.settings.confidence)


def target_text(result: Result) -> str:
    """Briefly, for a target that is not a typed score."""
    kind, value = result.target.kind, exact_percent(result.target.value)
    return "the best Youden index" if kind == "youden" else f"{value} {TARGET_NAMES[kind]}"


def operating_point_text(result: Result, score_name: str = "score") -> str:
    """Completes "Accuracy at ..."."""
    target = result.target
    if is_yes_or_no(result):
        return the_rule(result, score_name)
    if target.kind == "threshold" or result.is_rule:
        return f"the cut-off {rule_text(result, score_name)}"
    if target.kind == "youden":
        return "the cut-off with the best Youden index"
    name = {"fpr": "false positive rate", "tpr": "sensitivity", "ppv": "PPV"}[target.kind]
    goal = f"a {name} of {exact_percent(target.value)}"
    return goal if result.is_smooth else f"the real cut-off chosen for {goal}"
