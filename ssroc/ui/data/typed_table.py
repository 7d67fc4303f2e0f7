"""A 2 by 2 table typed on the page. It becomes a small file of tallies, like any other."""

import streamlit as st

from ssroc.io.dataset.choices import Choices
from ssroc.stats.data.inputs import MOST_CHARTS
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.study import File, Inputs

_NAME = "typed-table.csv"
_CELLS = {
    "Flagged, with the condition": "yes,yes",
    "Flagged, without it": "yes,no",
    "Not flagged, with the condition": "no,yes",
    "Not flagged, without it": "no,no",
}


def cell_inputs() -> list[int]:
    caption("Count the reviewed charts. If only flagged charts were read, leave the second row at 0.")
    places = [row for row in (st.container(horizontal=True, wrap=False) for _ in range(2)) for _ in range(2)]
    return [place.number_input(label, 0, MOST_CHARTS) for place, label in zip(places, _CELLS, strict=True)]


def typed_table_panel(visit: Visit) -> None:
    inputs = visit.data.inputs
    if not inputs.example and any(file.name != _NAME for file in inputs.files):
        return
    with st.expander("I have no file, only a 2 by 2 table"), st.form("typed table", border=False):
        counts = cell_inputs()
        if not st.form_submit_button("Use this table"):
            return
        if not any(counts):
            say("Type the number of charts in each box.", "error")
            return
    rows = "".join(f"{cell},{count}\n" for cell, count in zip(_CELLS.values(), counts, strict=True))
    file = File(_NAME, f"rule,condition,charts\n{rows}".encode())
    visit.adopt(Data(Inputs(file, choices=Choices(score="rule", label="condition", chart_count="charts"))))
    st.rerun()
