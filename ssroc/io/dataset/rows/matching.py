"""Finding each reviewed patient in the cohort: by id, by a restored id, or last by score."""

import numpy as np

from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.mangled_ids import EXPORT_AS_TEXT, restored, twins_by_score
from ssroc.io.dataset.rows.patients import Patients, mask_of, read_patients
from ssroc.io.dataset.values.ids import match_ids
from ssroc.io.dataset.values.labels import Labels
from ssroc.io.formats.cells import Column
from ssroc.io.formats.table import Table
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.numerals import counted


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
    twins = twins_by_score(reviewed.scores[rows], np.where(is_free, cohort.scores, np.nan))
    if twins is None:
        return matches
    found = counted(int(np.count_nonzero(twins >= 0)), "reviewed patient")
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
    matches[rows] = twins
    return matches


def _labeled(patients: Patients, labels: Labels) -> Booleans:
    return patients.ledger.open & labels.is_given
