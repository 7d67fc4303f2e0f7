"""What is said of an aimed review: its goal, how far it has to go, and why it ended."""

from typing import Any

from ssroc.present.blocks import Block, Paragraph
from ssroc.present.text_table import TextTable
from ssroc.present.wording import estimate_text, metric_name, spoken, target_text, the_rule
from ssroc.stats.numerals import counted, exact_percent, listed
from ssroc.stats.planning.aims import FEWEST_CHARTS, Aims
from ssroc.stats.planning.forecast import Forecast
from ssroc.stats.settings import TARGET_NAMES
from ssroc.workflow.aiming import Course, as_planned, course_so_far, earlier_rule, was_changed
from ssroc.workflow.editing import purposes
from ssroc.workflow.study import Study, StudyGoal
from ssroc.workflow.validation import Validation

_PLAIN = ("auc", "f1")  # not given as percentages


def reach_text(metric: str, half: float, digits: int = 3) -> str:
    return f"{half:.{digits}g}" if metric in _PLAIN else f"{100 * half:.{digits}g} points"


def bar_text(metric: str, bar: float) -> str:
    return f"{bar:g}" if metric in _PLAIN else exact_percent(bar)


def goal_text(goal: StudyGoal) -> str:
    """Completes "to know ..."."""
    alike: dict[str, list[str]] = {}
    for metric, half in goal.within.items():
        alike.setdefault(reach_text(metric, half), []).append(spoken(metric))
    parts = [
        f"{listed(names)}{' each' if len(names) > 1 else ''} within {reach}" for reach, names in alike.items()
    ]
    parts += [f"whether {spoken(key)} is at least {bar_text(key, bar)}" for key, bar in goal.at_least.items()]
    return ", and ".join(parts) + (f", in each group of “{goal.each}”" if goal.each else "")


def goal_sentence(study: Study, is_rule: bool) -> str:
    at = "" if is_rule else f", at {cutoff_text(study.purpose.point, study.purpose.value)}"
    return f"The goal is to know {goal_text(study.goal)}{at}."


def cutoff_text(kind: str, value: float) -> str:
    if kind in TARGET_NAMES:
        return f"the cut-off for {exact_percent(value)} {TARGET_NAMES[kind]}"
    return f"a cut-off of {value:.10g}" if kind == "threshold" else "the cut-off with the best Youden index"


def _rounded(charts: int, most: int) -> str:
    """To two figures or fewer, which is all that a forecast is good for."""
    return f"{min(max(round(charts, -1 if charts < 1000 else -2), 10), most):,}"


def forecast_sentence(found: Forecast, aims: Aims, read: int, patients: int | None = None) -> str:
    most = min(aims.limit, patients or aims.limit)
    limit = f"all {most:,} charts" if most == patients else f"{most:,} charts"
    if found.charts is None:
        reach = listed(
            [f"{spoken(key)} within {reach_text(key, half, 2)}" for key, half in found.within_reach.items()]
        )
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


def outlook(course: Course) -> str:
    """Why it has ended, or how far it has to go."""
    standing = course.standing
    if standing.ending:
        return ending_sentence(course)
    return forecast_sentence(
        course.forecast, standing.setting.aims, course.pool.charts, len(course.pool.scores)
    )


def ending_sentence(course: Course) -> str:
    charts, aims = counted(course.pool.charts, "chart"), course.standing.setting.aims
    why = {
        "goal": f"{'The question was settled' if aims.goal.at_least else 'The goal was met'} after {charts}.",
        "most": f"The review ended at its limit of {aims.limit:,} charts, before the goal was met.",
        "everyone": "Every chart was read before the goal was met.",
        None: f"After {charts}, the goal had not been met.",
    }[course.standing.ending]
    return " ".join([why, *_answers(course)])


def _answers(course: Course) -> list[str]:
    standing, found = course.standing, []
    for aim in standing.setting.wanted:
        if (bar := standing.setting.aims.goal.at_least.get(aim.metric)) is not None:
            where, level = course.groups[aim.group], bar_text(aim.metric, bar)
            name = metric_name(aim.metric) + (where and f" in “{where}”")
            sides = {"above": "is at least", "below": "is below", None: "may be above or below"}
            why = "" if aim in standing.decided else ", once the repeated looks are allowed for"
            found.append(f"{name} {sides[standing.decided.get(aim)]} {level}{why}.")
    return found


