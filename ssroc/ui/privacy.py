"""Keeping patient data off the disk and out of the log."""

import logging
import traceback

from starlette.formparsers import MultiPartParser
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx


def keep_uploads_in_memory() -> None:
    """The web server would otherwise pass any upload over 1 MB through a temporary file."""
    MultiPartParser.spool_max_size = 0  # never roll over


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


def log_without_data(error: Exception) -> None:
    """Log where a fault happened but not its message, which could quote a cell."""
    where = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("ssroc").error("Unexpected %s\n%s", type(error).__name__, where)
