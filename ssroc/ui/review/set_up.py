"""Before the first chart: the goal, who will read, and about how many charts that will take."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ssroc.ui import controls
from ssroc.ui.display import caption
from ssroc.ui.gate import require_result
from ssroc.ui.keeping import keep, needs_a_place, place_box, recent_panel, saved_sentence
from ssroc.ui.review.goal import charts_to_go, goal_form, percent_box, what_is_judged
from ssroc.ui.review.lists import third_reader_offer
from ssroc.ui.review.quotas import AIMED, BY_FLAG, by_flag, by_group, way_to_draw
from ssroc.ui.review.state import draw
from ssroc.ui.review.verdicts import verdicts_button
from ssroc.ui.session import Visit
from ssroc.workflow.aiming import course_of, with_usual_goal
from ssroc.workflow.rounds import MOST_REVIEWERS, Drawn, as_round, with_next_wave, with_round
from ssroc.workflow.validation import Validation

_WHERE = "In this page", "In Excel or REDCap"


def set_up(visit: Visit) -> None:
    recent_panel(visit)
    if visit.study.inputs.labeled:
        require_result(visit, "")
        third_reader_offer(visit)
        verdicts_button(visit)
    if (with_charts := choose_charts(visit)) is None:
        return
    place = place_box(visit, "start") if needs_a_place(visit) else ""
    if not (place or visit.keeper) and (sentence := saved_sentence(visit)):
        caption(sentence)
    if st.button("Start the review", type="primary") and (not place or keep(visit, place)):
        draw(visit, with_charts)


def choose_charts(visit: Visit) -> Callable[[], Validation] | None:
    """Returns what draws them; None if there is nothing to draw from, or a question comes first."""
    main, with_charts = st.container(), None
    more = st.expander("More choices")
    with more:
        way = way_to_draw()
    with main:
        if way == AIMED:
            goal_form(visit, more)
            what_is_judged(visit, more)
            course = charts_to_go(visit)
            with_charts = partial(with_wave, visit) if course and not course.standing.ending else None
        elif charts := (by_flag if way == BY_FLAG else by_group)(visit):
            with_charts = partial(_with_quota, visit, charts)
        if with_charts:
            _team_form(visit)
    return with_charts


def with_wave(visit: Visit) -> Validation:
    validation, team = with_usual_goal(visit.validation), visit.study.team
    return with_next_wave(validation, course_of(validation).size_for(team), team.size, team.overlap)


def _with_quota(visit: Visit, charts: Callable[[], Drawn]) -> Validation:
    team = visit.study.team
    return with_round(visit.validation, as_round(visit.validation, charts(), team.size, team.overlap))


def _team_form(visit: Visit) -> None:
    team = visit.study.team
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        controls.number(
            "Readers", team.size, lambda size: _change(visit, size=size), (1, MOST_REVIEWERS), width=130
        )
        if team.size > 1:
            hint = "These show how well the readers agree."
            percent_box(
                "Read twice, %",
                team.overlap,
                lambda share: _change(visit, overlap=share),
                100,
                0,
                help=hint,
                width=150,
            )
        where_to_read(visit)


def where_to_read(visit: Visit) -> None:
    chosen = _WHERE[visit.study.team.by_list]
    controls.radio(
        "Verdicts are given",
        _WHERE,
        chosen,
        lambda where: _change(visit, by_list=where == _WHERE[1]),
        horizontal=True,
    )


def _change(visit: Visit, **changes: Any) -> None:
    visit.edit(team=replace(visit.study.team, **changes))
