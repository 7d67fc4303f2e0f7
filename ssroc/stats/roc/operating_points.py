"""Where on a curve a target is met, and each metric's value there."""

from typing import NamedTuple

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.published import Confusion
from ssroc.stats.roc.masses import CumulativeMasses
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.settings import Target


class OperatingPoint(NamedTuple):
    """An operating point on each row of some curves."""

    auc: Floats
    table: Confusion
    percentile: Floats
    """Among this cohort's patients."""
    population_percentile: Floats
    """Among the patients from whom this cohort is itself a sample."""


def locate(masses: CumulativeMasses, target: Target) -> Floats:
    if target.kind == "fpr":
        return masses.at_fpr(np.array([target.value]))
    if target.kind == "tpr":
        return masses.at_tpr(np.array([target.value]))
    return masses.at_ppv(target.value) if target.kind == "ppv" else masses.at_youden()


def value_of(point: OperatingPoint, key: str) -> Floats:
    """The threshold is given as its percentile in this cohort, which the caller turns into a score."""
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
