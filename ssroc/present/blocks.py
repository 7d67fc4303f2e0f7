"""The paragraphs, tables and sections that a page, the terminal and a report are all made of."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from ssroc.present.figures.spec import Figure, Flow
from ssroc.stats.notices import Notice

_ROWS_KEPT_TOGETHER, _LETTERS_ACROSS = 14, 115
DASH = "–"


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    numeric: bool = True
    """Whether the cells after the first hold estimates, whose intervals may go on a line of their own."""
    tiles: bool = False
    """Whether it is one row of headline numbers, to be set large."""
    marks: Sequence[str] = ()
    """For each column, a word to show over its name, or none."""
    greyed: Collection[int] = ()
    """The positions of the rows that do not count."""

    @property
    def is_long(self) -> bool:
        """Whether it may run over a page's end."""
        return len(self.rows) > _ROWS_KEPT_TOGETHER

    @property
    def is_wide(self) -> bool:
        """Whether, in print, intervals need a line of their own."""
        return (
            self.numeric and sum(map(_longest, zip(self.header, *self.rows, strict=True))) > _LETTERS_ACROSS
        )


def _longest(cells: Sequence[str]) -> int:
    """A header can wrap between its words."""
    return max(map(len, [*cells[0].split(), *cells[1:]]), default=0) + 4


def column_shares(table: TextTable) -> list[float]:
    """Of the width of a printed page, by what each column holds."""
    columns = [list(cells) for cells in zip(table.header, *table.rows, strict=True)]
    if table.is_wide:
        columns[1:] = [
            [own[0], *(part for cell in own[1:] for part in cell.split(" ("))] for own in columns[1:]
        ]
    widths = [1 if table.tiles else min(_longest(cells), _LETTERS_ACROSS * 0.6) for cells in columns]
    if table.is_wide:  # a name can wrap, and a number cannot
        widths[0] = min(widths[0], _LETTERS_ACROSS / 5)
        if sum(widths) > 1.2 * _LETTERS_ACROSS:  # intervals must wrap, lest a header break
            widths[1:] = [_longest([cell.partition(" to ")[0] for cell in cells]) for cells in columns[1:]]
    return [width / sum(widths) for width in widths]


Tone = Literal["plain", "answer", "note", "warning", "error", "success", "code"]


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"
    lead: str = ""


Block = Paragraph | TextTable | Figure | Flow


_PAGE, _GAP = 6500, 200  # about the letters on a page, and those that a paragraph's end takes the room of


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    starts_part: bool = False
    """It then starts a page, under a larger heading."""

    @property
    def stays_whole(self) -> bool:
        """Text that is well under a page does, or its last lines might have a page to themselves."""
        letters = [
            len(one.text.encode(errors="replace")) + _GAP if isinstance(one, Paragraph) else _PAGE
            for one in self.blocks
        ]
        return sum(letters) < _PAGE * 0.6


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]


def notice_blocks(notices: Iterable[Notice]) -> list[Paragraph]:
    return [
        Paragraph(item.message, "warning", "Warning.")
        if item.serious
        else Paragraph(item.message, "note", "Note.")
        for item in notices
    ]
