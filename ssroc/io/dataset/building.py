"""One or two tables, and the user's choices, to a data set."""

from dataclasses import replace

import numpy as np

from ssroc.io.dataset import filters
from ssroc.io.dataset.attributes import numbers_in, probabilities_of
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.columns import ColumnFinder
from ssroc.io.dataset.ids import count_near_matches, match_ids
from ssroc.io.dataset.labels import CASE, LEFT_OUT, NOT_REVIEWED, Labels, read_labels
from ssroc.io.dataset.numbers import as_counts
from ssroc.io.dataset.patients import DISAGREE, Patients, mask_of, read_patients
from ssroc.io.formats.cells import Column, as_mask
from ssroc.io.formats.table import Table
from ssroc.io.phrases import quoted
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.numerals import counted

_NO_SCORE = "No score"
_REVIEWED_OUTSIDE = "Reviewed, but outside the filter"


def build_dataset(labeled: Table, cohort: Table | None = None, choices: Choices | None = None) -> Dataset:
    """Raises Question where the user must choose, and InputError where a file must be corrected."""
    finder = ColumnFinder(labeled, cohort, choices or Choices())
    if finder.questions:
        raise finder.questions[0]
    choices = finder.choices
    labels = read_labels(labeled, _name(choices.label), choices)
    if not (labels.values_of("case") or labels.values_of("control")):
        raise InputError(
            f"{labeled.name}: No row has a label in column {quoted(_name(choices.label))}. "
            "Fill in the results of chart review, or choose another column."
        )
    choices = replace(
        choices,
        case=labels.values_of("case"),
        control=labels.values_of("control"),
        leave_out=labels.values_of("left out"),
    )
    reviewed = read_patients(labeled, _name(choices.score), _name(choices.id), labels, choices)
    reviewed.notes += [*finder.notes, *labels.notes]
    if left_out := int(np.count_nonzero((labels.codes == LEFT_OUT) & reviewed.ledger.open)):
        reviewed.notes.append(
            f"{labeled.name}: The label of {counted(left_out, 'patient')} was left out, which counts as not "
            "reviewed. Leaving out the hard charts can make an algorithm look better than it is."
        )
    if cohort is None:
        dataset = _from_one_file(reviewed, labels, choices)
    else:
        others = read_patients(cohort, _name(choices.cohort_score), _name(choices.cohort_id), None, choices)
        dataset = _from_two_files(reviewed, others, labels, choices)
    if conditions := filters.described([filters.parse(text, cohort or labeled) for text in choices.only]):
        dataset = replace(
            dataset, conditions=conditions, warnings=(notice("filtered", conditions=conditions),)
        )
    if column := choices.named("probability"):
        dataset = replace(dataset, probabilities=probabilities_of(dataset, column))
    return dataset


def _name(column: str | None) -> str:
    return column or NO_COLUMN


def _from_one_file(patients: Patients, labels: Labels, choices: Choices) -> Dataset:
    scores, ledger = patients.scores, patients.ledger
    assert scores is not None
    has_label, no_score = labels.codes <= CASE, np.isnan(scores)
    outside = None
    if choices.only:
        outside = ~filters.inside(patients, choices) & ledger.open
        ledger.leave_out(outside & has_label, _REVIEWED_OUTSIDE)
        ledger.leave_out(outside, filters.OUTSIDE)
    ledger.leave_out(no_score & has_label, "Reviewed, but no score")
    ledger.leave_out(no_score, _NO_SCORE)
    rows = _use_reviewed(patients, has_label)
    unlabeled = ledger.open
    ledger.use(labels.codes == LEFT_OUT, "Label left out, so used as not reviewed")
    ledger.use(unlabeled, "Not reviewed")
    return Dataset(
        labeled_scores=scores[rows],
        labels=labels.codes[rows] == CASE,
        unlabeled_scores=_select(scores, unlabeled),
        unlabeled_counts=None,
        choices=choices,
        label_values=labels.values,
        files=(patients.account(),),
        notes=tuple(patients.notes),
        labeled_rows=patients.rows(rows),
        labeled_cohort_indices=None,
        unlabeled_rows=patients.rows(unlabeled),
        outside_scores=None if outside is None else scores[outside],
    )


