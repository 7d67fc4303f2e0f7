"""The two upload boxes, each with the file that it holds."""

import streamlit as st

from ssroc.stats.errors import InputError
from ssroc.ui.display import caption, say
from ssroc.ui.examples import sample_download
from ssroc.ui.files import Role, Upload
from ssroc.ui.privacy import drop_upload_buffers, log_without_data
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
    key = f"upload.{role}.{st.session_state.setdefault(f'uploads.{role}', 0)}"
    st.file_uploader(label, key=key, on_change=_receive, args=(visit, role, key))
    upload = visit.draft.uploads.get(role)
    if upload is None or visit.draft.example:
        caption(hint)
        sample_download(role)
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        say(upload.name, lead="File:")
        st.button(
            "Remove", key=f"remove.{role}", on_click=lambda: visit.adopt(visit.draft.with_upload(role, None))
        )
    _reading_options(visit, role, upload)


def _receive(visit: Visit, role: Role, key: str) -> None:
    if (file := st.session_state.get(key)) is None:
        return
    # An uploader forgets its file on a page switch, so the file is copied and the box emptied.
    st.session_state[f"uploads.{role}"] += 1
    _read(visit, role, file.name, file.getvalue())
    drop_upload_buffers(file.file_id)


def _read(visit: Visit, role: Role, name: str, content: bytes, **options: str | None) -> None:
    try:
        visit.adopt(visit.draft.with_upload(role, Upload.read(name, content, **options)))
    except InputError as error:
        visit.refusal = str(error)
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
        _read(visit, role, upload.name, upload.content, **chosen)

    index = options.index(current) if current else None
    st.selectbox(field.capitalize(), options, index, key=key, on_change=read_again)
