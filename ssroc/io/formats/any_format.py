"""Any supported file to a table. The format is told from the content, and nothing is written to disk."""

import hashlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ssroc.io.formats import archives, limits
from ssroc.io.formats.delimited import read_delimited
from ssroc.io.formats.excel import is_workbook, read_excel
from ssroc.io.formats.foreign import refuse_foreign
from ssroc.io.formats.frames import FEATHER, read_feather
from ssroc.io.formats.isolation import isolated
from ssroc.io.formats.json_lines import is_json, read_json
from ssroc.io.formats.layout import NO_ROWS
from ssroc.io.formats.parquet import is_parquet, read_parquet
from ssroc.io.formats.parts import joined
from ssroc.io.formats.statistical import read_statistical, statistical_format
from ssroc.io.formats.table import Table
from ssroc.io.formats.total_row import without_total_row
from ssroc.stats.errors import InputError

_NO_HEADER_NOTE = "The file has no header row, so its first row was read as data."
_MOST_LAYERS = 3  # a zip of gzipped workbooks


def read_table(
    source: str | Path | bytes,
    *,
    name: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a path, or the bytes of a file. Raises Question where a sheet or an encoding must be chosen."""
    name = name or ("uploaded file" if isinstance(source, bytes) else file_name(source))
    content = source if isinstance(source, bytes) else read_path(Path(source))
    try:
        limits.check_bytes(len(content))
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(hashlib.sha256, content)
            table = without_total_row(_parse(content, sheet, encoding, _MOST_LAYERS))
        if not table.n_rows or not table.columns:
            raise InputError(NO_ROWS)
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise
    except MemoryError:
        raise InputError(
            f"{name}: The file does not fit in memory. Export only the columns needed."
        ) from None
    notes = table.notes if table.has_header else (*table.notes, _NO_HEADER_NOTE)
    return replace(
        table, name=name, sha256=digest.result().hexdigest(), notes=tuple(f"{name}: {note}" for note in notes)
    )


def file_name(path: str | Path) -> str:
    """As text, even if the system holds it in another encoding."""
    return os.fsencode(Path(path).name or Path(path).absolute().name).decode(errors="replace")


def read_path(path: Path) -> bytes:
    """A folder of part files comes back as a zip of them."""
    try:
        if not path.exists():  # a name can itself start with ~
            path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises for an unknown user)
        if path.is_dir():
            return archives.zipped_folder(path)
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe does not know its size.
            return file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        problem = (
            f"The file cannot be opened ({error.strerror}). Check the path, and close it in other programs."
        )
    except InputError as error:
        problem = str(error)
    raise InputError(f"{file_name(path)}: {problem}")


def _parse(content: bytes, sheet: str | None, encoding: str | None, layers: int) -> Table:
    refuse_foreign(content)
    if is_workbook(content):
        with _damage_reported("Excel"):
            return isolated("python_calamine", read_excel, content, sheet)
    if kind := archives.packing(content):
        if not layers:
            raise InputError("The file is packed several times over. Unpack it first.")
        with _damage_reported(kind):
            parts = archives.unpacked(content, kind)
        table = joined(parts, lambda part: _parse(part, sheet, encoding, layers - 1))
        return replace(table, description=f"{table.description}, {kind}") if len(parts) == 1 else table
    if is_parquet(content):
        with _damage_reported("Parquet"):
            return read_parquet(content)
    if content.startswith(FEATHER):
        with _damage_reported("Feather"):
            return isolated("pyarrow.feather", read_feather, content)
    if kind := statistical_format(content):
        with _damage_reported(kind):
            return isolated("pyreadstat", read_statistical, content, kind, encoding)
    return (read_json if is_json(content) else read_delimited)(content, encoding)


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    """The libraries raise many types on damaged files."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The file begins as {kind} files do, but is damaged or incomplete. "
            "Export it again, or save it as CSV."
        ) from error
