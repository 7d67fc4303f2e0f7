"""The lower part of Results: what the rule and its alternatives would do."""

import streamlit as st

from ssroc.present.results import accuracy
from ssroc.present.results.sections import Sections
from ssroc.stats.analysis.estimators import Method
from ssroc.ui.display import show
from ssroc.ui.report.downloads import patient_list_buttons
from ssroc.ui.session import Visit


def deciding_on_a_cutoff(visit: Visit, parts: Sections, shaded: Method | None) -> None:
    result, name = parts.result, parts.name
    st.header("Deciding on a cut-off")
    rule, cutoffs, precision, decision = st.tabs(
        ["This rule", "Every cut-off", "Precision-recall", "Decision curve"], key="view", on_change="rerun"
    )
    if rule.open:
        with rule:
            tables = [*parts.counts, parts.further, parts.unresolved]
            for index, column in enumerate(st.columns(2, gap="large")):
                with column:
                    for table in tables[index::2]:
                        show(table)
            patient_list_buttons(visit)
    elif cutoffs.open:
        with cutoffs:
            with st.container(horizontal=True, gap="large"):
                method = st.radio("Method", list(reversed(result.by_method)), horizontal=True)
                by_percentile = st.radio("Scale", ["Score", "Percentile"], horizontal=True) == "Percentile"
            show(accuracy.cutoff_figure(result, method, name, by_percentile=by_percentile), "cutoffs")
    elif precision.open:
        with precision:
            show(accuracy.precision_recall_figure(result.deployed, name), "precision-recall")
    else:
        with decision:
            as_risk = accuracy.has_risk_version(result) and st.toggle(
                "Use the score itself as the patient’s risk"
            )
            show(accuracy.decision_figure(result, name, shaded, score_as_risk=as_risk), "decision-curve")
