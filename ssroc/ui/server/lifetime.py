"""How long data stay: an upload until it is read, and everything until the tab has closed."""

import asyncio
import gc
from typing import NoReturn

from streamlit import runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssroc.ui.server.logs import log_without_data
from ssroc.ui.server.tabs import TABS

_SWEEP_SECONDS = 2


def drop_upload_buffers(file_id: str | None = None) -> None:
    """Forget one upload, or all of this visitor's.

    Streamlit keeps its own copy of each until the session ends, even once the widget is gone.
    """
    if (context := get_script_run_ctx()) is None:
        return
    store = context.uploaded_file_mgr
    if file_id is None:
        store.remove_session_files(context.session_id)
    elif isinstance(store, MemoryUploadedFileManager):
        store.remove_file(context.session_id, file_id)


def sweep() -> None:
    """Left alone, Streamlit drops a closed tab's session only when another tab closes."""
    sessions = runtime.get_instance()._session_mgr
    for _, expired in sessions._session_storage._cache.expire():  # type: ignore[attr-defined]
        expired.session.shutdown()
    closed = [name for name in list(TABS) if sessions.get_session_info(name) is None]
    for name in closed:
        TABS.pop(name).holder.forget()
    if closed:
        gc.collect()


async def keep_sweeping() -> NoReturn:
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        try:
            sweep()
        except Exception as error:
            log_without_data(error)
