"""Taking in files: the upload boxes, a typed 2 by 2 table, and what each arrival does to the study.

A typed table becomes a small file of tallies, like any other.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ssroc.io.question import Question
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE
from ssroc.stats.data.inputs import MOST_CHARTS
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.ui.data.examples import sample_download
from ssroc.ui.display import caption, say
from ssroc.ui.server.owner import is_owner
from ssroc.ui.session import Dilemma, Visit
from ssroc.ui.upload import upload_files
from ssroc.workflow import editing, returned_lists, shared_review
from ssroc.workflow.data import Data
from ssroc.workflow.draws import with_lists_adopted
from ssroc.workflow.persistence import holds, recent_studies
from ssroc.workflow.reading import caught_up
from ssroc.workflow.replacing import (
    Placed,
    has_answers,
    is_further_round,
    placed,
    swapped,
    takes_a_place,
    with_lists_kept,
)
from ssroc.workflow.shared_review import FILLED_IN
from ssroc.workflow.study import TYPED_TABLE, File, Inputs, Role, Study
from ssroc.workflow.study_file import Opened, is_study, open_study
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import Edit, edits_in_workbook, with_edits

_MOST_NAMED = 5


def take_upload(visit: Visit, file: File, role: Role | None = None) -> None:
    """`role` is that of the box that it came in, or None for the box of filled-in lists."""
    if is_study(file):
        _take_study(visit, file)
    elif (edits := edits_in_workbook(visit.validation, file)) is not None:
        _take_corrections(visit, file, edits)
    elif shared_review.is_own_list(visit.validation, file):
        take_shared_list(visit, file)
    elif role:
        take_file(visit, role, file)
    else:
        _take_worklist(visit, file)


def take_file(visit: Visit, role: Role, file: File, **choices: Any) -> None:
    """`choices` say how to read it."""
    data, inputs = visit.data, visit.data.inputs
    # A file that was moved makes room again, as the visitor takes it to be in the other box.
    is_moved_back = visit.moved and inputs.files == (inputs.file(role),)
    data = Data(swapped(inputs), data) if is_moved_back else data

    def put_in(data: Data) -> Placed:
        given = editing.with_file(data, role, file)
        return placed(data, Data(given.inputs.with_choices(**choices), given), role)

    def take(found: Placed) -> None:
        visit.adopt(found.data)
        visit.note, visit.moved, visit.removal = found.note, bool(found.note), None

    def start_anew() -> None:
        visit.open(Opened(empty := Validation(Study()), ""))
        take(put_in(empty.data))

    def carry_on() -> None:
        kept = with_lists_kept(visit.data, found.data) if earlier.rounds else found.data
        if visit.removal:
            visit.put_back(kept.inputs)
        else:
            take(found._replace(data=kept))

    earlier = visit.whole.study
    is_known = any(file.content == one.content for one in earlier.inputs.files)
    if not (inputs.example or (visit.removal and is_known)):
        given = editing.with_file(data, role, file)
        if is_further_round(visit.data, given, role, has_drawn=bool(earlier.rounds)):
            _take_worklist(visit, file)
            return
    found = put_in(data)
    if inputs.example or is_moved_back:
        take(found)
    elif shared_review.review_of(visit.validation) and found.data.inputs.labeled != inputs.labeled:
        question = f"{file.name} is not this review’s list. It can start a new study.{_loss(visit, earlier)}"
        visit.dilemma = Dilemma(question, {"A new study": start_anew})
    elif is_known or not takes_a_place(earlier, inputs, found.data.inputs):
        carry_on()
    elif visit.keeper or has_answers(earlier) or _would_pair(visit, found.data.inputs):
        actions = {"The same study, corrected": carry_on, "A new study": start_anew}
        visit.dilemma = Dilemma(_same_or_new(visit, file, earlier), actions)
    else:
        take(found)


def _would_pair(visit: Visit, given: Inputs) -> bool:
    """Whether the new file would be analysed with one that was loaded for the earlier file."""
    return bool(given.labeled and given.cohort) and visit.whole.data.is_ready


def _same_or_new(visit: Visit, file: File, earlier: Study) -> str:
    return (
        f"Does {file.name} belong to the same study, corrected, or to a new one? The same study keeps its "
        "other files, and your answers, such as the totals and the cut-off. A new one starts with "
        f"{file.name} alone{', and has no plan' if earlier.protocol else ''}.{_loss(visit, earlier)}"
    )


def _loss(visit: Visit, earlier: Study) -> str:
    has_charts = earlier.rounds or earlier.changes or earlier.phenotypes.review
    if visit.keeper or earlier == visit.saved or not (has_charts or earlier.protocol):
        return ""
    if not has_charts:
        return " That forgets the plan, which is not saved."
    return " That forgets the charts drawn, read and corrected here, which are not saved."


def _take_worklist(visit: Visit, file: File) -> None:
    visit.validation = caught_up(visit.validation)

    def check(replacing: File | None = None) -> None:
        data = returned_lists.with_worklist(visit.data, file, replacing)
        # One that does not fit is turned away, unless an answer could make it fit.
        is_judged = visit.data.is_ready or (visit.study.rounds and not data.has_charts)
        if (problem := data.problem) and is_judged and not isinstance(problem, Question):
            raise problem
        with_it = Validation(replace(visit.study, inputs=data.inputs), data)
        undrawn = returned_lists.checked_against_the_draw(with_it, file)
        if not (undrawn and visit.study.rounds):
            settle(with_it)
            return
        question = (
            f"{file.name} has {counted(undrawn.charts, 'chart')} that this study never drew, so it "
            "may belong to another study. Use it only if it was drawn for this one, from a copy that was "
            "not saved."
        )
        actions: dict[str, Callable[[], None]] = {
            "It was drawn for this study": partial(settle, with_it, is_adopted=True)
        }
        visit.dilemma = Dilemma(question, actions)

    def settle(with_it: Validation, is_adopted: bool = False) -> None:
        if not (edits := returned_lists.differences_from_the_page(with_it, file)):
            take(with_it.data, [], is_adopted)
            return
        question = (
            f"{file.name} differs on {counted(len(edits), 'chart')} from what the same reader said in "
            "this page. Which verdicts stand?"
        )
        answers = {"The list’s": edits, "Those given in the page": []}
        visit.dilemma = Dilemma(
            question, {words: partial(take, with_it.data, own, is_adopted) for words, own in answers.items()}
        )

    def take(data: Data, edits: list[Edit], is_adopted: bool) -> None:
        before = visit.validation
        visit.adopt(data)
        if is_adopted:
            visit.edit(drawn_elsewhere=with_lists_adopted(visit.study, visit.data).drawn_elsewhere)
        after = returned_lists.with_changes_recorded(before, visit.validation, file)
        visit.validation = caught_up(with_edits(after, edits, returned_lists.by_upload(file)))
        visit.note = f"{file.name} has been added to the study."

    if overlap := returned_lists.find_overlap(visit.data, file):
        is_second = returned_lists.is_second_reading(visit.data, file)
        actions: dict[str, Callable[[], None]] = {
            "Replace it": partial(check, overlap.earlier),
            "Another person read these charts" if is_second else "Add to it": check,
        }
        visit.dilemma = Dilemma(overlap.question(file, is_second), actions)
    else:
        check()


def take_shared_list(visit: Visit, file: File, *, overrules: bool | None = None) -> None:
    if visit.removal:  # putting that file back would restore the verdicts as they were then
        raise InputError(f"Put the removed file back, or upload its replacement, before you add {file.name}.")
    merged, differing = shared_review.with_list(visit.validation, file, overrules=bool(overrules))
    if differing and overrules is None:
        question = (
            f"{file.name} differs on {counted(differing, 'verdict')} from those given so far. Which stand?"
        )
        answers = {"The list’s": True, "The earlier ones": False}
        visit.dilemma = Dilemma(
            question,
            {words: partial(take_shared_list, visit, file, overrules=own) for words, own in answers.items()},
        )
    elif visit.commit(merged):
        visit.note = f"{file.name} has been added to the study."


def _take_corrections(visit: Visit, file: File, edits: list[Edit]) -> None:
    def take() -> None:
        visit.dilemma = None
        if visit.commit(caught_up(with_edits(visit.validation, edits, returned_lists.by_upload(file)))):
            visit.note = f"{file.name} corrected {counted(len(edits), 'verdict')}."

    if not edits:
        raise InputError(f"{file.name} holds this study’s verdicts, and changes none of them.")
    some = "; ".join(
        f"{one.entry.id} from {one.entry.verdict} to {one.verdict}"
        if one.verdict != one.entry.verdict
        else f"the note on {one.entry.id}"
        for one in edits[:_MOST_NAMED]
    )
    question = (
        f"{file.name} holds this study’s verdicts, and changes {len(edits):,} of them: "
        f"{some}{' and more' if len(edits) > _MOST_NAMED else ''}. Each change will be recorded."
    )
    visit.dilemma = Dilemma(question, {"Make these corrections": take})


def _take_study(visit: Visit, file: File) -> None:
    opened = open_study(file)

    def take() -> None:
        """A browser does not say where an upload came from, but it may be a recent study's very file."""
        if is_owner() and (path := next((one for one in recent_studies() if holds(one, file.content)), None)):
            visit.carry_on_in(path)
        else:
            visit.open(opened)
            visit.uploaded = file.content if is_owner() else None

    study = opened.validation.study
    # Summaries alone are not lost, unless the study brings its own.
    if visit.has_unsaved_work and visit.study != study and (visit.holds_data or study.pool.summaries):
        question = f"Opening {file.name} will replace the loaded study, whose changes are not saved."
        visit.dilemma = Dilemma(question, {"Open it anyway": take})
    else:
        take()


