"""Text and tables in a terminal."""

import re
import sys
import textwrap
from collections.abc import Iterable
from typing import TextIO

from ssroc.present.blocks import Block, Paragraph, notice_blocks
from ssroc.present.tables import TextTable
from ssroc.stats.notices import Notice

_WIDTH = 100
# A Windows console or pipe may know none of these.
_PLAIN = str.maketrans(
    {"≥": ">=", "≤": "<=", "–": "-", "−": "-", "×": "x", "“": '"', "”": '"', "’": "'", "…": "..."}
)
# A file's text must not drive the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def _clean(text: str) -> str:
    return _CONTROL.sub(" ", text).translate(_PLAIN)


def _write(lines: Iterable[str], stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def tell(text: str) -> None:
    """One line on standard error."""
    _write([_clean(text)], sys.stderr)


def tell_notices(notices: Iterable[Notice]) -> None:
    for block in notice_blocks(notices):
        tell(f"{block.lead[:-1]}: {block.text}")


def print_blocks(blocks: Iterable[Block], stream: TextIO | None = None) -> None:
    """Figures are passed over."""
    for block in blocks:
        if isinstance(block, Paragraph):
            _write([*_wrap(f"{block.lead} {block.text}".strip()), ""], stream or sys.stdout)
        elif isinstance(block, TextTable):
            _write([*_table_lines(block), ""], stream or sys.stdout)


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(_clean(text), _WIDTH)


def _table_lines(table: TextTable) -> list[str]:
    header, *rows = [[_clean(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in (header, ["-" * width for width in widths], *rows)
    ]
    return [_clean(table.title), *lines, *_wrap(table.note)]
