"""Where does the review stand, how many more charts does it need, and which?"""

import streamlit as st

from ssroc.present.review import width_sentence
from ssroc.present.tables import method_cell
from ssroc.present.wording import metric_name, operating_point_text
from ssroc.ui import session
from ssroc.ui.display import say
from ssroc.ui.gate import require_result
from ssroc.ui.planner import how_many
from ssroc.ui.rounds import lists_to_hand_out, next_round, where_it_stands

st.title("Plan review")
visit = session.visit()
standing, planning, lists = st.container(), st.container(), st.container()
with standing:
    progress = where_it_stands(visit)
with lists:  # before the plan, which stops the page if the verdicts so far cannot be analysed
    lists_to_hand_out(visit, progress)

with planning:
    result = require_result(visit, "") if visit.study.inputs.labeled else None

    st.header("How many charts?")
    so_far = st.empty()
    metric = how_many(visit, result)
    with so_far:
        if result:
            method = result.analysis.main_method
            point = operating_point_text(result, visit.validation.score_name)
            more = width_sentence(
                metric, result.estimates[method][metric], result.counts.labeled, visit.study.goal.width
            )
            say(f"So far, at {point}: {metric_name(metric)} {method_cell(result, method, metric)}. {more}")
        else:
            say(
                "No labels are loaded, so the plan rests on what you assume. Come back after a pilot for a "
                "better one."
            )

    st.header("The next charts")
    next_round(visit, progress)
