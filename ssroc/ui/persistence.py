"""Where the study lives, and whether the work is saved."""

import sys
from functools import partial

import streamlit as st

from ssroc.stats.errors import InputError
from ssroc.ui.display import caption, say
from ssroc.ui.navigation import go_to
from ssroc.ui.server.owner import OWNER, is_owner
from ssroc.ui.session import Dilemma, Visit, is_open_elsewhere
from ssroc.workflow.persistence import as_path, recent_studies, suggested_path
from ssroc.workflow.protocol import is_waiting
from ssroc.workflow.study import Study
from ssroc.workflow.study_file import HOLDS_PATIENT_DATA


def saved_sentence(visit: Visit) -> str:
    """Empty for an example that has no file."""
    if visit.keeper and not (visit.has_unsaved_work or visit.trouble):
        but = (
            ", but for the settings that you have changed since"
            if visit.keeper.differs_from(visit.study)
            else ""
        )
        return f"Saved in {visit.keeper.path}{but}."
    if visit.validation.is_simulated:
        return ""
    is_unsaved = visit.has_unsaved_work or visit.keeper
    state = "Not saved." if is_unsaved else "Unchanged since it was opened or downloaded."
    if is_owner():
        return state
    own = " To keep it on this computer, open the address that ssroc printed." if OWNER.secret else ""
    return f"{state} Here nothing is written to disk, so download the study before you leave.{own}"


def tell_trouble(visit: Visit) -> None:
    if visit.trouble:
        say(visit.trouble, "error", "Not saved." if visit.data.inputs.files else "")


def needs_a_place(visit: Visit) -> bool:
    return is_owner() and not (visit.keeper or visit.validation.is_simulated)


def place_box(visit: Visit, key: str) -> str:
    usual = st.session_state.setdefault(f"place.{visit.stamp}", str(suggested_path(visit.study)))
    typed = st.text_input("Keep the study in", usual, key=f"{key}.{visit.stamp}")
    caption(f"Every draw and verdict will be saved there at once. {HOLDS_PATIENT_DATA}")
    if sys.platform == "win32":
        caption(
            "A virtual desktop may discard its Documents when you sign out. If so, choose a network drive."
        )
    return typed or ""


def keep(visit: Visit, typed: str) -> bool:
    try:
        visit.keep_in(as_path(typed))
    except InputError as error:
        say(str(error), "error")
        return False
    st.session_state.pop(f"place.{visit.stamp}", None)
    return True


def keep_form(visit: Visit, key: str) -> None:
    typed = place_box(visit, key)
    if st.button("Keep it there", f"keep.{key}", type="primary") and keep(visit, typed):
        st.rerun()


def keeping_controls(visit: Visit) -> None:
    if sentence := saved_sentence(visit):
        caption(sentence)
    if visit.keeper and not visit.trouble:
        is_unsaved = visit.keeper.differs_from(visit.study) and visit.study.inputs.files
        if is_unsaved and st.button("Save it as it is now" if visit.removal else "Save these settings"):
            visit.commit(visit.validation)
            st.rerun()
    elif is_owner() and not visit.validation.is_simulated:
        with st.popover("Keep it in another place" if visit.keeper else "Keep it on this computer"):
            keep_form(visit, "sidebar")


def recent_panel(visit: Visit) -> None:
    """For the owner, while nothing is loaded."""
    if not is_owner() or visit.data.inputs.files or visit.study.protocol:
        return
    if not (paths := recent_studies()):
        return
    with st.container(border=True, gap="xsmall"):
        st.subheader("Carry on with a study", anchor=False)
        for number, path in enumerate(paths):
            is_elsewhere = path == OWNER.study and is_open_elsewhere(path)
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                pressed = st.button("Move it here" if is_elsewhere else "Open", key=f"recent.{number}")
                say(
                    f"in {path.parent}{'. It is open in another tab.' if is_elsewhere else ''}",
                    lead=path.name,
                )
            if pressed and visit.has_unsaved_work and visit.study.pool.summaries:
                question = f"If {path.name} has summaries of its own, they replace the unsaved ones on Sites."
                visit.dilemma = Dilemma(question, {"Open it anyway": partial(visit.carry_on_in, path)})
                st.rerun()
            elif pressed:
                visit.refusal = None
                visit.attempt(partial(visit.carry_on_in, path))
                if not visit.refusal:
                    go_to(_page_to_carry_on(visit.study))
                say(visit.refusal, "error")
                visit.refusal = None


def _page_to_carry_on(study: Study) -> str:
    if study.rounds:
        return "review"
    if is_waiting(study):
        return "plan"
    return "sites" if study.pool.summaries and not study.inputs.files else "results"
