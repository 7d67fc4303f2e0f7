"""The report's account of what was planned, and of each way in which the study departed from it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ssroc.present.blocks import Block, Paragraph, TextTable
from ssroc.present.plan.protocol import assumptions_text, readers_text
from ssroc.present.plan.sizes import size_sentence
from ssroc.present.review.adaptive import cutoff_text, ending_sentence, goal_text, reach_text
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import estimate_text, metric_name
from ssroc.stats.effects.measures import precision
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import exact_percent, listed
from ssroc.workflow.adaptive import review_so_far
from ssroc.workflow.editing import purposes
from ssroc.workflow.progress import outstanding, progress
from ssroc.workflow.study import Protocol
from ssroc.workflow.validation import Validation

TITLE = "The plan"
_NONE = "none"
_BY_THE_CHARTS = (
    "The planned analysis rests on the reviewed charts alone (supROC). ssROC, which the summary gives, is a "
    "secondary analysis."
)


class Departure(NamedTuple):
    item: str
    planned: str
    done: str


def plan_blocks(validation: Validation, small: SmallCounts = ALL_SHOWN) -> list[Block]:
    if (protocol := validation.study.protocol) is None:
        return []
    found = departures(validation, small)
    when = "before ssroc drew any chart" if protocol.at_first_draw else "before the study held any verdict"
    record = (
        f"The plan was made on {protocol.made}, {when}. This is the authors’ own record, and is no "
        f"registration."
    )
    planned = f"{size_sentence(protocol)} It was assumed that {assumptions_text(protocol)}."
    return [
        Paragraph(planned, lead="Planned."),
        *(Paragraph(text, lead="Found.") for text in filter(None, [_outcome(validation, protocol)])),
        TextTable("Departures from the plan", ["Item", "Planned", "Done"], found, numeric=False)
        if found
        else Paragraph("There was no departure from the plan in anything that ssroc records."),
        Paragraph(record),
    ]


def plan_record(validation: Validation) -> dict[str, Any]:
    return (
        {"departures": [one._asdict() for one in departures(validation)]} if validation.study.protocol else {}
    )


def departures(validation: Validation, small: SmallCounts = ALL_SHOWN) -> list[Departure]:
    protocol = validation.study.protocol
    assert protocol is not None
    both = [*_settings(validation, protocol), *_charts(validation, protocol, small)]
    return [one for one in both if one.planned != one.done]


def _settings(validation: Validation, protocol: Protocol) -> Iterator[Departure]:
    study, question, first = validation.study, protocol.draft.question, protocol.at_first_draw
    settings, said = study.main_settings, study.inputs.choices
    if first:
        yield Departure("Algorithm", f"“{first.score}”", f"“{validation.score_name}”")
        yield Departure(
            "Eligibility", *(listed(own) or "everyone in the cohort" for own in (first.only, said.only))
        )
    point = (
        ("threshold", protocol.draft.cutoff)
        if protocol.draft.cutoff is not None
        else first and (first.point, first.value)
    )
    if point and not validation.result.is_rule:
        yield Departure(
            "Cut-off", cutoff_text(*point), cutoff_text(settings.target.kind, settings.target.value)
        )
        planned = protocol.direction if protocol.draft.cutoff is not None or not first else first.direction
        yield Departure("Scores that mean a case", planned, settings.direction)
    has_reader = protocol.draft.is_adaptive and question.assumed.reader_sensitivity is not None
    if (protocol.draft.is_adaptive or not question.assumed.reader_sensitivity) and has_reader != bool(
        said.surrogate
    ):
        yield Departure("Machine label", "one" if has_reader else _NONE, listed(said.surrogate) or _NONE)
    yield Departure("Confidence level", *map(exact_percent, (question.confidence, settings.confidence)))
    names = {"adjusted": "the default"}
    yield Departure(
        "Intervals",
        *(names.get(own, own) for own in ("exact" if question.is_exact else "adjusted", settings.interval)),
    )
    if protocol.definition:
        used = dict.fromkeys(
            one or "not stated" for one in (*protocol.read_by, study.team.definition.strip())
        )
        yield Departure("Case definition", protocol.definition, "; then ".join(used))
    if study.rounds:
        teams = (len(drawn.lists) for drawn in study.rounds)
        twice = sum(sum(map(len, drawn.lists.values())) - len(drawn.ids) for drawn in study.rounds)
        share = twice / sum(len(drawn.ids) for drawn in study.rounds)
        # Each wave's share is rounded up to a whole chart.
        is_as_planned = (
            0
            <= round(share - protocol.overlap, 9)
            <= len(study.rounds) / sum(len(drawn.ids) for drawn in study.rounds)
        )
        done = readers_text(max(teams), protocol.overlap if is_as_planned else round(share, 2))
        yield Departure("Readers", readers_text(protocol.readers, protocol.overlap), done)
        if twice and validation.agreement is None:
            yield Departure("Second readings", "agreement is measured", "no chart has two definite verdicts")


def _charts(validation: Validation, protocol: Protocol, small: SmallCounts) -> Iterator[Departure]:
    found, charts, is_adaptive = progress(validation), protocol.charts, bool(purposes(validation.data))
    designs = {True: "adaptive", False: "fixed"}
    yield Departure("Design", designs[protocol.draft.is_adaptive], designs[is_adaptive])
    if elsewhere := found.read - found.handed_out:
        yield Departure("Charts that ssroc did not draw", _NONE, small.text(elsewhere))
    if not protocol.draft.is_adaptive:
        ended = f", as the review {'is still open, or ' if outstanding(validation) else ''}stopped early"
        is_flagged = (
            validation.study.main_settings.sign * validation.data.charts.labeled_scores
            >= _first_cutoff(validation, protocol)
        )
        for name, planned, read in zip(
            ("Unflagged", "Flagged"),
            charts.to_request,
            np.bincount(is_flagged, minlength=2).tolist(),
            strict=True,
        ):
            if read != planned:
                why = ended if read < planned and found.drawn > found.read else ""
                yield Departure(f"{name} charts sought", f"{planned:,}", f"{small.text(read)}{why}")
    elif review := review_so_far(validation):
        goal = validation.study.goal
        yield Departure("Goal", goal_text(protocol.draft.question.goal), goal_text(goal, with_column=False))
        yield Departure(
            "Most charts", f"{charts.most_to_request:,}", f"{review.state.design.stopping.limit:,}"
        )
        if review.state.ending is None:
            yield Departure(
                "Stopping", "at the goal or the maximum", f"Stopped early. {ending_sentence(review)}"
            )
        elif found.read > charts.most_to_request:
            yield Departure("Charts sought", f"at most {charts.most_to_request:,}", f"{found.read:,}")


def _first_cutoff(validation: Validation, protocol: Protocol) -> float:
    """That which the charts were drawn by, higher meaning case."""
    first, result = protocol.at_first_draw, validation.result
    if first and first.point == "threshold" and not result.is_rule and first.score == validation.score_name:
        return validation.study.main_settings.sign * first.value
    return result.main.cutoff


def _outcome(validation: Validation, protocol: Protocol) -> str:
    """A fixed plan's goal against the charts' own estimates, which its size was for."""
    goal = protocol.draft.question.goal
    if protocol.draft.is_adaptive:
        return ending_sentence(review) if (review := review_so_far(validation)) else ""
    is_one_method = goal.is_for_effect or validation.result.is_rule
    sentences = [] if is_one_method else [_BY_THE_CHARTS]
    for key in goal.metrics:
        try:
            found = (
                validation.effect.estimates["corrected"][key]
                if goal.is_for_effect
                else validation.result.deployed.by_method["supROC"].estimates((key,))[key]
            )
        except InputError:  # as when no exposure has been named
            sentences.append(f"{metric_name(key)} has not been estimated.")
            continue
        parts = []
        if (half := goal.within.get(key)) and (
            reach := precision(key, found.estimate, found.lower, found.upper)
        ) >= 0:
            parts.append(
                f"is within {reach_text(key, reach)}, which {'meets' if reach <= half else 'misses'} the "
                f"planned precision"
            )
        if (level := goal.at_least.get(key)) and found.lower >= 0:
            parts.append(
                f"{'meets' if found.lower >= level else 'does not meet'} the performance goal of "
                f"{exact_percent(level)}"
            )
        sentences.append(
            f"{metric_name(key)}, at {estimate_text(key, found)}, {' and '.join(parts)}."
            if parts
            else f"{metric_name(key)} cannot be estimated."
        )
    return " ".join(sentences)
