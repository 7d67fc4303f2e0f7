"""A cohort with no ids, which may or may not hold the reviewed patients as well."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.rows.mangled_ids import twins_by_score
from ssroc.io.dataset.rows.patients import Patients
from ssroc.io.formats.cells import as_text
from ssroc.io.formats.table import Table
from ssroc.io.question import Question
from ssroc.stats.arrays import Floats, Integers
from ssroc.vocabulary import answer_key

_NOTICEABLE = 0.05  # of a group of patients, counted twice
_BEYOND_CHANCE = 3  # standard errors
_ROWS = 5_000  # of a long cohort, that are enough to see its shape


def twins_of(
    reviewed: Patients, rows: Integers, cohort: Patients, counts: Integers | None, choices: Choices
) -> Integers:
    """For each chart, a cohort row of its own that has the same score, and is alike in all that can be."""
    assert reviewed.scores is not None
    assert cohort.scores is not None
    among = np.flatnonzero(cohort.ledger.open & np.isin(cohort.scores, reviewed.scores[rows]))
    sizes = np.ones(len(among), np.int64) if counts is None else counts[among]
    kinds = np.append(reviewed.scores[rows], cohort.scores[among])
    if (twins := _paired(kinds, sizes)) is None:
        raise Question(
            f"{cohort.table.name} cannot hold all the reviewed patients: some of their scores are not in it. "
            "Round both files’ scores alike, or give both a patient id.",
            "reviewed_in_cohort",
            remedies={"Take them as other patients": {"reviewed_in_cohort": False}},
        )
    for name in reviewed.table.columns:
        if name not in (choices.score, choices.label) and (other := cohort.table.find(name)):
            cells = [*_keys(reviewed.table, name, rows), *_keys(cohort.table, other, among)]
            finer = pd.MultiIndex.from_arrays([kinds, cells]).factorize()[0]
            if (closer := _paired(finer, sizes)) is not None:
                kinds, twins = finer, closer
    return among[twins]


def _keys(table: Table, name: str, rows: Integers) -> Sequence[str]:
    cells = as_text(table.column(name).take(rows)).fill_null("").to_pylist()
    keys = {cell: answer_key(cell) for cell in set(cells)}
    return [keys[cell] for cell in cells]


def _paired(kinds: np.ndarray, sizes: Integers) -> Integers | None:
    """`kinds` are the charts', and then those of rows that stand for so many patients. None if too few."""
    own, theirs = np.split(np.unique(kinds, return_inverse=True)[1], [len(kinds) - len(sizes)])
    order = np.argsort(theirs, kind="stable")
    patients = np.bincount(theirs, sizes, own.max() + 1)
    turn = pd.Series(own).groupby(own).cumcount().to_numpy()
    if (turn >= patients[own]).any():
        return None
    place = (np.cumsum(patients) - patients)[own] + turn
    return order[np.searchsorted(np.cumsum(sizes[order]), place, side="right")]


def may_count_twice(dataset: Dataset) -> bool:
    """Whether the cohort could hold the reviewed, and they would then weigh too much in some part of it."""
    own, theirs, counts = dataset.labeled_scores, dataset.unlabeled_scores, dataset.unlabeled_counts
    step = max(len(theirs) // _ROWS, 1) if counts is None else 1
    weights = np.full(len(theirs[::step]), step) if counts is None else counts
    if not (size := weights.sum()):
        return False
    is_much = len(own) > _NOTICEABLE * size
    is_uneven = (is_much and dataset.choices.is_stratified) or _is_lopsided(own, theirs[::step], weights)
    if not (is_much or is_uneven):
        return False
    among = np.isin(theirs, own)
    sizes = np.ones(among.sum(), np.int64) if counts is None else counts[among]
    if _paired(np.append(own, theirs[among]), sizes) is None:
        return False
    return is_uneven or (len(own) > 2 * _NOTICEABLE * size and twins_by_score(own, theirs) is not None)


def _is_lopsided(own: Floats, theirs: Floats, weights: Integers) -> bool:
    """Whether the charts make up more of some tail of the scores than chance would have them."""
    for side in (np.greater_equal, np.less_equal):
        for cut in np.unique(np.quantile(own, [0.1, 0.25, 0.5, 0.75, 0.9], method="nearest")):
            charts, patients = np.count_nonzero(side(own, cut)), weights[side(theirs, cut)].sum()
            share = patients / weights.sum()
            excess = charts - share * len(own)
            if excess > max(
                _NOTICEABLE * patients, _BEYOND_CHANCE * np.sqrt(len(own) * share * (1 - share)) + 1
            ):
                return True
    return False
