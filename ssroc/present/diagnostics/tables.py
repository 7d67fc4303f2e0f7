"""Whether the score works as a probability, and what ssROC gains on average."""

import math

import numpy as np

from ssroc.present.text_table import DASH, TextTable
from ssroc.present.wording import NOT_ESTIMABLE, level_text, metric_name, operating_point_text
from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.roc.metrics import METRICS

# Name, decimal places and ideal value.
_CALIBRATION = {
    "brier": ("Brier score", 3, "0"),
    "observed_over_expected": ("Observed over expected", 2, "1"),
    "intercept": ("Calibration intercept", 2, "0"),
    "slope": ("Calibration slope", 2, "1"),
}


def calibration_table(result: Result) -> TextTable | None:
    if (frame := result.calibration()).empty:
        return None
    found = {(method, key): Estimate(*numbers) for method, key, *numbers in frame.itertuples(index=False)}

    def cell(one: Estimate, digits: int) -> str:
        if math.isnan(one.estimate):
            return NOT_ESTIMABLE
        estimate, _, lower, upper = (f"{value:z.{digits}f}".replace("-", "−") for value in one)
        return f"{estimate} ({lower} to {upper})"

    rows = [
        [name, *(cell(found[method, key], digits) for method in result.by_method), ideal]
        for key, (name, digits, ideal) in _CALIBRATION.items()
    ]
    note = (
        f"With {level_text(result)} intervals. These matter only if the score is meant as a probability. "
        "Observed over expected under 1, like an intercept under 0, means that it overstates the risk; a "
        "slope under 1, that it is too extreme."
    )
    if np.isin(result.analysis.cohort.scores[[0, -1]], (0, 1)).any():
        note += " For the slope and intercept, a score of exactly 0 or 1 was moved halfway to the next score."
    return TextTable("The score as a probability", ["Measure", *result.by_method, "Ideal"], rows, note)


def efficiency_table(result: Result, score_name: str = "score") -> TextTable | None:
    readings = [one for one in dict.fromkeys([result.deployed, result]) if one.relative_efficiency]
    # The score's own scale is arbitrary, so the cut-off's efficiency is given once, on the percentile.
    keys = [
        key
        for key in METRICS
        if key != "threshold" and any(key in one.relative_efficiency for one in readings)
    ]
    if not keys:
        return None
    rows = [
        [metric_name(key), *(_ratio_text(one.relative_efficiency.get(key)) for one in readings)]
        for key in keys
    ]
    return TextTable(
        "Relative efficiency: what ssROC gains on average",
        ["Metric", *(f"At {operating_point_text(one, score_name)}" for one in readings)],
        rows,
        "It is supROC’s mean squared error over ssROC’s, as an average over many simulated reviews like this "
        "one. At 1.5, supROC would need half as many charts again. This review’s own intervals may be "
        "narrower or wider than that suggests.",
    )


def _ratio_text(ratio: float | None) -> str:
    """To two digits: an efficiency is good to a tenth of itself at best."""
    return DASH if ratio is None else f"{float(f'{ratio:.2g}'):,.{int(ratio < 9.95)}f}"
