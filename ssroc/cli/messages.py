"""Lines of text for a terminal."""

import re
import sys
from collections.abc import Iterable
from typing import TextIO

from ssroc.io.question import Question
from ssroc.stats.errors import InputError

_MOST_OPTIONS_SHOWN = 12
# A Windows console or pipe may know none of these.
_PLAIN = str.maketrans(
    {"≥": ">=", "≤": "<=", "–": "-", "−": "-", "×": "x", "“": '"', "”": '"', "’": "'", "…": "..."}
)
# A file's text must not drive the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def clean(text: str) -> str:
    return _CONTROL.sub(" ", text).translate(_PLAIN)


def write(lines: Iterable[str], stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def tell(text: str) -> None:
    """One line on standard error."""
    write([clean(text)], sys.stderr)


def advice(error: InputError) -> str:
    """The flag that answers a question."""
    if not isinstance(error, Question) or not error.field or not error.options:
        return ""
    if error.field == "case":
        return " Use --case VALUE, --control VALUE or --leave-out VALUE."
    from ssroc.options import flag
    from ssroc.stats.numerals import listed

    options = [f'"{option}"' for option in error.options]
    choices = f" with {listed(options, 'or')}" if len(options) <= _MOST_OPTIONS_SHOWN else ""
    return f" Use {flag(error.field)}{choices}."
