"""Feather files, which are also how a DataFrame is handed to the reader."""

from typing import Any

import pyarrow as pa
import pyarrow.feather

from ssroc.io.formats import limits
from ssroc.io.formats.table import Table, column_names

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
