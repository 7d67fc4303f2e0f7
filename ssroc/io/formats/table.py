"""A file's rows and columns before any meaning is given to them, and what became of every row."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.question import Question, quoted
from ssroc.provenance import RowGroup
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.errors import InputError
from ssroc.vocabulary import MISSING, name_key

Column: TypeAlias = pa.ChunkedArray
Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECE_ROWS = 1 << 17
_FEW_CELLS = 100
_HUGE = 1e30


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


def numbers_or_nan(column: Column) -> Floats:
    """For a look at a column, which refuses nothing."""
    with suppress(pa.ArrowException):  # the quick way, for a few plain cells
        if len(column) <= _FEW_CELLS and (is_text_column(column) or pa.types.is_floating(column.type)):
            return np.asarray(column.cast(pa.float64()).to_numpy(), dtype=float).clip(-_HUGE, _HUGE)
    text = pc.replace_substring(as_text(column), ",", ".")
    is_number = pc.match_substring_regex(text, r"^-?(\d{1,30}(\.\d*)?|\.\d+)([eE]-\d{1,2})?$")
    return np.asarray(pc.if_else(is_number, text, None).cast(pa.float64()).to_numpy(), dtype=float)


def as_mask(flags: Column) -> Booleans:
    return np.asarray(flags.fill_null(False).to_numpy(), dtype=np.bool_)


ROWS_SHOWN = 5


def unused_rows(what: str, numbers: range) -> tuple[RowGroup, ...]:
    return (RowGroup(what, False, len(numbers), tuple(numbers[:ROWS_SHOWN])),) if numbers else ()


def first_indices(mask: Booleans) -> list[int]:
    found: list[int] = []
    for piece in piece_slices(len(mask)):
        found += (np.flatnonzero(mask[piece])[:ROWS_SHOWN] + piece.start).tolist()
        if len(found) >= ROWS_SHOWN:
            break
    return found[:ROWS_SHOWN]


class Ledger:
    """Gives each row the first fate that applies to it, so that no row is counted twice."""

    def __init__(self, n_rows: int, first_row: int, reviewed: Booleans | None = None) -> None:
        self.open: Booleans = np.ones(n_rows, dtype=np.bool_)
        self.groups: list[RowGroup] = []
        self.reviewed = reviewed
        self.lost: Counter[str] = Counter()
        """How many reviewed charts were left out, by reason."""
        self._first_row = first_row

    def use(self, rows: Booleans, what: str) -> Booleans:
        return self._settle(rows, what, used=True)

    def leave_out(self, rows: Booleans, what: str, *, is_loss: bool = True) -> Booleans:
        settled = self._settle(rows, what, used=False)
        if is_loss and self.reviewed is not None:
            self.lost += {what: int(np.count_nonzero(settled & self.reviewed))}
        return settled

    def _settle(self, rows: Booleans, what: str, *, used: bool) -> Booleans:
        settled = rows & self.open
        if count := int(np.count_nonzero(settled)):
            numbers = tuple(index + self._first_row for index in first_indices(settled))
            self.groups.append(RowGroup(what, used, count, numbers))
            self.open = self.open ^ settled
        return settled


ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac-roman", "cp932", "gb18030", "cp949")
_EXAMPLE_ROWS = 200


class SetAside(NamedTuple):
    """Rows within the table that are no patient's. They are emptied, so that no column is judged by them."""

    why: str
    rows: tuple[int, ...]
    cells: pa.Table
    """As they were."""

    def moved(self, by: int) -> "SetAside":
        return self._replace(rows=tuple(row + by for row in self.rows))


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """Row `i` of `data` is row `first_row + i` of the user's spreadsheet: empty rows are kept."""

    data: pa.Table = field(repr=False)
    description: str
    name: str = ""
    sha256: str = ""
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    first_row: int = 1
    has_header: bool = True
    is_encoding_assumed: bool = False
    delimiter: str | None = None  # None unless the file is text
    margins: tuple[RowGroup, ...] = ()  # titles above the table and notes below it
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    set_aside: tuple[SetAside, ...] = field(default=(), repr=False)
    merged: Mapping[str, Sequence[int]] = field(default_factory=dict, repr=False)  # rows under a cell's first
    unreadable: Mapping[str, str] = field(default_factory=dict)  # why; it matters only if the column is used
    garbled: Sequence[str] = ()  # columns with bytes that are not in the encoding; likewise

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.data.column_names)

    @cached_property
    def _by_name(self) -> dict[str, str]:
        return {unnamed(at): name for at, name in enumerate(self.columns)} | {n: n for n in self.columns}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        keys = list(map(name_key, self.columns))
        uses = Counter(keys)
        return {key: name for key, name in zip(keys, self.columns, strict=True) if uses[key] == 1}

    @property
    def n_rows(self) -> int:
        return int(self.data.num_rows)

    def column(self, name: str) -> Column:
        return self.data.column(name)

    def usable(self, name: str) -> Column:
        """A column that the analysis is about to rely on."""
        if name in self.unreadable:
            raise InputError(f"{self.name}: Column {quoted(name)} {self.unreadable[name]}")
        if name in self.garbled:
            raise encoding_question(f"{self.name}: Column {quoted(name)} has letters that cannot be read.")
        return self.column(name)

    def find(self, name: str) -> str | None:
        """The one column of this name, whatever its case and spacing; or the one at "(column 3)"."""
        return self._by_name.get(name) or self._by_key.get(name_key(name))

    def with_column(self, name: str, cells: Column | pa.Array) -> "Table":
        return replace(self, data=self.data.set_column(self.columns.index(name), name, cells))

    def with_set_aside(self, rows: Sequence[int], why: str) -> "Table":
        if not rows:
            return self
        emptied = np.zeros(self.n_rows, np.bool_)
        emptied[list(rows)] = True
        data = self.data.take(pa.array(np.arange(self.n_rows), mask=emptied))
        found = SetAside(why, tuple(sorted(rows)), self.data.filter(emptied))
        return replace(self, data=data, set_aside=(*self.set_aside, found))

    def worded(self, name: str) -> Column:
        """With its value labels in place of their codes, as a CSV export would have it."""
        if not (meanings := self.value_labels.get(name)):
            return self.column(name)
        text = as_text(self.column(name))
        places = pc.index_in(text, pa.array(list(meanings), pa.string()))
        return pc.coalesce(pa.chunked_array([list(meanings.values())], pa.string()).take(places), text)

    def locate(self, index: int, column: str) -> str:
        """Where a cell is, for a message."""
        return f"{self.name}, row {self.first_row + index}, column {quoted(column)}"

    def examples(self, name: str, count: int = 3) -> list[str]:
        """The first different values of a column."""
        column = self.column(name)
        cells = as_text(column[: column.null_count + _EXAMPLE_ROWS].drop_null()[:_EXAMPLE_ROWS]).to_pylist()
        return list(dict.fromkeys(filter(None, cells)))[:count]

    def preview(self, rows: int = 5) -> list[tuple[str, ...]]:
        """The first rows as text."""
        head = self.data.slice(0, rows)
        return list(zip(*(as_text(column).fill_null("").to_pylist() for column in head.columns), strict=True))

    def cells_at(self, row: int, names: Sequence[str]) -> tuple[str, ...]:
        """As text, and as they were if the row has been set aside."""
        data, at = next(
            ((one.cells, one.rows.index(row)) for one in self.set_aside if row in one.rows), (self.data, row)
        )
        own = [name if name in data.column_names else None for name in names]
        return tuple((name and as_text(data.column(name)[at : at + 1])[0].as_py()) or "" for name in own)


def encoding_question(problem: str) -> Question:
    advice = 'Choose the encoding that the file was saved in, or save it again as "CSV UTF-8".'
    return Question(f"{problem} {advice}", "encoding", ENCODINGS)


def unnamed(position: int) -> str:
    return f"(column {position + 1})"


def column_names(header: Sequence[str]) -> list[str]:
    """Tidy, distinct names. Namesakes are all numbered, so that none is preferred unasked."""
    names = [" ".join(cell.replace("\ufeff", "").split()) for cell in header]
    while True:
        uses = Counter(names)
        if "" not in uses and len(uses) == len(names):
            return names
        names = [
            name if name and uses[name] == 1 else f"{name} {unnamed(position)}".strip()
            for position, name in enumerate(names)
        ]
