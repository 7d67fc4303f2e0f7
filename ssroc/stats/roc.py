"""The one ROC primitive, a case mass and a control mass in each cell of score, and each metric of it.

A method only supplies the masses. Arrays hold one row a replicate, and cells rise in score.
A cut-off is a *position*: position k flags cell k and all above it, and a fraction flags part of a cell.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ssroc.stats.arrays import Floats, ratio
from ssroc.stats.published import (
    ROUNDING,
    Confusion,
    auc,
    confusion,
    crossing,
    fpr,
    inverse,
    mass_below,
    npv,
    ppv,
    tpr,
)
from ssroc.stats.settings import Target


@dataclass(frozen=True, eq=False)
class Masses:
    """Each cell's masses, and what follows from their running totals. Each is worked out when first used."""

    case_mass: Floats
    control_mass: Floats

    @cached_property
    def fn(self) -> Floats:
        """The cases left unflagged at each whole position."""
        return mass_below(self.case_mass)

    @cached_property
    def tn(self) -> Floats:
        return mass_below(self.control_mass)

    @cached_property
    def auc(self) -> Floats:
        return auc(self.case_mass, self.tn)[:, None]

    @property
    def cases(self) -> Floats:
        return self.fn[:, -1:]

    @property
    def controls(self) -> Floats:
        return self.tn[:, -1:]

    @property
    def prevalence(self) -> Floats:
        cases = self.case_mass.sum(axis=1, keepdims=True)
        return np.asarray(cases / (cases + self.controls))

    def vertices(self) -> Confusion:
        """The table at every whole position."""
        return self._table(self.fn, self.tn)

    def at(self, positions: Floats) -> Confusion:
        """The table at the given positions: one row for all replicates, or a row each. NaN stays NaN."""
        if positions.size == 1:  # a product is several times faster than running totals
            below = np.clip(positions.item() - np.arange(self.case_mass.shape[1]), 0, 1)[:, None]
            cases, controls = self.case_mass, self.control_mass
            return Confusion(cases @ (1 - below), controls @ (1 - below), cases @ below, controls @ below)
        return self._table(_read(self.fn, positions), _read(self.tn, positions))

    def at_fpr(self, targets: Floats) -> Floats:
        """FPR^-1(u), where each curve crosses each FPR; on a vertical step, its top."""
        return inverse(self.tn, self.controls * (1 - targets))

    def at_tpr(self, targets: Floats) -> Floats:
        """Where each curve crosses each TPR; on a level stretch, its lowest FPR."""
        flagged = self.cases - self.fn[:, ::-1]
        return np.asarray(self.fn.shape[1] - 1 - inverse(flagged, self.cases * targets))

    def at_ppv(self, target: float) -> Floats:
        """The lowest position whose PPV reaches the target; the position that flags no one if none does."""
        table = self.vertices()
        flagged = table.tp + table.fp
        surplus = table.tp - target * flagged
        reached = (surplus >= -ROUNDING * flagged) & (flagged > 0)
        after = np.argmax(reached, axis=1, keepdims=True)
        between = crossing(surplus, after, np.zeros(after.shape))
        return np.where(reached.any(axis=1, keepdims=True), between, self.fn.shape[1] - 1)

    def at_youden(self) -> Floats:
        """The position with the largest TPR - FPR, the highest one if several tie."""
        index = ratio(self.tn, self.controls) - ratio(self.fn, self.cases)
        candidates = (self.fn + self.tn) < (self.cases + self.controls)
        best = candidates & (index >= index.max(axis=1, keepdims=True) - ROUNDING)
        return np.asarray(index.shape[1] - 1 - np.argmax(best[:, ::-1], axis=1, keepdims=True), dtype=float)

    def locate(self, target: Target) -> Floats:
        if target.kind in ("fpr", "tpr"):
            return (self.at_fpr if target.kind == "fpr" else self.at_tpr)(np.array([target.value]))
        return self.at_ppv(target.value) if target.kind == "ppv" else self.at_youden()

    def _table(self, fn: Floats, tn: Floats) -> Confusion:
        return confusion(fn, tn, self.cases, self.controls)


def _read(values: Floats, positions: Floats) -> Floats:
    cell = np.minimum(np.fmax(positions, 0).astype(np.intp), values.shape[1] - 2)
    rows = np.arange(len(values))[:, None]
    low, high = values[rows, cell], values[rows, cell + 1]
    return np.asarray(np.where(positions - cell == 1, high, low + (positions - cell) * (high - low)))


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
        "LR+",
        "The positive likelihood ratio: how many times a flag multiplies the odds of the condition.",
        "ratio",
        lambda table: ratio(tpr(table), fpr(table)),
    ),
    Metric(
        "lr_negative",
        "LR−",
        "The negative likelihood ratio: how many times the lack of a flag multiplies those odds.",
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
