"""Numbering the tables and figures of a document."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from ssroc.present.blocks import Block, Paragraph, TextTable


class Numbers:
    """Tables and figures are each numbered in the order in which they come."""

    def __init__(self) -> None:
        self._next = {"Table": count(1), "Figure": count(1)}
        self._given: list[tuple[Block, str]] = []

    def given_to(self, blocks: Iterable[Block | None]) -> Iterator[Block]:
        for block in filter(None, blocks):
            if isinstance(block, Paragraph) or (isinstance(block, TextTable) and block.tiles):
                yield block
                continue
            kind = "Table" if isinstance(block, TextTable) else "Figure"
            self._given.append((block, label := f"{kind} {next(self._next[kind])}"))
            yield replace(block, title=f"{label}. {block.title}")

    def of(self, block: Block | None) -> str:
        return next((label for numbered, label in self._given if numbered is block), "")
