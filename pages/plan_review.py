"""How many more charts, and which?"""

import streamlit as st

from ssroc.present.summary import basis
from ssroc.present.tables import method_cell
from ssroc.present.wording import metric_name, operating_point_text
from ssroc.ui import session
from ssroc.ui.display import say
from ssroc.ui.gate import require_result
from ssroc.ui.planner import first_charts, how_many, next_charts

st.title("Plan review")
visit = session.visit()
result = require_result(visit, "") if visit.study.inputs.labeled else None

st.header("How many charts?")
so_far = st.empty()
metric = how_many(visit, result)
with so_far:
    if result:
        found = method_cell(result, result.analysis.main_method, metric)
        point = operating_point_text(result, visit.validation.score_name)
        say(f"So far, at {point}: {metric_name(metric)} {found}. {basis(result)}")
    else:
        say(
            "No labels are loaded, so the plan rests on what you assume. Come back after a pilot for a "
            "better one."
        )

st.header("Which charts?")
if result:
    next_charts(visit, result)
else:
    first_charts(visit)
