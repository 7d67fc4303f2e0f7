"""Results as tables of text, the same on the page, in the terminal and in the report."""

import math
from collections.abc import Iterable, Mapping
from math import isclose

import pandas as pd

from ssroc.present.blocks import DASH, TextTable
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import (
    comparison_sign,
    estimate_text,
    level_text,
    operating_point_text,
    rule_text,
    spoken,
)
from ssroc.stats.analysis.checks import same_question
from ssroc.stats.analysis.curves import expected_table, observed_table
from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import listed, score_text
from ssroc.stats.published import Confusion
from ssroc.stats.roc import METRICS

_COMPARED = ("tpr", "specificity", "ppv", "npv", "auc", "prevalence")
_FURTHER = ("f1", "lr_positive", "lr_negative")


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


def comparison_table(reading: Result, score_name: str = "score") -> TextTable | None:
    cutoff = () if reading.main.is_fixed else ("threshold", "threshold_percentile")
    if not (keys := reading.known(*_COMPARED, *cutoff)):
        return None
    rows = [
        [METRICS[key].name, *(method_cell(reading, method, key) for method in reading.by_method)]
        for key in keys
    ]
    header, note = ["Metric", *reading.by_method], f"With {level_text(reading)} CIs."
    if found := _width_changes(reading, keys):
        rows = [[*row, change_text(found.get(key))] for key, row in zip(keys, rows, strict=True)]
        header, note = [*header, "ssROC’s interval"], f"{note} {gain_sentence('Here ssROC', found)}"
    methods = "supROC and ssROC" if len(reading.by_method) > 1 else "Accuracy"
    return TextTable(f"{methods} at {operating_point_text(reading, score_name)}", header, rows, note)


def _width_changes(reading: Result, keys: list[str]) -> dict[str, float]:
    """Only where the two methods estimate the same thing, at the same cut-off."""
    if len(reading.by_method) == 1 or not reading.analysis.sampling.looks_random:
        return {}
    if not same_question(*reading.by_method.values()):
        keys = [key for key in keys if key in ("auc", "prevalence")]
    semi, supervised = reading.estimates["ssROC"], reading.estimates["supROC"]
    if reading.is_rule:  # where the two are one estimate, their intervals differ only in how they are made
        keys = [key for key in keys if not isclose(semi[key].estimate, supervised[key].estimate)]
    return changes(semi, supervised, keys)


def further_table(result: Result, score_name: str = "score") -> TextTable:
    rule = result.deployed
    rows = [
        [METRICS[key].name, *(method_cell(rule, method, key) for method in rule.by_method)]
        for key in _FURTHER
    ]
    title = f"Further measures of the rule {rule_text(result, score_name)}"
    return TextTable(title, ["Metric", *rule.by_method], rows, f"With {level_text(result)} CIs.")


def count_tables(result: Result, small: SmallCounts = ALL_SHOWN) -> list[TextTable]:
    """The expected 2x2 table of the whole cohort, and the observed one of the reviewed charts."""
    analysis, cutoff = result.analysis, result.main.cutoff
    caution = (
        "Plain counts. Some patients were likelier to be picked, so do not work out rates from them."
        if not analysis.sampling.is_simple
        else ""
    )
    observed = _two_by_two(
        "Observed in the reviewed charts", observed_table(analysis, cutoff), caution, small
    )
    if (expected := projected_table(result)) is None:
        return [observed]
    note = "Row totals are counted; how each row divides is estimated by ssROC."
    if (ends := missed_range(result, expected)) and not small.any_in(round(expected.fn.item())):
        note += " At the ends of sensitivity’s interval, the cases missed would be {:,} and {:,}.".format(
            *ends
        )
    return [_two_by_two("Expected in the whole cohort", expected, note, small), observed]


def projected_table(result: Result) -> Confusion | None:
    """The whole cohort's. None if there is no cohort, or part of it cannot be estimated."""
    if result.main_method == "supROC" or result.main.fit.unestimable:
        return None
    return expected_table(result.analysis, result.main.fit, result.main.cutoff)


def missed_range(result: Result, expected: Confusion) -> tuple[int, int] | None:
    """From the sensitivity that is shown, so that the two cannot disagree."""
    sensitivity, found = result.deployed.estimates["ssROC"]["tpr"], expected.tp.item()
    if not (found > 0 and sensitivity.lower > 0):
        return None
    # A rule misses no more than it leaves unflagged, and no more than have the condition.
    cases = result.estimates["ssROC"]["prevalence"].upper * result.cohort_size
    limit = min((expected.fn + expected.tn).item(), cases)
    fewest, most = (
        round(min(found * (1 / end - 1), limit)) for end in (sensitivity.upper, sensitivity.lower)
    )
    return fewest, most


def _two_by_two(title: str, table: Confusion, note: str, small: SmallCounts) -> TextTable:
    return TextTable(title, ["Rule", "Condition", "No condition", "Total"], count_cells(table, small), note)


def count_cells(table: Confusion, small: SmallCounts) -> list[list[str]]:
    """A row for each side that has patients."""
    tp, fp, fn, tn = (cell.item() for cell in table)
    flagged, unflagged = round(tp + fp), round(fn + tn)
    cells = small.cells([round(tp), flagged - round(tp), round(fn), unflagged - round(fn)])
    totals = small.parts([flagged, unflagged])
    rows = [["Flagged", *cells[:2], totals[0]], ["Not flagged", *cells[2:], totals[1]]]
    return [row for row, total in zip(rows, (flagged, unflagged), strict=True) if total]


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
        worth = efficiency * result.counts.labeled
        parts.append(frame.assign(relative_efficiency=efficiency, worth_in_charts=worth))
    settings = result.analysis.settings
    return pd.concat(parts).assign(confidence=settings.confidence, interval=settings.interval)


_NOTICEABLE = 0.025  # of an interval's width


def changes(
    now: Mapping[str, Estimate], before: Mapping[str, Estimate], keys: Iterable[str]
) -> dict[str, float]:
    """In each interval's width, as a share. One that is fixed or unknown has none."""
    widths = {key: [found[key].upper - found[key].lower for found in (now, before)] for key in keys}
    return {key: new / old - 1 for key, (new, old) in widths.items() if new > 0 and old > 0}


def change_text(change: float | None) -> str:
    if change is None:
        return DASH
    return (
        "as wide"
        if abs(change) < _NOTICEABLE
        else f"{abs(change):.0%} {'wider' if change > 0 else 'narrower'}"
    )


def gain_sentence(subject: str, found: Mapping[str, float]) -> str:
    """It speaks of every interval, so that none is sampled for its result."""
    parts = []
    for verb, sign in (("narrowed", -1), ("widened", 1)):
        if own := {key: abs(change) for key, change in found.items() if sign * change >= _NOTICEABLE}:
            sizes = " to ".join(dict.fromkeys(f"{pick(own.values()):.0%}" for pick in (min, max)))
            lone = f"the interval of {spoken(next(iter(own)))}"
            several = f"all {len(own)}" if len(own) == len(found) else f"{len(own)} of the {len(found)}"
            which = lone if len(own) == 1 else f"{several} intervals"
            parts.append(f"{verb} {which} by {sizes}")
    if not parts:
        return f"{subject} left the intervals about as wide." if found else ""
    return f"{subject} {listed(parts)}."
