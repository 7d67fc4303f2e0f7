"""Is algorithm A better than B? Does it work as well for every group?"""

from functools import partial

import streamlit as st

from ssroc.present import compare as present
from ssroc.present.compare import are_rules, leading_metric
from ssroc.present.wording import metric_name
from ssroc.ui import session
from ssroc.ui.compare import algorithm_comparison, group_comparison, many_rules
from ssroc.ui.display import show, show_all, show_notices
from ssroc.ui.gate import require_result
from ssroc.ui.report import report_shortcut, table_button

st.title("Compare")
visit = session.visit()
result = require_result(
    visit, "whether one algorithm beats another, and whether it works as well for every group"
)

first_tab = "Groups" if result.lacks_totals else None
algorithms, groups = st.tabs(["Algorithms", "Groups"], default=first_tab, key="compare", on_change="rerun")
with algorithms if algorithms.open else groups:
    comparison = algorithm_comparison(visit) if algorithms.open else group_comparison(visit)
    if comparison is None:
        st.stop()
    if comparison.rules:
        many_rules(visit, comparison)
        st.stop()
    answer, methods = st.container(gap="xsmall"), present.methods_of(comparison)
    method = st.radio("Method", methods, horizontal=True) if len(methods) > 1 else methods[0]
    with answer:
        show_all(present.findings(comparison, visit.validation.score_name, method))
        show_notices(comparison.warnings)
    show(present.estimates_table(comparison, method))
    table, figure = st.container(key="side_by_side").columns([5, 4], gap="medium")
    with table:
        show(present.differences_table(comparison, method))
    with figure:
        if not algorithms.open:
            keys = list(dict.fromkeys([leading_metric(comparison), *present.shown_metrics(comparison)]))
            key = st.selectbox("Metric to plot", keys, 0, metric_name) if len(keys) > 1 else keys[0]
            show(present.forest_figure(comparison, key), "groups")
        elif not are_rules(comparison):
            show(present.curves_figure(comparison, method), "roc-curves")
    show(present.rules_table(comparison, method))
    with st.container(horizontal=True, vertical_alignment="center"):
        table_button(visit, partial(present.download_frame, comparison))
        report_shortcut(visit)
