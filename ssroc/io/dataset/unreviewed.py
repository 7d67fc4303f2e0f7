"""A cohort on its own, before any chart has been read."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.evidence import Finding, evidence_of
from ssroc.io.dataset.roles.patient_id import weigh_lone_id
from ssroc.io.dataset.rows.filters import inside
from ssroc.io.dataset.rows.patients import read_patients
from ssroc.io.formats.cells import Column, as_mask
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed
from ssroc.io.question import Question
from ssroc.stats.arrays import Floats


def guess_id(table: Table) -> str | None:
    return _if_clear(weigh_lone_id(list(evidence_of(table).values())))


def guess_score(table: Table) -> str | None:
    return _if_clear(
        Finding([one.name for one in evidence_of(table).values() if one.key in vocabulary.SCORE_NAMES])
    )


def _if_clear(finding: Finding) -> str | None:
    return finding.columns[0] if len(finding.columns) == 1 and not finding.doubt else None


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
    scores = table.find(score) if score else guess_score(table)
    patients = read_patients(table, scores or NO_COLUMN, name, None, choices, "cohort_id")
    assert patients.ids is not None
    eligible = patients.ledger.open & inside(patients.every_row, patients.ledger.open, choices)
    if patients.scores is not None:
        eligible &= ~np.isnan(patients.scores)
    rows = np.flatnonzero(eligible & as_mask(patients.ids.is_valid()))
    values = None if patients.scores is None else patients.scores[rows]
    return Eligible(patients.ids.take(rows), patients.rows(rows), name, scores, values)


def as_dataset(pool: Eligible, choices: Choices) -> Dataset:
    """With no charts, so that the cohort's other columns are read as they will be later.

    The scores are NaN if it is not clear which column they are in.
    """
    none = np.empty(0)
    return Dataset(
        labeled_scores=none,
        labels=none.astype(bool),
        unlabeled_scores=np.full(len(pool.ids), np.nan) if pool.scores is None else pool.scores,
        unlabeled_counts=None,
        choices=choices.changed(id=pool.id_column, score=pool.score_name),
        label_values=(),
        files=(),
        notes=(),
        labeled_rows=pool.rows.at(none.astype(np.int64)),
        labeled_cohort_indices=None,
        unlabeled_rows=pool.rows,
        verdicts=pd.DataFrame(),
        ids=pool.ids[:0],
        cohort_scores=none,
    )
