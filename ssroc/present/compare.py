"""Comparisons as sentences, tables and figures: first the size and direction, then how sure that is."""

import math
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ssroc.present.blocks import Block, Paragraph, Section, TextTable, notice_blocks
from ssroc.present.diagnostics import metric_axis
from ssroc.present.figures.spec import METHOD_STYLES, SERIES_STYLES, Axis, Figure, Layer, Marker, Points
from ssroc.present.results.answer import has_other_reading
from ssroc.present.results.figures import CHANCE, FPR_AXIS, TPR_AXIS, operating_point, roc_line
from ssroc.present.results.rule import methods_differ
from ssroc.present.results.surrogates import surrogate_names
from ssroc.present.results.tables import method_cell
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import (
    NOT_ESTIMABLE,
    estimate_text,
    level_text,
    operating_point_text,
    rule_text,
    spoken,
    target_text,
    value_text,
)
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.numerals import counted, listed
from ssroc.stats.roc import METRICS

TOO_FEW = "too few charts"
_USUAL_LEAD = {"score": "auc", "group": "tpr"}
_BETTER = {"tpr": "finds more of the true cases", "ppv": "is right about more of those it flags"}

Row: TypeAlias = dict[Any, Any]


def leading_metric(comparison: Comparison) -> str:
    """Never the one that came out best, which would flatter it."""
    usual = "ppv" if comparison.everyone else "tpr" if are_rules(comparison) else _USUAL_LEAD[comparison.kind]
    return comparison.primary or usual


def are_rules(comparison: Comparison) -> bool:
    return all(one.is_rule for one in comparison.results.values() if one)


def finding_paragraphs(comparison: Comparison, method: Method) -> list[Paragraph]:
    """The leading metric always, and any other whose interval leaves out zero."""
    alpha, lead = 1 - comparison.options.confidence, leading_metric(comparison)
    every = comparison.differences[comparison.differences["method"] == method].to_dict("records")
    tested = [row for row in every if not math.isnan(row["p_value"])]
    is_fixed = comparison.kind == "score" and all(
        one and one.main.is_fixed for one in comparison.results.values()
    )
    always = {lead, *(_BETTER if is_fixed else ())}
    told = [row for row in tested if row["metric"] in always or row["p_value"] < alpha]
    told = [row for row in told if row["metric"] != "auc" or lead == "auc" or not are_rules(comparison)]
    told.sort(key=lambda row: row["metric"] != lead)
    sentences = (
        ["Among the reviewed charts alone (supROC):"]
        if method == "supROC" and not comparison.everyone
        else []
    )
    for name in (name for name in comparison.results if name != comparison.reference):
        own = [row for row in told if row[comparison.kind] == name]
        sizes = [_size(row, level_text(comparison.reference_result) * (row is told[0])) for row in own]
        if not any(row["metric"] == lead for row in own):
            is_analysed = comparison.results[name] is not None
            sizes.append(
                f"{method} cannot compare {spoken(lead)}" if is_analysed else f"{TOO_FEW} to compare"
            )
        sentences.append(f"“{name}” against “{comparison.reference}”: {'; '.join(sizes)}.")
    sureness = _sureness(comparison, told, len(tested), alpha)
    if is_fixed and (
        plain := [_verdict(comparison, row, alpha) for row in tested if row["metric"] in _BETTER]
    ):
        return [Paragraph(" ".join(plain), "answer"), Paragraph(" ".join(sentences)), *sureness]
    return [Paragraph(" ".join(sentences), "answer"), *sureness]


def _verdict(comparison: Comparison, row: Row, alpha: float) -> str:
    """Which of two rules does better, in a clinician's words."""
    pair, better = [f"“{row['score']}”", f"“{comparison.reference}”"], _BETTER[row["metric"]]
    if row["p_value"] >= alpha:
        return f"It is not settled which of {pair[0]} and {pair[1]} {better}."
    winner, loser = pair if row["estimate"] > 0 else pair[::-1]
    return f"{winner} {'probably ' if row['p_holm'] >= alpha else ''}{better} than {loser}."


def _size(row: Row, level: str) -> str:
    key, size = row["metric"], abs(row["estimate"])
    amount = f"{size:.3f}" if key == "auc" else f"{100 * size:.1f} points"
    change = f"{amount} {'higher' if row['estimate'] > 0 else 'lower'}" if size else "the same"
    interval = f"{signed(key, row['lower'])} to {signed(key, row['upper'])}"
    return f"{spoken(key)} is {change} ({level and f'{level} CI '}{interval})"


