"""Parquet and Feather files. Feather is also how a DataFrame is handed to the reader."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.feather
from pyarrow.parquet import ColumnSchema, ParquetFile

from ssroc.io.formats import limits
from ssroc.io.formats.table import Table, column_names
from ssroc.stats.arrays import Integers

_PANDAS_ROW_NUMBERS = "__index_level_0__"


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1\x15") or (content.startswith(b"PAR1") and content.endswith(b"\0PAR1"))


def read_parquet(content: bytes) -> Table:
    file = ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
    metadata = file.metadata
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    limits.check_unpacked_bytes(sum(group.total_byte_size for group in groups))
    _check_text(content, file)
    unreadable: list[str] = []
    try:
        data = file.read()
        data.validate(full=True)  # Arrow does not check that text is UTF-8 as it reads
    except (pa.ArrowException, OSError):
        columns = {name: _read_column(file, name) for name in file.schema_arrow.names}
        unreadable = [name for name, column in columns.items() if column is None]
        if len(unreadable) == len(columns):
            raise
        data = pa.table(
            {
                name: pa.nulls(metadata.num_rows) if name in unreadable else column
                for name, column in columns.items()
            }
        )
    for name, ids in _counted_indexes(file).items():
        if name not in data.column_names:
            data = data.add_column(0, name, pa.array(ids))
    header = ["" if name == _PANDAS_ROW_NUMBERS else name for name in data.column_names]
    names = dict(zip(data.column_names, column_names(header), strict=True))
    return Table(
        data=data.rename_columns(column_names(header)),
        description="Parquet",
        unreadable={
            names[name]: "is damaged, or of a kind that cannot be read. Export it again."
            for name in unreadable
        },
    )


def _counted_indexes(file: ParquetFile) -> dict[str, Integers]:
    """Of a named index that counts in even steps, as ids may, pandas stores only the start and step."""
    with suppress(ValueError, LookupError, TypeError, OverflowError):  # the table is whole without it
        return {
            str(index["name"]): int(index["start"]) + int(index["step"]) * np.arange(file.metadata.num_rows)
            for index in file.schema_arrow.pandas_metadata["index_columns"]
            if isinstance(index, dict) and index["name"]
            if len(range(index["start"], index["stop"], index["step"])) == file.metadata.num_rows
        }
    return {}


def _read_column(file: ParquetFile, name: str) -> pa.ChunkedArray | None:
    try:
        column = file.read([name]).column(0)
        column.validate(full=True)
    except (pa.ArrowException, OSError):
        return None
    return column


def _check_text(content: bytes, file: ParquetFile) -> None:
    """Parquet stores a repeated text or prefix once, so the size that it states can be far below that in
    memory.
    """
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    repeated, prefixed = [], []
    for index, column in enumerate(file.schema):
        if _is_text(column):
            encodings = {name for group in groups for name in group.column(index).encodings}
            if "DELTA_BYTE_ARRAY" in encodings:
                prefixed.append(column.path)
            elif "DELTA_LENGTH_BYTE_ARRAY" not in encodings:
                repeated.append(column.path)
    with suppress(pa.ArrowException, OSError):  # reading it will tell
        _check_repeated_text(content, repeated)
    with suppress(pa.ArrowException, OSError):
        size = 0
        for batch in file.iter_batches(1000, columns=prefixed) if prefixed else ():
            limits.check_unpacked_bytes(size := size + batch.nbytes)


def _is_text(column: ColumnSchema) -> bool:
    return bool(column.physical_type == "BYTE_ARRAY" and column.path == column.name)


def _check_repeated_text(content: bytes, names: list[str]) -> None:
    if not names:
        return
    file = ParquetFile(pa.BufferReader(content), read_dictionary=names)
    at_most = 0
    for index in range(file.num_row_groups):
        # One row brings the group's whole dictionary with it.
        first = next(file.iter_batches(1, [index], names), None)
        longest = sum(pc.max(lengths).as_py() or 0 for lengths, _ in _dictionaries(first)) if first else 0
        at_most += longest * file.metadata.row_group(index).num_rows
    if at_most > limits.MAX_UNPACKED_BYTES:
        size = 0
        for batch in file.iter_batches(columns=names):
            size += sum(pc.sum(lengths.take(rows)).as_py() or 0 for lengths, rows in _dictionaries(batch))
            limits.check_unpacked_bytes(size)


def _dictionaries(batch: pa.RecordBatch) -> list[tuple[pa.Array, pa.Array]]:
    """For each column, the lengths of its distinct texts and which of them each row holds."""
    columns = [column for column in batch.columns if pa.types.is_dictionary(column.type)]
    return [(pc.binary_length(column.dictionary), column.indices) for column in columns]


FEATHER = (b"ARROW1\0", b"FEA1\0")


def read_feather(content: bytes) -> Table:
    data = pyarrow.feather.read_table(pa.BufferReader(content))
    limits.check_shape(data.num_rows, data.num_columns)
    data.validate(full=True)
    return Table(data=data.rename_columns(column_names(data.column_names)), description="Arrow table")


def frame_bytes(frame: Any) -> bytes:
    """Of a pandas frame, whose index is kept if it has a name, or of any frame that Arrow can take."""
    if hasattr(frame, "reset_index"):
        named = [name for name in frame.index.names if name and name not in frame]
        frame = frame.reset_index(named) if named else frame
        data = pa.table(
            [_column(frame.iloc[:, at]) for at in range(frame.shape[1])], list(map(str, frame.columns))
        )
    else:
        data = pa.table(frame)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, data.schema) as file:
        file.write_table(data)
    return bytes(sink.getvalue())


def _column(series: Any) -> pa.Array:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed kinds, as in a spreadsheet's column
        return pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)
