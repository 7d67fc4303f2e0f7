"""What a page shows when it has no result to show."""

import streamlit as st

from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.ui.display import say
from ssroc.ui.examples import example_picker
from ssroc.ui.navigation import page
from ssroc.ui.questions import ask
from ssroc.ui.session import Visit


def require_result(visit: Visit, purpose: str) -> Result:
    data = visit.validation.data
    if not data.inputs.files:
        say(f"No data are loaded yet. Once they are, this page shows {purpose}.", "note")
        st.page_link(page("data"), label="Upload your own files, or open a study", icon=":material/upload:")
        example_picker(visit, then=None)
        st.stop()
    if not data.is_ready:
        say(
            f"Your files are not ready yet.{'' if data.inputs.labeled else ' The labeled file is missing.'}",
            "note",
        )
        if data.inputs.labeled and (problem := data.problem):
            ask(visit, problem)
        st.page_link(page("data"), label="Finish on the Data page", icon=":material/upload:")
        st.stop()
    if visit.pending and (problem := visit.pending.problem):
        say(f"Your latest change is not in use yet. This is still: {data.source}.", "warning")
        ask(visit, problem)
    try:
        return visit.validation.result
    except InputError as error:
        say(str(error), "error")
        st.stop()
