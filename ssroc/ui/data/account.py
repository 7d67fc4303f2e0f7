"""The Data page's account of the files: whether they are ready, and how they were read."""

import streamlit as st

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN
from ssroc.io.formats.table import ENCODINGS, Table
from ssroc.io.reviews.worklist import describes_itself
from ssroc.present.accounts import account_table
from ssroc.present.blocks import notice_blocks
from ssroc.present.text_table import TextTable
from ssroc.stats.numerals import counted, listed
from ssroc.ui.display import say, show, show_all
from ssroc.ui.navigation import go_to
from ssroc.ui.no_cohort import ask_without_cohort, is_unasked
from ssroc.ui.questions import CAPTIONS, answer, ask, label_meanings
from ssroc.ui.session import Visit
from ssroc.workflow.study import Role

_PREVIEW_COLUMNS = 12
_PREVIEW_LETTERS = 40
_ROLES = {"case": "a case", "control": "a control", "not reviewed": "not reviewed", "left out": "unresolved"}


def status(visit: Visit) -> None:
    data = visit.data
    if visit.note:
        say(visit.note, "note")
    # A cohort needs ids only if charts are to be drawn from it, and Plan review asks then.
    if (problem := data.problem) and (data.inputs.labeled or getattr(problem, "field", "") != "cohort_id"):
        ask(visit, problem)
    if visit.dilemma:
        return
    if data.is_ready and is_unasked(visit):
        ask_without_cohort(visit)
    elif data.is_ready:
        with st.container(horizontal=True, vertical_alignment="center"):
            say(
                _loaded_sentence(data.dataset),
                "success",
                "Simulated example ready." if data.inputs.example else "Ready.",
            )
            if st.button("See results", type="primary"):
                go_to("results")
        show_all(notice_blocks(item for item in visit.validation.data_warnings if item.serious))
    elif visit.pending:
        with st.container(horizontal=True, vertical_alignment="center"):
            say(f"Until that is settled, results still come from: {visit.validation.data.source}.", "note")
            st.button("Go back to that", on_click=visit.adopt, args=(visit.validation.data,))
    elif data.inputs.files and not data.inputs.labeled:
        say(
            "Now add the labeled file. If no chart has been read yet, Plan review can draw the first ones.",
            "note",
        )


def how_it_was_read(visit: Visit) -> None:
    data, tables = visit.data, visit.data.tables
    if not tables:
        return
    st.header("How it was read")
    for note in data.dataset.notes if data.is_ready else ():
        say(note, "note")
    for index, column in enumerate(st.columns(len(tables), gap="large")):
        role, table = list(tables.items())[index]
        with column:
            if role == "cohort" or not describes_itself(table):
                _selectors(visit, role, table)
            if data.is_ready:
                show(account_table(data.dataset.files[index]))
            show(_preview_table(table))
    for field, captions in CAPTIONS.items():  # so that an answer can be changed
        if current := getattr(data.inputs.choices, field):
            answer(visit, field, captions, current)
    choices = data.inputs.choices
    if choices.missing or choices.level or choices.restore_ids is not None:
        undone: dict[str, object] = {"missing": (), "level": (), "restore_ids": None}
        st.button("Ask again about codes, order and ids", on_click=visit.choose, kwargs=undone)
    if choices.flagged_only or choices.flagged_list is not None:
        undone = dict.fromkeys(["flagged_only", "flagged_list", "definition"])
        st.button("Ask again who is flagged", on_click=visit.choose, kwargs=undone)
    if data.is_ready:
        dataset, values = data.dataset, data.dataset.label_values
        show_all(map(account_table, dataset.files[len(tables) :]))
        say(_label_sentence(dataset))
        if describes_itself(dataset.labeled_rows.table):
            return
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
    for field, option in CHOICES.items():
        # Probabilities and reviewers have their own places. Few files need a column to mark review.
        is_rare = field in ("reviewed", "chart_count") and getattr(settled, field) is None
        is_needless = field.endswith("score") and visit.data.is_all_flagged
        is_hidden = field in ("probability", "read_by") or is_rare or is_needless
        if option.file == role and not is_hidden:
            optional = (
                [] if field == "cohort_score" or (field == "label" and not settled.reviewer) else [NO_COLUMN]
            )
            answer(visit, field, [*table.columns, *optional], getattr(settled, field))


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
    others += sum(dataset.unlisted or ())
    left_out = sum(group.count for account in dataset.files for group in account.groups if not group.used)
    return (
        f"{counted(charts, 'reviewed chart')} ({counted(cases, 'case')}, "
        f"{counted(charts - cases, 'control')}) and "
        + (f"{counted(others, 'unreviewed patient')}." if others else "no unreviewed patients.")
        + (f" Not used: {counted(left_out, 'row')}; the reasons are below." if left_out else "")
    )


def _label_sentence(dataset: Dataset) -> str:
    parts = [f"“{value.value}” is {_ROLES[value.role]} ({value.count:,})" for value in dataset.label_values]
    names = [f"“{name}”" for name in (*dataset.choices.reviewer, dataset.choices.named("label")) if name]
    return f"In column{'s' * (len(names) > 1)} {listed(names)}: {'; '.join(parts)}."
