"""Charts that came with no cohort: asking how they were picked, and for the cohort's two totals."""

import streamlit as st

from ssroc.io.formats.limits import MAX_COUNTED_PATIENTS
from ssroc.stats.errors import InputError
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data


def is_unasked(visit: Visit) -> bool:
    is_assumed = any(item.code == "design_assumed" for item in visit.validation.data.dataset.warnings)
    return is_assumed and not visit.study.is_taken_as_random


def ask_without_cohort(visit: Visit) -> None:
    dataset = visit.validation.data.dataset
    scores, name = dataset.labeled_scores, dataset.score_name
    is_rule, flagged = set(scores.tolist()) <= {0, 1}, int((scores == 1).sum())
    read = f"{flagged:,} flagged and {len(scores) - flagged:,} unflagged" if is_rule else f"{len(scores):,}"
    st.header("How were these charts picked?")
    say(
        f"There are {read} reviewed charts, and no cohort to check them against. Add the cohort as the "
        "unlabeled file if you have it. Otherwise say how they were picked, as sensitivity depends on it.",
        "answer",
    )
    by_flag, otherwise = st.columns(2, gap="large")
    with by_flag:
        say(
            "Then the cohort’s two totals are needed.",
            lead="So many at random from the flagged, and from the rest?",
        )
        totals_form(visit, needs_cutoff=not is_rule)
    with otherwise:
        answers: dict[str, dict[str, object]] = {
            "At random from everyone, or everyone was read": {"picked_at_random": True}
        }
        if is_rule:
            answers["So many of each at random, but I do not have the totals"] = {"picked_by": (name,)}
        else:
            answers["Only flagged patients were read"] = {"flagged_only": True, "score": None}
        for words, choices in answers.items():
            st.button(words, width="stretch", on_click=visit.choose, kwargs=choices)
        st.button("I cannot say", width="stretch", on_click=visit.edit, kwargs={"is_taken_as_random": True})
        caption("The last shows the numbers with a warning.")


def totals_form(visit: Visit, key: str = "totals", *, needs_cutoff: bool = False) -> None:
    """Unless the charts are known to be random, to give the totals is to say that they went by the flag."""
    data = visit.validation.data
    said, dataset = data.inputs.choices, data.dataset
    with st.form(f"{key}.{visit.stamp}.{said.cohort_size}.{said.cohort_flagged}", border=False):
        with st.container(horizontal=True):
            size = st.number_input("Patients in the cohort", 1, MAX_COUNTED_PATIENTS, said.cohort_size)
            flagged = None
            if not said.flagged_list:
                flagged = st.number_input("Of those, flagged", 1, MAX_COUNTED_PATIENTS, said.cohort_flagged)
            cutoff = (
                st.number_input("Flagged from a score of", value=None, format="%.10g") if needs_cutoff else 0
            )
        if not st.form_submit_button("Use these totals", type="primary"):
            return
    flag = dataset.score_name + (
        f"{'>=' if visit.study.main_settings.sign > 0 else '<='}{cutoff!r}" if needs_cutoff else ""
    )
    by = said.picked_by if said.is_stratified or said.picked_at_random else (flag,)
    changed = Data(data.inputs.with_choices(cohort_size=size, cohort_flagged=flagged, picked_by=by), data)
    is_blank = size is None or cutoff is None
    if problem := InputError("Fill in every box.") if is_blank else changed.problem:
        say(str(problem), "error")
        return
    visit.adopt(changed)
    if needs_cutoff:
        visit.set(threshold=cutoff)
    st.rerun()
