"""A 2 by 2 table typed on the page. It becomes a small file of tallies, like any other."""

import re
from collections.abc import Sequence
from functools import partial

import streamlit as st

from ssroc.stats.data.inputs import MOST_CHARTS
from ssroc.ui.data.arrivals import take_file
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit
from ssroc.workflow.study import TYPED_TABLE, File

_CELLS = {
    "Flagged, with the condition": "yes,yes",
    "Flagged, without it": "yes,no",
    "Not flagged, with the condition": "no,yes",
    "Not flagged, without it": "no,no",
}


def cell_inputs(counts: Sequence[int]) -> list[int]:
    caption("Count the reviewed charts. If only flagged charts were read, leave the second row at 0.")
    places = [row for row in (st.container(horizontal=True, wrap=False) for _ in range(2)) for _ in range(2)]
    return [
        place.number_input(label, 0, MOST_CHARTS, count)
        for place, label, count in zip(places, _CELLS, counts, strict=True)
    ]


def typed_table_panel(visit: Visit) -> None:
    inputs = visit.data.inputs
    if inputs.files and not (inputs.example or inputs.is_typed):
        return
    typed = _cells_of(inputs.labeled) if inputs.labeled and inputs.is_typed else [0] * len(_CELLS)
    with (
        st.expander(
            "The 2 by 2 table that you typed" if any(typed) else "I have no file, only a 2 by 2 table"
        ),
        st.form(f"typed table.{visit.stamp}.{typed}", border=False),
    ):
        counts = cell_inputs(typed)
        if not st.form_submit_button("Use this table"):
            return
        if not any(counts):
            say("Type the number of charts in each box.", "error")
            return
    rows = "".join(f"{cell},{count}\n" for cell, count in zip(_CELLS.values(), counts, strict=True))
    file = File(TYPED_TABLE, f"rule,condition,charts\n{rows}".encode())
    visit.attempt(
        partial(take_file, visit, "labeled", file, score="rule", label="condition", chart_count="charts")
    )
    st.rerun()


def _cells_of(file: File) -> list[int]:
    counts = [
        min(int(count), MOST_CHARTS) for count in re.findall(rb",(\d{1,9})$", file.content, re.MULTILINE)
    ]
    return counts if len(counts) == len(_CELLS) else [0] * len(_CELLS)
