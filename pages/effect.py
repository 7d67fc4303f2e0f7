"""How do the algorithm's errors move my study's risk ratio?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.effect import effect_page
from ssroc.ui.gate import require_result

st.title("Effect")
visit = session.visit()
require_result(visit, "your study’s risk ratio, corrected for the algorithm’s errors", asks_itself=True)
effect_page(visit)
