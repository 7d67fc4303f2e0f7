"""Many yes/no rules as one table and one plot, with a word on the best of them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ssroc.present.blocks import DASH, Block, Paragraph, Section, TextTable, notice_blocks
from ssroc.present.compare import comparison_section, differences_table, findings, method_name, methods_of
from ssroc.present.diagnostics import metric_axis
from ssroc.present.figures.spec import METHOD_STYLES, NEUTRAL, Figure, Layer, Points
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import estimate_text, level_text, metric_name, spoken, value_text
from ssroc.stats.analysis.estimators import Estimate, Method
from ssroc.stats.comparing.comparison import Comparison
from ssroc.stats.comparing.rules import COUNTS, RATES, SORTS, USUAL_SORT, RuleTable
from ssroc.stats.numerals import counted, listed
from ssroc.workflow.validation import Validation

SORT_NAMES = {
    key: metric_name(key) if key in RATES else key.upper() if key in COUNTS else "Flagged" for key in SORTS
}
_MOST_NAMED = 8
_JOINT = (
    "The rules were fitted jointly, by a penalised logistic regression of the verdicts on all the rules "
    "and any sampling strata, whose probabilities were summed over the cohort. So they share one prevalence, "
    "and an estimate may differ from that rule’s on its own. Intervals are from the posterior."
)


def methods_in(rules: RuleTable) -> list[Method]:
    return list(reversed(list(rules.tables)))


def _rate(row: dict[Any, Any], key: str) -> str:
    return estimate_text(key, Estimate(row[key], math.nan, row[f"{key}_lower"], row[f"{key}_upper"]))


def rules_table(
    comparison: Comparison, method: Method, sort: str, small: SmallCounts = ALL_SHOWN
) -> TextTable:
    """Any scores come after the rules, each at its own operating point."""
    rules = comparison.rules
    assert rules is not None
    rows = []
    for row in rules.to_frame(method, sort).to_dict("records"):
        counts = [row[key] for key in ("flagged", *COUNTS)]
        is_hidden = small.any_in(*(round(count) for count in counts if not math.isnan(count)))
        cells = [DASH if is_hidden or math.isnan(count) else f"{count:,.0f}" for count in counts]
        rows.append(
            [f"{row['rule']}{' *' if row['unbeaten'] else ''}", *cells, *(_rate(row, key) for key in RATES)]
        )
    for name in (name for name in comparison.results if name not in rules.names):
        if (result := comparison.results[name]) and result.flagged is not None:
            rates = (estimate_text(key, result.deployed.estimates[method][key]) for key in RATES)
            rows.append([f"{name} at {result.cutoff_text(result.cutoff)}", *[DASH] * 5, *rates])
    weighted = "" if rules.is_plain else ", under their weights"
    counted_in = "projected to the cohort" if method == "ssROC" else f"of the reviewed charts{weighted}"
    note = (
        f"* No other rule beats it on both sensitivity and PPV. TP, FP, FN and TN are true and false "
        f"positives and negatives, {counted_in}. The {level_text(comparison.reference_result)} CIs "
        f"are for each rule alone."
    )
    if method == "ssROC" and rules.is_joint:
        note += " A joint estimate may differ from the rule’s own."
    title = f"The rules, by {SORT_NAMES[sort]} ({method_name(comparison, method)})"
    return TextTable(title, ["Rule", *SORT_NAMES.values()], rows, note)


def frontier_figure(comparison: Comparison, method: Method) -> Figure:
    assert comparison.rules is not None
    frame = comparison.rules.to_frame(method, "tpr")

    def points(rows: pd.DataFrame, is_unbeaten: bool) -> Layer:
        hover = [
            f"{row['rule']}\nSensitivity {_rate(row, 'tpr')}\nPPV {_rate(row, 'ppv')}"
            for row in rows.to_dict("records")
        ]
        if not is_unbeaten:
            return Points(rows["tpr"], rows["ppv"], NEUTRAL, "Beaten on both", hover, size=7)
        labels = [str(name)[:20] for name in rows["rule"]] if len(rows) <= _MOST_NAMED else []
        return Points(rows["tpr"], rows["ppv"], METHOD_STYLES["supROC"], "Unbeaten", hover, labels)

    return Figure(
        "Sensitivity against PPV",
        "Higher and further right is better. No other rule beats one marked with a diamond on both, by these "
        "estimates.",
        metric_axis("tpr"),
        metric_axis("ppv"),
        [points(rows, bool(side)) for side, rows in frame.groupby("unbeaten")],
        440,
    )


def best_paragraph(comparison: Comparison, method: Method, sort: str) -> Paragraph | None:
    rules, metric = comparison.rules, sort if sort in RATES else USUAL_SORT
    if rules is None or len(rules.names) < 3 or (best := rules.best(method, metric)) is None:
        return None
    ties = np.isclose(rules.estimates(method, metric)[0], best.estimate, 0, 1e-9)
    names = [f"“{name}”" for name, is_tied in zip(rules.names, ties, strict=True) if is_tied]
    who = (
        f"{listed(names)} {'has' if len(names) == 1 else 'have'}"
        if len(names) <= 3
        else f"{len(names)} rules have"
    )
    amount = f"{best.optimism:.3f}" if metric == "f1" else f"{100 * best.optimism:.1f} points"
    flattered = (
        f"The best of many is flattered by being chosen, here by {'up to ' * (method == 'ssROC')}about "
        f"{amount}. Allowing for that, expect {value_text(metric, best.estimate - best.optimism)}, and "
        f"confirm it on fresh charts."
    )
    return Paragraph(
        flattered if round(best.optimism, 3) else "Being chosen as the best hardly flatters it.",
        "answer",
        f"Of {counted(len(rules.names), 'rule')}, {who} the highest {spoken(metric)}, "
        f"{value_text(metric, best.estimate)}.",
    )


def pair_blocks(pair: Comparison | None, score_name: str, method: Method) -> list[Block]:
    return [*findings(pair, score_name, method), differences_table(pair, method)] if pair else []


def answer_blocks(validation: Validation, small: SmallCounts = ALL_SHOWN) -> list[Block]:
    comparison, sort = validation.scores, validation.study.scores.sort
    assert comparison.rules is not None
    method, pair = methods_in(comparison.rules)[0], validation.pair
    return [
        *filter(None, [best_paragraph(comparison, method, sort)]),
        *notice_blocks(map(small.in_notice, comparison.warnings)),
        rules_table(comparison, method, sort, small),
        frontier_figure(comparison, method),
        *pair_blocks(pair, validation.score_name, methods_of(pair)[0] if pair else method),
    ]


def further_blocks(validation: Validation, small: SmallCounts = ALL_SHOWN) -> list[Block]:
    comparison, blocks = validation.scores, list[Block]()
    assert comparison.rules is not None
    for method in methods_in(comparison.rules)[1:]:
        blocks.append(rules_table(comparison, method, validation.study.scores.sort, small))
        blocks += [differences_table(validation.pair, method)] if validation.pair else []
    how = _JOINT if comparison.rules.is_joint and "ssROC" in comparison.rules.tables else ""
    how += " The optimism of the best is how far the winner of each draw lies above its own mean."
    how += " Differences are paired, and Holm’s method adjusts for the metrics." if validation.pair else ""
    return [*blocks, Paragraph(how.strip(), lead="Method.")]


def algorithms_section(validation: Validation, small: SmallCounts) -> Section:
    if validation.scores.rules is None:
        return comparison_section(validation.scores, validation.score_name, "", small)
    return Section(
        "Comparing algorithms", [*answer_blocks(validation, small), *further_blocks(validation, small)]
    )


def rules_record(comparison: Comparison, sort: str) -> dict[str, Any]:
    if (rules := comparison.rules) is None:
        return {}
    best = {method: rules.best(method, sort if sort in RATES else USUAL_SORT) for method in rules.tables}
    return {
        "rules": comparison.rule_table(sort).to_dict("records"),
        "is_joint": rules.is_joint and "ssROC" in rules.tables,
        "best": [{"method": method, **one._asdict()} for method, one in best.items() if one],
    }
