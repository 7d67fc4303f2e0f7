"""Conditions on a column, such as main_ICD>=1, that restrict the cohort and the charts alike."""

import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.rows.attributes import codes_in, numbers_in
from ssroc.io.dataset.rows.patients import Patients
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans, Integers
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
_ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_RELATION = re.compile(r"[<>!=]=|[<>=]")


class Condition(NamedTuple):
    column: str
    relation: str
    value: str
    """A number, or for = and != one or more values between bars."""

    def __str__(self) -> str:
        return f"{self.column} {RELATIONS[self.relation]} {joined(self.value.split('|'), 'or')}"


def parse(text: str, table: Table) -> Condition:
    """A column's name may itself hold a sign, so each is tried in turn."""
    for sign in _RELATION.finditer(text):
        if (column := table.find(text[: sign.start()].strip())) and (value := text[sign.end() :].strip()):
            return Condition(column, sign[0].replace("==", "="), value)
    raise _problem(
        f'The filter {quoted(text)} must be a column of {table.name}, a sign and a value, such as "age>=18". '
        f"The columns are {listed(table.columns)}."
    )


def described(conditions: Sequence[Condition]) -> str:
    return joined(list(map(str, conditions)))


def inside(patients: Patients, choices: Choices) -> Booleans:
    """Which rows of the file with the whole cohort meet every condition. A blank meets none."""
    found = np.ones(patients.table.n_rows, dtype=np.bool_)
    for text in choices.only:
        found &= _meets(patients, parse(text, patients.table), choices, is_cohort=True)
    if choices.only and not (found & patients.ledger.open).any():
        raise _problem(
            f"No patient in {patients.table.name} meets the filter {listed(choices.only)}. Loosen it."
        )
    return found


def reviewed_inside(
    reviewed: Patients, cohort: Table, in_cohort: Booleans, matches: Integers | None, choices: Choices
) -> Booleans:
    """The cohort decides for a patient who is in it, so that the two files cannot differ about anyone."""
    unmatched = reviewed.ledger.open if matches is None else reviewed.ledger.open & (matches < 0)
    own = np.ones(reviewed.table.n_rows, dtype=np.bool_)
    for condition in (parse(text, cohort) for text in choices.only if unmatched.any()):
        if not reviewed.table.find(condition.column):
            raise _problem(
                f"{reviewed.table.name}: The filter cannot be applied to "
                f"{counted(int(unmatched.sum()), 'reviewed patient')}. Add the column "
                f"{quoted(condition.column)}, or ids that match the cohort file's."
            )
        own &= _meets(reviewed, condition, choices, is_cohort=False)
    return own if matches is None else np.where(matches < 0, own, in_cohort[matches])


def _meets(patients: Patients, condition: Condition, choices: Choices, *, is_cohort: bool) -> Booleans:
    rows, (column, relation, value) = patients.rows(np.arange(patients.table.n_rows)), condition
    if relation in _ORDERINGS:
        try:
            bound = float(value)
        except ValueError:
            raise _problem(
                f"The filter “{condition}” needs a number, written with a decimal point."
            ) from None
        return np.asarray(_ORDERINGS[relation](numbers_in(rows, column, choices)[0], bound))
    codes, names, _ = codes_in(rows, column, choices)
    keys, wanted = list(map(value_key, names)), {value_key(part): part for part in value.split("|")}
    if is_cohort and (absent := [part for key, part in wanted.items() if key not in keys]):
        raise _problem(
            f"No patient has {listed(absent)} in column {quoted(column)}. It holds {listed(names)}."
        )
    return np.array([*((key in wanted) == (relation == "=") for key in keys), False])[codes]


def _problem(message: str) -> Question:
    return Question(message, "only", remedies={"Remove the filter": {"only": ()}})
