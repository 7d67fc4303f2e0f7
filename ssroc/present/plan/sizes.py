"""What is said of a plan's size: the answer, both designs, the plot, and other assumptions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from ssroc.present.blocks import DASH, TextTable
from ssroc.present.figures.spec import GUIDE, METHOD_STYLES, SERIES_STYLES, Axis, Figure, Layer, Line, Marker
from ssroc.present.review.adaptive import goal_text, reach_text, reached_text
from ssroc.present.wording import metric_name
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted, exact_percent, listed, percent
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.sizes import Question, fixed_size, precision_curve
from ssroc.workflow.protocol import Sized, known_of_the_cohort, requested, with_planned_settings
from ssroc.workflow.study import Protocol
from ssroc.workflow.validation import Validation

_NEAR = 1.25  # a factor, within which a cohort's share flagged is as assumed
_OTHERWISE = 0.1  # by which an assumed rate may be wrong


def rate_text(rate: float) -> str:
    """As typed; or to three figures, if it was counted in a cohort."""
    return exact_percent(float(f"{rate:.3g}"))


def sides_text(charts: Sides) -> str:
    if not charts.unflagged:
        return counted(charts.flagged, "flagged chart")
    return f"{sum(charts):,} charts: {charts.flagged:,} flagged and {charts.unflagged:,} unflagged"


def size_sentence(protocol: Protocol) -> str:
    charts, question = protocol.charts, protocol.draft.question
    lost = f"as {rate_text(question.assumed.unobtainable)} may be unobtainable"
    aim = f"To know {goal_text(question.goal)}"
    if protocol.draft.is_adaptive:
        more = (
            f" Request at most {charts.most_to_request:,}, {lost}." if question.assumed.unobtainable else ""
        )
        return f"{aim}, expect to read about {charts.expected:,} charts, and at most {charts.most:,}.{more}"
    more = f" Request {sides_text(charts.to_request)}, {lost}." if question.assumed.unobtainable else ""
    return f"{aim}, read {sides_text(charts.to_read)}.{more}"


def chance_sentence(protocol: Protocol) -> str:
    """How sure the plan is to work."""
    question, power = protocol.draft.question, protocol.charts.power
    if protocol.draft.is_adaptive:
        powered = (
            f" The maximum is set for a power of about {exact_percent(question.power)} or more."
            if power
            else ""
        )
        return (
            f"The review stops at its goal or at the maximum, whichever comes first. The number to expect is "
            f"rough.{powered}"
        )
    if power is not None:
        return f"If the assumptions hold, the power is {percent(power, 0)}."
    return "If the assumptions hold, about half or more of such reviews meet that precision."


def out_of_reach(plan: Sized) -> str:
    assumed, fixed = plan.draft.question.assumed, plan.fixed
    if fixed.is_feasible:
        return (
            f"An adaptive review would need more charts than can be had. A fixed one takes "
            f"{sides_text(fixed.to_read)}."
        )
    source = (
        f"{counted(assumed.cohort_size, 'patient')} can give" if assumed.cohort_size else "ssroc can take"
    )
    power = "" if fixed.power is None else f" The power would be {percent(fixed.power, 0)}."
    return (
        f"The goal is out of reach. The most that {source} is {sides_text(fixed.to_read)}. With those, "
        f"expect to know {reached_text(fixed.reach)}.{power} Ease the "
        f"goal{', or find more patients' if assumed.cohort_size else ''}."
    )


def cohort_caution(validation: Validation) -> str:
    """Where the cohort that has arrived is not what the plan assumed. Empty if it is near enough."""
    protocol = validation.study.protocol
    assert protocol is not None
    question, target = protocol.draft.question, with_planned_settings(validation).study.main_settings.target
    share = known_of_the_cohort(validation, target.value if target.kind == "threshold" else None).get(
        "share_flagged"
    )
    assumed, sentences = question.assumed.share_flagged, []
    if (
        question.needs_unflagged
        and assumed
        and isinstance(share, float)
        and not 1 / _NEAR < share / assumed < _NEAR
    ):
        sentences.append(
            f"The plan assumed that {rate_text(assumed)} of patients are flagged, and this cohort has "
            f"{rate_text(share)}."
        )
    if not protocol.draft.is_adaptive and (drawn := requested(validation)) != protocol.charts.to_request:
        sentences.append(f"The cohort can give only {sides_text(drawn)}.")
    counts_on_a_reader = protocol.draft.is_adaptive and question.assumed.reader_sensitivity is not None
    if counts_on_a_reader and not validation.study.inputs.choices.surrogate:
        sentences.append("The plan counts on a machine label. Choose its column, or the goal may be missed.")
    return " ".join(
        [*sentences, "You can change the plan until the first chart is drawn."] if sentences else []
    )


def designs_table(protocol: Protocol) -> TextTable:
    charts, lost = protocol.charts, protocol.draft.question.assumed.unobtainable
    fixed = {"flagged": 1, "unflagged": 0} if charts.unflagged else {}
    lines: list[tuple[str, int, int | None]] = [
        *((f"Fixed: {name}", charts.to_read[side], charts.to_request[side]) for name, side in fixed.items()),
        (f"Fixed: {'in all' if fixed else 'all flagged'}", sum(charts.to_read), sum(charts.to_request)),
        ("Adaptive: to expect", charts.expected, None),
        ("Adaptive: at most", charts.most, charts.most_to_request),
    ]
    columns = 3 if lost else 2
    return TextTable(
        "Charts, by design",
        ["Design", "To read", "To request"][:columns],
        [[name, f"{read:,}", f"{asked:,}" if asked else DASH][:columns] for name, read, asked in lines],
        "A fixed review draws all its charts at once. An adaptive one draws them in waves, and stops at the "
        "goal. It saves charts where there is a score or a machine label.",
    )


def precision_figure(protocol: Protocol) -> Figure:
    question, size = protocol.draft.question, protocol.charts.to_read
    totals, curves = precision_curve(question, size)
    scale = 1 if question.goal.is_for_effect else 100
    layers: list[Layer] = []
    for (key, own), style in zip(curves.items(), [METHOD_STYLES["ssROC"], *SERIES_STYLES], strict=False):
        hover = [
            f"{total:,} charts: {reach_text(key, half, 2)}" for total, half in zip(totals, own, strict=True)
        ]
        layers.append(Line(totals, [scale * half for half in own], style, metric_name(key), hover))
    layers += [
        Line([totals[0], totals[-1]], [scale * half] * 2, GUIDE)
        for half in set(question.goal.within.values())
    ]
    return Figure(
        "Precision against charts, in a fixed review",
        "The upright line is the fixed plan." + (" A level line is a goal." if question.goal.within else ""),
        Axis("Charts read"),
        Axis("Within a factor of" if scale == 1 else "Within ±, points"),
        [*layers, Marker(sum(size), f"{sum(size):,}")],
        330,
    )


def _other_questions(question: Question) -> Iterator[tuple[str, Question]]:
    assumed, goal = question.assumed, question.goal
    for name, field in {"PPV": "ppv", "Sensitivity": "sensitivity"}.items():
        if field == "ppv" or question.needs_unflagged:
            rate = getattr(assumed, field)
            for other in (rate - min(_OTHERWISE, rate / 2), rate + min(_OTHERWISE, (1 - rate) / 2)):
                changed = replace(assumed, **{field: round(other, 3)})
                yield f"{name} is {rate_text(round(other, 3))}", replace(question, assumed=changed)
    if goal.at_least:
        power = 0.8 if question.power == 0.9 else 0.9
        yield f"The power is {exact_percent(power)}", replace(question, power=power)
    else:
        within = {key: half**0.5 if goal.is_for_effect else half / 2 for key, half in goal.within.items()}
        reaches = listed(list(dict.fromkeys(reach_text(key, half) for key, half in within.items())))
        yield f"The goal is {reaches}", replace(question, goal=replace(goal, within=within))


def other_assumptions(protocol: Protocol) -> TextTable:
    question, lines = protocol.draft.question, []
    for words, other in [("All is as assumed", question), *_other_questions(question)]:
        counts = ["out of reach"] * 3
        with suppress(InputError):  # such as a rate that no longer clears its performance goal
            if (found := fixed_size(other)).is_feasible:
                counts = [f"{count:,}" for count in (*found.to_read[::-1], sum(found.to_read))]
        lines.append([words, *(counts if question.needs_unflagged else counts[:1])])
    header = ["If", "Flagged", "Unflagged", "In all"] if question.needs_unflagged else ["If", "Flagged"]
    return TextTable("Charts to read in a fixed review, under other assumptions", header, lines)


def protocol_record(protocol: Protocol) -> dict[str, Any]:
    charts, draft = protocol.charts, protocol.draft
    question, is_adaptive = draft.question, draft.is_adaptive
    return {
        "design": "adaptive" if is_adaptive else "fixed",
        "charts_to_read": charts.most if is_adaptive else sum(charts.to_read),
        "charts_to_request": charts.most_to_request if is_adaptive else sum(charts.to_request),
        "fixed": {
            "to_read": charts.to_read._asdict(),
            "to_request": charts.to_request._asdict(),
            "power": charts.power,
            "within": charts.reach,
        },
        "adaptive": {
            "expected": charts.expected,
            "most": charts.most,
            "most_to_request": charts.most_to_request,
        },
        "within": question.goal.within,
        "at_least": question.goal.at_least,
        "assumed": asdict(question.assumed),
    }
