"""A file's rows and columns, before any meaning is given to them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from ssroc.io.formats.cells import Column, as_text
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.provenance import RowGroup
from ssroc.stats.errors import InputError
from ssroc.vocabulary import name_key

ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac-roman", "cp932", "gb18030", "cp949")
_EXAMPLE_ROWS = 200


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
    repeated_headers: tuple[int, ...] = ()  # rows that have been emptied
    unreadable: Mapping[str, str] = field(default_factory=dict)  # why; it matters only if the column is used
    garbled: Sequence[str] = ()  # columns with bytes that are not in the encoding; likewise

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.data.column_names)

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
        """The one column of this name, whatever its case and spacing."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if name_key(column) == name_key(name)]
        return matches[0] if len(matches) == 1 else None

    def with_column(self, name: str, cells: Column | pa.Array) -> "Table":
        return replace(self, data=self.data.set_column(self.columns.index(name), name, cells))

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
