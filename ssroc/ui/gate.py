"""What a page shows when it has no result to show."""

import streamlit as st

from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.ui.display import say
from ssroc.ui.examples import example_picker
from ssroc.ui.files import Loaded
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit


def require_data(visit: Visit, purpose: str) -> Loaded:
    if visit.loaded is None and visit.draft.uploads:
        say(f"Your files are not ready yet. {visit.problem or 'The labeled file is missing.'}", "warning")
        st.page_link(page("data"), label="Finish on the Data page", icon=":material/upload:")
        st.stop()
    if visit.loaded is None:
        say(f"No data are loaded yet. Once they are, this page shows {purpose}.", "note")
        st.page_link(page("data"), label="Upload your own files", icon=":material/upload:")
        example_picker(visit, then=None)
        st.stop()
    if visit.draft is not visit.loaded.draft:
        say(
            f"Your latest change on the Data page is not in use yet. This is still: {visit.loaded.source}.",
            "warning",
        )
    return visit.loaded


def require_result(visit: Visit, purpose: str) -> Result:
    require_data(visit, purpose)
    if isinstance(visit.outcome, InputError):
        say(str(visit.outcome), "error")
        st.stop()
    assert visit.outcome is not None
    return visit.outcome
