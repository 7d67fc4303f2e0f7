"""What is ssROC?"""

import streamlit as st

from ssroc.present.figures.teaching import three_pictures
from ssroc.present.wording import CITATION
from ssroc.ui.display import caption, say, show
from ssroc.ui.experiment import live_experiment

st.title("How it works")
say(
    "Reading charts is slow, but every patient already has a score. ssROC puts those scores to work. All "
    "data on this page are simulated."
)
for picture, column in zip(three_pictures(), st.container(key="pictures").columns(3), strict=True):
    with column:
        show(picture)

st.header("Try it against a known truth")
live_experiment()
caption(CITATION)