def _from_two_files(reviewed: Patients, cohort: Patients, labels: Labels, choices: Choices) -> Dataset:
    assert cohort.scores is not None
    reviewed.ledger.leave_out(labels.codes == NOT_REVIEWED, "Not reviewed (the cohort file supplies these)")
    reviewed.ledger.leave_out(labels.codes == LEFT_OUT, "Label left out")
    if reviewed.scores is not None:
        reviewed.ledger.leave_out(np.isnan(reviewed.scores), "Reviewed, but no score")
    matches, outside = _match(reviewed, cohort), None
    if choices.only:
        inside = filters.inside(cohort, choices)
        reviewed.ledger.leave_out(
            ~filters.reviewed_inside(reviewed, cohort.table, inside, matches, choices), _REVIEWED_OUTSIDE
        )
        outside = cohort.ledger.leave_out(~inside, filters.OUTSIDE)
    rows = _use_reviewed(reviewed, reviewed.ledger.open)
    cohort_rows = None if matches is None else matches[rows]

    if reviewed.scores is None:
        assert cohort_rows is not None
        scores = cohort.scores[cohort_rows]
    else:
        scores = reviewed.scores[rows]
    cohort.ledger.leave_out(np.isnan(cohort.scores), _NO_SCORE)
    if cohort_rows is not None:
        found = cohort_rows >= 0
        cohort.ledger.use(mask_of(cohort_rows[found], cohort.table.n_rows), "Reviewed, and counted once")
        _note_disagreement(cohort, scores[found], cohort.scores[cohort_rows[found]])
    counts = None
    if choices.count != NO_COLUMN:
        counts = _read_counts(cohort, _name(choices.count), choices)
        cohort.ledger.leave_out(counts == 0, "Count of zero")
        cohort.notes.append(
            f"{cohort.table.name}: Column {quoted(_name(choices.count))} was read as the number of patients "
            f"with each score, {int(counts.sum()):,} in all."
        )
    if matches is None:
        cohort.notes.append(
            f"Without a patient id in both files, everyone in {cohort.table.name} counts as not reviewed. "
            "Any reviewed patients among them are counted twice, which matters little in a large cohort."
        )
    unlabeled = cohort.ledger.use(cohort.ledger.open, "Not reviewed")
    if not any(group.used for group in cohort.ledger.groups):
        raise InputError(
            f"{cohort.table.name}: No patient has a score in column {quoted(_name(choices.cohort_score))}. "
            "Check the export, or choose another column."
        )
    return Dataset(
        labeled_scores=scores,
        labels=labels.codes[rows] == CASE,
        unlabeled_scores=_select(cohort.scores, unlabeled),
        unlabeled_counts=None if counts is None else counts[unlabeled],
        choices=choices,
        label_values=labels.values,
        files=(reviewed.account(), cohort.account()),
        notes=(*reviewed.notes, *cohort.notes),
        labeled_rows=reviewed.rows(rows),
        labeled_cohort_indices=cohort_rows,
        unlabeled_rows=cohort.rows(unlabeled),
        outside_scores=None if outside is None else cohort.scores[outside],
    )


def _read_counts(cohort: Patients, column: str, choices: Choices) -> Integers:
    values, conflicts = numbers_in(cohort.rows(np.arange(cohort.table.n_rows)), column, choices)
    cohort.ledger.leave_out(conflicts, DISAGREE)
    return as_counts(cohort.table, column, np.where(cohort.ledger.open, values, 0))


def _select(scores: Floats, mask: Booleans) -> Floats:
    return scores if mask.all() else scores[mask]


def _use_reviewed(patients: Patients, has_label: Booleans) -> Integers:
    rows = np.flatnonzero(patients.ledger.use(has_label, "Reviewed"))
    if not len(rows):
        raise InputError(
            f"{patients.table.name}: No patient has both a label and a score. Check the columns chosen, and "
            "that a patient's label and score are on one row or under one id."
        )
    return rows


def _match(reviewed: Patients, cohort: Patients) -> Integers | None:
    """For each row of the labeled file, the cohort row with its id or -1. None without ids in both."""
    if reviewed.ids is None or cohort.ids is None:
        return None
    assert cohort.scores is not None
    rows = np.flatnonzero(reviewed.ledger.open)
    matches = np.full(reviewed.table.n_rows, -1, dtype=np.int64)
    if not len(rows):
        return matches
    wanted = reviewed.ids.take(rows)
    matches[rows] = match_ids(wanted, cohort.ids, cohort.ledger.open)
    unmatched = matches[rows] < 0
    joined = reviewed.scores is None
    if unmatched.any():
        problem = (
            f"{reviewed.table.name}: {np.count_nonzero(unmatched):,} of "
            f"{counted(len(rows), 'reviewed patient')} matched no id in {cohort.table.name}"
        )
        hint = _mismatch_hint(wanted.filter(unmatched), cohort)
        if joined and unmatched.all():
            raise InputError(f"{problem}.{hint or ' Check that both files use the same kind of id.'}")
        outcome = "and were left out" if joined else "and were used with their own scores"
        reviewed.notes.append(f"{problem}, {outcome}.{hint}")
    if joined:
        reviewed.ledger.leave_out(as_mask(reviewed.ids.is_null()), "Reviewed, but no id")
        reviewed.ledger.leave_out(matches < 0, "Reviewed, but the id matches no patient in the cohort file")
        reviewed.ledger.leave_out(
            np.isnan(cohort.scores[matches]), "Reviewed, but no score in the cohort file"
        )
        reviewed.notes.append(f"The scores of reviewed patients were taken from {cohort.table.name}, by id.")
    return matches


def _mismatch_hint(unmatched: Column, cohort: Patients) -> str:
    assert cohort.ids is not None
    ids = cohort.ids if cohort.ledger.open.all() else cohort.ids.filter(cohort.ledger.open)
    near = count_near_matches(unmatched, ids)
    if not near:
        return ""
    return (
        f' {near:,} would match but for leading zeros, capital letters or a final ".0". '
        "Spreadsheets change these: export the ids as text in both files."
    )


def _note_disagreement(cohort: Patients, own: Floats, theirs: Floats) -> None:
    # Halved so that the difference of two huge scores cannot overflow.
    differ = ~np.isclose(own / 2, theirs / 2, rtol=1e-6, atol=0) & ~np.isnan(theirs)
    if differ.any():
        cohort.notes.append(
            f"The two files give different scores for {counted(int(differ.sum()), 'reviewed patient')}; "
            "the labeled file's were used. Unless this is rounding, check that both come from the same run "
            "of the algorithm."
        )
