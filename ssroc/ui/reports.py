"""The report and table downloads."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present.report.contents import build_report
from ssroc.present.report.html import to_html
from ssroc.present.report.pdf import to_pdf
from ssroc.ui import controls
from ssroc.ui.display import caption
from ssroc.ui.download import download_button
from ssroc.ui.session import Visit
from ssroc.workflow import patient_lists
from ssroc.workflow.study import DETAILS


def patient_list_buttons(visit: Visit) -> None:
    validation = visit.validation
    prefix, lists = "simulated-" * validation.is_simulated, patient_lists
    with st.container(horizontal=True):
        if validation.data.dataset.cohort_id and validation.data.dataset.unlabeled_counts is None:
            download_button(
                "Flagged patients (holds ids)",
                lambda: lists.to_file(lists.flagged_patients(validation), "Flagged"),
                f"{prefix}flagged-patients-holds-ids.{lists.suffix(validation.result.flagged or 0)}",
            )
        if validation.data.dataset.choices.named("id"):
            download_button(
                "Charts where the rule and the reviewers disagree (holds ids)",
                lambda: lists.to_file(lists.misjudged_charts(validation), "Disagreements"),
                f"{prefix}rule-against-reviewers-holds-ids.xlsx",
            )


def download_buttons(visit: Visit, table: pd.DataFrame) -> None:
    """The report also holds whatever is set up on the Compare page."""
    validation = visit.validation
    prefix = "simulated-ssroc" if validation.is_simulated else "ssroc"

    def describe(name: str, text: str) -> None:
        visit.edit(details=replace(visit.study.details, **{name: text}))

    with st.container(horizontal=True):
        download_button(
            "Report (PDF)", lambda: to_pdf(build_report(validation)), f"{prefix}-report.pdf", "primary"
        )
        download_button("Report (HTML)", lambda: to_html(build_report(validation)), f"{prefix}-report.html")
        download_button("Table (CSV)", lambda: to_csv(table), f"{prefix}-table.csv")
        with st.popover("Study details"):
            caption("Optional. The STARD guideline asks for these; they are printed in the report.")
            for name, label in DETAILS.items():
                controls.text(label, getattr(visit.study.details, name), partial(describe, name), live=True)
