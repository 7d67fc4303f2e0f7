"""Rows that have a label though no one reviewed them, as an untouched REDCap checkbox is 0."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.labels import CASE, CONTROL, NOT_REVIEWED, Labels
from ssroc.io.formats.cells import as_mask, present_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.io.vocabulary import NOT_DONE, REVIEW_WORDS, name_words, value_key
from ssroc.stats.arrays import Booleans
from ssroc.stats.numerals import counted

_FEWEST = 5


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
    note = (
        f"{table.name}: {counted(int(unopened.sum()), 'row')} counted as not reviewed, by column "
        f"{quoted(column)}."
    )
    codes = np.where(unopened, np.int8(NOT_REVIEWED), labels.codes)
    return replace(labels, codes=codes, notes=(*labels.notes, note))


def review_columns(table: Table, choices: Choices) -> list[str]:
    taken = (choices.label, choices.score, choices.id)
    return [name for name in table.columns if name not in taken and name_words(name) & REVIEW_WORDS]


def _ask_if_suspect(table: Table, labels: Labels, choices: Choices) -> None:
    """Suspect if the rows that a column marks as not done are all controls, beyond chance."""
    for column in review_columns(table, choices):
        not_done, has_label = _not_done(table, column), labels.codes <= CASE
        unopened, done = labels.codes[not_done & has_label], labels.codes[~not_done & has_label]
        if len(unopened) < _FEWEST or not len(done) or (unopened != CONTROL).any():
            continue
        # A second verdict, which is 0 for just the controls, is no mark of review.
        is_verdict = not (done == CONTROL).any() or name_words(column) & {"verdict", "label", "result"}
        by_chance = np.mean(done == CONTROL) ** len(unopened)
        if not is_verdict and (by_chance < 0.01 or is_checkbox(choices.label or "")):
            why = (
                " (a REDCap checkbox is 0 until someone ticks it)" if is_checkbox(choices.label or "") else ""
            )
            raise Question(
                f"{table.name}: Column {quoted(choices.label or '')} gives a control{why} for all "
                f"{counted(len(unopened), 'row')} that column {quoted(column)} marks as not done. Were those "
                f"reviewed?",
                "reviewed",
                [column, NO_COLUMN],
                remedies={
                    "Count them as not reviewed": {"reviewed": column},
                    "Keep them as controls": {"reviewed": NO_COLUMN},
                },
            )


def _not_done(table: Table, column: str) -> Booleans:
    text = present_text(table.column(column))
    spellings = [cell for cell in pc.unique(text.drop_null()).to_pylist() if value_key(cell) in NOT_DONE]
    return as_mask(pc.or_(text.is_null(), pc.is_in(text, pa.array(spellings, pa.string()))))
