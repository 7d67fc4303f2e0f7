"""Rows that have a label though no one reviewed them, as an untouched REDCap checkbox is 0."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.values.labels import CASE, NOT_REVIEWED, Labels
from ssroc.io.formats.cells import as_mask, present_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans
from ssroc.stats.numerals import counted
from ssroc.vocabulary import name_key, name_words, value_key

_NO_DATE = re.compile(
    r"1899-12-3[01]|1900-01-01|1970-01-01|9999-12-31|0000-00-00"
)  # what databases write for none


def is_checkbox(name: str) -> bool:
    return re.search(r"___\w+$|\(choice=", name) is not None


def without_unopened(table: Table, labels: Labels, choices: Choices) -> Labels:
    if choices.reviewed is None or choices.reviewed == NO_COLUMN:
        return labels
    if (column := table.find(choices.reviewed)) is None:
        problem = (
            f"{table.name}: There is no column {quoted(choices.reviewed)} to say who was reviewed. Choose "
            f"one."
        )
        raise Question(problem, "reviewed", [*table.columns, NO_COLUMN])
    unopened = not_done(table, column) & (labels.codes != NOT_REVIEWED)
    if column == choices.label and not unopened.any():  # it only says that a blank is no verdict
        return labels
    cases = int(np.sum(labels.codes[unopened] == CASE))
    note = (
        f"{table.name}: {counted(int(unopened.sum()), 'row')} counted as not reviewed, by column "
        f"{quoted(column)}" + (f", among them {counted(cases, 'case')}." if cases else ".")
    )
    codes = np.where(unopened, np.int8(NOT_REVIEWED), labels.codes)
    return replace(labels, codes=codes, notes=(*labels.notes, note))


def not_done(table: Table, column: str, *, is_chosen: bool = True) -> Booleans:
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
