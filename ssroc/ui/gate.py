"""What a page shows when it has no result to show."""

from typing import NoReturn

import streamlit as st

from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.ui.data.examples import example_picker
from ssroc.ui.data.questions import ask
from ssroc.ui.data.sampling import ask_how_picked, ask_without_cohort, is_unasked
from ssroc.ui.display import say
from ssroc.ui.navigation import page
from ssroc.ui.persistence import recent_panel
from ssroc.ui.session import Visit


def require_result(visit: Visit, purpose: str, title: str = "", *, asks_itself: bool = False) -> Result:
    """If it has to stop the page, it shows the `title` first.

    A page that `asks_itself` has its own question for a rule's charts that came with no cohort.
    """
    data = visit.validation.data
    if not data.is_ready:
        _stop_for_data(visit, purpose, title)
    if visit.pending and (problem := visit.pending.problem):
        say(f"Your latest change is not in use yet. This is still: {data.source}.", "warning")
        ask(visit, problem)
    if is_unasked(visit) and not (asks_itself and set(data.dataset.labeled_scores.tolist()) <= {0, 1}):
        _show_title(title)
        ask_without_cohort(visit)
        st.stop()
    try:
        result = visit.validation.result
    except InputError as error:
        _show_title(title)
        say(str(error), "error")
        st.stop()
    if result.is_unexplained and not visit.study.is_taken_as_random:
        _show_title(title)
        ask_how_picked(visit, result)
        st.stop()
    return result


def _stop_for_data(visit: Visit, purpose: str, title: str) -> NoReturn:
    data = visit.validation.data
    _show_title(title)
    if not data.inputs.files:
        say(f"No data are loaded yet. Once they are, this page shows {purpose}.", "note")
        st.page_link(page("data"), label="Upload your own files, or open a study", icon=":material/upload:")
        recent_panel(visit)
        example_picker(visit, then=None)
        st.stop()
    say(
        f"Your files are not ready yet.{'' if data.inputs.labeled else ' The labeled file is missing.'}",
        "note",
    )
    if data.inputs.labeled and (problem := data.problem):
        ask(visit, problem)
    st.page_link(page("data"), label="Finish on the Data page", icon=":material/upload:")
    st.stop()


def _show_title(title: str) -> None:
    if title:
        st.title(title)
