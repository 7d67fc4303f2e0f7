"""Parse a file in a child process, since a damaged one can crash or hang the compiled readers.

Each file gets a fresh process, so that no reader ever has another visitor's data in its memory. The file
and the table travel through pipes, as Arrow and JSON: nothing touches the disk, and nothing is unpickled.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, fields
from importlib import import_module
from typing import Any, BinaryIO

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.formats.table import Table
from ssroc.io.question import Question
from ssroc.provenance import RowGroup
from ssroc.stats.errors import InputError

_STARTED = b"started"
_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}  # reserve nothing


class ReaderCrashError(Exception):
    """The reader failed in a way that it has no message for."""


def isolated(library: str, read: Callable[..., Table], content: bytes, *arguments: str | None) -> Table:
    """`read(content, *arguments)`, which uses `library`, within the limits on time and memory."""
    seconds = limits.reader_seconds(len(content))
    request = [read.__module__, read.__name__, arguments, limits.reader_bytes(len(content)), seconds]
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, library],
            input=b"%s\n%s" % (json.dumps(request).encode(), content),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # it could quote a cell
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"The file was still not read after {seconds:,.0f} seconds, and may be damaged. Export it again, "
            "or save it as CSV."
        ) from None
    except OSError:
        child = None
    if child is None or not child.stdout.startswith(_STARTED):
        raise InputError(
            f"The reader for this format ({library}) could not be started, which is no fault of the file. "
            "Install ssroc again, or save the file as CSV."
        )
    if child.returncode:
        raise ReaderCrashError
    return _received(child.stdout)


def _received(output: bytes) -> Table:
    end = output.index(b"\n")
    answer = json.loads(output[len(_STARTED) : end])
    if "memory" in answer:
        raise MemoryError
    if "problem" in answer:
        problem = answer["problem"]
        raise Question(problem, **answer["question"]) if "question" in answer else InputError(problem)
    data = pa.ipc.open_stream(pa.py_buffer(output)[end + 1 :]).read_all()
    data.validate(full=True)
    margins = [RowGroup(**group | {"first_rows": tuple(group["first_rows"])}) for group in answer["margins"]]
    answer |= {name: tuple(value) for name, value in answer.items() if isinstance(value, list)}
    return Table(data=data, **answer | {"margins": tuple(margins)})


def _answer(source: BinaryIO) -> tuple[dict[str, Any], pa.Table | None]:
    module, name, arguments, most_bytes, seconds = json.loads(source.readline())
    if sys.platform != "win32":
        import resource

        signal.alarm(int(seconds) + 5)  # in case the parent is gone
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would put the file on the disk
        if sys.platform == "linux":  # the others do not enforce it
            inherited = [most for most in resource.getrlimit(resource.RLIMIT_DATA) if most >= 0]
            resource.setrlimit(resource.RLIMIT_DATA, (min([most_bytes, *inherited]),) * 2)
    try:
        table: Table = getattr(import_module(module), name)(source.read(), *arguments)
    except Question as asked:
        return {"problem": str(asked), "question": {"field": asked.field, "options": asked.options}}, None
    except InputError as error:
        return {"problem": str(error)}, None
    except MemoryError:
        return {"memory": True}, None
    answer = {field.name: getattr(table, field.name) for field in fields(table) if field.name != "data"}
    return answer | {"margins": list(map(asdict, table.margins))}, table.data


class _WithoutPandas:
    """Arrow would load it for nothing, and double the time that a small file takes."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _serve() -> None:
    sys.meta_path.insert(0, _WithoutPandas())
    sys.path[:] = os.environ["PYTHONPATH"].split(os.pathsep)  # the Windows zip's Python would pass over it
    with os.fdopen(os.dup(1), "wb") as sink:
        os.dup2(2, 1)  # so that nothing a reader prints gets into the answer
        import_module(sys.argv[1])  # a failure until now is not the file's
        sink.write(_STARTED)
        sink.flush()
        answer, data = _answer(sys.stdin.buffer)
        sink.write(json.dumps(answer).encode() + b"\n")
        if data is not None:
            with pa.ipc.new_stream(sink, data.schema) as stream:
                stream.write_table(data)
    os._exit(0)  # the answer is sent, and tearing Python down would only delay it


if __name__ == "__main__":
    _serve()
