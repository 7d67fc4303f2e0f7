"""What is the review for, which chart is next, and is that enough?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.display import say
from ssroc.ui.review.between import between_waves
from ssroc.ui.review.reading import read_charts
from ssroc.ui.review.set_up import set_up
from ssroc.ui.review.state import state_of
from ssroc.ui.review.verdicts import correct_verdicts

visit = session.visit()
st.title("Review")
with st.container():
    if visit.note and not visit.moved:
        say(visit.note, "note")
if visit.correcting:
    correct_verdicts(visit, visit.correcting)
else:
    {"set up": set_up, "read": read_charts, "between waves": between_waves}[state_of(visit)](visit)
