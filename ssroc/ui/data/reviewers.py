"""Saying where a labeled file keeps each reviewer's verdicts."""

from contextlib import suppress

import streamlit as st

from ssroc import vocabulary
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN
from ssroc.io.reviews.worklist import is_worklist
from ssroc.present.review.reviewers import agreement_sentence
from ssroc.stats.errors import InputError
from ssroc.ui import controls
from ssroc.ui.data.questions import answer
from ssroc.ui.display import caption, say
from ssroc.ui.session import Visit


def reviewer_panel(visit: Visit) -> None:
    data = visit.data
    table = data.tables.get("labeled")
    if table is None or data.inputs.example or data.inputs.is_typed or is_worklist(table):
        return
    chosen, read_by = data.inputs.choices.reviewer, data.settled.named("read_by")
    seems_so = (
        sum(bool(vocabulary.name_words(name) & vocabulary.REVIEWER_WORDS) for name in table.columns) > 1
    )
    with st.expander(
        "Did more than one person read the charts?", expanded=bool(chosen or read_by) or seems_so
    ):
        caption(
            "Choose each reviewer’s column; the label column is then the final verdict, if you have one. Or, "
            "if each row is one verdict, choose the column that says whose."
        )
        columns, rows = st.columns(2, gap="large")
        with columns:
            controls.select_several(
                "A column for each reviewer",
                list(dict.fromkeys([*table.columns, *chosen])),
                chosen,
                lambda names: _choose_columns(visit, tuple(names)),
                placeholder="None",
            )
        with rows:
            if not chosen:
                answer(visit, "read_by", [*table.columns, NO_COLUMN], read_by or NO_COLUMN)
            with suppress(InputError):
                if read_by and not chosen:
                    controls.select(
                        CHOICES["adjudicator"].label,
                        sorted(set(data.charts.verdicts["reviewer"])),
                        data.inputs.choices.adjudicator,
                        lambda name: visit.choose(adjudicator=name),
                        clearable=True,
                    )
        if data.is_ready and (sentence := agreement_sentence(visit.validation)):
            say(sentence)


def _choose_columns(visit: Visit, names: tuple[str, ...]) -> None:
    """A column that was the label until now becomes one reviewer's."""
    label = visit.data.inputs.choices.label
    visit.choose(reviewer=names, label=None if label in names or label == NO_COLUMN else label)
