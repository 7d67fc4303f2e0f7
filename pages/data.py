"""What did I load, and was it read as I meant?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.data.account import how_it_was_read, status
from ssroc.ui.data.phenorm import phenorm_panel
from ssroc.ui.data.uploads import upload_box, worklist_box
from ssroc.ui.display import caption, say
from ssroc.ui.examples import example_picker
from ssroc.ui.files import ROLES

visit = session.visit()
loaded, draft = visit.loaded, visit.draft

st.title("How good is your phenotyping algorithm?")
say(
    "Give it the charts that were reviewed and the scores of everyone else. ssROC uses both, for tighter "
    "answers from the same charts."
)

with st.container(border=True):
    example_picker(visit, then="results")

with st.container(border=True):
    for role, column in zip(ROLES, st.columns(2, gap="large"), strict=True):
        with column:
            upload_box(visit, role)
    caption(
        "CSV, text, Excel, Parquet, SAS, Stata or SPSS. Files stay in the memory of the computer that runs "
        "ssroc."
    )
    phenorm_panel(visit)
    if loaded and not draft.example:
        with st.expander("I have a filled-in worklist", expanded=bool(draft.worklists)):
            worklist_box(visit)

status(visit)
how_it_was_read(visit)
