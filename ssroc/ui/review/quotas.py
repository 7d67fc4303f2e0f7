"""Planning and drawing so many flagged charts and so many not, or so many in each group."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import streamlit as st

from ssroc.present.results.rule import widths_sentence
from ssroc.stats.errors import InputError
from ssroc.stats.planning.quotas import Sides
from ssroc.stats.settings import Target
from ssroc.ui.data.questions import ask
from ssroc.ui.display import caption, say
from ssroc.ui.review.goal import aim, percent_box
from ssroc.ui.session import Visit
from ssroc.workflow import quotas
from ssroc.workflow.rounds import Drawn

AIMED, BY_FLAG, BY_GROUP = "To a goal", "So many flagged and so many not", "So many in each group"
_USUAL, _MOST = 100, 5_000


def way_to_draw() -> str:
    ways = [AIMED, BY_FLAG, BY_GROUP]
    return st.radio("Draw charts", ways, horizontal=True, key="draw.way", persist_state="session")


def by_flag(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    has_patients = quotas.has_patients(validation)
    try:
        patients = quotas.rule_of(validation).patients if has_patients else _typed_totals(visit)
    except quotas.NoRuleError as error:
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
        percent_box("Assumed PPV, %", goal.assumed_ppv, lambda share: aim(visit, assumed_ppv=share), 99)
        if unflagged:
            hint = "Of the patients who have the condition, the share that the rule does not flag."
            percent_box(
                "Assumed missed, %",
                goal.assumed_missed,
                lambda share: aim(visit, assumed_missed=share),
                99,
                help=hint,
            )
    charts, validation = Sides(unflagged, flagged), visit.validation
    try:
        widths = (
            quotas.widths_after(validation, charts)
            if has_patients
            else quotas.widths_to_expect(validation, charts, patients)
        )
        say(widths_sentence(widths, visit.study), "answer")
    except InputError as error:
        say(str(error), "error")
    if has_patients:
        caption("The widths count any charts already read. Half of all such reviews will come out wider.")
        return lambda: quotas.draw_sides(validation, charts)
    caption("To draw the charts, upload the cohort, with patient ids, as the unlabeled file.")
    return None


def by_group(visit: Visit) -> Callable[[], Drawn] | None:
    validation = visit.validation
    if not quotas.has_patients(validation):
        say("To draw charts, upload the cohort, with patient ids, as the unlabeled file.", "note")
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        columns = validation.data.tables[validation.study.inputs.whole_cohort].columns
        column = st.selectbox("Column of groups", columns, None, placeholder="Such as a code or a site")
        charts = st.number_input("Charts in each", 1, _MOST, _USUAL // 2, 10)
    with suppress(InputError):  # drawing will say why
        if widths := quotas.widths_in_each(validation, charts):
            say(widths_sentence(widths, visit.study, "In each group"), "answer")
    return (lambda: quotas.draw_each(validation, charts, column)) if column else None


def _typed_totals(visit: Visit) -> Sides:
    said = visit.study.inputs.choices
    with st.container(horizontal=True):
        size = st.number_input("Patients in all", 1, None, said.cohort_size or 10_000, 1000)
        flagged = st.number_input("Patients flagged", 1, None, said.cohort_flagged or 1000, 100)
    return Sides(max(size - flagged, 0), flagged)
