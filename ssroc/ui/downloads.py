"""The report and table downloads."""

import pandas as pd
import streamlit as st

from ssroc.io import to_csv
from ssroc.present.report.contents import STUDY_FIELDS, Report, build_report
from ssroc.present.report.html import to_html
from ssroc.present.report.pdf import to_pdf
from ssroc.stats.result import Result
from ssroc.ui.comparisons import requested_comparisons
from ssroc.ui.display import caption
from ssroc.ui.session import Visit


def download_buttons(visit: Visit, result: Result, table: pd.DataFrame) -> None:
    """The report also holds whatever is set up on the Compare page."""
    assert visit.validation is not None
    validation, settings, simulated = visit.validation, visit.settings, visit.is_simulated
    requests = requested_comparisons(visit)
    with st.container(horizontal=True):
        buttons = st.container(horizontal=True, width="content")
        with st.popover("Study details"):
            caption("Optional. The STARD guideline asks for these; they are printed in the report.")
            study = {
                key: st.text_input(
                    label, key=visit.data_key(f"study.{key}"), max_chars=1000, persist_state="session"
                )
                for key, label in STUDY_FIELDS.items()
            }

    # These run outside the session when clicked, so they close over all that they need.
    def report() -> Report:
        extra = [request.section(validation, settings) for request in requests]
        return build_report(result, validation.provenance, study, simulated=simulated, extra=extra)

    prefix = "simulated-" if simulated else ""
    downloads = [
        ("Report (PDF)", lambda: to_pdf(report()), "report.pdf", "application/pdf"),
        ("Report (HTML)", lambda: to_html(report()), "report.html", "text/html"),
        ("Table (CSV)", lambda: to_csv(table), "table.csv", "text/csv"),
    ]
    for label, content, file, mime in downloads:
        buttons.download_button(
            label,
            content,
            f"{prefix}ssroc-{file}",
            mime,
            on_click="ignore",
            type="primary" if file.endswith("pdf") else "secondary",
            icon=":material/download:",
        )
