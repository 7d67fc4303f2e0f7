"""The upload boxes, each with the file that it holds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.reviews.worklist import READ_IN_THE_PAGE
from ssroc.ui.data.arrivals import take_file, take_upload
from ssroc.ui.data.examples import sample_download
from ssroc.ui.display import caption, say
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.study import TYPED_TABLE, File, Role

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
    """An uploader forgets its file on a page switch, so the file is handed to `take` and the box emptied."""
    counter = f"uploads.{label}"
    key = f"upload.{label}.{st.session_state.setdefault(counter, 0)}"

    def receive() -> None:
        if (upload := st.session_state.get(key)) is not None:
            st.session_state[counter] += 1
            file = File(upload.name, upload.getvalue())
            visit.refusal = visit.dilemma = None
            visit.note = visit.note if visit.moved else ""
            st.session_state[_LAST_BOX] = label
            visit.attempt(partial(take_upload, visit, file, role))
            drop_upload_buffers(upload.file_id)

    st.file_uploader(label, key=key, on_change=receive)
    if visit.refusal and st.session_state.get(_LAST_BOX, _BOXES["labeled"][0]) == label:
        say(f"{visit.refusal} Nothing that was loaded has changed.", "error")


def _held(file: File, key: str, remove: Callable[[], None]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        say(file.name, lead="Loaded:" if file.name in (READ_IN_THE_PAGE, TYPED_TABLE) else "File:")
        if file.name != READ_IN_THE_PAGE:
            st.button("Remove", key=f"remove.{key}", on_click=remove)
