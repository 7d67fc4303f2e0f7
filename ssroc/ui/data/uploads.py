"""The upload boxes, each with the file that it holds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.question import Question
from ssroc.ui.data.examples import sample_download
from ssroc.ui.display import caption, say
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.server.owner import is_owner
from ssroc.ui.session import Dilemma, Visit
from ssroc.workflow import editing
from ssroc.workflow.data import Data
from ssroc.workflow.keeping import holds
from ssroc.workflow.placing import is_further_round, placed, swapped
from ssroc.workflow.recent import recent_studies
from ssroc.workflow.study import READ_IN_THE_PAGE, File, Role, Study
from ssroc.workflow.study_file import Opened, is_study, open_study
from ssroc.workflow.validation import Validation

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
    _box(visit, label, partial(_take_file, visit, role))
    if (file := inputs.file(role)) and not inputs.example:
        _held(file, role, lambda: visit.adopt(editing.with_file(visit.data, role, None)))
    else:
        caption(hint)
        sample_download("labeled" if role == "labeled" else "unlabeled")
    for index, file in enumerate(files := inputs.worklists if role == "labeled" else ()):
        rest = replace(inputs, worklists=files[:index] + files[index + 1 :])
        _held(file, f"worklist.{index}", partial(visit.adopt, Data(rest, visit.data)))


def worklist_box(visit: Visit) -> None:
    _box(visit, "Filled-in worklist", partial(_take_worklist, visit))


def _outcome(visit: Visit) -> None:
    if visit.refusal:
        say(f"{visit.refusal} Nothing that was loaded has changed.", "error")
    if visit.dilemma:
        say(visit.dilemma.question, "warning", "One question.")
        with st.container(horizontal=True):
            for label, action in visit.dilemma.actions.items():
                st.button(label, on_click=visit.attempt, args=(action,))
            st.button("Cancel", on_click=setattr, args=(visit, "dilemma", None))


def _box(visit: Visit, label: str, take: Callable[[File], None]) -> None:
    """An uploader forgets its file on a page switch, so the file is handed to `take` and the box emptied."""
    counter = f"uploads.{label}"
    key = f"upload.{label}.{st.session_state.setdefault(counter, 0)}"

    def receive() -> None:
        if (upload := st.session_state.get(key)) is not None:
            st.session_state[counter] += 1
            file = File(upload.name, upload.getvalue())
            visit.refusal = visit.dilemma = None
            st.session_state[_LAST_BOX] = label
            visit.attempt(lambda: _take_study(visit, file) if is_study(file) else take(file))
            drop_upload_buffers(upload.file_id)

    st.file_uploader(label, key=key, on_change=receive)
    if st.session_state.get(_LAST_BOX, _BOXES["labeled"][0]) == label:
        _outcome(visit)


def _held(file: File, key: str, remove: Callable[[], None]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        say(file.name, lead="File:")
        if file.name != READ_IN_THE_PAGE:
            st.button("Remove", key=f"remove.{key}", on_click=remove)


def _take_file(visit: Visit, role: Role, file: File) -> None:
    data, inputs = visit.data, visit.data.inputs
    # A file that was moved makes room again, as the visitor takes it to be in the other box.
    if visit.moved and inputs.files == (inputs.file(role),):
        data = Data(swapped(inputs), data)
    given = editing.with_file(data, role, file)
    if not inputs.example and is_further_round(visit.data, given, role):
        _take_worklist(visit, file)
        return

    def take(data: Data, given: Data) -> None:
        data, note = placed(data, given, role)
        visit.adopt(data)
        visit.note, visit.moved = note, bool(note)

    def start_anew() -> None:
        visit.open(Opened(empty := Validation(Study()), ""))
        take(empty.data, editing.with_file(empty.data, role, file))

    # Another cohort may use the same ids, and would take over these patients' verdicts.
    held = visit.study.inputs.file(role)
    if (visit.study.rounds or visit.keeper) and held and held != file and not inputs.example:
        loss = " That forgets the charts drawn and read here, which are not saved." * visit.has_unsaved_work
        question = (
            f"Is {file.name} a newer copy of {held.name}, with the same patients? If not, start anew.{loss}"
        )
        actions: dict[str, Callable[[], None]] = {
            "The same patients": partial(take, data, given),
            "Start a new study with it": start_anew,
        }
        visit.dilemma = Dilemma(question, actions)
    else:
        take(data, given)


def _take_worklist(visit: Visit, file: File) -> None:
    def take(replacing: File | None = None) -> None:
        data = editing.with_worklist(visit.data, file, replacing)
        # One that does not fit is turned away, unless an answer could make it fit.
        is_judged = visit.data.is_ready or (visit.study.rounds and not data.has_charts)
        if (problem := data.problem) and is_judged and not isinstance(problem, Question):
            raise problem
        visit.adopt(data)
        if data.inputs.labeled == file:
            visit.note = f"{file.name} holds the first labels, so it serves as the labeled file."

    if overlap := editing.find_overlap(visit.data, file):
        actions: dict[str, Callable[[], None]] = {
            "Replace it": partial(take, overlap.earlier),
            "Add to it": take,
        }
        visit.dilemma = Dilemma(overlap.question(file), actions)
    else:
        take()


def _take_study(visit: Visit, file: File) -> None:
    opened = open_study(file)

    def take() -> None:
        """A browser does not say where an upload came from, but it may be a recent study's very file."""
        if is_owner() and (path := next((one for one in recent_studies() if holds(one, file.content)), None)):
            visit.carry_on_in(path)
        else:
            visit.open(opened)
            visit.uploaded = file.content if is_owner() else None

    if visit.has_unsaved_work and visit.study != opened.validation.study:
        question = f"Opening {file.name} will replace the loaded study, whose changes are not saved."
        visit.dilemma = Dilemma(question, {"Open it anyway": take})
    else:
        take()
