"""What is the review for, which chart is next, and is that enough?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.review.between import between_waves
from ssroc.ui.review.reading import read_charts
from ssroc.ui.review.set_up import set_up
from ssroc.ui.review.state import state_of

visit = session.visit()
st.title("Review")
{"set up": set_up, "read": read_charts, "between waves": between_waves}[state_of(visit)](visit)
