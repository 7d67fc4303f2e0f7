"""How many charts will the study take, and what goes in its protocol?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.plan import plan_page

st.title("Plan a study")
plan_page(session.visit())
