"""Each metric, defined once: its key, its clinical name, its meaning and its formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ssroc.stats.arrays import Floats, ratio
from ssroc.stats.published import Confusion, fpr, npv, ppv, tpr
from ssroc.stats.roc.masses import Masses


@dataclass(frozen=True)
class Metric:
    key: str
    name: str
    meaning: str
    scale: Literal["fraction", "score", "ratio"] = "fraction"
    formula: Callable[[Confusion], Floats] | None = None
    """None where the metric is not a function of the 2x2 table."""


def prevalence(table: Confusion) -> Floats:
    return ratio(table.tp + table.fn, table.total)


def unflagged_share(table: Confusion) -> Floats:
    return ratio(table.fn + table.tn, table.total)


def net_benefit(table: Confusion, risks: Floats) -> Floats:
    """True positives a patient, less false positives weighted by the odds of the risk threshold."""
    return ratio(table.tp - table.fp * risks / (1 - risks), table.total)


CORE = (
    Metric("auc", "AUC", "The chance that the score ranks a case above a control; 0.5 is a coin toss."),
    Metric("threshold", "Cut-off score", "Patients at this score or beyond it are flagged.", "score"),
    Metric("threshold_percentile", "Cut-off percentile", "The share of the cohort that is not flagged."),
    Metric("tpr", "Sensitivity", "Of patients with the condition, the share flagged (TPR).", formula=tpr),
    Metric("fpr", "False positive rate", "Of patients without it, the share flagged (FPR).", formula=fpr),
    Metric("ppv", "PPV", "Of flagged patients, the share who have the condition.", formula=ppv),
    Metric("npv", "NPV", "Of patients not flagged, the share who do not have it.", formula=npv),
    Metric("prevalence", "Prevalence", "The share of the cohort with the condition.", formula=prevalence),
)

DERIVED = (
    Metric(
        "specificity",
        "Specificity",
        "Of patients without the condition, the share not flagged.",
        formula=lambda table: 1 - fpr(table),
    ),
    Metric(
        "f1",
        "F1",
        "The harmonic mean of sensitivity and PPV.",
        formula=lambda table: ratio(2 * table.tp, 2 * table.tp + table.fp + table.fn),
    ),
    Metric(
        "lr_positive",
        "Likelihood ratio, flagged",
        "How many times a flag multiplies the odds of the condition (LR+).",
        "ratio",
        lambda table: ratio(tpr(table), fpr(table)),
    ),
    Metric(
        "lr_negative",
        "Likelihood ratio, not flagged",
        "How many times the lack of a flag multiplies those odds (LR−).",
        "ratio",
        lambda table: ratio(1 - tpr(table), 1 - fpr(table)),
    ),
)

METRICS = {metric.key: metric for metric in CORE + DERIVED}
RULE_METRICS = ("ppv", "tpr", "npv", "specificity")  # what a yes/no rule is judged by


def table_metrics(table: Confusion) -> dict[str, Floats]:
    found = {key: metric.formula(table) for key, metric in METRICS.items() if metric.formula}
    return found | {"unflagged": unflagged_share(table)}


def overall_metrics(masses: Masses) -> dict[str, Floats]:
    return {"auc": masses.auc, "prevalence": masses.prevalence}


def metrics_at(masses: Masses, positions: Floats) -> dict[str, Floats]:
    """Every metric, for masses that stand for a whole cohort. The threshold is given as its percentile."""
    found = table_metrics(masses.at(positions)) | overall_metrics(masses)
    return found | dict.fromkeys(("threshold", "threshold_percentile"), found["unflagged"])
