"""The Data page's account of the files: whether they are ready, and how they were read."""

import streamlit as st

from ssroc.io.dataset.checked import Dataset
from ssroc.io.formats.table import Table
from ssroc.io.question import Question
from ssroc.present.accounts import account_table
from ssroc.present.tables import TextTable
from ssroc.stats.numerals import counted
from ssroc.ui.data.selectors import answer_selectors, column_selectors, label_selectors
from ssroc.ui.display import say, show, show_all
from ssroc.ui.files import ROLES
from ssroc.ui.navigation import go_to
from ssroc.ui.session import Visit

_PREVIEW_COLUMNS = 12
_PREVIEW_LETTERS = 40
_ROLES = {"case": "a case", "control": "a control", "not reviewed": "not reviewed", "left out": "left out"}


def status(visit: Visit) -> None:
    loaded, draft = visit.loaded, visit.draft
    in_use = loaded is not None and loaded.draft is draft
    if visit.refusal:
        say(f"{visit.refusal} Nothing that was loaded has changed.", "error")
    if visit.problem and draft.looks_swapped:
        with st.container(horizontal=True, vertical_alignment="center"):
            say("The labels seem to be in the unlabeled file. Are the two the wrong way round?", "warning")
            st.button("Swap the files", on_click=visit.adopt, args=(draft.swapped(),))
    elif isinstance(visit.problem, Question):
        say(str(visit.problem), "warning", "One question.")
        if visit.problem.counts:
            label_selectors(visit, visit.problem.counts, visit.problem.roles)
    elif visit.problem:
        say(str(visit.problem), "error")
    elif draft.uploads and not in_use:
        say(
            "Now add the labeled file. If no chart has been read yet, Plan review can draw the first ones.",
            "note",
        )
    answer_selectors(visit)

    if loaded and in_use:
        with st.container(horizontal=True, vertical_alignment="center"):
            say(
                _loaded_sentence(loaded.dataset),
                "success",
                "Simulated example ready." if draft.example else "Ready.",
            )
            if st.button("See results", type="primary"):
                go_to("results")
        for note in loaded.dataset.notes:
            say(note, "note")
    elif loaded:
        with st.container(horizontal=True, vertical_alignment="center"):
            say(f"Until that is settled, results still come from: {loaded.source}.", "note")
            st.button("Go back to that", on_click=visit.adopt, args=(loaded.draft,))


def how_it_was_read(visit: Visit) -> None:
    loaded, draft = visit.loaded, visit.draft
    in_use = loaded is not None and loaded.draft is draft
    if tables := [(role, table) for role in ROLES if (table := draft.table(role))]:
        st.header("How it was read")
        for index, column in enumerate(st.columns(len(tables), gap="large")):
            role, table = tables[index]
            with column:
                column_selectors(visit, role)
                if loaded and in_use:
                    show(account_table(loaded.dataset.files[index]))
                show(_preview_table(table))

    if loaded and in_use:
        show_all(map(account_table, loaded.dataset.files[len(tables) :]))
        say(_label_sentence(loaded.dataset))
        with st.expander("Change what the labels mean"):
            values = loaded.dataset.label_values
            label_selectors(visit, {v.value: v.count for v in values}, {v.value: v.role for v in values})


def _preview_table(table: Table) -> TextTable:
    rows = [
        [str(number), *(cell[:_PREVIEW_LETTERS] for cell in row[:_PREVIEW_COLUMNS])]
        for number, row in enumerate(table.preview(), table.first_row)
    ]
    hidden = len(table.columns) - _PREVIEW_COLUMNS
    note = f"And {counted(hidden, 'more column')}." if hidden > 0 else ""
    return TextTable(
        f"First rows of {table.name}", ["Row", *table.columns[:_PREVIEW_COLUMNS]], rows, note, numeric=False
    )


def _loaded_sentence(dataset: Dataset) -> str:
    charts, cases, counts = len(dataset.labels), int(dataset.labels.sum()), dataset.unlabeled_counts
    others = len(dataset.unlabeled_scores) if counts is None else int(counts.sum())
    left_out = sum(group.count for account in dataset.files for group in account.groups if not group.used)
    return (
        f"{counted(charts, 'reviewed chart')} ({counted(cases, 'case')}, "
        f"{counted(charts - cases, 'control')}) and "
        + (
            f"{counted(others, 'unreviewed patient')}."
            if others
            else "no unreviewed patients, so supROC alone."
        )
        + (f" Not used: {counted(left_out, 'row')}; the reasons are below." if left_out else "")
    )


def _label_sentence(dataset: Dataset) -> str:
    parts = [f"“{value.value}” is {_ROLES[value.role]} ({value.count:,})" for value in dataset.label_values]
    return f"In column “{dataset.choices.label}”: {'; '.join(parts)}."