_LAST_BOX = "last box"
_BOXES: dict[Role, tuple[str, str]] = {
    "labeled": (
        "Labeled file: the reviewed charts",
        "A score and a label for each patient. One file is enough if unreviewed patients have a blank label.",
    ),
    "cohort": (
        "Unlabeled file: the cohort",
        "A score for each patient. With ids in both files, no one is counted twice.",
    ),
}


def upload_box(visit: Visit, role: Role) -> None:
    (label, hint), inputs = _BOXES[role], visit.data.inputs
    _box(visit, label, role)
    if (file := inputs.file(role)) and not inputs.example:
        _held(file, role, partial(visit.remove, role))
    elif visit.removal and (file := visit.removal.before.study.inputs.file(role)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            say(file.name, lead="Removed:")
            st.button(
                "Put it back",
                f"back.{role}",
                on_click=visit.attempt,
                args=(partial(take_file, visit, role, file),),
            )
    else:
        caption(hint)
        sample_download("labeled" if role == "labeled" else "unlabeled")
    for index, file in enumerate(files := inputs.worklists if role == "labeled" else ()):
        rest = replace(inputs, worklists=files[:index] + files[index + 1 :])
        _held(file, f"worklist.{index}", partial(visit.adopt, Data(rest, visit.data)))


def worklist_box(visit: Visit) -> None:
    _box(visit, "Filled-in worklist", None)


def _box(visit: Visit, label: str, role: Role | None) -> None:
    def receive(files: list[File]) -> None:
        visit.refusal = visit.dilemma = None
        visit.note = visit.note if visit.moved else ""
        st.session_state[_LAST_BOX] = label
        visit.attempt(partial(take_upload, visit, files[0], role))

    upload_files(label, receive)
    if visit.refusal and st.session_state.get(_LAST_BOX, _BOXES["labeled"][0]) == label:
        say(f"{visit.refusal} Nothing that was loaded has changed.", "error")


def _held(file: File, key: str, remove: Callable[[], None]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        say(file.name, lead="Loaded:" if file.name in (READ_IN_THE_PAGE, FILLED_IN, TYPED_TABLE) else "File:")
        if file.name not in (READ_IN_THE_PAGE, FILLED_IN):  # these verdicts have no other copy
            st.button("Remove", key=f"remove.{key}", on_click=remove)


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
