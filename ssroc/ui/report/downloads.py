"""The report and table downloads."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present.report.contents import build_report
from ssroc.present.report.forms import FORMS, written
from ssroc.ui.download import download_button
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit
from ssroc.workflow import patient_lists


def patient_list_buttons(visit: Visit) -> None:
    validation = visit.validation
    prefix, lists = ("simulated-" if validation.is_simulated else ""), patient_lists
    with st.container(horizontal=True):
        dataset = validation.data.dataset
        if dataset.cohort_id and dataset.unlabeled_counts is None and len(dataset.unlabeled_scores):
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


def _prefix(visit: Visit) -> str:
    return "simulated-ssroc" if visit.validation.is_simulated else "ssroc"


def report_button(visit: Visit, name: str, *, is_primary: bool = False) -> None:
    """The report also holds whatever is set up on the Compare page."""
    validation, suffix = visit.validation, FORMS[name]
    download_button(
        f"Report ({name})",
        lambda: written(build_report(validation), suffix),
        f"{_prefix(visit)}-report{suffix}",
        "primary" if is_primary else "secondary",
    )


def report_shortcut(visit: Visit) -> None:
    report_button(visit, "PDF", is_primary=True)
    st.page_link(page("report"), label="Word, and study details", icon=":material/arrow_forward:")


def table_button(visit: Visit, table: Callable[[], pd.DataFrame]) -> None:
    download_button("Table (CSV)", lambda: to_csv(table()), f"{_prefix(visit)}-table.csv")
