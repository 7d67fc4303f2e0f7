"""Lines of text for a terminal."""

import re
import sys
from collections.abc import Iterable, Mapping
from typing import TextIO

from ssroc.io.question import Question
from ssroc.stats.errors import InputError

_MOST_OPTIONS_SHOWN = 12
# A Windows console or pipe may know none of these.
_PLAIN = str.maketrans(
    {"±": "+/-", "≥": ">=", "≤": "<=", "–": "-", "−": "-", "×": "x", "“": '"', "”": '"', "’": "'", "…": "..."}
)
# A file's text must not drive the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# By the error's name, since importing its class would load the statistics.
_FLAGS = {
    "BlankGroupError": " To leave them out, use --drop-blank.",
    "NeedsTotalsError": " Use --totals GROUP=N,FLAGGED for each.",
    "TotalsError": ' To do without a study\'s totals, use --totals "".',
}


def clean(text: str) -> str:
    return _CONTROL.sub(" ", text).translate(_PLAIN)


def write(lines: Iterable[str], stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def tell(text: str) -> None:
    """One line on standard error."""
    write([clean(text)], sys.stderr)


def tell_error(error: InputError) -> None:
    """A line for each question, with the flags that answer it."""
    if not isinstance(error, Question):
        tell(f"Error: {error}{_FLAGS.get(type(error).__name__, '')}")
        return
    for question in (error, *error.others):
        tell(f"Error: {question.text}{_advice(question)}")


def as_advice(remedies: Mapping[str, Mapping[str, object]]) -> str:
    from ssroc.options import as_flags, for_shell

    flags = {words: " ".join(map(for_shell, as_flags(options))) for words, options in remedies.items()}
    return "".join(
        f" To {words[0].lower()}{words[1:]}, use {given}." for words, given in flags.items() if given
    )


def _advice(question: Question) -> str:
    from ssroc.options import flag
    from ssroc.stats.numerals import listed

    if question.field == "case":
        return " Use --case VALUE, --control VALUE or --leave-out VALUE."
    if question.field == "level":
        return f" Use --level WORD for each, from the lowest.{as_advice(question.remedies)}"
    if question.field == "cohort_size" and question.text.endswith("?"):
        return f" Use --cohort-size N.{as_advice(question.remedies)}"
    options = [f'"{option}"' for option in question.options]
    choices = f" with {listed(options, 'or')}" if len(options) <= _MOST_OPTIONS_SHOWN else ""
    is_open = options and (not question.remedies or question.field in ("score", "cohort_score"))
    return (f" Use {flag(question.field)}{choices}." if is_open else "") + as_advice(question.remedies)
