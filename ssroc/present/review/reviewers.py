"""What is said of the chart review itself: agreement, unresolved charts and progress."""

import math
from collections.abc import Collection
from itertools import combinations
from typing import Any

from ssroc.present.blocks import DASH, Paragraph, TextTable
from ssroc.present.records import rows
from ssroc.present.small_counts import ALL_SHOWN, HIDDEN, SmallCounts
from ssroc.present.wording import rule_text, value_text
from ssroc.stats.data.loaded import Agreement
from ssroc.stats.numerals import exact_percent, percent
from ssroc.stats.roc import METRICS, RULE_METRICS
from ssroc.workflow.progress import Progress
from ssroc.workflow.validation import Validation

_MOST_PAIRED = 10  # readers; with more, the pairs would fill pages


def agreement_sentence(validation: Validation, small: SmallCounts = ALL_SHOWN) -> str:
    """Empty if no chart was read twice."""
    if (found := validation.agreement) is None:
        return ""
    agreed, level = found.pairs - found.disagreements, exact_percent(validation.study.settings.confidence)
    kappa = (
        "Kappa cannot be estimated, as every verdict was the same."
        if math.isnan(found.kappa)
        else f"Cohen’s kappa is {found.kappa:.2f} ({level} CI {found.lower:.2f} to {found.upper:.2f})."
    )
    charts = f"{small.counted(found.pairs, 'chart')} judged a case or a control by more than one reviewer"
    if small.any_in(agreed, found.disagreements):
        return f"There were {charts}. {kappa}"
    return f"Of {charts}, they agreed on {agreed:,} ({percent(agreed / found.pairs)}). {kappa}"


def _by_reader(validation: Validation) -> list[tuple[tuple[str, ...], Agreement]]:
    """Each reader with the others, and then each pair. With two readers, that would only repeat the whole."""
    resolution, confidence = validation.data.resolution, validation.study.settings.confidence
    names = resolution.readers if len(resolution.readers) > 2 else []
    whose = [*combinations(names, 1), *combinations(names if len(names) <= _MOST_PAIRED else [], 2)]
    return [(own, found) for own in whose if (found := resolution.agreement(*own, confidence=confidence))]


def agreement_table(validation: Validation, small: SmallCounts = ALL_SHOWN) -> TextTable | None:
    lines = [
        [
            f"{readers[0]} and {readers[1] if readers[1:] else 'the others'}",
            small.text(found.pairs),
            HIDDEN
            if small.any_in(found.disagreements, found.pairs - found.disagreements)
            else percent(validation.data.resolution.crossed(*readers)[0].trace() / found.pairs),
            DASH
            if math.isnan(found.kappa)
            else f"{found.kappa:.2f} ({found.lower:.2f} to {found.upper:.2f})",
        ]
        for readers, found in _by_reader(validation)
    ]
    level = exact_percent(validation.study.settings.confidence)
    header = ["Readers", "Charts in common", "Agreement", f"Cohen’s kappa ({level} CI)"]
    note = "It counts the charts that they judged a case or a control, before any adjudication."
    return TextTable("Agreement by reader", header, lines, note) if lines else None


def agreement_record(validation: Validation) -> dict[str, Any]:
    whole = validation.agreement
    by_reader = [{"readers": readers, **found._asdict()} for readers, found in _by_reader(validation)]
    return {"agreement": whole and whole._asdict()} | (
        {"agreement_by_reader": by_reader} if by_reader else {}
    )


def range_sentence(validation: Validation, small: SmallCounts = ALL_SHOWN) -> str:
    """Empty if nothing is unresolved."""
    if not validation.unresolved:
        return ""
    if (frame := validation.extremes) is None:
        return "How far the unresolved charts could move the answer cannot be worked out."
    found = frame[frame["method"] == validation.result.main_method].set_index("metric")
    ends = {
        name: [value_text(key, found[case][key]) for case in ("worst", "best")]
        for key, name in (("ppv", "PPV"), ("tpr", "sensitivity"))
        if not math.isnan(found["worst"][key] + found["best"][key])
    }
    spans = [
        f"{name} at {worst}" if worst == best else f"{name} from {worst} to {best}"
        for name, (worst, best) in ends.items()
    ]
    charts = small.counted(validation.unresolved, "unresolved chart")
    return f"At worst and at best, the {charts} would put {' and '.join(spans)}." if spans else ""


