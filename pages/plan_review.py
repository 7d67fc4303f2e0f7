"""Where does the review stand, how many more charts does it need, and which?"""

import streamlit as st

from ssroc.present.answer import is_partial
from ssroc.present.review import standing_sentence
from ssroc.ui import session
from ssroc.ui.display import say
from ssroc.ui.gate import require_result
from ssroc.ui.planner import how_many
from ssroc.ui.quotas import AIMED, BY_FLAG, draw_by_flag, draw_by_group, way_to_draw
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

    if (way := way_to_draw(visit)) != AIMED:
        (draw_by_flag if way == BY_FLAG else draw_by_group)(visit)
        st.stop()

    # With one side of the cut-off unread there is nothing to plan from, and those charts come next.
    is_one_sided = result is not None and is_partial(result)
    if not is_one_sided:
        st.header("How many charts?")
        so_far = st.empty()
        metric = how_many(visit, result)
        with so_far:
            say(standing_sentence(visit.validation, metric))
    if not (is_one_sided and progress.outstanding):
        st.header("The next charts")
        next_round(visit, progress)
