"""The Data page's account of the files: what became of every row."""

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.formats.table import ENCODINGS, Table
from ssroc.io.reviews.worklist import describes_itself
from ssroc.present.data.accounts import account_table
from ssroc.present.text_table import TextTable
from ssroc.stats.numerals import counted
from ssroc.ui.data.questions import CAPTIONS, answer, label_meanings
from ssroc.ui.display import caption, show, show_all
from ssroc.ui.session import Visit
from ssroc.workflow.study import Role

_PREVIEW_COLUMNS = 12
_PREVIEW_LETTERS = 40
_ANSWERS = {
    "Ask again about scores and ids": (
        "missing",
        "level",
        "predicted_class",
        "restore_ids",
        "reviewed_in_cohort",
    ),
    "Ask again who is flagged": ("flagged_only", "flagged_list", "definition"),
}


def how_it_was_read(visit: Visit) -> None:
    data, tables = visit.data, visit.data.tables
    if not tables or (data.inputs.is_typed and not data.inputs.cohort):
        return
    st.header("How it was read")
    if data.is_ready:
        for note in data.dataset.notes:
            caption(note)
    for index, column in enumerate(st.columns(len(tables), gap="large")):
        role, table = list(tables.items())[index]
        with column:
            _selectors(visit, role, table)
            if data.is_ready:
                show(account_table(data.dataset.files[index]))
            if not describes_itself(table):  # one reader must not see another's verdicts
                show(_preview_table(table))
    choices = data.inputs.choices
    for field, captions in CAPTIONS.items():  # so that an answer can be changed
        if current := getattr(choices, field):
            answer(visit, field, captions, current)
    for words, fields in _ANSWERS.items():
        undone = {field: getattr(Choices, field) for field in fields}
        if any(getattr(choices, field) != default for field, default in undone.items()):
            st.button(words, on_click=visit.choose, kwargs=undone)
    if data.is_ready:
        dataset, values = data.dataset, data.dataset.label_values
        show_all(map(account_table, dataset.files[len(tables) :]))
        if not describes_itself(dataset.labeled_rows.table):
            with st.expander("Change what the labels mean"):
                label_meanings(visit, {v.value: v.count for v in values}, {v.value: v.role for v in values})


def _selectors(visit: Visit, role: Role, table: Table) -> None:
    prefix, settled = "cohort_" if role == "cohort" else "", visit.data.settled
    if len(table.sheets) > 1:
        answer(visit, f"{prefix}sheet", table.sheets, table.sheet)
    encoding = getattr(settled, f"{prefix}encoding") or settled.encoding
    if encoding or table.is_encoding_assumed:
        answer(
            visit,
            f"{prefix}encoding",
            dict.fromkeys([*ENCODINGS, encoding or "cp1252"]),
            encoding or "cp1252",
        )
    for field in ("reviewed", "chart_count") if role == "labeled" and not describes_itself(table) else ():
        # Few files need these.
        if (name := getattr(settled, field)) or (field == "reviewed" and visit.data.inputs.cohort is None):
            answer(visit, field, [*table.columns, NO_COLUMN], name)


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
