"""The Report page's questions, and the report and table downloads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present.report.conduct import characteristics_table
from ssroc.present.report.contents import build_report
from ssroc.present.report.forms import FORMS, written
from ssroc.present.report.methods import sampling_text
from ssroc.stats.errors import InputError
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit
from ssroc.workflow import patient_lists
from ssroc.workflow.study import DETAILS

_WHEN = {"Not stated": None, "In advance": True, "After seeing results": False}
_USUAL_LIMIT = 11


def _report(visit: Visit, **changes: Any) -> None:
    visit.edit(reporting=replace(visit.study.reporting, **changes))


def study_details(visit: Visit) -> None:
    def describe(name: str, text: str) -> None:
        visit.edit(details=replace(visit.study.details, **{name: text}))

    for name, label in DETAILS.items():
        if name == "selection":
            _selection(visit, label)
        else:
            controls.text(label, getattr(visit.study.details, name), partial(describe, name), live=True)


def _selection(visit: Visit, label: str) -> None:
    """The numbers depend on this answer, so it is given in the sidebar, which every page has."""
    say(f"They were {sampling_text(visit.validation)}. You can change that in the sidebar.", lead=f"{label}.")
    if not (visit.validation.result.design.is_stated or visit.study.details.selection.strip()):
        st.button(
            "They were drawn at random from everyone",
            on_click=visit.choose,
            kwargs={"picked_at_random": True},
        )


def cutoff_question(visit: Visit) -> None:
    is_rule = visit.validation.result.is_rule
    controls.radio(
        f"When was {'the rule' if is_rule else 'the cut-off, or its target,'} chosen?",
        list(_WHEN),
        next(words for words, said in _WHEN.items() if said is visit.study.reporting.prespecified),
        lambda words: _report(visit, prespecified=_WHEN[words]),
        horizontal=True,
    )


def small_counts(visit: Visit) -> None:
    limit = visit.study.reporting.hide_under
    with st.container(horizontal=True, vertical_alignment="center"):
        controls.checkbox(
            "Hide small counts of patients",
            bool(limit),
            lambda is_on: _report(visit, hide_under=_USUAL_LIMIT * is_on),
        )
        if limit:
            controls.number(
                "Hide counts under", limit, lambda size: _report(visit, hide_under=size), (2, 1000), width=150
            )
    if limit:
        caption("In the report only. Rates and curves stay, and a count can often be worked out from them.")


def characteristics(visit: Visit) -> None:
    chosen = visit.study.reporting.characteristic
    controls.select_several(
        "Columns that describe the patients, such as age and sex",
        list(dict.fromkeys([*visit.validation.other_columns, *chosen])),
        chosen,
        lambda columns: _report(visit, characteristic=tuple(columns)),
    )
    with st.container():
        try:
            show(characteristics_table(visit.validation))
        except InputError as error:
            say(str(error), "error")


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
