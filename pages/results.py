"""How good is the algorithm, how sure are we, and which cut-off do I use?"""

import streamlit as st

from ssroc.present import review, surrogates
from ssroc.present.blocks import notice_blocks
from ssroc.present.figures import accuracy
from ssroc.present.summary import basis, summary
from ssroc.present.tables import comparison_table, count_tables, download_frame, glossary, rule_table
from ssroc.ui import session
from ssroc.ui.display import caption, say, show, show_all
from ssroc.ui.gate import require_result
from ssroc.ui.reports import download_buttons, patient_list_buttons

st.title("Results")
visit = session.visit()
result = require_result(visit, "how accurate the algorithm is, and at which cut-off")
name, has_rule = visit.validation.score_name, result.flagged is not None

# Containers keep what follows in place as warnings come and go, so that figures are updated, not rebuilt.
with st.container():
    say(" ".join(summary(result, name)), "answer", "Simulated data." if visit.validation.is_simulated else "")
    show_all(notice_blocks(result.warnings))
    if sentence := review.range_sentence(visit.validation):
        say(sentence)
    caption(f"{basis(result)} {review.agreement_sentence(visit.validation)}".strip())
download_buttons(visit, download_frame(result, name))

table, figure = st.container(key="side_by_side").columns([5, 4], gap="medium")
with table:
    show(comparison_table(result, name))
with figure:
    show(accuracy.roc_figure(result, name), "roc")

with st.container():
    if blocks := surrogates.surrogate_blocks(result, name):
        st.header(surrogates.TITLE)
        show_all(blocks)

st.header("Deciding on a cut-off")
rule, cutoffs, precision, decision = st.tabs(
    ["This rule", "Every cut-off", "Precision-recall", "Decision curve"], key="view", on_change="rerun"
)
if rule.open and has_rule:
    rates, counts = rule.columns(2, gap="large")
    with rates:
        show(rule_table(result, name))
    with counts:
        show_all(count_tables(result))
    with rule:
        if ranges := review.range_table(visit.validation):
            show(ranges)
        patient_list_buttons(visit)
elif cutoffs.open:
    with cutoffs:
        with st.container(horizontal=True, gap="large"):
            method = st.radio("Method", list(reversed(result.by_method)), horizontal=True)
            by_percentile = st.radio("Scale", ["Score", "Percentile"], horizontal=True) == "Percentile"
        show(accuracy.cutoff_figure(result, method, name, by_percentile=by_percentile), "cutoffs")
elif precision.open:
    with precision:
        show(accuracy.precision_recall_figure(result, name), "precision")
elif has_rule:
    with decision:
        as_risk = accuracy.has_risk_version(result) and st.toggle(
            "Use the score itself as the patient’s risk"
        )
        show(accuracy.decision_figure(result, name, score_as_risk=as_risk), "decision")
else:
    with rule if rule.open else decision:
        say("This needs a cut-off. Type one in the sidebar.", "note")

with st.expander("What the terms mean"):
    show(glossary())
