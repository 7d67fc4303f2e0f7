"""What was understood of the files: each column with a few of its values, any question, and the counts."""

from collections.abc import Sequence

import streamlit as st

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.roles.casting import COHORT, LABELED
from ssroc.io.dataset.roles.label import holds_reviews
from ssroc.io.formats.table import Table
from ssroc.io.question import Question, SwappedError
from ssroc.io.reviews.worklist import describes_itself
from ssroc.stats.numerals import counted
from ssroc.ui.data.no_cohort import ask_without_cohort, is_unasked
from ssroc.ui.data.questions import answer, ask, offer_remedies, swap_button
from ssroc.ui.display import caption, say, show_notices
from ssroc.ui.navigation import go_to
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data

_ROLES = {"case": "a case", "control": "a control", "left out": "unresolved"}
_LETTERS = 24
_MOST_COMPARED = 4


def understood_panel(visit: Visit) -> None:
    data = visit.data
    if visit.note:
        with st.container(horizontal=True, vertical_alignment="center"):
            say(visit.note, "note")
            if visit.moved:
                swap_button(visit, "Undo that")
    if not data.inputs.files:
        return
    problem = data.problem
    # A cohort needs ids only if charts are to be drawn from it, and Review asks then.
    if isinstance(problem, Question) and problem.field == "cohort_id" and not data.inputs.labeled:
        problem = None
    question = problem if isinstance(problem, Question) and not isinstance(problem, SwappedError) else None
    fields = _fields(data, question.field if question else "")

    def selectors() -> dict[str, Table]:
        for place, (field, table) in zip(st.columns(max(len(fields), 3)), fields.items(), strict=False):
            with place, st.container(gap="xxsmall"):
                _column(
                    visit, field, table, question.options if question and question.field == field else None
                )
        return fields

    with st.container(border=True, key="understood"):
        st.subheader("What was understood", anchor=False)
        if problem:
            ask(visit, problem, selectors)
        else:
            selectors()
        if data.is_ready:  # how the charts were picked is asked below
            warnings = [item for item in visit.validation.data_warnings if item.code != "design_assumed"]
            show_notices([item for item in warnings if item.serious])
            offer_remedies(visit, warnings)
        _outcome(visit)
    if data.is_ready and is_unasked(visit):
        ask_without_cohort(visit)


def _fields(data: Data, asked: str) -> dict[str, Table]:
    """The roles that apply, each with its file. One that waits for another's answer is left out."""
    tables, settled, found = data.tables, data.settled, dict[str, Table]()
    # A worklist says how it is read, and so does a typed table.
    if "labeled" in tables and not (describes_itself(tables["labeled"]) or data.inputs.is_typed):
        found |= dict.fromkeys(LABELED, tables["labeled"])
    if "cohort" in tables:
        found |= dict.fromkeys(COHORT, tables["cohort"])

    def applies(field: str) -> bool:
        if field == "count":
            return (
                settled.count is not None and settled.cohort_id == NO_COLUMN and len(found[field].columns) > 1
            )
        if field.endswith("score") and data.is_all_flagged:
            return False
        return getattr(settled, field) is not None or not (asked and data.inputs.labeled)

    return {
        field: table
        for field, table in found.items()
        if field == asked or applies(field) or (field == "count" and settled.named(field))
    }


def _column(visit: Visit, field: str, table: Table, offered: Sequence[str] | None) -> None:
    """`offered` are the answers to an open question about it."""
    data, settled = visit.data, visit.data.settled
    can_lack = {"cohort_score": None, "label": settled.reviewer, "score": data.inputs.cohort}.get(field, True)
    likely = [name for name in offered or () if name != NO_COLUMN]
    name = getattr(settled, field) if offered is None else None
    answer(visit, field, dict.fromkeys([*likely, *table.columns, *([NO_COLUMN] if can_lack else [])]), name)
    if offered is not None:
        for option in likely if len(likely) <= _MOST_COMPARED else ():
            caption(f"{option}: {_some_values(table, option)}")
    elif field == "label" and data.is_ready:
        caption(_meanings(data.dataset))
    elif name in table.columns:
        caption(_some_values(table, name))
    elif field == "score" and name == NO_COLUMN:
        caption("Taken from the cohort, by id")


def _some_values(table: Table, name: str) -> str:
    values = [value if len(value) <= _LETTERS else f"{value[:_LETTERS]}…" for value in table.examples(name)]
    return ", ".join(values) or "Empty"


def _meanings(dataset: Dataset) -> str:
    values = (value for value in dataset.label_values if value.role in _ROLES)
    return "; ".join(f"“{value.value}” is {_ROLES[value.role]}" for value in values)


def _outcome(visit: Visit) -> None:
    data = visit.data
    with st.container(horizontal=True, vertical_alignment="center"):
        if data.is_ready and is_unasked(visit):
            say(_counts(data.dataset))
        elif data.is_ready:
            say(
                _counts(data.dataset),
                "success",
                "Simulated example ready." if data.inputs.example else "Ready.",
            )
            if st.button("See results", type="primary"):
                go_to("results")
        elif visit.pending:
            say(f"Until that is settled, results still come from: {visit.validation.data.source}.", "note")
            st.button("Go back to that", on_click=visit.adopt, args=(visit.validation.data,))
        elif not data.inputs.labeled:
            say("Now add the labeled file. If no chart has been read yet, start a review.", "note")
            if st.button("Start a review"):
                go_to("review")
            if (cohort := data.tables.get("cohort")) and holds_reviews(cohort):
                swap_button(visit, "Use this as the labeled file")


def _counts(dataset: Dataset) -> str:
    charts, cases, counts = len(dataset.labels), int(dataset.labels.sum()), dataset.unlabeled_counts
    others = len(dataset.unlabeled_scores) if counts is None else int(counts.sum())
    others += sum(dataset.unlisted or ())
    unused = (group for account in dataset.files for group in account.groups if not group.used)
    left_out = sum(group.count for group in unused if not group.what.startswith("Not reviewed"))
    return (
        f"{counted(charts, 'reviewed chart')} ({counted(cases, 'case')}, "
        f"{counted(charts - cases, 'control')}) and "
        + (f"{counted(others, 'unreviewed patient')}." if others else "no unreviewed patients.")
        + (f" Not used: {counted(left_out, 'row')}; the reasons are below." if left_out else "")
    )
