"""Where does the review stand, how many more charts does it need, and which?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.gate import require_result
from ssroc.ui.planner import charts_to_go, goal_form, has_begun, what_is_judged
from ssroc.ui.quotas import AIMED, BY_FLAG, draw_by_flag, draw_by_group, way_to_draw
from ssroc.ui.rounds import lists_to_hand_out, next_wave, where_it_stands

st.title("Plan review")
visit = session.visit()
standing, planning, lists = st.container(), st.container(), st.container()
with standing:
    progress = where_it_stands(visit)
with lists:  # before the plan, which stops the page if the verdicts so far cannot be analysed
    lists_to_hand_out(visit, progress)

with planning:
    if visit.study.inputs.labeled and not has_begun(visit):
        require_result(visit, "")
    if (way := way_to_draw(visit)) != AIMED:
        (draw_by_flag if way == BY_FLAG else draw_by_group)(visit)
        st.stop()
    what_is_judged(visit)
    goal_form(visit)
    if course := charts_to_go(visit):
        next_wave(visit, course)
