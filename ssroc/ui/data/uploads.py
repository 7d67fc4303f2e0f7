"""The upload boxes, each with the file that it holds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.table import Table
from ssroc.io.reviews.worklist import DESIGN
from ssroc.stats.errors import OUT_OF_MEMORY, InputError
from ssroc.ui.display import caption, say
from ssroc.ui.examples import sample_download
from ssroc.ui.files import Role, Upload
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.server.logs import log_without_data
from ssroc.ui.session import Visit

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
    label, hint = _BOXES[role]
    _box(visit, role, label, partial(_read, visit, role))
    upload = visit.draft.uploads.get(role)
    if upload is None or visit.draft.example:
        caption(hint)
        sample_download("labeled" if role == "labeled" else "unlabeled")
        return
    _held(upload.name, role, lambda: visit.adopt(visit.draft.with_upload(role, None)))
    _reading_options(visit, role, upload)


def worklist_box(visit: Visit) -> None:
    _box(
        visit,
        "worklist",
        "Filled-in worklist",
        lambda name, content: _add_worklist(visit, read_table(content, name=name)),
    )
    for index, table in enumerate(worklists := visit.draft.worklists):
        rest = replace(visit.draft, worklists=worklists[:index] + worklists[index + 1 :])
        _held(table.name, f"worklist.{index}", partial(visit.adopt, rest))


def _box(visit: Visit, name: str, label: str, take: Callable[[str, bytes], None]) -> None:
    """An uploader forgets its file on a page switch, so the file is handed to `take` and the box emptied."""
    counter = f"uploads.{name}"
    key = f"upload.{name}.{st.session_state.setdefault(counter, 0)}"

    def receive() -> None:
        if (file := st.session_state.get(key)) is not None:
            st.session_state[counter] += 1
            _guarded(visit, file.name, lambda: take(file.name, file.getvalue()))
            drop_upload_buffers(file.file_id)

    st.file_uploader(label, key=key, on_change=receive)


def _held(file_name: str, key: str, remove: Callable[[], None]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        say(file_name, lead="File:")
        st.button("Remove", key=f"remove.{key}", on_click=remove)


def _add_worklist(visit: Visit, table: Table) -> None:
    draft = visit.draft.with_worklist(table)
    draft.build()  # so that a worklist that does not fit is refused, and not left pending
    visit.adopt(draft)


def _read(visit: Visit, role: Role, name: str, content: bytes, **options: str | None) -> None:
    upload = Upload.read(name, content, **options)
    has_labels_already = visit.loaded and not visit.draft.example and visit.draft.name("labeled") != name
    # A further worklist dropped where the first one went is meant to add to it, not to replace it.
    if role == "labeled" and has_labels_already and upload.table and upload.table.find(DESIGN):
        _add_worklist(visit, upload.table)
    else:
        visit.adopt(visit.draft.with_upload(role, upload))


def _guarded(visit: Visit, name: str, action: Callable[[], None]) -> None:
    try:
        action()
    except InputError as error:
        visit.refusal = str(error)
    except MemoryError:
        visit.refusal = OUT_OF_MEMORY
    except Exception as error:
        log_without_data(error)
        visit.refusal = f"{name} could not be read. Save it as CSV and upload it again."


def _reading_options(visit: Visit, role: Role, upload: Upload) -> None:
    if upload.question:
        field, options, current = upload.question.field, upload.question.options, None
    elif upload.table and len(upload.table.sheets) > 1:
        field, options, current = "sheet", upload.table.sheets, upload.table.sheet
    else:
        return
    key = visit.draft_key(f"{field}.{role}")

    def read_again() -> None:
        chosen = {"sheet": upload.sheet, "encoding": upload.encoding} | {field: st.session_state[key]}
        _guarded(visit, upload.name, lambda: _read(visit, role, upload.name, upload.content, **chosen))

    index = options.index(current) if current else None
    st.selectbox(field.capitalize(), options, index, key=key, on_change=read_again)
