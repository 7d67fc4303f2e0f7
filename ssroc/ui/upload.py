"""The one way to take in a file."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.workflow.study import File


def upload_files(label: str, take: Callable[[list[File]], None], **more: Any) -> None:
    """An uploader forgets its files on a page switch, so they are handed to `take` and the box is emptied."""
    counter = f"uploads.{label}"
    key = f"upload.{label}.{st.session_state.setdefault(counter, 0)}"

    def receive() -> None:
        if not (given := st.session_state.get(key)):
            return
        st.session_state[counter] += 1
        uploads = given if isinstance(given, list) else [given]
        files = [File(upload.name, upload.getvalue()) for upload in uploads]
        for upload in uploads:
            drop_upload_buffers(upload.file_id)
        take(files)

    st.file_uploader(label, key=key, on_change=receive, **more)  # noqa: TID251
