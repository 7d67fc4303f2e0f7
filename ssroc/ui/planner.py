"""Planning how many charts a review needs."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ssroc.present.planning import (
    PLANNED,
    charts_needed,
    plan_figure,
    plan_sentence,
    plan_table,
    sample_size_reason,
)
from ssroc.present.wording import metric_name
from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import plannable
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show
from ssroc.ui.session import Visit
from ssroc.workflow.planning import goal_metric, plan, plan_inputs

_USUAL_READER = 0.9


def how_many(visit: Visit, result: Result | None) -> str:
    """Returns the metric that the review is for."""
    keys = plannable(visit.study.main_settings.target, result.analysis.recalibration if result else None)
    if goal_metric(visit.study) not in keys:  # the operating point has changed, and now fixes it
        aim(visit, metric=None)
    validation, goal, metric = visit.validation, visit.study.goal, goal_metric(visit.study)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "Metric", {key: metric_name(key) for key in keys}, metric, lambda key: aim(visit, metric=key)
        )
        percent_box(
            "Width, in points",
            goal.width,
            lambda width: aim(visit, width=width),
            80,
            help="The interval’s upper end less its lower: 20 is, say, 70% to 90%.",
        )
        if result is None:
            _assumptions(visit)
        pressed = st.button("Work it out", type="primary")
    if not (result and result.analysis.surrogate_model):
        _assumed_reader(visit)
    if not (pressed or validation.memory.knows("plan", plan_inputs(validation))):
        caption("ssroc simulates the review that you are planning, which can take half a minute.")
        return metric
    bar = st.empty()
    try:
        found = plan(validation, progress=bar.progress)
    except InputError as error:
        with bar:
            say(str(error), "error")
        return metric
    with bar:
        say(plan_sentence(found, goal.width), "answer")
    figure, table = st.container(key="side_by_side").columns([5, 4], gap="medium")
    with figure:
        show(plan_figure(found, goal.width), "plan")
    with table:
        show(plan_table(found, goal.width))
    return metric


def charts_planned(visit: Visit, *, targeted: bool) -> int | None:
    """In all, by the plan if one has been worked out."""
    validation = visit.validation
    if not validation.memory.knows("plan", plan_inputs(validation)):
        return None
    try:
        return charts_needed(plan(validation), visit.study.goal.width, targeted=targeted)
    except InputError:
        return None


def record_the_plan(visit: Visit, *, targeted: bool) -> None:
    """As the report's reason for the sample size, unless the user has written their own."""
    details = visit.study.details
    if not details.sample_size.strip() or details.sample_size.startswith(PLANNED):
        reason = sample_size_reason(plan(visit.validation), visit.study.goal, targeted=targeted)
        visit.edit(details=replace(details, sample_size=reason))


def aim(visit: Visit, **changes: Any) -> None:
    visit.edit(goal=replace(visit.study.goal, **changes))


def percent_box(label: str, share: float, apply: controls.Apply, most: float, **more: Any) -> None:
    limits = 1.0, float(most)
    controls.number(
        label,
        round(100 * share, 6),
        lambda value: apply(round(value / 100, 8)),
        limits,
        step=1.0,
        format="%g",
        **more,
    )


def _assumptions(visit: Visit) -> None:
    goal, target = visit.study.goal, visit.study.main_settings.target
    percent_box("Assumed prevalence, %", goal.prevalence, lambda share: aim(visit, prevalence=share), 99)
    controls.number("Assumed AUC", goal.auc, lambda auc: aim(visit, auc=auc), (0.5, 0.99), step=0.01)
    if target.kind == "fpr":
        percent_box("At an FPR of, %", target.value, lambda share: visit.set(fpr=share), 50)
    else:
        st.button("Plan at an FPR target", on_click=lambda: visit.set(fpr=0.1, strata=()))


def _assumed_reader(visit: Visit) -> None:
    def assume(*rates: float | None) -> None:
        aim(visit, surrogate_sensitivity=rates[0], surrogate_specificity=rates[-1])

    sensitivity, specificity = visit.study.goal.surrogate_sensitivity, visit.study.goal.surrogate_specificity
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
