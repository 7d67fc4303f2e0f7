"""Is algorithm A better than B? Does it work as well for every group?"""

import streamlit as st

from ssroc.present import comparison as present
from ssroc.present.blocks import notice_blocks
from ssroc.present.wording import metric_name
from ssroc.ui import session
from ssroc.ui.comparisons import algorithm_comparison, group_comparison
from ssroc.ui.display import show, show_all
from ssroc.ui.gate import require_result
from ssroc.ui.reports import download_buttons

st.title("Compare")
visit = session.visit()
require_result(visit, "whether one algorithm beats another, and whether it works as well for every group")

algorithms, groups = st.tabs(["Algorithms", "Groups"], key="compare", on_change="rerun")
with algorithms if algorithms.open else groups:
    comparison = algorithm_comparison(visit) if algorithms.open else group_comparison(visit)
    if comparison is None:
        st.stop()
    with st.container():
        show_all(
            [*present.findings(comparison, visit.validation.score_name), *notice_blocks(comparison.warnings)]
        )
    download_buttons(visit, present.download_frame(comparison))
    method = st.radio("Method", present.methods_of(comparison), horizontal=True)
    show(present.estimates_table(comparison, method))
    table, figure = st.container(key="side_by_side").columns([5, 4], gap="medium")
    with table:
        show(present.differences_table(comparison, method))
    with figure:
        if algorithms.open:
            show(present.curves_figure(comparison, method), "curves")
        else:
            key = st.selectbox("Metric to plot", comparison.metrics, 1, metric_name)
            show(present.forest_figure(comparison, key), "forest")
