"""The dashboard's entry point: `streamlit run app.py`, or `ssroc app`."""

import streamlit as st

from ssroc.paths import MAIN_SCRIPT
from ssroc.ui.server.protection import protections

# Beside a pages/ folder, a plain script would be skipped by a cold link to one of its pages.
app = st.App(MAIN_SCRIPT, **protections())
