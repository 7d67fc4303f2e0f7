"""Scores that mean something else than they say: a blank that is a no, and a confidence in either answer."""

import numpy as np

from ssroc.io.dataset.choices import BLANK_SCORES, NO_COLUMN, Choices
from ssroc.io.dataset.values.answers import answers_in, kinds_in
from ssroc.io.dataset.values.numbers import Numbers
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.numerals import counted
from ssroc.vocabulary import answer_key

_FEW_BLANKS, _MANY_BLANKS = 0.05, 0.2
_LONGEST_SCALE = 10


def ask_about_blanks(table: Table, name: str, values: Floats, is_blank: Booleans) -> None:
    """A rule or a count is often left empty for no. `values` are those of the patients in use."""
    share = np.count_nonzero(is_blank) / max(len(values), 1)
    if share < _FEW_BLANKS or is_blank.all():
        return
    known = values[~np.isnan(values)]
    if not len(known) or (known % 1).any():
        return
    low, high = known.min(), known.max()
    is_count = low == 1 and np.mean(known == 1) >= np.mean(known == 2)
    if low == high == 1 or (share >= _MANY_BLANKS and (is_count or (low, high) == (0, 1))):
        raise Question(
            f"{table.name}: Column {quoted(name)} is blank for {counted(int(is_blank.sum()), 'patient')} of "
            f"{len(values):,}. Does a blank mean {'not flagged' if high == 1 else 'none'}?",
            "blank_score",
            BLANK_SCORES,
            remedies={
                "Count a blank as no": {"blank_score": "zero"},
                "Leave those patients out": {"blank_score": "missing"},
            },
        )


def as_chance_of_case(
    table: Table, name: str, values: Floats, choices: Choices, *, is_review: bool
) -> Numbers:
    """From a model's confidence in whichever answer it gave. An unsure one has no score."""
    said = choices.predicted_class or ""
    column, _, case = (said, "", "") if table.find(said) else said.partition("=")
    found = table.find(column)
    if found is None or found == name or (is_review and found == choices.label):
        problem = f"{table.name}: There is no column {quoted(column)} of answers. Add it, or choose another."
        raise Question(problem, "predicted_class", [*table.columns, NO_COLUMN])
    kinds, yes = kinds_in(table.usable(found)), answer_key(case or "yes")
    others = [kind for kind in kinds if kind != yes]
    no = "no" if yes == "yes" and "no" in kinds else others[0] if len(others) == 1 and yes in kinds else None
    if no is None and kinds != [yes]:
        options = [f"{found}={kind}" for kind in kinds] if len(kinds) == 2 else table.columns
        problem = f"{table.name}: Column {quoted(column)} holds {listed(kinds)}. Which of two means a case?"
        raise Question(problem, "predicted_class", [*options, NO_COLUMN])
    highest = np.fmax.reduce(values)
    if highest > 100 or (values < 0).any():
        problem = f"{table.name}: Column {quoted(name)} does not lie from 0 to 100, as a confidence does."
        raise Question(
            problem, "predicted_class", remedies={"Use it as it is": {"predicted_class": NO_COLUMN}}
        )
    # On a scale such as 1 to 5, a no is just negative.
    whole = 1 if highest <= 1 else 0 if highest <= _LONGEST_SCALE else 100
    sides = answers_in(table.column(found), yes, no or "no")
    note = f"{table.name}: Column {quoted(name)} was read as confidence in the answer in {quoted(column)}."
    return Numbers(np.select([sides == 1, sides == 0], [values, (whole - values).round(12)], np.nan), (note,))
