"""Conditions on a column, such as main_ICD>=1, that restrict the cohort and the charts alike."""

import operator
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.checked import Rows
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.rows.attributes import codes_in, numbers_in
from ssroc.io.dataset.values.ids import Repeats
from ssroc.io.formats.table import Table
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.numerals import counted
from ssroc.stats.numerals import listed as joined
from ssroc.vocabulary import value_key

RELATIONS = {
    ">=": "is at least",
    "<=": "is at most",
    ">": "is above",
    "<": "is below",
    "=": "is",
    "!=": "is not",
}
OUTSIDE = "Outside the filter"
ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_RELATION = re.compile(r"[<>!=]=|[<>=]")


class Condition(NamedTuple):
    column: str
    relation: str
    value: str
    """A number, or for = and != one or more values between bars."""

    @property
    def is_ordering(self) -> bool:
        return self.relation in ORDERINGS

    def __str__(self) -> str:
        return f"{self.column} {RELATIONS[self.relation]} {joined(self.value.split('|'), 'or')}"


def split(text: str, find: Callable[[str], str | None]) -> Condition | None:
    """`find` gives a column's name as written. That may itself hold a sign, so each is tried in turn."""
    for sign in _RELATION.finditer(text):
        if (column := find(text[: sign.start()].strip())) and (value := text[sign.end() :].strip()):
            return Condition(column, sign[0].replace("==", "="), value)
    return None


def parse(text: str, table: Table) -> Condition:
    if found := split(text, table.find):
        return found
    raise _problem(
        f'The filter {quoted(text)} must be a column of {table.name}, a sign and a value, such as "age>=18". '
        f"The columns are {listed(table.columns)}."
    )


def described(conditions: Sequence[Condition]) -> str:
    return joined(list(map(str, conditions)))


def inside(rows: Rows, in_use: Booleans, choices: Choices) -> Booleans:
    """Which rows of the file with the whole cohort meet every condition. A blank meets none."""
    found = np.ones(rows.table.n_rows, dtype=np.bool_)
    for text in choices.only:
        found &= _meets(rows, parse(text, rows.table), choices, is_cohort=True) == 1
    if choices.only and not (found & in_use).any():
        raise _problem(f"No patient in {rows.table.name} meets the filter {listed(choices.only)}. Loosen it.")
    return found


def reviewed_inside(rows: Rows, unmatched: Booleans, cohort: Table, choices: Choices) -> Booleans:
    """By the labeled file's own columns, which count only for patients who are not found in the cohort."""
    own = np.ones(rows.table.n_rows, dtype=np.bool_)
    for condition in (parse(text, cohort) for text in choices.only if unmatched.any()):
        if not rows.table.find(condition.column):
            raise _problem(
                f"{rows.table.name}: The filter cannot be applied to "
                f"{counted(int(unmatched.sum()), 'reviewed patient')}. Add the column "
                f"{quoted(condition.column)}, or ids that match the cohort file's."
            )
        own &= _meets(rows, condition, choices, is_cohort=False) == 1
    return own


def failing_rows(table: Table, repeats: Repeats, choices: Choices) -> tuple[Booleans, Booleans]:
    """Of patients with several rows: the rows that fail a condition, and the patients whom no row lets in."""
    rows = Rows(table, repeats.rows, Repeats.none())
    fails, is_outside = np.zeros(len(repeats.rows), np.bool_), np.zeros(len(repeats.starts), np.bool_)
    for text in choices.only:
        with suppress(Question):  # the labeled file need not have the column, and the cohort's is told later
            meets = _meets(rows, parse(text, table), choices, is_cohort=False)
            fails |= meets == 0
            is_outside |= np.fmax.reduceat(meets, repeats.starts) != 1
    return fails, is_outside | np.logical_and.reduceat(fails, repeats.starts)


def _meets(rows: Rows, condition: Condition, choices: Choices, *, is_cohort: bool) -> Floats:
    """1 or 0, and NaN for a blank."""
    column, relation, value = condition
    if relation in ORDERINGS:
        try:
            bound = float(value)
        except ValueError:
            raise _problem(
                f"The filter “{condition}” needs a number, written with a decimal point."
            ) from None
        numbers = numbers_in(rows, column, choices)[0]
        return np.where(np.isnan(numbers), np.nan, ORDERINGS[relation](numbers, bound))
    codes, names, _ = codes_in(rows, column, choices)
    keys, wanted = list(map(value_key, names)), {value_key(part): part for part in value.split("|")}
    if is_cohort and (absent := [part for key, part in wanted.items() if key not in keys]):
        raise _problem(
            f"No patient has {listed(absent)} in column {quoted(column)}. It holds {listed(names)}."
        )
    return np.array([*((key in wanted) == (relation == "=") for key in keys), np.nan])[codes]


def _problem(message: str) -> Question:
    return Question(message, "only", remedies={"Remove the filter": {"only": ()}})
