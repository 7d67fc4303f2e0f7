"""The sidebar, with its buttons for the study as a whole."""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.display import caption
from ssroc.ui.download import download_button
from ssroc.ui.keeping import keeping_controls
from ssroc.ui.server.tabs import redrawer
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.settings import settings_controls
from ssroc.workflow import study_file


def sidebar(visit: Visit, *, has_settings: bool) -> None:
    with st.sidebar:
        if has_settings and visit.validation.data.is_ready:
            settings_controls(visit)
        elif has_settings:
            caption("Settings appear here once data are loaded.")
        elif visit.data.inputs.files:
            caption(visit.validation.data.source)
        if visit.data.inputs.files or visit.study.rounds:
            keeping_controls(visit)
            _download_button(visit)
        if visit.holds_data:
            _clear_button()


def _download_button(visit: Visit) -> None:
    made, redraw = [], redrawer()

    def make() -> bytes:
        made.append((validation := visit.validation).study)
        return study_file.to_bytes(validation)

    def mark_saved() -> None:
        visit.saved = made[-1]
        redraw()

    name = f"{'simulated-' if visit.validation.is_simulated else ''}study{study_file.SUFFIX}"
    download_button("Download study", make, name, on_served=mark_saved)
    if not visit.validation.is_simulated:
        caption(study_file.HOLDS_PATIENT_DATA)


def _clear_button() -> None:
    with st.popover("Clear my data"):
        caption(
            "This forgets your files, settings and results. A saved study stays, and can bring them back."
        )
        st.button("Yes, clear everything", on_click=session.clear, type="primary")
