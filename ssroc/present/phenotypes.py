"""Many phenotypes as one table, one forest plot and one report."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ssroc.present.blocks import DASH, Block, Paragraph, Report, Section, TextTable, notice_blocks
from ssroc.present.compare import p_text, signed
from ssroc.present.diagnostics import metric_axis
from ssroc.present.figures.spec import METHOD_STYLES, SERIES_STYLES, Axis, Figure, Layer, Marker, Points
from ssroc.present.records import rows, warning_records
from ssroc.present.report.conduct import details_table
from ssroc.present.report.contents import subtitle
from ssroc.present.report.numbering import Numbers
from ssroc.present.results.answer import has_other_reading
from ssroc.present.results.tables import method_cell
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import (
    CITATION,
    NOT_ESTIMABLE,
    estimate_text,
    level_text,
    metric_name,
    spoken,
    target_text,
)
from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.comparing.averages import AVERAGED, MACRO, MICRO
from ssroc.stats.numerals import counted, listed
from ssroc.workflow.panel import OVERALL, Panel, by_method

_AVERAGES = {MACRO: "Macro average", MICRO: "Micro average"}
_EFFICIENCY = ("threshold_percentile", "tpr", "ppv", "npv", "auc")
_ZOU = (
    "Zou GY, Donner A. Construction of confidence limits about effect measures: a general approach. Stat "
    "Med. 2008;27(10):1693–1702."
)


def _results(panel: Panel) -> dict[str, Result]:
    return {name: one.result for name, one in panel.members.items()}


def _own(result: Result, method: Method) -> Method:
    return method if method in result.by_method else result.main_method


def shown_metrics(panel: Panel) -> list[str]:
    """A rule's AUC only repeats its sensitivity and specificity."""
    results = _results(panel).values()
    keys = [key for key in AVERAGED if key != "auc" or not all(one.is_rule for one in results)]
    return [key for key in keys if any(one.known(key) for one in results)]


def _average(panel: Panel, kind: str, method: Method, key: str) -> Estimate:
    found = panel.averages
    for row in found[
        (found["average"] == kind) & (found["method"] == method) & (found["metric"] == key)
    ].to_dict("records"):
        return Estimate(row["estimate"], math.nan, row["lower"], row["upper"])
    return Estimate(*[math.nan] * 4)


def lead(panel: Panel, method: Method) -> Paragraph:
    found = {key: _average(panel, MACRO, method, key) for key in ("tpr", "ppv")}
    told = [
        f"{spoken(key)} is {estimate_text(key, one)}"
        for key, one in found.items()
        if not math.isnan(one.estimate)
    ]
    head = f"{'Simulated data. ' if panel.is_simulated else ''}{counted(len(panel.members), 'phenotype')}."
    return Paragraph(f"On average, {listed(told)}." if told else "", "answer", head)


def problem_blocks(panel: Panel, *, quotes_cells: bool = True) -> list[Paragraph]:
    """A message could quote a patient's cell, so a report only names the phenotype."""
    problems = panel.problems | {f"{name}, second version": one for name, one in panel.versions[1].items()}
    return [
        Paragraph(
            str(problem) if quotes_cells else "The Phenotypes page says why.",
            "warning",
            f"“{name}” is left out.",
        )
        for name, problem in problems.items()
    ]


def estimates_table(panel: Panel, method: Method, small: SmallCounts = ALL_SHOWN) -> TextTable:
    keys, results = shown_metrics(panel), _results(panel)
    has_cutoffs = not all(one.is_rule for one in results.values())
    table = []
    for name, result in results.items():
        charts, cases, _ = result.counts
        own, is_hidden = _own(result, method), small.any_in(cases, charts - cases)
        cutoff = [DASH if result.is_rule else method_cell(result, own, "threshold")] if has_cutoffs else []
        cells = (method_cell(result, own, key) for key in keys)
        table.append([name, small.text(charts), DASH if is_hidden else f"{cases:,}", *cutoff, *cells])
    for kind, name in _AVERAGES.items() if len(results) > 1 else ():
        cells = (estimate_text(key, _average(panel, kind, method, key)) for key in keys)
        table.append(
            [name, "", "", *[""] * has_cutoffs, *(DASH if one == NOT_ESTIMABLE else one for one in cells)]
        )
    targets = list(dict.fromkeys(target_text(one) for one in results.values() if has_other_reading(one)))
    note = (
        f"With {level_text(next(iter(results.values())))} CIs. The macro average counts each phenotype "
        "alike, and the micro average pools their patients."
    )
    if targets:
        note += (
            f" A cut-off that is not fixed was estimated, for {listed(targets, 'or')}. The figures for that "
            "cut-off held fixed, which a phenotype’s own results lead with, differ a little."
        )
    if alone := [f"“{name}”" for name, one in results.items() if method not in one.by_method]:
        note += f" With no cohort, {listed(alone)} is by supROC."
    at = f" at {targets[0]}" if len(targets) == 1 and all(map(has_other_reading, results.values())) else ""
    header = ["Phenotype", "Charts", "Cases", *["Cut-off"] * has_cutoffs, *map(metric_name, keys)]
    return TextTable(f"Each phenotype{at} ({method})", header, table, note)


