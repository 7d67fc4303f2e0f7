"""What is said of a yes/no rule: it has no curve and no cut-off to choose, only a 2 by 2 table."""

import math
from collections.abc import Mapping

from ssroc.present.blocks import Paragraph, TextTable
from ssroc.present.results.tables import count_cells, method_cell, missed_range, projected_table
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import level_text, metric_name, spoken, the_rule
from ssroc.stats.analysis.curves import observed_table
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import exact_percent, listed, percent
from ssroc.stats.roc import RULE_METRICS
from ssroc.workflow.study import Study

_ELSEWHERE = (0.01, 0.1, 0.5)


def accuracy_table(result: Result, name: str) -> TextTable:
    keys = result.known(*RULE_METRICS, "prevalence", "lr_positive", "lr_negative")
    rows = [[metric_name(key), method_cell(result, result.main_method, key)] for key in keys]
    header = ["Measure", f"Estimate ({level_text(result)} CI)"]
    return TextTable(f"Accuracy of {the_rule(result, name)}", header, rows)


def methods_differ(result: Result) -> bool:
    """Drawn by the flag, supROC and ssROC are one and the same correction, unless a surrogate helps."""
    analysis = result.analysis
    is_one = not analysis.sample.design.is_simple_random or analysis.sampling.unestimable is not None
    return len(result.by_method) > 1 and (
        analysis.surrogate_model is not None or not (analysis.cohort.is_rule and is_one)
    )


def cases_paragraph(result: Result, small: SmallCounts = ALL_SHOWN) -> Paragraph | None:
    if (table := projected_table(result)) is None:
        return None
    size, found, missed = result.cohort_size, round(table.tp.item()), round(table.fn.item())
    if small.any_in(found, missed):
        return None
    share, ends = result.estimates["ssROC"]["prevalence"], missed_range(result, table)
    return Paragraph(
        f"About {found + missed:,} of the {size:,} patients have the condition "
        f"({level_text(result)} CI {share.lower * size:,.0f} to {share.upper * size:,.0f}). "
        f"The rule finds about {found:,} of them, "
        f"and misses about {missed:,}{' ({:,} to {:,})'.format(*ends) if ends else ''}."
    )


def two_by_two(result: Result, name: str, small: SmallCounts = ALL_SHOWN) -> TextTable:
    """As read, and beneath it as projected."""
    read, projected = observed_table(result.analysis, result.main.cutoff), projected_table(result)
    rows = [[f"Charts read: {side.lower()}", *cells] for side, *cells in count_cells(read, small)]
    note = ""
    if projected is not None:
        rows += [[f"Whole cohort: {side.lower()}", *cells] for side, *cells in count_cells(projected, small)]
        note = "The cohort’s totals are counted; how each divides is projected from the charts. "
    if len(rows) > 1 and not result.analysis.sampling.is_simple:
        note += "The charts were picked by design, so sensitivity cannot be read off their rows."
    header = ["Patients", "Condition", "No condition", "Total"]
    return TextTable(f"Chart review against {the_rule(result, name)}", header, rows, note.strip())


def ppv_elsewhere(result: Result) -> TextTable | None:
    """By Bayes' rule, from the likelihood ratio and its interval."""
    ratio = result.estimates[result.main_method]["lr_positive"]
    if math.isnan(ratio.estimate) or ratio.lower == ratio.upper:
        return None

    def cell(prevalence: float) -> str:
        odds = (one * prevalence / (1 - prevalence) for one in (ratio.estimate, ratio.lower, ratio.upper))
        return "{} ({} to {})".format(*(percent(1 - 1 / (1 + one), 0) for one in odds))

    return TextTable(
        "PPV where the condition is rarer or commoner",
        ["Prevalence", "PPV"],
        [[exact_percent(prevalence), cell(prevalence)] for prevalence in _ELSEWHERE],
        "This assumes that sensitivity and specificity would be the same there. They often are not, as "
        "patients and coding differ.",
    )


def widths_sentence(widths: Mapping[str, float], study: Study, where: str = "") -> str:
    goal = study.goal
    assumed = f"PPV is {exact_percent(goal.assumed_ppv)}"
    if set(widths) != {"ppv"}:
        assumed += f" and the rule misses {exact_percent(goal.assumed_missed)} of true cases"
    parts = [f"{spoken(key)} within ±{50 * width:.{int(width < 0.19)}f}" for key, width in widths.items()]
    parts[0] += " points"
    return (
        f"{f'{where}, if' if where else 'If'} {assumed}, expect to know {listed(parts)}, at "
        f"{exact_percent(study.settings.confidence)} confidence."
    )
