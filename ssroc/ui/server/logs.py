"""A fault is logged with its place but not its message, which could quote a cell."""

import logging
import threading
import traceback
import warnings
from typing import Any

from ssroc.stats.errors import OUT_OF_MEMORY, InputError


def explained(error: Exception, otherwise: str) -> str:
    """What to tell the user. A fault of ours is logged, and told as `otherwise`."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    log_without_data(error)
    return otherwise


def log_without_data(error: BaseException) -> None:
    logging.getLogger("ssroc").error("%s", _place(error))


def silence_fault_messages() -> None:
    """For faults that never reach our own handlers: those in callbacks, threads and the server itself."""
    make_record = logging.getLogRecordFactory()

    def without_data(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make_record(*arguments, **options)
        if record.exc_info and record.exc_info[1]:
            record.msg, record.args, record.exc_info = _place(record.exc_info[1]), (), None
        return record

    logging.setLogRecordFactory(without_data)
    threading.excepthook = lambda fault: log_without_data(fault.exc_value or fault.exc_type())
    warnings.formatwarning = lambda _, category, file, line, *__: f"{file}:{line}: {category.__name__}\n"


def _place(error: BaseException) -> str:
    return f"Unexpected {type(error).__name__}\n{''.join(traceback.format_tb(error.__traceback__))}"
