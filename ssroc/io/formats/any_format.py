"""Any supported file, or folder of part files, to a table.

The format is told from the content, and nothing is written to disk.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from ssroc.io.formats import archives, limits
from ssroc.io.formats.archives import refuse_foreign
from ssroc.io.formats.columnar import FEATHER, is_parquet, read_feather, read_parquet
from ssroc.io.formats.delimited import read_delimited
from ssroc.io.formats.excel import is_workbook, read_excel
from ssroc.io.formats.isolation import isolated
from ssroc.io.formats.json_lines import is_json, read_json
from ssroc.io.formats.layout import NO_ROWS, without_repeated_headers
from ssroc.io.formats.statistical import read_statistical, statistical_format
from ssroc.io.formats.table import Table
from ssroc.io.formats.totals import without_subtotals, without_total_row
from ssroc.io.question import listed, quoted
from ssroc.stats.errors import InputError


def joined(parts: Mapping[str, bytes], parse: Callable[[bytes], Table]) -> Table:
    if len(parts) == 1 and "=" not in next(iter(parts)):
        return parse(next(iter(parts.values())))
    tables: dict[str, Table] = {}
    for name, content in parts.items():
        try:
            table = _with_partition(parse(content), name)
        except InputError as error:
            if str(error) == NO_ROWS:  # a worker that had nothing to write
                continue
            error.args = (f"Part {quoted(name)}: {error}",)
            raise
        tables |= {name: table} if table.n_rows else {}
        limits.check_shape(sum(each.n_rows for each in tables.values()), len(table.columns))
    if not tables:
        raise InputError(NO_ROWS)
    (first_name, first), rows, set_aside = next(iter(tables.items())), 0, []
    for name, table in tables.items():
        if table.columns != first.columns:
            raise InputError(
                f"These are not parts of one table: {quoted(first_name)} has the columns "
                f"{listed(first.columns)}, and {quoted(name)} has {listed(table.columns)}. Give one file, or "
                f"only the parts."
            )
        set_aside += [one.moved(rows) for one in table.set_aside]
        rows += table.n_rows
    try:
        data = pa.concat_tables([table.data for table in tables.values()], promote_options="permissive")
    except pa.ArrowException:
        raise InputError(
            "The part files hold different kinds of value in one column. Export them again."
        ) from None
    notes = dict.fromkeys(note for table in tables.values() for note in table.notes)
    return replace(
        first,
        data=data,
        description=f"{first.description}, {len(tables):,} part files",
        margins=(),
        set_aside=tuple(set_aside),
        merged={},
        unreadable={name: why for table in tables.values() for name, why in table.unreadable.items()},
        garbled=[name for table in tables.values() for name in table.garbled],
        notes=(
            *notes,
            "The part files were joined in the order of their names, and rows are numbered through.",
        ),
    )


def _with_partition(table: Table, path: str) -> Table:
    """A folder named site=north stands for a column."""
    data = table.data
    for key, is_pair, value in (unquote(folder).partition("=") for folder in path.split("/")[:-1]):
        if is_pair and key not in data.column_names:
            cell = pa.scalar(None if value == "__HIVE_DEFAULT_PARTITION__" else value, pa.string())
            data = data.append_column(key, pa.repeat(cell, len(data)))
    return replace(table, data=data)


_NO_HEADER_NOTE = "The file has no header row, so its first row was read as data."
_MOST_LAYERS = 3  # a zip of gzipped workbooks


def read_table(
    source: str | Path | bytes,
    *,
    name: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_subtotals: bool = False,
) -> Table:
    """Read a path, or the bytes of a file. Raises Question where a sheet or an encoding must be chosen."""
    name = name or ("uploaded file" if isinstance(source, bytes) else file_name(source))
    content = source if isinstance(source, bytes) else read_path(Path(source))
    try:
        limits.check_bytes(len(content))
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(hashlib.sha256, content)
            table = without_total_row(_parse(content, sheet, encoding, _MOST_LAYERS))
            table = table if keep_subtotals else without_subtotals(table)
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
            return without_repeated_headers(isolated("python_calamine", read_excel, content, sheet))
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
