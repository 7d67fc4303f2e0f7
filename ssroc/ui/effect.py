"""The Effect page: naming the two groups, their totals, and the answer."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.present.effect import answer
from ssroc.stats.effects.groups import BlankGroupError, ManyValuesError, NeedsTotalsError, role_of
from ssroc.stats.effects.result import Effect
from ssroc.stats.errors import InputError
from ssroc.stats.goal import USUAL_FACTOR, EffectColumns
from ssroc.ui import controls
from ssroc.ui.data.sampling import is_unasked
from ssroc.ui.display import caption, say, show, show_notices
from ssroc.ui.download import download_button
from ssroc.ui.navigation import go_to
from ssroc.ui.report import report_shortcut, table_button
from ssroc.ui.session import Visit
from ssroc.workflow.adaptive import has_begun
from ssroc.workflow.effect_columns import (
    bound_of,
    chosen_values,
    effect_columns,
    few_values,
    known_condition,
    read_groups,
    takes_amounts,
)
from ssroc.workflow.effects import groups_for_totals, totals_of
from ssroc.workflow.patient_lists import pseudo_outcomes
from ssroc.workflow.study import GroupTotals

_ROLES = {"The outcome": "exposure", "The exposure": "outcome"}  # the phenotype's, and so the column's
_SIGNS = {">=": "of at least", ">": "above", "<=": "of at most", "<": "below"}
_ROLE = "effect.role"  # in the session, until there is a column to hold it


def choose_groups(visit: Visit, columns: EffectColumns, apply: Callable[[EffectColumns], None]) -> bool:
    """Name the column, its role and which patients count. Returns whether there is one."""
    data, waiting = visit.validation.data, f"{_ROLE}.{visit.stamp}"
    role = (
        role_of(columns.exposure, columns.outcome)
        if columns.named
        else st.session_state.get(waiting, "exposure")
    )
    condition = known_condition(data.everyone, columns)

    def name(text: str | None, is_new: bool = False) -> None:
        named = replace(columns, exposure=text) if role == "exposure" else replace(columns, outcome=text)
        apply(replace(named, drop_blank=columns.drop_blank and not is_new) if text else EffectColumns())

    def turn(words: str) -> None:
        st.session_state[waiting] = _ROLES[words]
        apply(EffectColumns(**{_ROLES[words]: columns.named}, drop_blank=columns.drop_blank))

    st.session_state[waiting] = role
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        controls.radio(
            "The phenotype is", list(_ROLES), list(_ROLES)[role == "outcome"], turn, horizontal=True
        )
        controls.select(
            f"Column of the {role}",
            effect_columns(data.everyone),
            condition and condition.column,
            lambda column: name(column, is_new=True),
            name="effect column",
            clearable=True,
            width=240,
        )
        if condition is None:
            return False
        label, column = "Exposed patients have" if role == "exposure" else "The outcome is", condition.column
        with suppress(InputError):  # the effect will say why
            values = data.remembered(f"values of {column}", lambda: few_values(data.everyone, column))
            if values is None or condition.is_ordering:
                sign = condition.relation if condition.is_ordering else ">="
                controls.number(
                    f"{label} a value {_SIGNS[sign]}",
                    bound_of(condition),
                    lambda bound: name(column if bound is None else f"{column}{sign}{bound:.15g}"),
                    clearable=True,
                    format="%.10g",
                    width=280,
                )
            elif len(values) == 2:
                chosen = next(iter(chosen_values(condition, values)), None)
                controls.select(label, values, chosen, lambda value: name(f"{column} = {value}"), width=200)
            elif values:
                controls.select_several(
                    f"{label} any of",
                    values,
                    chosen_values(condition, values),
                    lambda chosen: name(f"{column} = {'|'.join(chosen)}" if chosen else column),
                    width=320,
                )
    return True


def tell_problem(error: InputError, columns: EffectColumns, apply: Callable[[EffectColumns], None]) -> None:
    if isinstance(error, ManyValuesError):
        say(f"{error.problem} Use the box beside it to say which patients count.", "note")
        return
    say(str(error), "note" if isinstance(error, NeedsTotalsError) else "error")
    if isinstance(error, BlankGroupError):
        st.button("Leave them out", on_click=apply, args=(replace(columns, drop_blank=True),))


def effect_page(visit: Visit) -> None:
    def apply(columns: EffectColumns) -> None:
        visit.validation = visit.validation.with_effect(columns)

    columns, dataset = visit.study.effect, visit.validation.data.dataset
    if not effect_columns(dataset):
        say(
            "An effect needs one more column, such as an exposure, for every patient. Add it to your files.",
            "note",
        )
        return
    if not choose_groups(visit, columns, apply):
        say(
            "Choose a column with two values, such as a treatment. You get its risk ratio, corrected for the "
            "algorithm’s errors.",
            "note",
        )
        return
    effect = None
    with st.container(gap="xsmall"):
        try:
            _require_design(visit)
            effect = visit.validation.effect
            lead = "Simulated data." if visit.validation.is_simulated else ""
            say(answer.sentence(effect, visit.study), "answer", lead)
            caption(answer.confounding_sentence(visit.study))
            show_notices(effect.warnings)
        except InputError as error:
            tell_problem(error, columns, apply)
    with st.container():
        _totals_form(visit, is_needed=effect is None)
        if visit.study.group_totals and effect is None:
            st.button("Do without the totals", on_click=lambda: visit.edit(group_totals=()))
        if is_unasked(visit) and not visit.study.group_totals:
            words = "The charts were drawn at random from everyone, or everyone was read"
            st.button(words, on_click=visit.choose, kwargs={"picked_at_random": True})
    with st.container():
        if effect:
            _results(visit, effect)
    if columns.exposure and (columns.weight or columns.person_time or takes_amounts(dataset, columns)):
        _amounts(visit, columns, apply)
    _offer_a_review(visit)


def _require_design(visit: Visit) -> None:
    if is_unasked(visit) and not visit.study.group_totals:
        read_groups(visit.validation.data.dataset, visit.study.effect)  # its problems come first
        raise NeedsTotalsError(
            "There is no cohort file. Give each group’s two totals, or say that the charts are a random "
            "sample."
        )


def _results(visit: Visit, effect: Effect) -> None:
    show(answer.forest_figure(effect), "effect")
    show(answer.tipping_figure(effect), "unequal-sensitivity")
    show(answer.effect_table(effect, visit.study))
    show(answer.accuracy_table(effect))
    validation = visit.validation
    with st.container(horizontal=True, vertical_alignment="center"):
        table_button(visit, effect.to_frame)
        if effect.per_patient:
            download_button(
                "For your own regression (patient data)",
                lambda: to_csv(pseudo_outcomes(validation)),
                visit.file_name("pseudo-outcomes-patient-data.csv"),
            )
        report_shortcut(visit)


def _offer_a_review(visit: Visit) -> None:
    validation, study = visit.validation, visit.study
    dataset, goal = validation.data.dataset, study.goal
    condition = known_condition(dataset, study.effect)
    can_draw = (
        dataset.cohort_id
        and len(dataset.unlabeled_scores)
        and not (study.group_totals or study.phenotypes.review)
    )
    if not (can_draw and condition and condition.column in validation.other_columns):
        return
    is_planned = goal.is_for_effect and goal.effect == study.effect
    if has_begun(validation) and not is_planned:
        caption("The review under way has another goal. You can change that on the Review page.")
    elif st.button("Carry on with the review" if has_begun(validation) else "Plan a review for this ratio"):
        within = goal.within if goal.is_for_effect else {"risk_ratio": USUAL_FACTOR}
        visit.edit(goal=replace(goal, within=within, at_least={}, each=None, effect=study.effect))
        go_to("review")


def _amounts(visit: Visit, columns: EffectColumns, apply: Callable[[EffectColumns], None]) -> None:
    names = effect_columns(visit.validation.data.dataset)
    boxes = {
        "weight": ("Weights", "Such as propensity weights. They are not the charts’ sampling weights."),
        "person_time": ("Person-time", "Each patient’s time at risk, for a rate ratio."),
    }
    with st.expander("Weights and person-time"), st.container(horizontal=True):
        for field, (label, hint) in boxes.items():
            controls.select(
                label,
                dict.fromkeys([*names, *filter(None, [getattr(columns, field)])]).keys(),
                getattr(columns, field),
                lambda name, field=field: apply(replace(columns, **{field: name})),  # type: ignore[misc]
                clearable=True,
                placeholder="None",
                help=hint,
                width=240,
            )


def _totals_form(visit: Visit, *, is_needed: bool) -> None:
    study, dataset = visit.study, visit.validation.data.dataset
    if (groups := groups_for_totals(dataset, study.effect)) is None:
        return
    names = groups.names
    known = {name: totals_of(study.group_totals, name) for name in names}
    key = f"group totals.{visit.stamp}.{hash((names, study.effect.named, study.group_totals))}"
    with st.expander("Each group’s totals", is_needed), st.form(key, border=False):
        caption("They count the whole cohort, the reviewed patients included.")
        given = []
        for number, name in enumerate(reversed(names), 1):
            own = known[name]
            with st.container(horizontal=True, vertical_alignment="bottom"):
                with st.container(width=200):
                    say(groups.labels[names.index(name)], lead=f"Group {number}:")
                patients, flagged = (
                    st.number_input(
                        label, least, MAX_COUNTED_PATIENTS, value, key=f"{key}.{label}", width=220
                    )
                    for label, least, value in (
                        (f"Patients in group {number}", 1, own.patients if own else None),
                        (f"Flagged in group {number}", 0, own.flagged if own else None),
                    )
                )
            given.append((name, patients, flagged))
        if not st.form_submit_button("Use these totals", type="primary"):
            return
        totals = tuple(
            GroupTotals(name, size, flagged) for name, size, flagged in given if size and flagged is not None
        )
        if len(totals) < len(names):
            say("Fill in every box.", "error")
            return
    visit.validation = visit.validation.with_group_totals(totals)
    st.rerun()
