"""Rows that have a label though no one reviewed them, as an untouched REDCap checkbox is 0."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.values.labels import CASE, CONTROL, NOT_REVIEWED, Labels
from ssroc.io.formats.cells import as_mask, present_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans
from ssroc.stats.numerals import counted
from ssroc.vocabulary import name_key, name_words, value_key

_FEWEST = 5
_NO_DATE = re.compile(r"1899-12-3[01]|1900-01-01|0000-00-00")  # what databases write for none


def is_checkbox(name: str) -> bool:
    return re.search(r"___\w+$|\(choice=", name) is not None


def without_unopened(table: Table, labels: Labels, choices: Choices) -> Labels:
    if choices.reviewed == NO_COLUMN:
        return labels
    if choices.reviewed is None:
        _ask_if_suspect(table, labels, choices)
        return labels
    if (column := table.find(choices.reviewed)) is None:
        problem = (
            f"{table.name}: There is no column {quoted(choices.reviewed)} to say who was reviewed. Choose "
            f"one."
        )
        raise Question(problem, "reviewed", [*table.columns, NO_COLUMN])
    unopened = _not_done(table, column) & (labels.codes != NOT_REVIEWED)
    cases = int(np.sum(labels.codes[unopened] == CASE))
    note = (
        f"{table.name}: {counted(int(unopened.sum()), 'row')} counted as not reviewed, by column "
        f"{quoted(column)}" + (f", among them {counted(cases, 'case')}." if cases else ".")
    )
    codes = np.where(unopened, np.int8(NOT_REVIEWED), labels.codes)
    return replace(labels, codes=codes, notes=(*labels.notes, note))


def review_columns(table: Table, choices: Choices) -> list[str]:
    taken = (choices.label, choices.score, choices.id)
    return [name for name in table.columns if name not in taken and _may_mark_review(name)]


def _may_mark_review(name: str) -> bool:
    words = name_words(name)
    # Remarks, and second opinions, are often given for the cases alone.
    if words & (vocabulary.REMARK_WORDS | {"second", "verdict", "result"}):
        return False
    return name_key(name) in {*vocabulary.UNREVIEWED_NAMES, "status", "haslabel"} or (
        bool(words & (vocabulary.REVIEW_WORDS | vocabulary.REVIEWER_WORDS)) and "label" not in words
    )


def _ask_if_suspect(table: Table, labels: Labels, choices: Choices) -> None:
    """Suspect if the rows that a column marks as not done are all controls, or nearly, beyond chance."""
    label = choices.label or ""
    for column in review_columns(table, choices):
        not_done, has_label = _not_done(table, column, is_chosen=False), labels.codes <= CASE
        unopened, done = labels.codes[not_done & has_label], labels.codes[~not_done & has_label]
        # A column that is 0 for just the controls is a second verdict.
        if len(unopened) < _FEWEST or not (done == CONTROL).any():
            continue
        cases, expected = int(np.sum(unopened == CASE)), np.mean(done == CASE) * len(unopened)
        is_beyond_chance = np.mean(done == CONTROL) ** len(unopened) < 0.01
        if 10 * cases <= expected and (is_beyond_chance or is_checkbox(label)):
            why = " (a REDCap checkbox is 0 until someone ticks it)" if is_checkbox(label) else ""
            raise Question(
                f"{table.name}: Column {quoted(label)} gives a control{why} for all "
                f"{f'but {cases:,} of the ' if cases else ''}{counted(len(unopened), 'row')} that column "
                f"{quoted(column)} marks as not done. Were those reviewed?",
                "reviewed",
                [column, NO_COLUMN],
                remedies={
                    "Count them as not reviewed": {"reviewed": column},
                    "Keep them as controls": {"reviewed": NO_COLUMN},
                },
            )


def _not_done(table: Table, column: str, *, is_chosen: bool = True) -> Booleans:
    text = present_text(table.column(column))
    is_reversed = name_key(column) in vocabulary.UNREVIEWED_NAMES
    # A "no" under a reviewer's name, or as a status, may be about the condition.
    words = name_words(column)
    is_about_condition = (words & vocabulary.REVIEWER_WORDS and "id" not in words) or words == {"status"}
    answers = vocabulary.YES if is_reversed else vocabulary.NO
    marks = vocabulary.NOT_DONE | (answers if is_chosen or not is_about_condition else set())
    spellings = [
        cell
        for cell in pc.unique(text.drop_null()).to_pylist()
        if value_key(cell) in marks or _NO_DATE.match(cell)
    ]
    marked = as_mask(pc.is_in(text, pa.array(spellings, pa.string())))
    return marked if is_reversed else marked | as_mask(text.is_null())
