"""One or two tables, and the user's choices, to a data set whose verdicts are yet to be resolved.

A cohort can also be read alone, before any chart has been.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc import vocabulary
from ssroc.io.dataset.additions.counts import with_tallies
from ssroc.io.dataset.additions.shown import with_shown
from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.absence import absent_patients
from ssroc.io.dataset.roles.decision import Roles, decide_roles
from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.dataset.roles.joins import weigh_lone_ids
from ssroc.io.dataset.roles.neighbours import shown_answer
from ssroc.io.dataset.roles.sanity_checks import sanity_checked
from ssroc.io.dataset.roles.scale import contenders
from ssroc.io.dataset.rows.attributes import probabilities_of
from ssroc.io.dataset.rows.filters import inside
from ssroc.io.dataset.rows.patients import read_patients
from ssroc.io.dataset.rows.verdicts import may_repeat, read_verdicts, with_names_told_apart
from ssroc.io.dataset.stages import STAGES, Join
from ssroc.io.dataset.values.scores import read_scores
from ssroc.io.formats.table import Column, Table, as_mask
from ssroc.io.question import Question, SwappedError, ask_together, listed
from ssroc.stats.arrays import Floats
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice

FEW = 0.03  # of the reviewed charts


def build_dataset(labeled: Table, cohort: Table | None = None, choices: Choices | None = None) -> Dataset:
    """Raises Question where the user must choose, and InputError where a file must be corrected."""
    given = with_names_told_apart(labeled, choices or Choices())
    roles = decide_roles(labeled, cohort, given)

    def ask_about_the_absent() -> None:
        ask_together(absent_patients(labeled, cohort, roles.choices))

    try:
        ask_together(roles.questions)
        ask_together(shown_answer(labeled, cohort, roles.choices))
        dataset = with_tallies(with_shown(_build(labeled, cohort, roles)))
    except SwappedError:
        raise
    except Question as question:
        # If the cohort's file is only a list, the questions about its columns fall away.
        ask_together((), [ask_about_the_absent])
        ask_together([question], _independent_steps(labeled, cohort, roles.choices))
        raise
    if dataset.lost or (dataset.labeled_cohort_indices is not None and (dataset.rows_in_cohort < 0).any()):
        ask_together((), [ask_about_the_absent])
    return sanity_checked(dataset, given)


def _independent_steps(
    labeled: Table, cohort: Table | None, choices: Choices
) -> Iterator[Callable[[], object]]:
    """Each can be tried once its own column is known, whatever else is still open."""
    if choices.named("label") or choices.reviewer:
        yield lambda: read_verdicts(labeled, choices, cohort)
    for table, prefix in ((labeled, ""), (cohort, "cohort_")):
        if table and (score := choices.named(f"{prefix}score")):
            yield partial(read_scores, table, score, choices)
        # Whether the labeled file's ids may repeat turns on how its verdicts are laid out.
        if table and (id := choices.named(f"{prefix}id")) and (prefix or not may_repeat(table, choices)):
            yield partial(read_patients, table, NO_COLUMN, id, None, choices, f"{prefix}id")


def _build(labeled: Table, cohort: Table | None, roles: Roles) -> Dataset:
    labeled, labels, verdicts, choices = read_verdicts(labeled, roles.choices, cohort)
    if verdicts.empty:
        raise InputError(
            f"{labeled.name}: No row has a label in column "
            f"{listed(choices.reviewer or [_name(choices.label)])}. Fill in the results of chart review, or "
            "choose another column."
        )
    choices = replace(
        choices,
        case=labels.values_of("case"),
        control=labels.values_of("control"),
        leave_out=labels.values_of("left out"),
    )
    others = None
    if cohort is not None:
        others = read_patients(
            cohort, _name(choices.cohort_score), _name(choices.cohort_id), None, choices, "cohort_id"
        )
    reviewed = read_patients(labeled, _name(choices.score), _name(choices.id), labels, choices)
    join = Join(reviewed, others or reviewed, labels, choices, [*roles.notes, *labels.notes])
    for stage in STAGES:
        stage(join)
    verdicts = verdicts.assign(
        reviewer=verdicts["reviewer"].replace("", labeled.name), round=verdicts["round"].clip(1), source=0
    )
    return join.dataset(verdicts)


def with_probabilities(dataset: Dataset) -> Dataset:
    column = dataset.choices.named("probability")
    if dataset.choices.probability == NO_COLUMN:
        return replace(dataset, notes=(*dataset.notes, "No column was used as sampling probabilities."))
    return replace(dataset, probabilities=probabilities_of(dataset, column)) if column else dataset


def with_losses_told(dataset: Dataset) -> Dataset:
    """Losing more than a few reviewed charts can bias any result, so it is said beside every one."""
    lost = sum(dataset.lost.values())
    if lost <= FEW * (lost + len(dataset.labels)):
        return dataset
    reasons = "; ".join(
        f"{what.removeprefix('Reviewed, but ').lower()}: {count:,}" for what, count in dataset.lost.items()
    )
    warning = notice("charts_left_out", lost=lost, reviewed=lost + len(dataset.labels), reasons=reasons)
    return replace(dataset, warnings=(warning, *dataset.warnings))


def _name(column: str | None) -> str:
    return column or NO_COLUMN


def guess_id(table: Table) -> str | None:
    best, *rest = contenders(weigh_lone_ids(list(evidence_of(table).values())))
    return None if rest or best == NO_COLUMN else best


def guess_score(table: Table) -> str | None:
    """With no labels to check a guess by, only a column with the score's own name is taken."""
    named = [one.name for one in evidence_of(table).values() if one.key in vocabulary.SCORE_NAMES]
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