def _sureness(comparison: Comparison, told: list[Row], tests: int, alpha: float) -> list[Paragraph]:
    def named(rows: list[Row]) -> str:
        whose = " in “{}”" if len(comparison.results) > 2 else ""
        return listed([spoken(row["metric"]) + whose.format(row[comparison.kind]) for row in rows])

    def directed(rows: list[Row]) -> str:
        by_name: dict[str, list[str]] = {}
        for row in rows:
            side = "higher" if row["estimate"] > 0 else "lower"
            by_name.setdefault(row[comparison.kind], []).append(f"{side} {spoken(row['metric'])}")
        return "; ".join(f"“{name}” has {listed(own)}" for name, own in by_name.items())

    def holm(rows: list[Row]) -> str:
        return f"Holm’s p {listed([p_text(row['p_holm']) for row in rows])}"

    clear = [row for row in told if row["p_holm"] < alpha]
    likely = [row for row in told if row["p_value"] < alpha <= row["p_holm"]]
    open_ = [row for row in told if row["p_value"] >= alpha]
    paragraphs = []
    if clear:
        why = (
            "as the primary metric it is not adjusted for the others"
            if all(row["metric"] == comparison.primary for row in clear)
            else f"that holds after allowing for all {tests} comparisons"
        )
        text = f"Chance is an unlikely explanation, and {why} ({holm(clear)})."
        paragraphs.append(Paragraph(text, lead=f"Clear: {directed(clear)}."))
    if likely:
        text = (
            "The interval leaves out zero, but among several comparisons one can do so by chance "
            f"({holm(likely)})."
        ) + (
            ""
            if comparison.primary
            else " A metric that was your one question from the start can be named as primary."
        )
        paragraphs.append(Paragraph(text, lead=f"Suggestive: {directed(likely)}."))
    if open_:
        text = (
            "The interval includes zero, so these charts leave the direction open. That does not show that "
            "there is no difference: it could be as large as either end."
        )
        paragraphs.append(Paragraph(text, lead=f"Not settled for {named(open_)}."))
    return paragraphs


def signed(key: str, value: float) -> str:
    return (f"{value:+.3f}" if key == "auc" else f"{100 * value:+.1f}").replace("-", "−")


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


_SHOWN = ("auc", "tpr", "fpr", "ppv", "npv")


def methods_of(comparison: Comparison) -> list[Method]:
    """ssROC first, unless it can estimate no difference at all."""
    known = comparison.differences.groupby("method")["estimate"].count()
    base = comparison.reference_result
    methods = sorted(base.by_method, key=lambda method: (known[method] == 0, method != "ssROC"))
    return methods[:1] if comparison.everyone and not methods_differ(base) else methods


def _by(comparison: Comparison, method: Method) -> str:
    """A plain proportion needs no method's name."""
    return (
        ""
        if comparison.everyone and len(methods_of(comparison)) == 1
        else f" ({method_name(comparison, method)})"
    )


def method_name(comparison: Comparison, method: Method) -> str:
    """A joint estimate differs from the rule's own on Results, so its name does too."""
    is_joint = method == "ssROC" and comparison.rules is not None and comparison.rules.is_joint
    return "ssROC, all rules jointly" if is_joint else method


def shown_metrics(comparison: Comparison) -> list[str]:
    """Those that can be known. A rule's AUC only repeats its sensitivity and false positive rate."""
    if comparison.everyone:
        return comparison.everyone.known(*_SHOWN)
    return [key for key in _SHOWN if key != "auc" or comparison.primary == key or not are_rules(comparison)]


def findings(comparison: Comparison, score_name: str, method: Method) -> list[Paragraph]:
    found = finding_paragraphs(comparison, method)
    if everyone := comparison.everyone:
        text = f"PPV is {method_cell(everyone, _own(everyone, method), 'ppv')}."
        if not everyone.design.is_weighted:
            text += " That counts every chart alike, so it does not hold if each group had a set number read."
        each = [
            f"{value_text('ppv', one.estimates[_own(one, method)]['ppv'].estimate)} for “{name}”"
            for name, one in comparison.results.items()
            if one
        ]
        return [
            Paragraph(f"PPV is {listed(each)}.", "answer"),
            Paragraph(text, lead="All groups together:"),
            *(replace(one, tone="plain") for one in found),
        ]
    return found if are_rules(comparison) else [*found, Paragraph(_where_read(comparison, score_name))]


def _own(result: Result, method: Method) -> Method:
    return method if method in result.by_method else result.main_method


