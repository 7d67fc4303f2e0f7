"""Finding each reviewed patient in the cohort: by id, by a restored id, or by score where no id serves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.mangled_ids import EXPORT_AS_TEXT, matches_by_score, restored
from ssroc.io.dataset.rows.patients import Patients, mask_of, read_patients
from ssroc.io.dataset.values.ids import match_ids
from ssroc.io.dataset.values.labels import Labels
from ssroc.io.formats.table import Column, Table, as_text
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.numerals import counted
from ssroc.vocabulary import answer_key

_NOTICEABLE = 0.05  # of a group of patients, counted twice
_BEYOND_CHANCE = 3  # standard errors
_ROWS = 5_000  # of a long cohort, that are enough to see its shape


def overlapping_rows(
    reviewed: Patients, rows: Integers, cohort: Patients, counts: Integers | None, choices: Choices
) -> Integers:
    """For each chart, a cohort row of its own that has the same score, and is alike in all that can be."""
    assert reviewed.scores is not None
    assert cohort.scores is not None
    among = np.flatnonzero(cohort.ledger.open & np.isin(cohort.scores, reviewed.scores[rows]))
    sizes = np.ones(len(among), np.int64) if counts is None else counts[among]
    kinds = np.append(reviewed.scores[rows], cohort.scores[among])
    if (overlap := _paired(kinds, sizes)) is None:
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
                kinds, overlap = finer, closer
    return among[overlap]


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
    return is_uneven or (len(own) > 2 * _NOTICEABLE * size and matches_by_score(own, theirs) is not None)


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


def matched(
    reviewed: Patients, labels: Labels, choices: Choices, cohort: Table, known: Column, eligible: Booleans
) -> tuple[Patients, Integers]:
    """Each reviewed patient's cohort row, or -1. Where ids are restored, the patients are read again."""

    def match(patients: Patients) -> Integers:
        assert patients.ids is not None
        rows = np.flatnonzero(_labeled(patients, labels))
        matches = np.full(patients.table.n_rows, -1, dtype=np.int64)
        matches[rows] = match_ids(patients.ids.take(rows), known, eligible)
        return matches

    assert reviewed.ids is not None
    matches, id = match(reviewed), choices.id or NO_COLUMN
    needed, is_dropped = _labeled(reviewed, labels), np.zeros(len(matches), np.bool_)
    if len(rows := np.flatnonzero(needed & (matches < 0))) and not eligible.all():
        is_dropped[rows] = match_ids(reviewed.ids.take(rows), known, ~eligible) >= 0
    table, doubtful = restored(
        reviewed.table,
        id,
        reviewed.ids,
        needed & (matches < 0) & ~is_dropped,
        cohort,
        known,
        choices.restore_ids,
    )
    if table is not reviewed.table:  # two spellings may now be one patient
        reviewed = read_patients(table, choices.score or NO_COLUMN, id, labels, choices)
        reviewed.ledger.leave_out(doubtful & needed, "Reviewed, but the id has lost digits")
        matches = match(reviewed)
    if reviewed.scores is None and not choices.flagged_list:
        reviewed.ledger.leave_out(is_dropped, "Reviewed, but the patient’s rows in the cohort file disagree")
    return reviewed, matches


def matched_by_score(
    reviewed: Patients, labels: Labels, cohort: Patients, matches: Integers, answer: bool | None
) -> Integers:
    """Ids can be changed in any way; but then the patients' scores are still found in the cohort."""
    if answer is False or reviewed.scores is None or cohort.scores is None:
        return matches
    is_lost = _labeled(reviewed, labels) & (matches < 0) & ~np.isnan(reviewed.scores)
    if not len(rows := np.flatnonzero(is_lost)):
        return matches
    is_free = cohort.ledger.open & ~mask_of(matches[matches >= 0], cohort.table.n_rows)
    overlap = matches_by_score(reviewed.scores[rows], np.where(is_free, cohort.scores, np.nan))
    if overlap is None:
        return matches
    found = counted(int(np.count_nonzero(overlap >= 0)), "reviewed patient")
    if answer is None:
        raise Question(
            f"{reviewed.table.name}: The ids of {found} are not in {cohort.table.name}, but each has the "
            f"very score of one patient there, and would be counted twice. The ids seem to be written "
            f"differently. {EXPORT_AS_TEXT}, or match these patients by score.",
            "restore_ids",
            remedies={
                "Match them by score": {"restore_ids": True},
                "Take them as different patients": {"restore_ids": False},
            },
        )
    reviewed.notes.append(f"{reviewed.table.name}: {found} whose ids differ were matched by score.")
    matches = matches.copy()
    matches[rows] = overlap
    return matches


def _labeled(patients: Patients, labels: Labels) -> Booleans:
    return patients.ledger.open & labels.is_given
