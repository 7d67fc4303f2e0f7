"""The report and table downloads."""

import pandas as pd
import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present.report.contents import DETAILS, Report, build_report
from ssroc.present.report.html import to_html
from ssroc.present.report.pdf import to_pdf
from ssroc.stats.analysis.result import Result
from ssroc.ui.comparisons import requested_comparisons
from ssroc.ui.display import caption
from ssroc.ui.download import download_button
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
                for key, label in DETAILS.items()
            }

    def report() -> Report:
        extra = [request.section(validation, settings) for request in requests]
        return build_report(result, validation.provenance, study, simulated=simulated, extra=extra)

    prefix = "simulated-ssroc" if simulated else "ssroc"
    with buttons:
        download_button("Report (PDF)", lambda: to_pdf(report()), f"{prefix}-report.pdf", "primary")
        download_button("Report (HTML)", lambda: to_html(report()), f"{prefix}-report.html")
        download_button("Table (CSV)", lambda: to_csv(table), f"{prefix}-table.csv")
