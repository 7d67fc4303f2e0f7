"""How good is the algorithm across hospitals, and what may we send them?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.display import say
from ssroc.ui.sites import gather_summaries, own_summary, pooled_answer, sites_to_pool, tell_if_left_out

visit = session.visit()
with st.container():
    tell_if_left_out(visit)
with st.container():
    if len(sites := sites_to_pool(visit)) > 1:
        pooled_answer(visit, sites)
    else:
        st.title("Sites")
        say(
            "Each hospital analyses its own files, and sends a small summary with no patient in it. One of "
            "them pools the summaries here."
        )
gathered, own = st.columns(2, gap="large")
with gathered, st.container(border=True):
    gather_summaries(visit)
with own, st.container(border=True):
    own_summary(visit)
