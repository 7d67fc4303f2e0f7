"""The dashboard for `streamlit run app.py`. `ssroc app` serves the same, and opens a browser."""

import streamlit as st

from ssroc.paths import MAIN_SCRIPT
from ssroc.ui.server.launch import use_one_thread
from ssroc.ui.server.protection import protections

use_one_thread()

# Beside a pages/ folder, a plain script would be skipped by a cold link to one of its pages.
app = st.App(MAIN_SCRIPT, **protections())
