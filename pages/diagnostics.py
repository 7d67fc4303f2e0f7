"""Can I trust this?"""

import streamlit as st

from ssroc.present import diagnostics
from ssroc.present.diagnostics import calibration_table, efficiency_table
from ssroc.present.results import answer
from ssroc.present.wording import metric_name
from ssroc.ui import session
from ssroc.ui.display import say, show, show_notices
from ssroc.ui.gate import require_result

st.title("Diagnostics")
visit = session.visit()
result = require_result(visit, "whether the answer can be trusted")
name = visit.validation.score_name

with st.container():
    notices = answer.notices(result)
    if not any(item.serious for item in notices):
        say(
            "None of the automatic checks raised a warning. They cannot tell whether the labels are right.",
            "success",
        )
    show_notices(notices)

calibration, perturbed = st.columns(2, gap="large")
with calibration:
    scale = st.selectbox("Calibration scale", ["Score", "Percentile"], int(diagnostics.is_piled_up(result)))
    show(diagnostics.calibration_figure(result, name, by_percentile=scale == "Percentile"), "calibration")
with perturbed:
    keys = diagnostics.varying_metrics(result)
    first = keys.index("threshold") if "threshold" in keys else 0
    if key := st.selectbox("Perturbed metric", keys, first, metric_name):
        show(diagnostics.perturbation_figure(result, key, name), "perturbed")

probability, efficiency = st.columns(2, gap="large")
with probability:
    show(calibration_table(result))
with efficiency:
    show(efficiency_table(result, name))

positions, bandwidth = st.columns(2, gap="large")
with positions:
    if result.counts.unlabeled:
        show(diagnostics.chart_positions_figure(result, name), "chart-positions")
with bandwidth:
    if result.bandwidth and result.main.is_whole:
        show(diagnostics.bandwidth_figure(result), "bandwidth")
