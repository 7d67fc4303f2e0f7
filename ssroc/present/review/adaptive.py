"""What is said of an adaptive review: its goal, how far it has to go, and why it ended."""

from typing import Any

import numpy as np

from ssroc.present.blocks import Block, Paragraph, TextTable
from ssroc.present.figures.spec import (
    GUIDE,
    METHOD_STYLES,
    NEUTRAL,
    SERIES_STYLES,
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Points,
    log_axis,
)
from ssroc.present.wording import estimate_text, metric_name, spoken, target_text, the_rule, value_text
from ssroc.stats.effects.measures import RATIOS, precision
from ssroc.stats.goal import EFFECT_METRICS, Goal
from ssroc.stats.numerals import counted, exact_percent, listed
from ssroc.stats.planning.forecast import Forecast
from ssroc.stats.planning.stopping import FEWEST_CHARTS, StoppingRule
from ssroc.stats.settings import TARGET_NAMES
from ssroc.workflow.adaptive import StudyReview, as_planned, earlier_rule, review_so_far, was_changed
from ssroc.workflow.editing import purposes
from ssroc.workflow.study import Study, StudyGoal
from ssroc.workflow.validation import Validation

_PLAIN = ("auc", "f1")  # not given as percentages


def reach_text(metric: str, half: float, digits: int = 3) -> str:
    if metric in RATIOS:
        return f"a factor of {half:.3g}" if half < 100 else "a factor of over 100"
    return f"±{half:.{digits}g}" if metric in _PLAIN else f"±{100 * half:.{digits}g} points"


def goal_level_text(metric: str, least: float) -> str:
    return f"{least:g}" if metric in _PLAIN else exact_percent(least)


def goal_text(goal: Goal, *, with_column: bool = True) -> str:
    """Completes "to know ..."."""
    alike: dict[str, list[str]] = {}
    for metric, half in goal.within.items():
        alike.setdefault(reach_text(metric, half), []).append(_aimed_at(metric))
    parts = [
        f"{listed(names)}{' each' if len(names) > 1 else ''} within {reach}" for reach, names in alike.items()
    ]
    parts += [
        f"whether {spoken(key)} is at least {goal_level_text(key, least)}"
        for key, least in goal.at_least.items()
    ]
    where = f", in each group of “{goal.each}”" if goal.each else ""
    if goal.is_for_effect and goal.effect and with_column:
        where = f", with “{goal.effect.named}” as the {'exposure' if goal.effect.exposure else 'outcome'}"
    return ", and ".join(parts) + where


def _aimed_at(metric: str) -> str:
    return f"the {spoken(metric)}" if metric in EFFECT_METRICS else spoken(metric)


def reached_text(halves: dict[str, float]) -> str:
    return listed([f"{_aimed_at(key)} within {reach_text(key, half, 2)}" for key, half in halves.items()])


def goal_sentence(study: Study, is_rule: bool) -> str:
    at = (
        ""
        if is_rule or _is_of_effect_alone(study.goal)
        else f", at {cutoff_text(study.purpose.point, study.purpose.value)}"
    )
    return f"The goal is to know {goal_text(study.goal)}{at}."


def _is_of_effect_alone(goal: StudyGoal) -> bool:
    """Then no cut-off bears on it."""
    return set(goal.metrics) <= set(EFFECT_METRICS)


def cutoff_text(kind: str, value: float) -> str:
    if kind in TARGET_NAMES:
        return f"the cut-off for {exact_percent(value)} {TARGET_NAMES[kind]}"
    return f"a cut-off of {value:.10g}" if kind == "threshold" else "the cut-off with the best Youden index"


def _rounded(charts: int, most: int) -> str:
    """To two figures or fewer, which is all that a forecast is good for."""
    return f"{min(max(round(charts, -1 if charts < 1000 else -2), 10), most):,}"


def forecast_sentence(found: Forecast, stopping: StoppingRule, read: int, patients: int | None = None) -> str:
    most = min(stopping.limit, patients or stopping.limit)
    limit = f"all {most:,} charts" if most == patients else f"{most:,} charts"
    if found.charts is None:
        reach = reached_text(found.within_reach)
        advice = "Ease the goal" if most == patients else "Ease the goal, or allow more charts"
        likely = "may be" if found.low else "is probably"
        return f"The goal {likely} out of reach. With {limit}, expect to know {reach}. {advice}."
    low, high = (
        _rounded(found.low or 0, most - read),
        _rounded(found.high, most - read) if found.high else None,
    )
    span = (
        (f" (from {low} to {high})" if low != high else "")
        if high
        else f" (at least {low}; {limit} may not be enough)"
    )
    about = _rounded(found.charts, most - read)
    return f"About {about} charts remain{span}." if read else f"It will take about {about} charts{span}."