def columns_table(panel: Panel, small: SmallCounts = ALL_SHOWN) -> TextTable:
    table = [
        [name, own.data.settled.named("label") or DASH, own.score_name, small.text(result.cohort_size)]
        for name, (_, own, result) in panel.members.items()
    ]
    header = ["Phenotype", "Label", "Score or rule", "Patients"]
    return TextTable("What was validated", header, table, numeric=False)


def _shared_details(panel: Panel) -> TextTable | None:
    """What the authors have said alike of every phenotype."""
    said = [one.validation.study.details.given for one in panel.members.values()]
    shared = {
        key: text
        for own in said[:1]
        for key, text in own.items()
        if all(one.get(key) == text for one in said)
    }
    return details_table(shared)


def _rows_axis(names: list[str]) -> Axis:
    return Axis("", limits=(-0.5, len(names) - 0.5), categories=[name[:30] for name in reversed(names)])


def forest_figure(panel: Panel, key: str) -> Figure:
    results, layers = _results(panel), list[Layer]()
    names = [*results, *(_AVERAGES.values() if len(results) > 1 else ())]
    for offset, method in zip((0.14, -0.14), panel.methods, strict=False):
        found = [one.estimates[_own(one, method)][key] for one in results.values()]
        found += [_average(panel, kind, method, key) for kind in _AVERAGES][: len(names) - len(found)]
        estimate, _, lower, upper = np.array(found).T
        hover = [
            f"{name}, {method}\n{estimate_text(key, one)}" for name, one in zip(names, found, strict=True)
        ]
        places = np.arange(len(names))[::-1] + offset * (len(panel.methods) > 1)
        layers.append(Points(estimate, places, METHOD_STYLES[method], method, hover, x_range=(lower, upper)))
    caption = f"Estimates with {level_text(next(iter(results.values())))} CIs."
    return Figure(
        f"{metric_name(key)} by phenotype",
        caption,
        metric_axis(key),
        _rows_axis(names),
        layers,
        160 + 40 * len(names),
    )


def efficiency_figure(panel: Panel) -> Figure | None:
    found = {name: own for name, one in _results(panel).items() if (own := one.relative_efficiency)}
    if not found:
        return None
    layers: list[Layer] = [Marker(1)]
    for offset, key, style in zip(np.linspace(0.3, -0.3, 5), _EFFICIENCY, SERIES_STYLES, strict=False):
        values, label = (
            [own.get(key, math.nan) for own in found.values()],
            metric_name(key).removesuffix(" percentile"),
        )
        hover = [f"{name}, {label}: {value:.2f}" for name, value in zip(found, values, strict=True)]
        if np.isfinite(values).any():
            layers.append(Points(values, np.arange(len(found))[::-1] + offset, style, label, hover, size=9))
    caption = "supROC’s mean squared error over ssROC’s. At 2, ssROC makes each chart worth two."
    return Figure(
        "Relative efficiency",
        caption,
        Axis("Relative efficiency"),
        _rows_axis(list(found)),
        layers,
        200 + 48 * len(found),
    )


def versions_table(panel: Panel, method: Method) -> TextTable | None:
    found = panel.versions[0]
    if found.empty:
        return None
    found = by_method(found, method)
    keys = [key for key in dict.fromkeys(found["metric"]) if key != "auc" or key in shown_metrics(panel)]

    def cell(row: dict[Any, Any] | None) -> str:
        if row is None or math.isnan(row["estimate"]):
            return DASH
        estimate, lower, upper = (signed(row["metric"], row[end]) for end in ("estimate", "lower", "upper"))
        return f"{estimate} ({lower} to {upper}" + (
            ")" if math.isnan(row["p_holm"]) else f"; p {p_text(row['p_holm'])})"
        )

    table = []
    for name, own in found.groupby("phenotype", sort=False):
        by_key = {row["metric"]: row for row in own.to_dict("records")}
        first = own.iloc[0]
        title = (
            "Overall (macro)"
            if name == OVERALL and pd.isna(first["score"])
            else f"{name}: {first['score']} minus {first['reference']}"
        )
        title += "" if first["method"] == method else f" ({first['method']})"
        table.append([title, *(cell(by_key.get(key)) for key in keys)])
    note = (
        "Paired by chart. Rates differ by percentage points, and p is Holm’s, over the whole table. By "
        "ssROC, two rules are fitted jointly, so their difference may not be that of their separate "
        "estimates."
    )
    return TextTable(
        f"One version against the other ({method})", ["Difference", *map(metric_name, keys)], table, note
    )


