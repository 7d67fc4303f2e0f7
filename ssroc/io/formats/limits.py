"""The largest files that are read. Each limit is checked before the memory is spent."""

from ssroc.stats.errors import InputError

MAX_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 250_000_000
# Excel, SAS, SPSS and Stata cells pass through Python objects, which take ten times the memory.
MAX_OBJECT_CELLS = 30_000_000
MAX_COUNTED_PATIENTS = 10_000_000_000

_ADVICE = "Export only the id, score and label columns, or give the cohort as score,count rows."


def reader_seconds(size: int) -> float:
    """The time that a compiled reader may take over a file of this size."""
    return 60 + 2 * size / 1e6


def reader_bytes(size: int) -> int:
    """The memory that it may take. Compressed cells can grow a hundredfold as Python objects."""
    return min(2_000_000_000 + 200 * size, 12_000_000_000)


def check_bytes(size: int) -> None:
    _check(size, MAX_BYTES, "bytes")


def check_unpacked_bytes(size: int) -> None:
    _check(size, MAX_UNPACKED_BYTES, "bytes once unpacked")


def check_shape(rows: int, columns: int, *, as_objects: bool = False) -> None:
    _check(rows, MAX_ROWS, "rows")
    _check(columns, MAX_COLUMNS, "columns")
    check_cells(rows * columns, as_objects=as_objects)


def check_cells(cells: int, *, as_objects: bool) -> None:
    _check(cells, MAX_OBJECT_CELLS if as_objects else MAX_CELLS, "cells (rows times columns)")


def _check(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(f"The file is over the limit of {limit:,} {unit}. {_ADVICE}")