def _where_read(comparison: Comparison, score_name: str) -> str:
    if comparison.kind == "group":
        return f"Every group is read at one cut-off, {rule_text(comparison.reference_result, score_name)}."
    results = {name: result for name, result in comparison.results.items() if result is not None}
    points = [f"“{name}” at {operating_point_text(result, name)}" for name, result in results.items()]
    text = f"Accuracy is read for {'; '.join(points)}."
    rates = [result.estimates[result.main_method]["fpr"].estimate for result in results.values()]
    if "fpr" not in comparison.metrics and np.ptp(rates) > 0.02:
        text += (
            " Their false positive rates differ, so part of any other difference is just a looser or "
            "stricter cut-off."
        )
    if not all(result.is_smooth for result in results.values()):
        text += " A rule or coarse score has few cut-offs, which by itself lowers its AUC."
    return text


def estimates_table(comparison: Comparison, method: Method, small: SmallCounts = ALL_SHOWN) -> TextTable:
    rows, sizes = [], comparison.counts.values()
    charts = dict(zip(comparison.counts, small.parts([size.labeled for size in sizes]), strict=True))
    has_small = any(small.any_in(size.cases, size.labeled - size.cases) for size in sizes)
    shown, is_group = shown_metrics(comparison), comparison.kind == "group"
    has_cutoffs = any(one and not has_other_reading(one) for one in comparison.results.values())
    keys = ["threshold", *shown] if has_cutoffs and not (is_group or are_rules(comparison)) else shown
    for name, result in comparison.results.items():
        cases = "" if has_small else f" ({counted(comparison.counts[name].cases, 'case')})"
        known = result is not None and method in result.by_method
        cells = [
            _cell(result, method, key) if result and known else TOO_FEW if result is None else NOT_ESTIMABLE
            for key in keys
        ]
        rows.append(
            [
                name,
                *([charts[name] + cases] if comparison.kind == "group" else []),
                *cells,
            ]
        )
    first = ["Group", "Charts"] if is_group else ["Score"]
    at = f" at {target_text(aimed)}" if (aimed := _has_target(comparison)) and not has_cutoffs else ""
    title = f"Each {'group' if is_group else 'algorithm'}{at}{_by(comparison, method)}"
    return TextTable(title, [*first, *(METRICS[key].name for key in keys)], rows)


def _cell(result: Result, method: Method, key: str) -> str:
    """A rate at a target may lie between two real cut-offs, so it stands beside neither."""
    if key == "threshold" and has_other_reading(result):
        return f"at {target_text(result)}"
    return method_cell(result, method, key)


def _has_target(comparison: Comparison) -> Result | None:
    """The first result whose cut-off is estimated and not held still, if there is one."""
    return next((one for one in comparison.results.values() if one and has_other_reading(one)), None)


def rules_table(comparison: Comparison, method: Method) -> TextTable | None:
    """Each score at the cut-off to deploy, as Results has it. None if the estimates are of that already."""
    if not _has_target(comparison):
        return None
    keys = [key for key in shown_metrics(comparison) if key != "auc"]
    rows = [
        [rule_text(result, name), *(method_cell(result.deployed, method, key) for key in keys)]
        for name, result in comparison.results.items()
        if result and result.flagged is not None and method in result.by_method
    ]
    note = "Each cut-off is held still, as on Results. Quote these if you will use the rule."
    header = ["Rule", *(METRICS[key].name for key in keys)]
    return TextTable(f"Each exact rule{_by(comparison, method)}", header, rows, note) if rows else None


def differences_table(comparison: Comparison, method: Method) -> TextTable:
    rows = []
    for row in comparison.differences[comparison.differences["method"] == method].to_dict("records"):
        name, key = row[comparison.kind], row["metric"]
        if key not in shown_metrics(comparison):
            continue
        if math.isnan(row["estimate"]):
            cells = [TOO_FEW if comparison.results[name] is None else NOT_ESTIMABLE, "–", "–"]
        else:
            estimate, lower, upper = (signed(key, row[end]) for end in ("estimate", "lower", "upper"))
            cells = [f"{estimate} ({lower} to {upper})", p_text(row["p_value"]), p_text(row["p_holm"])]
        rows.append(
            [f"{name}: {METRICS[key].name}{' (primary)' if key == comparison.primary else ''}", *cells]
        )
    note = (
        f"Rates differ by percentage points. The {level_text(comparison.reference_result)} CIs and p "
        "are for each difference alone; Holm’s p allows for all the comparisons made"
        + (", or for the primary metric, for its own rows." if comparison.primary else ".")
    )
    return TextTable(
        f"Differences from {comparison.reference}{_by(comparison, method)}",
        ["Comparison", "Difference", "p", "Holm’s p"],
        rows,
        note,
    )


def download_frame(comparison: Comparison) -> pd.DataFrame:
    parts = {"estimate": comparison.to_frame(), "difference": comparison.differences}
    return pd.concat(parts, names=["row"]).reset_index(level=0)


