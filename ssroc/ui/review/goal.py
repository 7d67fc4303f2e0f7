"""Setting a review's goal, and saying how many charts it will take."""

from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ssroc.io.dataset.additions.surrogates import possible_surrogates
from ssroc.present.review.aiming import forecast_sentence, outlook
from ssroc.present.wording import metric_name
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import FEWEST_CHARTS, USUAL_MOST, Aims
from ssroc.ui import controls
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.settings import cutoff_controls, direction_control
from ssroc.workflow.aiming import Course, course_of, has_begun, with_usual_goal
from ssroc.workflow.candidates import cohort_so_far, group_columns
from ssroc.workflow.planning import assumed_forecast

_METRICS = ("tpr", "ppv", "specificity", "npv", "prevalence")
_USUAL_READER, _USUAL_BAR = 0.9, 0.8
_KINDS = "How good is it?", "Is it good enough?"


def aim(visit: Visit, **changes: Any) -> None:
    visit.edit(goal=replace(visit.study.goal, **changes))


def percent_box(
    label: str, share: float, apply: controls.Apply, most: float, least: float = 1, **more: Any
) -> None:
    limits = float(least), float(most)
    controls.number(
        label,
        round(100 * share, 6),
        lambda value: apply(round(value / 100, 8)),
        limits,
        step=1.0,
        format="%g",
        **more,
    )


def what_is_judged(visit: Visit, more: DeltaGenerator) -> None:
    data = visit.validation.data
    if not data.inputs.files or (cohort := cohort_so_far(visit.validation)) is None:
        return

    def set_and_save(**options: Any) -> None:
        """Here the cut-off is part of the goal, and not something to explore."""
        visit.commit(visit.validation.of(visit.study.with_options(**options)))

    chosen, columns = data.inputs.choices.surrogate, possible_surrogates(data.everyone)
    with st.container(horizontal=True, vertical_alignment="bottom", key="judged"):
        if not cohort.is_rule:
            cutoff_controls(visit, cohort, set_and_save)
            with more:
                direction_control(visit, set_and_save)
        if len(chosen) <= 1 and (columns := list(dict.fromkeys([*columns, *chosen]))):
            controls.select(
                "A model’s verdicts, if any",
                columns,
                next(iter(chosen), None),
                lambda name: visit.choose(surrogate=(name,) if name else ()),
                clearable=True,
                placeholder="None",
                help="The column in which a language model or another source has judged the patients. Your "
                "verdicts correct it, and a good one halves the charts that you need.",
            )


def goal_form(visit: Visit, more: DeltaGenerator) -> None:
    goal = with_usual_goal(visit.validation).study.goal

    def choose(kind: str) -> None:
        is_bar = kind == _KINDS[1]
        aim(visit, within={}, at_least={"ppv": _USUAL_BAR} if is_bar else {})

    controls.radio("What do you need to know?", _KINDS, _KINDS[bool(goal.at_least)], choose, horizontal=True)
    field, own = ("at_least", goal.at_least) if goal.at_least else ("within", goal.within)
    keys = {metric_name(key): key for key in (*_METRICS, *own)}
    with st.container(horizontal=True, vertical_alignment="bottom"):

        def choose_metrics(names: list[str]) -> None:
            usual = next(iter(own.values()))
            aim(visit, **{field: {keys[name]: own.get(keys[name], usual) for name in names} or own})

        controls.select_several("Metrics", list(keys), list(map(metric_name, own)), choose_metrics, width=380)
        for key, rate in own.items():
            label = f"{metric_name(key)} {'at least, %' if goal.at_least else 'within, points'}"
            percent_box(
                label,
                rate,
                lambda rate, key=key: aim(visit, **{field: own | {key: rate}}),  # type: ignore[misc]
                99 if goal.at_least else 49,
                width=190,
                help=None if goal.at_least else "Either way: within 10 is, say, 70% to 90%.",
            )
    with more, st.container(horizontal=True):
        controls.number(
            "Most charts",
            goal.most,
            lambda most: aim(visit, most=most and max(most, FEWEST_CHARTS)),
            clearable=True,
            step=10,
            placeholder=str(USUAL_MOST) if goal.at_least else "No limit",
            width=150,
        )
        if columns := group_columns(visit.validation):
            controls.select(
                "In each group of",
                columns,
                goal.each,
                lambda name: aim(visit, each=name),
                clearable=True,
                placeholder="Everyone together",
                width=220,
            )


def charts_to_go(visit: Visit) -> Course | None:
    """None if there is nothing to draw from, or a question comes first."""
    validation = with_usual_goal(visit.validation)
    study = validation.study
    try:
        if not study.inputs.files:
            _assumptions(visit)
            aims = Aims(study.goal, confidence=study.settings.confidence)
            say(forecast_sentence(assumed_forecast(study), aims, 0), "answer")
            caption("To draw the charts, upload your cohort, with its patient ids, on the Data page.")
            return None
        course = course_of(validation)
    except InputError as error:
        ask(visit, error)
        return None
    sentence, is_added = outlook(course), course.pool.charts and not has_begun(validation)
    if is_added and course.standing.ending == "goal":
        sentence = f"Your {course.pool.charts:,} charts would meet this goal. To read more, make it tighter."
    say(
        sentence + ("" if course.pool.charts else " That is a guess until the first verdicts are in."),
        "answer",
    )
    if is_added and visit.study.settings.recalibration == "kernel" and visit.validation.result.bandwidth:
        caption("That is with the spline, which takes the kernel’s place once you start.")
    return course


def _assumptions(visit: Visit) -> None:
    goal, target = visit.study.goal, visit.study.main_settings.target

    def assume(*rates: float | None) -> None:
        aim(visit, surrogate_sensitivity=rates[0], surrogate_specificity=rates[-1])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        percent_box("Assumed prevalence, %", goal.prevalence, lambda share: aim(visit, prevalence=share), 99)
        controls.number("Assumed AUC", goal.auc, lambda auc: aim(visit, auc=auc), (0.5, 0.99), step=0.01)
        if target.kind == "fpr":
            percent_box("At an FPR of, %", target.value, lambda share: visit.set(fpr=share), 50)
        else:
            st.button("Plan at an FPR target", on_click=lambda: visit.set(fpr=0.1, strata=()))
    sensitivity, specificity = goal.surrogate_sensitivity, goal.surrogate_specificity
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.checkbox(
            "A model or another source will also judge the patients",
            sensitivity is not None,
            lambda is_on: assume(_USUAL_READER if is_on else None),
        )
        if sensitivity and specificity:
            percent_box(
                "Its sensitivity, %", sensitivity, lambda rate: assume(rate, specificity), 99.9, width=160
            )
            percent_box(
                "Its specificity, %", specificity, lambda rate: assume(sensitivity, rate), 99.9, width=160
            )
