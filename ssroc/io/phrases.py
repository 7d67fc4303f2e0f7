"""Small pieces of the reader's messages."""

from collections.abc import Iterable

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def listed(texts: Iterable[str]) -> str:
    items = [quoted(text) for text in texts]
    more = len(items) - _LONGEST_LIST
    return ", ".join(items[:_LONGEST_LIST]) + (f" and {more:,} more" if more > 0 else "")
