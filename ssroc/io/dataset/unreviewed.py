"""A cohort on its own, before any chart has been read."""

from collections.abc import Set

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.filters import inside
from ssroc.io.dataset.patients import read_patients
from ssroc.io.formats.cells import Column, present_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed
from ssroc.io.question import Question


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


def patient_ids(table: Table, choices: Choices) -> Column:
    """Of the patients within the filter, less those with no score if it is clear which column that is."""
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
    return patients.ids.filter(eligible).drop_null()
