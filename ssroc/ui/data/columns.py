"""What was understood of the files, and the controls to name reviewers, machine labels and filters."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import streamlit as st

from ssroc import vocabulary
from ssroc.io.dataset.additions.surrogates import possible_surrogates
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN, TOTALS, Choices
from ssroc.io.dataset.roles.candidates import holds_reviews
from ssroc.io.dataset.roles.decision import COHORT, LABELED
from ssroc.io.dataset.rows.filters import RELATIONS, parse
from ssroc.io.formats.table import ENCODINGS, Table
from ssroc.io.formats.totals import SUBTOTAL
from ssroc.io.question import Question, SwappedError
from ssroc.io.reviews.worklist import describes_itself, is_worklist
from ssroc.present.blocks import notice_blocks
from ssroc.present.data import account_table
from ssroc.present.reading import first_rows_table
from ssroc.present.results.surrogates import accuracy_table
from ssroc.present.review.reviewers import agreement_sentence, agreement_table
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.ui import controls
from ssroc.ui.data.questions import (
    CAPTIONS,
    answer,
    ask,
    ask_cohort_size,
    label_meanings,
    offer_remedies,
    swap_button,
)
from ssroc.ui.data.sampling import ask_without_cohort, is_unasked
from ssroc.ui.display import caption, say, show, show_all, show_notices
from ssroc.ui.navigation import go_to
from ssroc.ui.session import Visit
from ssroc.vocabulary import MOST_SURROGATES
from ssroc.workflow.data import Data
from ssroc.workflow.first_rows import first_rows
from ssroc.workflow.study import Role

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
        if data.is_ready:  # how the charts were sampled is asked below
            warnings = [item for item in visit.validation.data_warnings if item.code != "design_assumed"]
            show_notices([item for item in warnings if item.serious])
            offer_remedies(visit, warnings)
        _outcome(visit)
        if not (is_asking := data.is_ready and is_unasked(visit)):
            _first_rows(data)
    if is_asking:
        ask_without_cohort(visit)
        _first_rows(data)


def _first_rows(data: Data) -> None:
    files = first_rows(data)
    places = st.container(key="first_rows").columns(len(files) or 1, gap="large")
    for place, found in zip(places, files, strict=False):
        with place:
            show(first_rows_table(found))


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
    words = _ROLES | ({"case": "right", "control": "wrong"} if dataset.choices.named("shown") else {})
    values = (value for value in dataset.label_values if value.role in words)
    return "; ".join(f"“{value.value}” is {words[value.role]}" for value in values)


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
            usual = "Now add the labeled file. If no chart has been read yet, start a review."
            say(
                "The cohort is loaded. Next comes the review that you planned."
                if visit.study.protocol
                else usual,
                "note",
            )
            if st.button("Start a review"):
                go_to("review")
            if (cohort := data.tables.get("cohort")) and holds_reviews(cohort):
                swap_button(visit, "Use this as the labeled file")


def _counts(dataset: Dataset) -> str:
    charts, cases, others = len(dataset.labels), int(dataset.labels.sum()), dataset.unreviewed_count
    unused = (group for account in dataset.files for group in account.groups if not group.used)
    left_out = sum(group.count for group in unused if not group.what.startswith("Not reviewed"))
    return (
        f"{counted(charts, 'reviewed chart')} ({counted(cases, 'case')}, "
        f"{counted(charts - cases, 'control')}) and "
        + (f"{counted(others, 'unreviewed patient')}." if others else "no unreviewed patients.")
        + (f" Not used: {counted(left_out, 'row')}; the reasons are below." if left_out else "")
    )


class _Answers(NamedTuple):
    """That are taken back together."""

    fields: tuple[str, ...]
    following: tuple[str, ...] = ()
    """What was said only because of them."""


_ANSWERS = {
    "Ask again about scores and ids": _Answers(
        ("missing", "level", "predicted_class", "restore_ids", "reviewed_in_cohort")
    ),
    "Ask again who is flagged": _Answers(
        ("flagged_only", "flagged_list", "definition"), (*TOTALS, "picked_by", "picked_at_random")
    ),
    "Ask again who scores zero": _Answers(("blank_score",), TOTALS),
    "Ask again about the weights": _Answers(("probability",)),
    "Ask again what the label means": _Answers(("shown",), ("label", "case", "control")),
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
    choices = data.inputs.choices
    for field, captions in CAPTIONS.items():  # so that an answer can be changed
        if current := getattr(choices, field):
            answer(visit, field, captions, current)
    if choices.keep_subtotals:
        st.button(
            "Leave out the rows that are totals", on_click=visit.choose, kwargs={"keep_subtotals": None}
        )
    elif any(one.why == SUBTOTAL for table in tables.values() for one in table.set_aside):
        st.button("Those totals are patients", on_click=visit.choose, kwargs={"keep_subtotals": True})
    if data.settled.has_zeros_to_add and data.is_ready:
        ask_cohort_size(visit)
    for words, (fields, following) in _ANSWERS.items():
        is_given = any(getattr(choices, field) != getattr(Choices, field) for field in fields)
        if is_given and (
            fields != ("blank_score",) or (choices.blank_score == "zero" and data.inputs.cohort)
        ):
            undone = {field: getattr(Choices, field) for field in (*fields, *following)}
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


def reviewer_panel(visit: Visit) -> None:
    data = visit.data
    if data.inputs.choices.majority or (data.has_charts and data.resolution.has_majority.any()):
        controls.checkbox(
            "With three or more readings, a majority settles a chart",
            bool(data.inputs.choices.majority),
            lambda is_on: visit.choose(majority=is_on or None),
        )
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
            show(agreement_table(visit.validation))


def _choose_columns(visit: Visit, names: tuple[str, ...]) -> None:
    """A column that was the label until now becomes one reviewer's."""
    label = visit.data.inputs.choices.label
    visit.choose(reviewer=names, label=None if label in names or label == NO_COLUMN else label)


def surrogate_panel(visit: Visit) -> None:
    if not visit.validation.data.is_ready:
        return
    chosen = visit.data.inputs.choices.surrogate

    def choose(columns: list[str]) -> None:
        visit.choose(surrogate=tuple(columns))
        visit.set(bandwidth=None)

    if not (chosen or visit.pending) and (name := visit.data.likely_surrogate):
        with st.container(horizontal=True, vertical_alignment="center"):
            say(
                f"“{name}” looks like a model’s verdict. As a machine label, it may narrow the intervals.",
                "note",
            )
            st.button("Use it as a machine label", on_click=choose, args=([name],))
    with st.expander("Did a model or another source also judge these patients?", expanded=bool(chosen)):
        caption(
            "A language model’s verdict, an NLP flag or a registry entry is a machine label. "
            "It is never taken as true: your reviewers’ verdicts correct it, and a good one makes each chart "
            "worth several. It is needed for the reviewed patients, and for all or a random part of the rest."
        )
        controls.select_several(
            "Machine labels",
            list(dict.fromkeys([*possible_surrogates(visit.validation.data.dataset), *chosen])),
            chosen,
            choose,
            max_selections=MOST_SURROGATES,
            placeholder="None",
        )
        with suppress(InputError):  # the Results page says why
            if chosen and not visit.pending:
                result = visit.validation.result
                show_all(
                    notice_blocks(item for item in result.warnings if item.code.startswith("surrogate_"))
                )
                show(accuracy_table(result))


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
