"""Where on a curve a target is met, and each metric's value there."""

from typing import NamedTuple

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.roc.masses import Confusion, Curves
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.settings import Target


class Point(NamedTuple):
    """An operating point on each row of some curves."""

    auc: Floats
    table: Confusion
    percentile: Floats
    """Among this cohort's patients."""
    population_percentile: Floats
    """Among the patients from whom this cohort is itself a sample."""


def locate(curves: Curves, target: Target) -> Floats:
    if target.kind == "fpr":
        return curves.at_fpr(np.array([target.value]))
    if target.kind == "tpr":
        return curves.at_tpr(np.array([target.value]))
    return curves.at_ppv(target.value) if target.kind == "ppv" else curves.at_youden()


def value_of(point: Point, key: str) -> Floats:
    if formula := METRICS[key].formula:
        return formula(point.table)
    others = {
        "auc": point.auc,
        "threshold": point.percentile,
        "threshold_percentile": point.population_percentile,
    }
    if key not in others:
        raise NotImplementedError(f"The metric {key} has no 2x2 formula, and no other way to read it.")
    return others[key]