def shortfall(validation: Validation) -> Paragraph | None:
    """For the Results page, where a review that stopped early would otherwise look finished."""
    if earlier_rule(validation):  # the goal was not about the cut-off that is being explored
        return None
    if (course := course_so_far(validation)) is None or course.standing.ending == "goal":
        return None
    early = " With so few, the intervals may not hold." if course.pool.charts < FEWEST_CHARTS else ""
    return Paragraph(f"{ending_sentence(course)}{early}", "warning" if early else "note")


def goal_table(course: Course) -> TextTable | None:
    standing, rows = course.standing, []
    aims = standing.setting.aims
    for aim, found in standing.estimates.items():
        key, where = aim.metric, course.groups[aim.group]
        name, so_far = metric_name(key) + (where and f", {where}"), estimate_text(key, found)
        if half := aims.goal.within.get(key):
            reach = (found.upper - found.lower) / 2
            now = f"Within {reach_text(key, reach)}" if reach >= 0 else "Not yet"
            rows.append([name, so_far, f"Within {reach_text(key, half)}", "Met" if reach <= half else now])
        if bar := aims.goal.at_least.get(key):
            answer = {"above": "Yes", "below": "No", None: "Not settled"}[standing.decided.get(aim)]
            rows.append([name, so_far, f"At least {bar_text(key, bar)}?", answer])
    header = ["Metric", "So far", "Goal", "Status"]
    return TextTable("Toward the goal", header, rows, _judged_by(course), numeric=False) if rows else None


def _judged_by(course: Course) -> str:
    """Empty unless the study's settings would give other intervals."""
    validation = course.pool.validation
    return (
        "The goal is judged by the spline and the adjusted intervals, whatever the other settings."
        if as_planned(validation) is not validation
        else ""
    )


def account(validation: Validation) -> Paragraph | None:
    """For the report: the goal, the rule for stopping, the waves, and why the review ended."""
    if (course := course_so_far(validation)) is None:
        return None
    result, aims, waves = validation.result, course.standing.setting.aims, len(purposes(validation.data))
    is_given = result.target.kind == "threshold" or result.is_rule
    rule = (
        the_rule(result, validation.score_name)
        if is_given
        else f"the cut-off chosen for {target_text(result)}"
    )
    sentences = [
        f"The goal was to know {goal_text(validation.study.goal)}, for {rule}.",
        *(
            ["The goal or the cut-off was changed after the review had begun."]
            if was_changed(validation)
            else []
        ),
        f"Charts were drawn in {counted(waves, 'wave')}, at random within strata. Each wave went to the "
        "strata that would tell most about the goal, by the verdicts until then.",
        f"The review was to end after no fewer than {FEWEST_CHARTS} charts"
        + (f" and no more than {aims.limit:,}" if aims.goal.most or aims.goal.at_least else "")
        + f", once {' and '.join(_stopping(aims))}.",
        _judged_by(course),
        ending_sentence(course),
    ]
    return Paragraph(" ".join(filter(None, sentences)), lead="Sample size.")


def _stopping(aims: Aims) -> list[str]:
    level = exact_percent(aims.confidence)
    narrow = f"half the width of each {level} interval was within its goal"
    clear = (
        f"a {100 * aims.bar_confidence:.1f}% interval lay wholly on one side of each bar. That level, the "
        f"same at every look (a Pocock-type boundary), keeps {level} confidence over looks every {aims.wave} "
        "charts"
    )
    return [*([narrow] if aims.goal.within else []), *([clear] if aims.goal.at_least else [])]


def standing_blocks(validation: Validation) -> list[Block]:
    course = course_so_far(validation)
    goal = f"The goal is to know {goal_text(validation.study.goal)}."
    return [Paragraph(f"{goal} {outlook(course)}")] if course else []


def review_record(validation: Validation) -> dict[str, Any]:
    if (course := course_so_far(validation)) is None:
        return {}
    found = validation.study.goal.terms | {
        "waves": len(purposes(validation.data)),
        "charts": course.pool.charts,
        "ending": course.standing.ending,
    }
    return {
        "review": found
        | {"decisions": list(map(vars, course.decided)), "remaining": course.forecast._asdict()}
    }
