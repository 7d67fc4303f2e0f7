"""Columns of any type as text, and work on long columns shared between cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.stats.arrays import Booleans
from ssroc.vocabulary import MISSING

Column: TypeAlias = pa.ChunkedArray
Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECE_ROWS = 1 << 17


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map in threads, which helps because Arrow and NumPy release the interpreter lock."""
    if len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(work, items))


def piece_slices(length: int) -> list[slice]:
    return [slice(start, min(start + _PIECE_ROWS, length)) for start in range(0, max(length, 1), _PIECE_ROWS)]


def by_piece(work: Callable[[Column], Column], column: Column) -> Column:
    results = in_parallel(lambda piece: work(column[piece]), piece_slices(len(column)))
    return pa.chunked_array([chunk for result in results for chunk in result.chunks], results[0].type)


def as_text(column: Column) -> Column:
    """Trimmed text, with 93705.0 written as 93705 so that ids match across formats."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if getattr(column.type, "extension_name", "") == "arrow.uuid":
        return _spelt(column, str)
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        numbers = column.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), 2.0**53))
        digits = pc.if_else(whole, numbers, None).cast(pa.int64()).cast(pa.string())
        return pc.coalesce(digits, column.cast(pa.string()))
    try:
        return pc.utf8_trim_whitespace(column.cast(pa.string()))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        if is_bytes(column):
            return as_hex(column)
        # Lists and records have no text form; the marker is refused as a score.
        return pc.if_else(column.is_valid(), "(not text)", pa.scalar(None, pa.string()))


def is_text_column(column: Column) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def is_bytes(column: Column) -> bool:
    return "binary" in str(column.type).partition("<")[0]


def as_hex(column: Column) -> Column:
    return _spelt(column, bytes.hex)


def _spelt(column: Column, spell: Callable[[Any], str]) -> Column:
    return pa.chunked_array(
        [[None if cell is None else spell(cell) for cell in column.to_pylist()]], pa.string()
    )


def present_text(column: Column) -> Column:
    """As as_text, with null for every way of writing a missing value."""
    text = as_text(column)
    missing = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING)))
    return pc.if_else(missing, None, text) if pc.any(missing).as_py() else text


def as_mask(flags: Column) -> Booleans:
    return np.asarray(flags.fill_null(False).to_numpy(), dtype=np.bool_)
