"""What did I load, and was it read as I meant?"""

import streamlit as st

from ssroc.ui import session
from ssroc.ui.data.columns import (
    filter_panel,
    how_it_was_read,
    reviewer_panel,
    surrogate_panel,
    understood_panel,
)
from ssroc.ui.data.examples import example_picker
from ssroc.ui.data.files import typed_table_panel, upload_box
from ssroc.ui.data.phenorm import phenorm_panel
from ssroc.ui.display import caption, say
from ssroc.ui.navigation import page
from ssroc.ui.persistence import recent_panel
from ssroc.ui.phenotypes.set_up import offer_on_the_data_page

visit = session.visit()
inputs = visit.data.inputs

st.title("How good is your phenotyping algorithm?")
say(
    "Upload the reviewed charts, with a score or a yes/no rule, and the cohort if you have it. If no charts "
    "have been read yet, upload the cohort alone, and ssroc will choose them."
)

if visit.study.protocol and not inputs.files:
    say("Your plan is kept. Upload the cohort, with its patient ids, to start its review.", "success")
elif visit.study.pool.summaries and not inputs.files:
    st.page_link(page("sites"), label="Carry on pooling the sites", icon=":material/arrow_forward:")
elif not inputs.labeled:
    st.page_link(
        page("plan"), label="Plan a study: how many charts, and a protocol", icon=":material/arrow_forward:"
    )

recent_panel(visit)
has_own_data = visit.holds_data and not inputs.example
first, second = st.container(), st.container()
files, example = (first, second) if has_own_data else (second, first)

with example, st.container(border=True):
    example_picker(visit, then="results")

with files:
    with st.container(border=True):
        labeled, cohort = st.columns(2, gap="large")
        with labeled:
            upload_box(visit, "labeled")
        with cohort:
            upload_box(visit, "cohort")
        caption(
            "Either box takes CSV, Excel, Parquet, JSON, SAS, Stata or SPSS, a filled-in worklist or a saved "
            "study. Files stay in the memory of the computer that runs ssroc."
        )
    offer_on_the_data_page(visit)
    understood_panel(visit)
    typed_table_panel(visit)
    surrogate_panel(visit)
    reviewer_panel(visit)
    phenorm_panel(visit)
    filter_panel(visit)
    if not has_own_data:
        st.page_link(
            page("phenotypes"), label="Put several phenotypes in one table", icon=":material/arrow_forward:"
        )
        st.page_link(
            page("sites"), label="Pool the summaries of several hospitals", icon=":material/arrow_forward:"
        )

how_it_was_read(visit)