def answer_blocks(panel: Panel) -> list[Block]:
    method = panel.methods[0]
    return list(
        filter(None, [lead(panel, method), estimates_table(panel, method), versions_table(panel, method)])
    )


def further_blocks(panel: Panel) -> list[Block | None]:
    tables = [
        table(panel, method) for method in panel.methods[1:] for table in (estimates_table, versions_table)
    ]
    return [*tables, efficiency_table(panel)]


def efficiency_table(panel: Panel) -> TextTable | None:
    found = {name: own for name, one in _results(panel).items() if (own := one.relative_efficiency)}
    keys = [key for key in _EFFICIENCY if any(key in own for own in found.values())]
    table = [
        [name, *(f"{own[key]:.2f}" if key in own else DASH for key in keys)] for name, own in found.items()
    ]
    return TextTable("Relative efficiency", ["Phenotype", *map(metric_name, keys)], table) if keys else None


def _methods(panel: Panel) -> str:
    results = _results(panel)
    settings = next(iter(results.values())).analysis.settings
    text = (
        f"Each of {counted(len(results), 'phenotype')} was validated against chart review from its reviewed "
        f"charts alone (supROC)"
    )
    if "ssROC" in panel.methods:
        text += (
            ", and by semi-supervised ROC analysis (ssROC), which also uses the unreviewed patients’ scores"
        )
    text += f". Intervals came from {settings.replicates:,} perturbation replicates."
    if all(one.design.is_simple_random for one in results.values()):
        text += " The charts were analysed as a simple random sample."
    if weighted := [name for name, one in results.items() if not one.design.is_simple_random]:
        whose = "" if len(weighted) == len(results) else f" of {listed(weighted)}"
        text += f" The charts{whose} were weighted by the inverse of their sampling probabilities."
    text += (
        " Macro averages are the means of the phenotypes’ estimates, and micro averages pool their 2 by 2 "
        "tables. Their intervals combine the phenotypes’ own by the method of variance estimates recovery, "
        "with the correlations that shared charts give."
    )
    if not panel.versions[0].empty:
        text += (
            " Two versions were compared by paired differences, with Holm’s adjustment, and their mean "
            "likewise."
        )
    return text


def panel_report(panel: Panel, small: SmallCounts) -> Report:
    method, keys = panel.methods[0], shown_metrics(panel)
    notices = notice_blocks(
        small.in_notice(item) for item in panel.warnings if item.serious or item.code == "filtered"
    )
    files = {
        (account.name, account.sha256)
        for one in panel.members.values()
        for account in one.validation.data.dataset.files
        if account.sha256
    }
    sections: dict[str, list[Block | None]] = {
        "Summary": [lead(panel, method), *problem_blocks(panel, quotes_cells=False), *notices],
        "Accuracy": [
            *(estimates_table(panel, own, small) for own in panel.methods),
            *(forest_figure(panel, key) for key in keys if key in ("tpr", "ppv")),
            versions_table(panel, method),
            efficiency_figure(panel),
        ],
        "Methods": [
            Paragraph(_methods(panel)),
            _shared_details(panel),
            columns_table(panel, small),
            *(Paragraph(text, lead="Reference.") for text in (CITATION, _ZOU)),
            TextTable("Files", ["File", "SHA-256 checksum"], sorted(files), numeric=False) if files else None,
        ],
    }
    numbers = Numbers()
    parts = [Section(title, list(numbers.given_to(blocks))) for title, blocks in sections.items()]
    return Report(
        f"Validation of {counted(len(panel.members), 'phenotype')}",
        subtitle(is_simulated=panel.is_simulated),
        parts,
    )


def download_frame(panel: Panel) -> pd.DataFrame:
    means = panel.averages.rename(columns={"average": "phenotype"}).drop(columns="phenotypes")
    parts = {"estimate": panel.to_frame(), "average": means, "difference": panel.versions[0]}
    return pd.concat({kind: own for kind, own in parts.items() if not own.empty}, names=["row"]).reset_index(
        level=0
    )


def panel_record(panel: Panel) -> dict[str, Any]:
    results = _results(panel)
    return {
        "estimates": rows(panel.to_frame()),
        "averages": rows(panel.averages),
        "differences": rows(panel.versions[0]),
        "counts_by_phenotype": {name: one.counts._asdict() for name, one in results.items()},
        "settings_by_phenotype": {name: one.settings for name, one in results.items()},
        "relative_efficiency_by_phenotype": {name: one.relative_efficiency for name, one in results.items()},
        "left_out": {name: str(problem) for name, problem in panel.problems.items()},
        "warnings": warning_records(panel.warnings),
    }
