"""Results as tables of text, the same on the page, in the terminal and in the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ssroc.present.wording import (
    NOT_ESTIMABLE,
    comparison_sign,
    estimate_text,
    level_text,
    operating_point_text,
    rule_text,
)
from ssroc.stats.analysis.curves import expected_table, observed_table
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import score_text
from ssroc.stats.published import Confusion
from ssroc.stats.roc.fit import Method
from ssroc.stats.roc.metrics import CORE, METRICS

_RULE_METRICS = ("tpr", "specificity", "ppv", "npv", "f1", "lr_positive", "lr_negative")
DASH = "–"


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    numeric: bool = True
    """Whether the cells after the first hold estimates, whose intervals may go on a line of their own."""


def method_cell(result: Result, method: Method, key: str) -> str:
    found = result.estimates[method][key]
    if key != "threshold" or math.isnan(found.estimate):
        return estimate_text(key, found)
    shown = result.cutoff_text(found.estimate)
    if found.lower == found.upper:
        return f"{comparison_sign(result)} {shown} (fixed)"
    lower, upper = (_end_text(end, found.estimate, shown) for end in (found.lower, found.upper))
    return f"{comparison_sign(result)} {shown} ({lower} to {upper})"


def _end_text(end: float, estimate: float, shown: str) -> str:
    """With enough digits to tell how far the end lies from the estimate, as for scores that crowd near 1."""
    if end == estimate:
        return shown
    texts = (score_text(end, digits) for digits in range(4, 18))
    return next((text for text in texts if abs(float(text) - end) < abs(end - estimate) / 20), repr(end))


def _rough(value: float) -> float:
    """Two digits, and for charts no finer than tens: an efficiency is good to a tenth of itself at best."""
    return round(value, -1) if 50 <= value < 100 else float(f"{value:.2g}")


def comparison_table(result: Result, score_name: str = "score") -> TextTable:
    efficiency = result.relative_efficiency
    # The score's own scale is arbitrary, so the cut-off's efficiency is given once, on the percentile.
    efficiency.pop("threshold", None)
    rows = []
    for metric in CORE:
        row = [metric.name, *(method_cell(result, method, metric.key) for method in result.by_method)]
        if metric.key in efficiency:
            ratio = efficiency[metric.key]
            row += [
                f"{_rough(ratio):,.{int(ratio < 9.95)}f}",
                f"{_rough(ratio * result.counts.labeled):,.0f}",
            ]
        elif efficiency:
            row += [DASH, DASH]
        rows.append(row)
    note = (
        f"Estimates with {level_text(result)} intervals. A patient is flagged when {score_name} "
        f"{comparison_sign(result)} the cut-off."
    )
    if efficiency:
        note += (
            f" “Worth in charts” is about how many supROC would need to match ssROC’s "
            f"{result.counts.labeled:,}, and relative efficiency is the ratio of the two."
        )
    header = [
        "Metric",
        *result.by_method,
        *(["Relative efficiency", "Worth in charts"] if efficiency else []),
    ]
    both = len(result.by_method) > 1
    title = f"{'supROC and ssROC' if both else 'Accuracy'} at {operating_point_text(result, score_name)}"
    return TextTable(title, header, rows, note)


def rule_table(result: Result, score_name: str = "score") -> TextTable:
    deployed = result.deployed
    rows = [
        [METRICS[key].name, *(method_cell(deployed, method, key) for method in deployed.by_method)]
        for key in _RULE_METRICS
    ]
    note = f"Estimates with {level_text(result)} intervals. Quote these for this exact rule."
    if not result.main.is_fixed:
        note += (
            f" They differ from the intervals at {operating_point_text(result)}, where the cut-off itself "
            "is uncertain and free to move; here it is held still."
        )
    return TextTable(f"The rule {rule_text(result, score_name)}", ["Metric", *deployed.by_method], rows, note)


def count_tables(result: Result) -> list[TextTable]:
    """The expected 2x2 table of the whole cohort, and the observed one of the reviewed charts."""
    analysis = result.analysis
    cutoff = result.main.cutoff
    caution = (
        "Plain counts. The charts were not drawn at random, so do not work out rates from them."
        if analysis.sampling.by_design
        else ""
    )
    observed = _two_by_two("Observed in the reviewed charts", observed_table(analysis, cutoff), caution)
    if analysis.main_method == "supROC":
        return [observed]
    expected = expected_table(analysis, result.main.fit, cutoff)
    note = "Row totals are counted; how each row divides is estimated by ssROC."
    return [_two_by_two("Expected in the whole cohort", expected, note), observed]


def _two_by_two(title: str, table: Confusion, note: str) -> TextTable:
    def row(name: str, cases: float, controls: float) -> list[str]:
        if math.isnan(cases):
            return [name, NOT_ESTIMABLE, NOT_ESTIMABLE, DASH]
        total = round(cases + controls)
        return [name, f"{round(cases):,}", f"{total - round(cases):,}", f"{total:,}"]

    tp, fp, fn, tn = (cell.item() for cell in table)
    rows = [row("Flagged", tp, fp), row("Not flagged", fn, tn)]
    return TextTable(title, ["Rule", "Condition", "No condition", "Total"], rows, note)


def glossary() -> TextTable:
    rows = [[metric.name, metric.meaning] for metric in METRICS.values()]
    return TextTable("What the terms mean", ["Term", "Meaning"], rows, numeric=False)


def download_frame(result: Result, score_name: str = "score") -> pd.DataFrame:
    """Every number of both tables at full precision, with what is needed to read them."""
    parts = []
    for part in dict.fromkeys([result, result.deployed]):
        frame = part.to_frame(derived=True)
        efficiency = frame["metric"].map(part.relative_efficiency).where(frame["method"] == "ssROC")
        frame.insert(0, "at", operating_point_text(part, score_name))
        frame.insert(3, "name", [METRICS[key].name for key in frame["metric"]])
        parts.append(
            frame.assign(relative_efficiency=efficiency, worth_in_charts=efficiency * result.counts.labeled)
        )
    settings = result.analysis.settings
    return pd.concat(parts).assign(confidence=settings.confidence, interval=settings.interval)
