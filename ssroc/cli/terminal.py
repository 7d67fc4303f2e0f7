"""Text and tables in a terminal."""

import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from ssroc.cli.messages import clean, tell, write
from ssroc.present.blocks import Block, Paragraph, TextTable, notice_blocks
from ssroc.stats.notices import Notice

_WIDTH = 100


def tell_notices(notices: Iterable[Notice]) -> None:
    for block in notice_blocks(notices):
        tell(f"{block.lead[:-1]}: {block.text}")


def print_blocks(blocks: Iterable[Block], stream: TextIO | None = None) -> None:
    """Figures are passed over."""
    for block in blocks:
        if isinstance(block, Paragraph):
            write([*_wrap(f"{block.lead} {block.text}".strip()), ""], stream or sys.stdout)
        elif isinstance(block, TextTable):
            write([*_table_lines(block), ""], stream or sys.stdout)


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(clean(text), _WIDTH)


def _table_lines(table: TextTable) -> list[str]:
    header, *rows = [[clean(cell) for cell in row] for row in (table.header, *table.rows)]
    if not table.numeric:  # the last column holds sentences
        room = _WIDTH - sum(
            max(map(len, column)) + 2 for column in list(zip(header, *rows, strict=True))[:-1]
        )
        rows = [
            [*([""] * len(first) if number else first), line]
            for *first, last in rows
            for number, line in enumerate(textwrap.wrap(last, max(room, _WIDTH // 2)) or [""])
        ]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in (header, ["-" * width for width in widths], *rows)
    ]
    return [clean(table.title), *lines, *_wrap(table.note)]