def curves_figure(comparison: Comparison, method: Method) -> Figure:
    layers: list[Layer] = [CHANCE]
    for (name, result), style in zip(comparison.results.items(), SERIES_STYLES, strict=False):
        if result is not None:
            layers += [
                roc_line(result, method, style, name, name),
                operating_point(result, method, style, name),
            ]
    caption = (
        "The markers show where each algorithm is read. A yes/no rule has one real point, at its corner."
    )
    return Figure(f"ROC curves ({method})", caption, FPR_AXIS, TPR_AXIS, layers, 440, square=True)


def forest_figure(comparison: Comparison, key: str) -> Figure:
    names, methods = list(comparison.results)[::-1], methods_of(comparison)
    layers: list[Layer] = []
    for offset, method in zip((0.12, -0.12), methods, strict=False):
        found = {
            position: result.estimates[method][key]
            for position, name in enumerate(names)
            if (result := comparison.results[name]) and method in result.by_method
        }
        frame = pd.DataFrame(found.values())
        hover = [
            f"{names[position]}, {method}\n{estimate_text(key, value)}" for position, value in found.items()
        ]
        y = np.array(list(found)) + offset
        layers.append(
            Points(
                frame["estimate"],
                y,
                METHOD_STYLES[method],
                method,
                hover,
                x_range=(frame["lower"], frame["upper"]),
            )
        )
    labels = [name[:30] + ("" if comparison.results[name] else f"\n({TOO_FEW})") for name in names]
    return Figure(
        f"{METRICS[key].name} by group",
        f"Estimates with {level_text(comparison.reference_result)} CIs. The dotted line is the "
        "reference group.",
        metric_axis(key),
        Axis("", limits=(-0.5, len(names) - 0.5), categories=labels),
        [*layers, Marker(comparison.reference_result.estimates[methods[0]][key].estimate)],
        200 + 50 * len(names),
    )


def comparison_section(
    comparison: Comparison, score_name: str, group_column: str = "", small: SmallCounts = ALL_SHOWN
) -> Section:
    title = "Comparing algorithms" if comparison.kind == "score" else f"Comparing groups by {group_column}"
    return Section(title, [*answer_blocks(comparison, score_name, small), *further_blocks(comparison, small)])


def answer_blocks(comparison: Comparison, score_name: str, small: SmallCounts = ALL_SHOWN) -> list[Block]:
    """The findings, and the main method's tables."""
    method = methods_of(comparison)[0]
    return [
        *findings(comparison, score_name, method),
        *notice_blocks(map(small.in_notice, comparison.warnings)),
        estimates_table(comparison, method, small),
        differences_table(comparison, method),
        *filter(None, [rules_table(comparison, method)]),
    ]


def further_blocks(comparison: Comparison, small: SmallCounts = ALL_SHOWN) -> list[Block]:
    methods, blocks = methods_of(comparison), list[Block]()
    for method in methods[1:]:
        blocks += [estimates_table(comparison, method, small), differences_table(comparison, method)]
    method_paragraph = Paragraph(small.in_text(_method_text(comparison)), lead="Method.")
    if comparison.kind == "score":
        curves = [] if are_rules(comparison) else [curves_figure(comparison, methods[0])]
        return [*blocks, *curves, method_paragraph]
    forests = [forest_figure(comparison, key) for key in dict.fromkeys([leading_metric(comparison), "ppv"])]
    return [*blocks, *forests, method_paragraph]


def _method_text(comparison: Comparison) -> str:
    if comparison.kind == "score":
        counts = comparison.reference_result.counts
        how = (
            f"The algorithms were compared in the {counts.labeled:,} reviewed and {counts.unlabeled:,} "
            "unreviewed patients who had every score. Each score was recalibrated on its own, under the "
            "same perturbation weights, so the differences are paired."
        )
        if comparison.reference_result.main.is_fixed:
            how += " At fixed cut-offs they also use the cohort’s count of patients on whom they disagree."
    elif comparison.reference_result.is_rule:
        how = "The rule’s accuracy was estimated within each group, from that group’s own charts."
    else:
        how = (
            "The cut-off was chosen on all patients and then held fixed; the score was recalibrated within "
            "each group."
        )
    if names := surrogate_names(comparison.reference_result):
        how += f" Each recalibration also used the machine label {names}, corrected by the reviewed charts."
    kind = "normal" if comparison.options.is_published_interval else "percentile"
    if comparison.primary:
        how += f" The primary metric was {spoken(comparison.primary)}."
    return (
        f"{how} Differences have {kind} intervals and two-sided p-values from the draws; "
        "Holm’s method adjusts for multiple comparisons."
    )