def range_table(validation: Validation) -> TextTable | None:
    if (frame := validation.extremes) is None:
        return None
    result, found = validation.result, frame.set_index(["method", "metric"])
    is_rule = result.is_rule
    methods = [result.main_method] if is_rule else list(result.by_method)
    body = [
        [
            METRICS[key].name,
            *(
                " to ".join(
                    dict.fromkeys(value_text(key, found[case][method, key]) for case in ("worst", "best"))
                )
                for method in methods
            ),
        ]
        for key in result.known(*dict.fromkeys(frame["metric"]))
        if key != "fpr" and not (is_rule and key not in RULE_METRICS)
    ]
    return TextTable(
        f"Unresolved charts: worst to best case for the rule {rule_text(result, validation.score_name)}",
        ["Metric", *(["Worst to best"] if is_rule else methods)],
        body,
        "At worst every unresolved chart goes against the rule: the flagged are controls, and the others "
        "cases. At best every one goes with it. Chance error comes on top of these ranges.",
    )


def reviewers_paragraph(validation: Validation, small: SmallCounts = ALL_SHOWN) -> Paragraph | None:
    both = agreement_sentence(validation, small), range_sentence(validation, small)
    sentences = " ".join(filter(None, both))
    return Paragraph(sentences) if sentences else None


def review_methods(validation: Validation, small: SmallCounts = ALL_SHOWN) -> list[str]:
    """Sentences for the methods paragraph."""
    resolution, sentences = validation.data.resolution, []
    if found := validation.agreement:
        sentences.append(
            f"Agreement among {len(resolution.readers)} reviewers was measured by Cohen’s kappa, before any "
            f"adjudication, on {small.counted(found.pairs, 'chart')} with more than one definite verdict."
        )
    if settled := int((resolution.has_majority & ~resolution.is_unresolved).sum()):
        sentences.append(
            f"A majority of three or more readings settled {small.counted(settled, 'chart')} on which the "
            f"readers differed."
        )
    if final := int(resolution.has_final.sum()):
        sentences.append(
            f"A final verdict was given for {small.counted(final, 'chart')}, and stood over any other."
        )
    if validation.unresolved:
        sentences.append(
            f"We treated a further {small.counted(validation.unresolved, 'chart')} with no agreed, definite "
            "verdict as not reviewed"
            + ("." if validation.extremes is None else ", and give the worst and best case for them.")
        )
    return sentences


def unresolved_record(validation: Validation) -> dict[str, Any]:
    frame = validation.extremes
    return {"unresolved": {"count": validation.unresolved, "estimates": [] if frame is None else rows(frame)}}


def progress_table(progress: Progress) -> TextTable:
    counts = progress.drawn, progress.read, progress.resolved, progress.read - progress.resolved
    header = ["Number of", "Drawn", "Read", "Resolved", "Unresolved"]
    return TextTable(
        "The review so far", header, [["Charts", *(f"{count:,}" for count in counts)]], numeric=False
    )


def worklist_instructions(format: str, teams: Collection[int]) -> str:
    """`teams` are the numbers of reviewers in the rounds handed out."""
    if format == "xlsx":
        return "Give each chart a verdict, in the order listed. The second sheet has instructions."
    if format == "csv":
        return (
            "Review the charts in the order given, and fill in each verdict or label: 1 for a case, 0 for a "
            "control, or Unsure or Unavailable. Leave the other columns as they are."
        )
    double = (
        "Before any records go in, a REDCap administrator must turn on double data entry, which is for two "
        "people: make the reviewers persons 1 and 2. "
    )
    groups = (
        "Double data entry needs an administrator and is for two people only, so leave it off. Before the "
        "import, make a Data Access Group for each reviewer, named Reviewer 1, Reviewer 2 and so on. Put "
        "each reviewer in their group, since a user in no group sees everyone’s verdicts. "
    )
    return (
        f"{double * (2 in teams)}{groups * any(team > 2 for team in teams)}"
        "In a new REDCap project, upload the data dictionary, which replaces any forms, and import the "
        "records, keeping their names. Read them in the order listed. Then export all fields as CSV, with "
        "“Full Data Set” rights."
    )
