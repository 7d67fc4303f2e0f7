"""Restricting the study to some of its patients."""

from contextlib import suppress

import streamlit as st

from ssroc.io.dataset.rows.filters import RELATIONS, parse
from ssroc.io.question import Question
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit


def filter_panel(visit: Visit) -> None:
    inputs = visit.data.inputs
    if inputs.is_typed or (table := visit.data.tables.get(inputs.whole_cohort)) is None:
        return
    only = inputs.choices.only

    def add() -> None:
        column, relation, value = (
            st.session_state[f"filter.{part}"] for part in ("column", "relation", "value")
        )
        if column and value.strip():
            visit.choose(only=(*only, f"{column}{relation}{value.strip()}"))

    with st.expander("Only some patients", expanded=bool(only)):
        caption("If only some patients could have been picked for review, say which. The rest are left out.")
        for index, text in enumerate(only):
            with suppress(Question):
                text = str(parse(text, table))
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                say(text, lead="Only patients whose")
                rest = only[:index] + only[index + 1 :]
                st.button(
                    "Remove", key=f"remove.filter.{index}", on_click=visit.choose, kwargs={"only": rest}
                )
        with (
            st.form("filter", clear_on_submit=True, border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            st.selectbox(
                "Only patients whose", table.columns, None, key="filter.column", placeholder="Column"
            )
            st.selectbox("Relation", RELATIONS, format_func=RELATIONS.__getitem__, key="filter.relation")
            st.text_input(
                "Value", key="filter.value", help="For several values, put a bar between them: north|south."
            )
            st.form_submit_button("Apply filter", on_click=add)