def outlook(review: StudyReview) -> str:
    """Why it has ended, or how far it has to go."""
    state = review.state
    if state.ending:
        return ending_sentence(review)
    assumed = review.assumed_prevalence
    return _charts_to_go(review) + (
        f" That assumes a prevalence of {exact_percent(assumed)}." if assumed else ""
    )


def _charts_to_go(review: StudyReview) -> str:
    stopping, patients, found = review.state.design.stopping, len(review.frame.scores), review.forecast
    best = review.best_possible if stopping.goal.is_for_effect and found.charts is None else {}
    if any(half > stopping.goal.within[key] for key, half in best.items() if key in EFFECT_METRICS):
        limited = (
            f"; with {stopping.limit:,}, {reached_text(found.within_reach)}"
            if stopping.limit < patients
            else ""
        )
        return (
            f"The cohort itself is {'probably ' if found.low else ''}too small for this goal. Even with all "
            f"{patients:,} charts read, expect to know {reached_text(best)}{limited}. Ease the goal."
        )
    return forecast_sentence(found, stopping, review.frame.charts, patients)


def ending_sentence(review: StudyReview) -> str:
    charts, stopping = counted(review.frame.charts, "chart"), review.state.design.stopping
    met = "The question was settled" if stopping.goal.at_least else "The goal was met"
    why = {
        "goal": f"{met} after {charts}.",
        "most": f"The review ended at its limit of {stopping.limit:,} charts, before the goal was met.",
        "everyone": "Every chart was read before the goal was met.",
        None: f"After {charts}, the goal had not been met.",
    }[review.state.ending]
    return " ".join([why, *_answers(review)])


def _answers(review: StudyReview) -> list[str]:
    state, found = review.state, []
    for estimand in state.design.estimands:
        if (least := state.design.stopping.goal.at_least.get(estimand.metric)) is not None:
            where, level = review.groups[estimand.group], goal_level_text(estimand.metric, least)
            name = metric_name(estimand.metric) + (where and f" in “{where}”")
            sides = {"above": "is at least", "below": "is below", None: "may be above or below"}
            why = "" if estimand in state.decided else ", once the repeated looks are allowed for"
            found.append(f"{name} {sides[state.decided.get(estimand)]} {level}{why}.")
    return found


def shortfall(validation: Validation) -> Paragraph | None:
    """For the Results page, where a review that stopped early would otherwise look finished."""
    if earlier_rule(validation):  # the goal was not about the cut-off that is being explored
        return None
    if (review := review_so_far(validation)) is None or review.state.ending == "goal":
        return None
    early = " With so few, the intervals may not hold." if review.frame.charts < FEWEST_CHARTS else ""
    return Paragraph(f"{ending_sentence(review)}{early}", "warning" if early else "note")


def goal_table(review: StudyReview) -> TextTable | None:
    state, rows = review.state, []
    stopping = state.design.stopping
    for estimand, found in state.estimates.items():
        key, where = estimand.metric, review.groups[estimand.group]
        name, so_far = metric_name(key) + (where and f", {where}"), estimate_text(key, found)
        if half := stopping.goal.within.get(key):
            reach = precision(key, found.estimate, found.lower, found.upper)
            now = f"Within {reach_text(key, reach)}" if reach >= 0 else "Not yet"
            rows.append([name, so_far, f"Within {reach_text(key, half)}", "Met" if reach <= half else now])
        if least := stopping.goal.at_least.get(key):
            answer = {"above": "Yes", "below": "No", None: "Not settled"}[state.decided.get(estimand)]
            rows.append([name, so_far, f"At least {goal_level_text(key, least)}?", answer])
    header = ["Metric", "So far", "Goal", "Status"]
    return TextTable("Toward the goal", header, rows, _judged_by(review), numeric=False) if rows else None


def _judged_by(review: StudyReview) -> str:
    """Empty unless the study's settings would give other intervals."""
    validation = review.frame.validation
    return (
        "The goal is judged by the spline and the default intervals, whatever the other settings."
        if as_planned(validation) is not validation
        else ""
    )


