"""Before the first chart: the goal or the quotas, who will read, and about how many charts it will take."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ssroc.io.dataset.additions.surrogates import possible_surrogates
from ssroc.present.plan.sizes import cohort_caution, size_sentence
from ssroc.present.results.rule import widths_sentence
from ssroc.present.review.adaptive import outlook
from ssroc.present.wording import metric_name
from ssroc.stats.effects.groups import BlankGroupError, ManyValuesError
from ssroc.stats.errors import InputError
from ssroc.stats.goal import USUAL_FACTOR, EffectColumns, Goal
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_MOST
from ssroc.ui import controls
from ssroc.ui.controls import percent_box
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say
from ssroc.ui.effect import choose_groups, tell_problem
from ssroc.ui.gate import require_result
from ssroc.ui.navigation import page
from ssroc.ui.persistence import keep, needs_a_place, place_box, recent_panel, saved_sentence
from ssroc.ui.review.lists import third_reader_offer
from ssroc.ui.review.state import draw
from ssroc.ui.review.team import team_form
from ssroc.ui.review.verdicts import verdicts_button
from ssroc.ui.session import Visit
from ssroc.ui.sidebar import cutoff_controls, direction_control
from ssroc.workflow import rounds
from ssroc.workflow.adaptive import StudyReview, has_begun, review_of, with_usual_goal
from ssroc.workflow.protocol import is_waiting, with_planned_charts, with_planned_settings
from ssroc.workflow.rounds import Drawn, as_round, with_next_wave, with_round
from ssroc.workflow.sampling_frame import cohort_so_far, group_columns, likely_prevalence
from ssroc.workflow.study import StudyGoal
from ssroc.workflow.validation import Validation

_METRICS = ("tpr", "ppv", "specificity", "npv", "prevalence")
_USUAL_BAR = 0.8
_KINDS = "How good is it?", "Is it good enough?", "How large is an effect?"


def edit_goal(visit: Visit, **changes: Any) -> None:
    visit.edit(goal=replace(visit.study.goal, **changes))


def what_is_judged(visit: Visit, more: DeltaGenerator, *, has_cutoff: bool = False) -> None:
    data = visit.validation.data
    if not data.inputs.files or (cohort := cohort_so_far(visit.validation)) is None:
        return

    def set_and_save(**options: Any) -> None:
        """Here the cut-off is part of the goal, and not something to explore."""
        visit.commit(visit.validation.of(visit.study.with_options(**options)))

    chosen, columns = data.inputs.choices.surrogate, possible_surrogates(data.everyone)
    with st.container(horizontal=True, vertical_alignment="bottom", key="judged"):
        if not (cohort.is_rule or has_cutoff):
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
        within = {"risk_ratio": USUAL_FACTOR} if kind == _KINDS[2] else {}
        at_least = {"ppv": _USUAL_BAR} if kind == _KINDS[1] else {}
        effect = visit.study.effect if within else None
        if within:
            edit_goal(visit, prevalence=likely_prevalence(visit.validation))
        edit_goal(visit, within=within, at_least=at_least, effect=effect, each=None if within else goal.each)
        if visit.study.rounds:  # a review under way is never left without a goal
            edit_goal(visit, within=with_usual_goal(visit.validation).study.goal.within)

    columns = group_columns(visit.validation)
    kinds = _KINDS if columns or goal.is_for_effect else _KINDS[:2]
    kind = _KINDS[2 if goal.is_for_effect else bool(goal.at_least)]
    controls.radio("What do you need to know?", kinds, kind, choose, horizontal=True)
    (_effect_goal if goal.is_for_effect else _accuracy_goal)(visit, goal)
    with more, st.container(horizontal=True):
        controls.number(
            "Most charts",
            goal.most,
            lambda most: edit_goal(visit, most=most and max(most, FEWEST_CHARTS)),
            clearable=True,
            step=10,
            placeholder=str(USUAL_MOST) if goal.at_least else "No limit",
            width=150,
        )
        if columns and not goal.is_for_effect:
            controls.select(
                "In each group of",
                columns,
                goal.each,
                lambda name: edit_goal(visit, each=name),
                clearable=True,
                placeholder="Everyone together",
                width=220,
            )


def _effect_goal(visit: Visit, goal: StudyGoal) -> None:
    with suppress(InputError):  # the forecast says what is wrong with the files
        choose_groups(visit, goal.effect or EffectColumns(), lambda columns: edit_goal(visit, effect=columns))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for key, reach in goal.within.items():

            def apply(value: float, key: str = key) -> None:
                edit_goal(visit, within=goal.within | {key: round(value, 8)})

            controls.precision_box(key, reach, apply)
        if not visit.study.inputs.labeled:
            hint = "The share who have the phenotype. The rarer it is, the more charts a ratio takes."
            percent_box(
                "Assumed prevalence, %",
                goal.prevalence,
                lambda share: edit_goal(visit, prevalence=share),
                99,
                0.1,
                help=hint,
                width=240,
            )


def _accuracy_goal(visit: Visit, goal: StudyGoal) -> None:
    field, own = ("at_least", goal.at_least) if goal.at_least else ("within", goal.within)
    keys = {metric_name(key): key for key in (*_METRICS, *own)}
    with st.container(horizontal=True, vertical_alignment="bottom"):

        def choose_metrics(names: list[str]) -> None:
            usual = next(iter(own.values()))
            edit_goal(visit, **{field: {keys[name]: own.get(keys[name], usual) for name in names} or own})

        controls.select_several("Metrics", list(keys), list(map(metric_name, own)), choose_metrics, width=380)
        for key, rate in own.items():
            box = controls.level_box if goal.at_least else controls.precision_box
            box(key, rate, lambda rate, key=key: edit_goal(visit, **{field: own | {key: rate}}))  # type: ignore[misc]


def charts_to_go(visit: Visit) -> StudyReview | None:
    """None if there is nothing to draw from, or a question comes first."""
    validation = with_usual_goal(visit.validation)
    study = validation.study
    if study.goal.is_for_effect and not (study.goal.effect and study.goal.effect.named):
        say("Choose a column with two values, such as a treatment.", "note")
        return None
    try:
        review = review_of(validation)
    except InputError as error:
        _tell_why_not(visit, error, study.goal)
        return None
    sentence, is_added = outlook(review), review.frame.charts and not has_begun(validation)
    if is_added and review.state.ending == "goal":
        sentence = f"Your {review.frame.charts:,} charts would meet this goal. To read more, make it tighter."
    say(
        sentence
        + (
            ""
            if review.frame.charts or review.assumed_prevalence
            else " That is a guess until the first verdicts are in."
        ),
        "answer",
    )
    if is_added and visit.study.settings.recalibration == "kernel" and visit.validation.result.bandwidth:
        caption("That is with the spline, which takes the kernel’s place once you start.")
    return review


def _tell_why_not(visit: Visit, error: InputError, goal: Goal) -> None:
    """Say why no chart can be drawn yet, with any way to mend it."""
    if isinstance(error, BlankGroupError | ManyValuesError):
        tell_problem(error, goal.effect or EffectColumns(), lambda own: edit_goal(visit, effect=own))
    elif isinstance(error, rounds.NoRuleError):
        say(str(error), "note")
    else:
        ask(visit, error)


TO_A_GOAL, BY_FLAG, BY_GROUP = "To a goal", "So many flagged and so many not", "So many in each group"
AS_PLANNED = "As planned"
_NEEDS_COHORT = "To draw charts, upload the cohort, with patient ids, as the unlabeled file."
_USUAL, _MOST = 100, 5_000


def way_to_draw(visit: Visit) -> str:
    if is_waiting(visit.study):
        return st.radio(
            "Draw charts", [AS_PLANNED, TO_A_GOAL, BY_FLAG, BY_GROUP], horizontal=True, key="draw.plan"
        )
    ways = [TO_A_GOAL, BY_FLAG, BY_GROUP]
    return st.radio("Draw charts", ways, horizontal=True, key="draw.way", persist_state="session")


def as_planned(visit: Visit, more: DeltaGenerator) -> Callable[[], Validation] | None:
    """It asks only for what the plan left open."""
    protocol = visit.study.protocol
    assert protocol is not None
    say(size_sentence(protocol), "answer", "Your plan.")
    is_adaptive, goal = protocol.draft.is_adaptive, protocol.draft.question.goal
    if is_adaptive and goal.is_for_effect:
        with suppress(InputError):  # what follows says what is wrong with the files
            choose_groups(
                visit, visit.study.goal.effect or visit.study.effect, lambda own: edit_goal(visit, effect=own)
            )
    if is_adaptive:
        what_is_judged(visit, more, has_cutoff=protocol.draft.cutoff is not None)
    elif protocol.draft.cutoff is None and (cohort := cohort_so_far(visit.validation)) and not cohort.is_rule:
        _cutoff_box(visit)
        with more:
            direction_control(visit, visit.set)
    validation = visit.validation
    try:
        validation = with_planned_settings(validation)
        if is_adaptive:
            review_of(validation)
        if caution := cohort_caution(validation):
            say(caution, "warning")
    except InputError as error:
        _tell_why_not(visit, error, validation.study.goal)
        return None
    finally:
        st.page_link(page("plan"), label="Change the plan", icon=":material/arrow_forward:")
    return lambda: with_planned_charts(visit.validation)


def _cutoff_box(visit: Visit) -> None:
    target = visit.study.main_settings.target
    controls.number(
        "Cut-off that flags a patient",
        target.value if target.kind == "threshold" else None,
        lambda cutoff: visit.set(threshold=cutoff),
        clearable=True,
        format="%.10g",
        width=240,
    )


def by_flag(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    if not rounds.has_patients(validation):
        say(_NEEDS_COHORT, "note")
        return None
    try:
        patients = rounds.rule_of(validation).patients
    except rounds.NoRuleError as error:
        say(str(error), "note")
        _cutoff_box(visit)
        return None
    except InputError as error:
        ask(visit, error)
        return None
    goal = visit.study.goal
    with st.container(horizontal=True, vertical_alignment="bottom"):
        flagged = st.number_input("Flagged charts", 0, _MOST, min(_USUAL, patients.flagged), 10)
        unflagged = 0
        if patients.unflagged:
            unflagged = st.number_input("Unflagged charts", 0, _MOST, min(_USUAL, patients.unflagged), 10)
        percent_box("Assumed PPV, %", goal.assumed_ppv, lambda share: edit_goal(visit, assumed_ppv=share), 99)
        if unflagged:
            hint = "Of the patients who have the condition, the share that the rule does not flag."
            percent_box(
                "Assumed missed, %",
                goal.assumed_missed,
                lambda share: edit_goal(visit, assumed_missed=share),
                99,
                help=hint,
            )
    charts, validation = Sides(unflagged, flagged), visit.validation
    try:
        say(widths_sentence(rounds.widths_after(validation, charts), visit.study), "answer")
    except InputError as error:
        say(str(error), "error")
    caption("That counts any charts already read. Half of all such reviews will be less precise.")
    return lambda: rounds.draw_sides(validation, charts)


def by_group(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    if not rounds.has_patients(validation):
        say(_NEEDS_COHORT, "note")
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        columns = validation.data.tables[validation.study.inputs.whole_cohort].columns
        column = st.selectbox("Column of groups", columns, None, placeholder="Such as a code or a site")
        charts = st.number_input("Charts in each", 1, _MOST, _USUAL // 2, 10)
    with suppress(InputError):  # drawing will say why
        if widths := rounds.widths_in_each(validation, charts):
            say(widths_sentence(widths, visit.study, "In each group"), "answer")
    return (lambda: rounds.draw_each(validation, charts, column)) if column else None


def set_up(visit: Visit) -> None:
    recent_panel(visit)
    if not visit.study.inputs.files:
        say(
            size_sentence(visit.study.protocol)
            if visit.study.protocol
            else "A review needs a cohort to draw from.",
            "answer",
        )
        st.page_link(page("data"), label="Upload the cohort, with its patient ids", icon=":material/upload:")
        st.page_link(page("plan"), label="Plan a study, which needs no file", icon=":material/arrow_forward:")
        return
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
    main = st.container()
    with_charts: Callable[[], Validation] | None = None
    more = st.expander("More choices")
    with more:
        way = way_to_draw(visit)
    with main:
        if way == AS_PLANNED:
            with_charts = as_planned(visit, more)
        elif way == TO_A_GOAL:
            goal_form(visit, more)
            what_is_judged(visit, more)
            review = charts_to_go(visit)
            with_charts = partial(with_wave, visit) if review and not review.state.ending else None
        elif charts := (by_flag if way == BY_FLAG else by_group)(visit):
            with_charts = partial(_with_quota, visit, charts)
        if with_charts:
            team_form(visit)
    return with_charts


def with_wave(visit: Visit) -> Validation:
    validation, team = with_usual_goal(visit.validation), visit.study.team
    return with_next_wave(validation, review_of(validation).size_for(team), team.size, team.overlap)


def _with_quota(visit: Visit, charts: Callable[[], Drawn]) -> Validation:
    team = visit.study.team
    return with_round(visit.validation, as_round(visit.validation, charts(), team.size, team.overlap))
