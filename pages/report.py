"""What goes into the report, and its downloads."""

import streamlit as st

from ssroc.present.report.conduct import flow_diagram
from ssroc.present.report.forms import FORMS
from ssroc.ui import session
from ssroc.ui.display import caption, say, show
from ssroc.ui.gate import require_result
from ssroc.ui.report import characteristics, cutoff_question, report_button, small_counts, study_details

st.title("Report")
visit = session.visit()
require_result(visit, "what goes into the report")

if len((phenotypes := visit.study.phenotypes).items) > 1:
    shared = "" if phenotypes.items[0].saved else " Your answers below hold for every phenotype."
    say(
        f"This report is for “{phenotypes.open}” alone. A shorter one of them all is on Phenotypes.{shared}",
        "note",
    )
with st.container(horizontal=True, vertical_alignment="center"):
    for name in FORMS:
        report_button(visit, name, is_primary=name == "PDF")
caption(
    "Each holds the results, any comparisons, a methods paragraph and a STARD checklist. The questions below "
    "are optional: journals ask them, and only you can answer."
)

questions, choices = st.columns(2, gap="large")
with questions:
    study_details(visit)
with choices:
    cutoff_question(visit)
    small_counts(visit)
    characteristics(visit)
with st.container(width=760):
    show(flow_diagram(visit.validation), "flow-diagram")