def account(validation: Validation) -> Paragraph | None:
    """For the report: the goal, the rule for stopping, the waves, and why the review ended."""
    if (review := review_so_far(validation)) is None:
        return None
    result, stopping, waves = validation.result, review.state.design.stopping, len(purposes(validation.data))
    goal = validation.study.goal
    is_given = result.target.kind == "threshold" or result.is_rule
    rule = (
        the_rule(result, validation.score_name)
        if is_given
        else f"the cut-off chosen for {target_text(result)}"
    )
    sentences = [
        "The goal or the cut-off was changed after the review had begun." if was_changed(validation) else "",
        f"{'In the end, the' if was_changed(validation) else 'The'} goal was to know {goal_text(goal)}"
        f"{'' if _is_of_effect_alone(goal) else f', for {rule}'}.",
        f"Charts were drawn in {counted(waves, 'wave')}, at random within strata. Each wave went to the "
        "strata that would tell most about the goal, by the verdicts until then.",
        f"The review was to end after no fewer than {FEWEST_CHARTS} charts"
        + (f" and no more than {stopping.limit:,}" if stopping.goal.most or stopping.goal.at_least else "")
        + f", once {' and '.join(stopping_conditions(stopping))}.",
        _judged_by(review),
        ending_sentence(review),
    ]
    return Paragraph(" ".join(filter(None, sentences)), lead="Sample size.")


def stopping_conditions(stopping: StoppingRule, *, is_past: bool = True) -> list[str]:
    level, (was, lay) = exact_percent(stopping.confidence), ("was", "lay") if is_past else ("is", "lies")
    narrow = f"half the width of each {level} interval {was} within its goal"
    if set(stopping.goal.within) & set(RATIOS):
        narrow = f"each {level} interval {was} within its goal on both sides of the estimate"
    clear = (
        f"a {100 * stopping.boundary_confidence:.1f}% interval {lay} wholly on one side of each performance "
        f"goal. That level, the same at every look (a Pocock-type boundary), keeps {level} confidence over "
        f"looks every {stopping.wave} charts"
    )
    return [text for text, own in ((narrow, stopping.goal.within), (clear, stopping.goal.at_least)) if own]


def progress_blocks(validation: Validation) -> list[Block]:
    review = review_so_far(validation)
    goal = f"The goal is to know {goal_text(validation.study.goal)}."
    return [Paragraph(f"{goal} {outlook(review)}")] if review else []


def review_record(validation: Validation) -> dict[str, Any]:
    if (review := review_so_far(validation)) is None:
        return {}
    terms = validation.study.goal.terms
    effect = terms.pop("effect")
    found = (
        terms
        | ({"effect": vars(effect)} if effect else {})
        | {
            "waves": len(purposes(validation.data)),
            "charts": review.frame.charts,
            "ending": review.state.ending,
        }
    )
    return {
        "review": found
        | {"decisions": list(map(vars, review.decided)), "remaining": review.forecast._asdict()}
    }


def closing_figures(review: StudyReview) -> dict[str, Figure]:
    """By metric. One that has no interval yet has no figure."""
    known = {mark.metric for mark in review.trail}
    return {key: _figure(review, key) for key in review.state.design.stopping.goal.metrics if key in known}


def _figure(review: StudyReview, key: str) -> Figure:
    stopping, marks = review.state.design.stopping, [mark for mark in review.trail if mark.metric == key]
    span = 0, 1.1 * max(review.frame.charts + (review.forecast.charts or 0), review.frame.charts)
    layers: list[Layer] = []
    captions = ["Each bar is the interval after a wave."]
    placed = np.log if key in RATIOS else np.asarray
    if (half := stopping.goal.within.get(key)) and len(review.groups) == 1:
        last, drawn = marks[-1], placed(half)
        middle = np.log(last.estimate) if key in RATIOS else (last.lower + last.upper) / 2
        layers.append(Band(span, [middle - drawn] * 2, [middle + drawn] * 2, NEUTRAL))
        captions.append(f"The grey band is your goal: within {reach_text(key, half)}.")
    if level := stopping.goal.at_least.get(key):
        layers.append(Line(span, [level] * 2, GUIDE))
        captions.append(
            f"The dotted line is {goal_level_text(key, level)}. It must be cleared with room to spare."
        )
    for place, group in enumerate(review.groups):
        if own := [mark for mark in marks if mark.group == group]:
            charts, estimate, lower, upper = np.array(
                [(m.charts, m.estimate, m.lower, m.upper) for m in own]
            ).T
            style = SERIES_STYLES[place % len(SERIES_STYLES)] if group else METHOD_STYLES["ssROC"]
            hover = [
                f"{m.charts:,} charts: {value_text(key, m.lower)} to {value_text(key, m.upper)}" for m in own
            ]
            apart = place * span[1] / 100
            layers.append(
                Points(
                    charts + apart,
                    placed(estimate),
                    style,
                    group,
                    hover,
                    y_range=(placed(lower), placed(upper)),
                    size=9,
                )
            )
    name = metric_name(key)
    ends = [end for mark in marks for end in (mark.lower, mark.upper)]
    upward = log_axis(name, ends) if key in RATIOS else Axis(name, percent=True)
    return Figure(name, " ".join(captions), Axis("Charts read", limits=span), upward, layers, 280)
