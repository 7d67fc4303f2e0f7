"""Before the first chart: the goal or the quotas, who will read, and about how many charts it will take."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ssroc.io.dataset.additions.surrogates import possible_surrogates
from ssroc.present.results.rule import widths_sentence
from ssroc.present.review.adaptive import forecast_sentence, outlook
from ssroc.present.wording import metric_name
from ssroc.stats.effects.groups import BlankGroupError, ManyValuesError
from ssroc.stats.effects.measures import RATIOS
from ssroc.stats.errors import InputError
from ssroc.stats.goal import USUAL_FACTOR, EffectColumns
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_MOST, StoppingRule
from ssroc.stats.settings import Target
from ssroc.ui import controls
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say
from ssroc.ui.effect import choose_groups, tell_problem
from ssroc.ui.gate import require_result
from ssroc.ui.persistence import keep, needs_a_place, place_box, recent_panel, saved_sentence
from ssroc.ui.review.lists import third_reader_offer
from ssroc.ui.review.state import draw
from ssroc.ui.review.verdicts import verdicts_button
from ssroc.ui.session import Visit
from ssroc.ui.sidebar import cutoff_controls, direction_control
from ssroc.workflow import rounds
from ssroc.workflow.adaptive import StudyReview, has_begun, review_of, with_usual_goal
from ssroc.workflow.planning import assumed_forecast
from ssroc.workflow.rounds import MOST_REVIEWERS, Drawn, as_round, with_next_wave, with_round
from ssroc.workflow.sampling_frame import cohort_so_far, group_columns, likely_prevalence
from ssroc.workflow.study import StudyGoal
from ssroc.workflow.validation import Validation

_METRICS = ("tpr", "ppv", "specificity", "npv", "prevalence")
_USUAL_READER, _USUAL_BAR = 0.9, 0.8
_KINDS = "How good is it?", "Is it good enough?", "How large is an effect?"


def edit_goal(visit: Visit, **changes: Any) -> None:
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

            if key in RATIOS:
                label = f"{metric_name(key)} within a factor of"
                hint = "Either way: within 1.3, a ratio of 2 is known to lie from about 1.5 to 2.6."
                controls.number(label, reach, apply, (1.01, 10.0), step=0.05, help=hint, width=240)
            else:
                percent_box(f"{metric_name(key)} within, points", reach, apply, 49, width=240)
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
            label = f"{metric_name(key)} {'at least, %' if goal.at_least else 'within, points'}"
            percent_box(
                label,
                rate,
                lambda rate, key=key: edit_goal(visit, **{field: own | {key: rate}}),  # type: ignore[misc]
                99 if goal.at_least else 49,
                width=190,
                help=None if goal.at_least else "Either way: within 10 is, say, 70% to 90%.",
            )


def charts_to_go(visit: Visit) -> StudyReview | None:
    """None if there is nothing to draw from, or a question comes first."""
    validation = with_usual_goal(visit.validation)
    study = validation.study
    if study.goal.is_for_effect and not (study.goal.effect and study.goal.effect.named):
        say("Choose a column with two values, such as a treatment.", "note")
        return None
    try:
        if not study.inputs.files:
            _assumptions(visit)
            stopping = StoppingRule(study.goal, confidence=study.settings.confidence)
            say(forecast_sentence(assumed_forecast(study), stopping, 0), "answer")
            caption("To draw the charts, upload your cohort, with its patient ids, on the Data page.")
            return None
        review = review_of(validation)
    except (BlankGroupError, ManyValuesError) as error:
        tell_problem(error, study.goal.effect or EffectColumns(), lambda own: edit_goal(visit, effect=own))
        return None
    except InputError as error:
        ask(visit, error)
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


def _assumptions(visit: Visit) -> None:
    goal, target = visit.study.goal, visit.study.main_settings.target

    def assume(*rates: float | None) -> None:
        edit_goal(visit, surrogate_sensitivity=rates[0], surrogate_specificity=rates[-1])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        percent_box(
            "Assumed prevalence, %", goal.prevalence, lambda share: edit_goal(visit, prevalence=share), 99
        )
        controls.number(
            "Assumed AUC", goal.auc, lambda auc: edit_goal(visit, auc=auc), (0.5, 0.99), step=0.01
        )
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


TO_A_GOAL, BY_FLAG, BY_GROUP = "To a goal", "So many flagged and so many not", "So many in each group"
_USUAL, _MOST = 100, 5_000


def way_to_draw() -> str:
    ways = [TO_A_GOAL, BY_FLAG, BY_GROUP]
    return st.radio("Draw charts", ways, horizontal=True, key="draw.way", persist_state="session")


def by_flag(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    has_patients = rounds.has_patients(validation)
    try:
        patients = rounds.rule_of(validation).patients if has_patients else _typed_totals(visit)
    except rounds.NoRuleError as error:
        say(str(error), "note")
        if (
            cutoff := st.number_input("Cut-off that flags a patient", value=None, format="%.10g")
        ) is not None:
            visit.edit(settings=replace(visit.study.settings, target=Target("threshold", cutoff)))
            st.rerun()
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
        widths = (
            rounds.widths_after(validation, charts)
            if has_patients
            else rounds.widths_to_expect(validation, charts, patients)
        )
        say(widths_sentence(widths, visit.study), "answer")
    except InputError as error:
        say(str(error), "error")
    if has_patients:
        caption("The widths count any charts already read. Half of all such reviews will come out wider.")
        return lambda: rounds.draw_sides(validation, charts)
    caption("To draw the charts, upload the cohort, with patient ids, as the unlabeled file.")
    return None


def by_group(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    if not rounds.has_patients(validation):
        say("To draw charts, upload the cohort, with patient ids, as the unlabeled file.", "note")
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        columns = validation.data.tables[validation.study.inputs.whole_cohort].columns
        column = st.selectbox("Column of groups", columns, None, placeholder="Such as a code or a site")
        charts = st.number_input("Charts in each", 1, _MOST, _USUAL // 2, 10)
    with suppress(InputError):  # drawing will say why
        if widths := rounds.widths_in_each(validation, charts):
            say(widths_sentence(widths, visit.study, "In each group"), "answer")
    return (lambda: rounds.draw_each(validation, charts, column)) if column else None


def _typed_totals(visit: Visit) -> Sides:
    said = visit.study.inputs.choices
    with st.container(horizontal=True):
        size = st.number_input("Patients in all", 1, None, said.cohort_size or 10_000, 1000)
        flagged = st.number_input("Patients flagged", 1, None, said.cohort_flagged or 1000, 100)
    return Sides(max(size - flagged, 0), flagged)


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
        if way == TO_A_GOAL:
            goal_form(visit, more)
            what_is_judged(visit, more)
            review = charts_to_go(visit)
            with_charts = partial(with_wave, visit) if review and not review.state.ending else None
        elif charts := (by_flag if way == BY_FLAG else by_group)(visit):
            with_charts = partial(_with_quota, visit, charts)
        if with_charts:
            _team_form(visit)
    return with_charts


def with_wave(visit: Visit) -> Validation:
    validation, team = with_usual_goal(visit.validation), visit.study.team
    return with_next_wave(validation, review_of(validation).size_for(team), team.size, team.overlap)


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
