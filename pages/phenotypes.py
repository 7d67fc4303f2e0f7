"""How good is each of several algorithms, and how good are they on average?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.phenotypes.page import phenotypes_page

st.title("Phenotypes")
phenotypes_page(session.visit())
