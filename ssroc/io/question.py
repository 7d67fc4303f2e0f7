"""The error raised where only the user can decide, and small pieces of the reader's messages."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy

from ssroc.stats.errors import InputError

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f'"{text}"' if len(text) <= _LONGEST_QUOTE else f'"{text[:_LONGEST_QUOTE]}..."'


def listed(texts: Iterable[str]) -> str:
    items = [quoted(text) for text in texts]
    more = len(items) - _LONGEST_LIST
    return ", ".join(items[:_LONGEST_LIST]) + (f" and {more:,} more" if more > 0 else "")


class Question(InputError):
    """The input is ambiguous: set `field` to one of `options` and try again.

    A question about label values has the field "case". It also gives the `counts` of the values and
    the `roles` of those that are settled; the others go into `case`, `control` or `leave_out`.
    Where an answer needs words, `remedies` has each, with the options that it sets.
    `others` are further questions that can be answered at the same time.
    """

    def __init__(
        self,
        message: str,
        field: str = "",
        options: Iterable[str] = (),
        *,
        counts: Mapping[str, int] | None = None,
        roles: Mapping[str, str] | None = None,
        remedies: Mapping[str, Mapping[str, object]] | None = None,
    ) -> None:
        super().__init__(message)
        self.field = field
        self.options = tuple(options)
        self.counts = dict(counts or {})
        self.roles = dict(roles or {})
        self.remedies = dict(remedies or {})
        self.others: tuple[Question, ...] = ()

    @property
    def text(self) -> str:
        """This question alone."""
        return str(self.args[0])

    def __str__(self) -> str:
        return "\n".join(question.text for question in (self, *self.others))


class SwappedError(Question):
    """The labeled file and the cohort file seem to be the wrong way round."""


def ask_together(questions: Iterable[Question], steps: Iterable[Callable[[], object]] = ()) -> None:
    """Raise these questions as one, with any that the steps have. A step that fails otherwise can wait."""
    found = list(questions)
    for step in steps:
        try:
            step()
        except Question as question:
            found.append(copy(question))
        except InputError:
            continue
    by_field: dict[str, Question] = {}
    for asked in (each for one in found for each in (one, *one.others)):
        by_field.setdefault(asked.field, asked)
    if by_field:
        first, *others = map(copy, by_field.values())
        for other in others:
            other.others = ()
        first.others = tuple(others)
        raise first
