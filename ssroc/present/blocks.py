"""The pieces that a page, the terminal and a report are all made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from ssroc.present.figures.spec import Figure, Flow
from ssroc.present.text_table import TextTable
from ssroc.stats.notices import Notice

Tone = Literal["plain", "answer", "note", "warning", "error", "success", "code"]


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"
    lead: str = ""


Block = Paragraph | TextTable | Figure | Flow


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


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
