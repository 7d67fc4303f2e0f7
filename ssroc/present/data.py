"""What is said of the user's files: each row's fate, how charts were sampled, and PheNorm's fit."""

import numpy as np

from ssroc.present.blocks import TextTable
from ssroc.present.figures.spec import CASES, CONTROLS, NEUTRAL, Axis, Bars, Figure, Line
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import comparison_sign, is_yes_or_no
from ssroc.provenance import FileAccount, RowGroup
from ssroc.stats.analysis.design_checks import split_at
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import listed, percent, score_text
from ssroc.stats.phenorm import Feature
from ssroc.workflow.validation import Validation


def account_table(
    account: FileAccount, *, row_numbers: bool = True, small: SmallCounts = ALL_SHOWN
) -> TextTable:
    header = ["What the rows were", "Rows", "Outcome", *(["First row numbers"] if row_numbers else [])]
    counts = [group.count for group in account.groups]
    rows = [
        [group.what, count, "used" if group.used else "left out", _first_rows(group)][: len(header)]
        for group, count in zip(account.groups, small.parts(counts), strict=True)
    ]
    total = "" if small.any_in(*counts) else f": {account.rows_read:,} rows read"
    return TextTable(f"{account.name}{total} ({account.description})", header, rows, numeric=False)


def account_line(account: FileAccount) -> str:
    parts = [
        f"{group.count:,} {group.what[:1].lower()}{group.what[1:]}{'' if group.used else ' (left out)'}"
        for group in account.groups
    ]
    return f"{account.name}: {account.rows_read:,} rows read: {'; '.join(parts)}."


def _first_rows(group: RowGroup) -> str:
    return ", ".join(map(str, group.first_rows)) + (", …" if group.count > len(group.first_rows) else "")


def evidence(result: Result, cutoff: float, score_name: str) -> str:
    flagged, unflagged, share = split_at(result.analysis, cutoff)
    rule = f"have {score_name} {comparison_sign(result)} {score_text(cutoff, 12)}"
    rule = f"are flagged by “{score_name}”" if is_yes_or_no(result) else rule
    return (
        f"They do not look like a random sample: {flagged:,} of the {flagged + unflagged:,} charts "
        f"({percent(flagged / (flagged + unflagged), 0)}) {rule}, against {percent(share, 0)} of the "
        "cohort."
    )


def design_words(result: Result, cutoff: float) -> str:
    """As the user would say it. It holds none of their text."""
    flagged, unflagged, _ = split_at(result.analysis, cutoff)
    if flagged and unflagged:
        return f"{flagged:,} at random from the flagged, and {unflagged:,} from the unflagged"
    return f"At random from the {'flagged' if flagged else 'unflagged'} patients only"


def weighting_sentence(validation: Validation) -> str:
    """Empty if every chart counts alike."""
    dataset, analysis = validation.data.dataset, validation.result.analysis
    if analysis.sample.design.is_simple_random:
        return ""
    if column := dataset.choices.named("probability"):
        kind = "chances" if column == dataset.choices.chances_column else "weights"
        return f"The charts are weighted by the {kind} in “{dataset.choices.chances_column}”."
    own = [validation.score_name] if validation.study.main_settings.strata else []
    columns = dict.fromkeys([*own, *dataset.banded_by, *dataset.stratifying_columns]) or [
        validation.score_name
    ]
    return f"The charts are weighted by {listed([f'“{name}”' for name in columns])}."


def mixture_sentence(feature: Feature) -> str:
    mixture = feature.mixture
    return (
        f"{feature.name}: alpha {feature.alpha:.2f}; the upper group holds "
        f"{percent(mixture.upper_share, 0)} of patients and lies {mixture.separation:.1f} standard "
        "deviations above the lower."
    )


def mixture_figure(feature: Feature) -> Figure:
    patients, edges = feature.histogram
    middles = (edges[1:] + edges[:-1]) / 2
    lower, upper = (patients.sum() * np.diff(cdf) for cdf in feature.mixture.component_cdfs(edges))
    return Figure(
        f"{feature.name} mixture",
        mixture_sentence(feature),
        Axis("Log count, adjusted for utilization"),
        Axis("Patients"),
        [
            Bars(middles, patients, edges[1] - edges[0], NEUTRAL),
            Line(middles, lower, CONTROLS, "Lower"),
            Line(middles, upper, CASES, "Upper"),
        ],
        320,
    )
