"""Is algorithm A better than B? Does it work as well for every group?"""

from functools import partial

import streamlit as st

from ssroc.present import comparison as present
from ssroc.present.findings import leading_metric
from ssroc.present.wording import metric_name
from ssroc.ui import session
from ssroc.ui.comparisons import algorithm_comparison, group_comparison
from ssroc.ui.display import show, show_all, show_notices
from ssroc.ui.gate import require_result
from ssroc.ui.reports import report_shortcut, table_button

st.title("Compare")
visit = session.visit()
require_result(visit, "whether one algorithm beats another, and whether it works as well for every group")

algorithms, groups = st.tabs(["Algorithms", "Groups"], key="compare", on_change="rerun")
with algorithms if algorithms.open else groups:
    comparison = algorithm_comparison(visit) if algorithms.open else group_comparison(visit)
    if comparison is None:
        st.stop()
    with st.container(gap="xsmall"):
        show_all(present.findings(comparison, visit.validation.score_name))
        show_notices(comparison.warnings)
    method = st.radio("Method", present.methods_of(comparison), horizontal=True)
    show(present.estimates_table(comparison, method))
    table, figure = st.container(key="side_by_side").columns([5, 4], gap="medium")
    with table:
        show(present.differences_table(comparison, method))
    with figure:
        if algorithms.open:
            show(present.curves_figure(comparison, method), "roc-curves")
        else:
            first = comparison.metrics.index(leading_metric(comparison))
            key = st.selectbox("Metric to plot", comparison.metrics, first, metric_name)
            show(present.forest_figure(comparison, key), "groups")
    with st.container(horizontal=True, vertical_alignment="center"):
        table_button(visit, partial(present.download_frame, comparison))
        report_shortcut(visit)
