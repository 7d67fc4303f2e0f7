"""A cohort on its own, before any chart has been read."""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.checked import Rows
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.filters import inside
from ssroc.io.dataset.rows.patients import read_patients
from ssroc.io.formats.cells import Column, as_mask, present_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed
from ssroc.io.question import Question
from ssroc.stats.arrays import Floats


def has_labels(table: Table, label: str | None = None) -> bool:
    named = [name for name in table.columns if vocabulary.is_label_name(name)]
    return label is not None or any(
        present_text(table.column(name)).null_count < table.n_rows for name in named
    )


def guess_id(table: Table) -> str | None:
    return _only_column(table, vocabulary.ID_NAMES)


def _only_column(table: Table, names: Set[str]) -> str | None:
    named = [name for name in table.columns if vocabulary.name_key(name) in names]
    return named[0] if len(named) == 1 else None


class Eligible(NamedTuple):
    """The patients whom charts can be drawn from."""

    ids: Column
    rows: Rows
    id_column: str
    score_name: str | None
    scores: Floats | None
    """None unless it is clear which column they are in."""


def eligible_patients(table: Table, choices: Choices) -> Eligible:
    """Those within the filter who have an id, less any with no score."""
    column, score = choices.named("cohort_id") or choices.named("id"), choices.cohort_score or choices.score
    name = table.find(column) if column else guess_id(table)
    if name is None:
        problem = (
            f"{table.name}: To draw charts, choose the column that holds the patient id. The columns are "
            f"{listed(table.columns)}."
        )
        raise Question(problem, "cohort_id", table.columns)
    scores = table.find(score) if score else _only_column(table, vocabulary.SCORE_NAMES)
    patients = read_patients(table, scores or NO_COLUMN, name, None, choices, "cohort_id")
    assert patients.ids is not None
    eligible = patients.ledger.open & inside(patients, choices)
    if patients.scores is not None:
        eligible &= ~np.isnan(patients.scores)
    rows = np.flatnonzero(eligible & as_mask(patients.ids.is_valid()))
    values = None if patients.scores is None else patients.scores[rows]
    return Eligible(patients.ids.take(rows), patients.rows(rows), name, scores, values)
