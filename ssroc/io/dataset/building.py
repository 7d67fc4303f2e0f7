"""One or two tables, and the user's choices, to a data set whose verdicts are yet to be resolved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ssroc.io.dataset.additions.tallies import with_tallies
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.decision import Roles, decide_roles
from ssroc.io.dataset.roles.sense import sensible
from ssroc.io.dataset.rows import filters
from ssroc.io.dataset.rows.attributes import numbers_in, probabilities_of
from ssroc.io.dataset.rows.flagged import flag_by_listing
from ssroc.io.dataset.rows.matching import matched, matched_by_score
from ssroc.io.dataset.rows.patients import DISAGREE, Patients, mask_of, read_patients
from ssroc.io.dataset.rows.twins import twins_of
from ssroc.io.dataset.rows.verdicts import may_repeat, placed, read_verdicts, with_names_told_apart
from ssroc.io.dataset.values.labels import CASE, NOT_REVIEWED, Labels
from ssroc.io.dataset.values.numbers import as_counts
from ssroc.io.dataset.values.scores import read_scores
from ssroc.io.formats.accounts import Ledger
from ssroc.io.formats.cells import as_mask
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question, SwappedError, ask_together
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.numerals import counted

FEW = 0.03  # of the reviewed charts
_NO_SCORE = "No score"
_ONCE = "Reviewed, and counted once"
_REVIEWED_OUTSIDE = "Reviewed, but outside the filter"


def build_dataset(labeled: Table, cohort: Table | None = None, choices: Choices | None = None) -> Dataset:
    """Raises Question where the user must choose, and InputError where a file must be corrected."""
    given = with_names_told_apart(labeled, choices or Choices())
    roles = decide_roles(labeled, cohort, given)
    try:
        ask_together(roles.questions)
        return sensible(with_tallies(_build(labeled, cohort, roles)), given)
    except SwappedError:
        raise
    except Question as question:
        ask_together([question], _independent_steps(labeled, cohort, roles.choices))
        raise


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
    others = matches = None
    if cohort is not None:
        others = read_patients(
            cohort, _name(choices.cohort_score), _name(choices.cohort_id), None, choices, "cohort_id"
        )
    reviewed = read_patients(labeled, _name(choices.score), _name(choices.id), labels, choices)
    if others and others.ids is not None and reviewed.ids is not None:
        reviewed, matches = matched(reviewed, labels, choices, others.table, others.ids, others.ledger.open)
        matches = matched_by_score(reviewed, labels, others, matches, choices.restore_ids)
    if others and choices.flagged_list:
        flag_by_listing(reviewed, others, matches)
    reviewed.notes += [*roles.notes, *labels.notes]
    verdicts = verdicts.assign(
        reviewer=verdicts["reviewer"].replace("", labeled.name), round=verdicts["round"].clip(1), source=0
    )
    if others is None:
        dataset = _from_one_file(reviewed, labels, verdicts, choices)
    else:
        dataset = _from_two_files(reviewed, others, matches, labels, verdicts, choices)
    dataset = replace(dataset, lost=reviewed.ledger.lost)
    if conditions := filters.described([filters.parse(text, cohort or labeled) for text in choices.only]):
        dataset = replace(
            dataset,
            conditions=conditions,
            warnings=(*dataset.warnings, notice("filtered", conditions=conditions)),
        )
    return dataset


def with_probabilities(dataset: Dataset) -> Dataset:
    column = dataset.choices.named("probability")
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


def _from_one_file(patients: Patients, labels: Labels, verdicts: pd.DataFrame, choices: Choices) -> Dataset:
    scores, ledger = patients.scores, patients.ledger
    assert scores is not None
    has_label, no_score = labels.is_given, np.isnan(scores)
    outside = None
    if choices.only:
        outside = ~filters.inside(patients.every_row, ledger.open, choices) & ledger.open
        ledger.leave_out(outside & has_label, _REVIEWED_OUTSIDE, is_loss=False)
        ledger.leave_out(outside, filters.OUTSIDE, is_loss=False)
    ledger.leave_out(no_score & has_label, "Reviewed, but no score")
    ledger.leave_out(no_score, _NO_SCORE)
    rows = _use_reviewed(patients, labels)
    unlabeled = ledger.open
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
        verdicts=placed(verdicts, patients.repeats, rows, np.arange(len(rows))),
        ids=patients.ids_at(rows),
        cohort_scores=scores[rows],
        labeled_cohort_indices=None,
        unlabeled_rows=patients.rows(unlabeled),
        outside_scores=None if outside is None else scores[outside],
    )


def _from_two_files(
    reviewed: Patients,
    cohort: Patients,
    matches: Integers | None,
    labels: Labels,
    verdicts: pd.DataFrame,
    choices: Choices,
) -> Dataset:
    assert cohort.scores is not None
    reviewed.ledger.leave_out(labels.codes == NOT_REVIEWED, "Not reviewed (the cohort file supplies these)")
    if reviewed.scores is not None:
        reviewed.ledger.leave_out(np.isnan(reviewed.scores), "Reviewed, but no score")
    if not choices.flagged_list:
        _account_for_unmatched(reviewed, cohort, matches)
    outside = None
    if choices.only:
        inside = filters.inside(cohort.every_row, cohort.ledger.open, choices)
        # The cohort decides for a patient who is in it, so that the two files cannot differ about anyone.
        found = np.full(reviewed.table.n_rows, -1) if matches is None else matches
        own = filters.reviewed_inside(
            reviewed.every_row, reviewed.ledger.open & (found < 0), cohort.table, choices
        )
        reviewed.ledger.leave_out(~np.where(found < 0, own, inside[found]), _REVIEWED_OUTSIDE, is_loss=False)
        outside = cohort.ledger.leave_out(~inside, filters.OUTSIDE)
    rows = _use_reviewed(reviewed, labels)
    cohort_rows = None if matches is None else matches[rows]

    if reviewed.scores is None:
        assert cohort_rows is not None
        scores = cohort.scores[cohort_rows]
    else:
        scores = reviewed.scores[rows]
    cohort.ledger.leave_out(np.isnan(cohort.scores), _NO_SCORE)
    cohort_scores = np.full(len(rows), np.nan)
    if cohort_rows is not None:
        is_found = cohort_rows >= 0
        cohort_scores[is_found] = cohort.scores[cohort_rows[is_found]]
        cohort.ledger.use(mask_of(cohort_rows[is_found], cohort.table.n_rows), _ONCE)
        _note_disagreement(cohort, scores[is_found], cohort_scores[is_found])
    counts = None
    if choices.count != NO_COLUMN:
        counts = _read_counts(cohort, _name(choices.count), choices)
        cohort.ledger.leave_out(counts == 0, "Count of zero")
        cohort.notes.append(
            f"{cohort.table.name}: Column {quoted(_name(choices.count))} was read as the number of patients "
            f"with each score, {int(counts.sum()):,} in all."
        )
    if matches is None and choices.reviewed_in_cohort:
        twins = np.bincount(twins_of(reviewed, rows, cohort, counts, choices), minlength=cohort.table.n_rows)
        counts = None if counts is None else counts - twins
        cohort.ledger.use(twins > 0 if counts is None else counts == 0, _ONCE)
    elif matches is None:
        cohort.notes.append(
            f"No patient id links the two files, so everyone in {cohort.table.name} counts as not reviewed."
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
        verdicts=placed(verdicts, reviewed.repeats, rows, np.arange(len(rows))),
        ids=reviewed.ids_at(rows),
        cohort_scores=cohort_scores,
        labeled_cohort_indices=cohort_rows,
        unlabeled_rows=cohort.rows(unlabeled),
        outside_scores=None if outside is None else cohort.scores[outside],
    )


def _read_counts(cohort: Patients, column: str, choices: Choices) -> Integers:
    values, conflicts = numbers_in(cohort.every_row, column, choices)
    cohort.ledger.leave_out(conflicts, DISAGREE)
    return as_counts(cohort.table, column, np.where(cohort.ledger.open, values, 0))


def _select(scores: Floats, mask: Booleans) -> Floats:
    return scores if mask.all() else scores[mask]


def use_verdicts(ledger: Ledger, labels: Labels) -> Booleans:
    definite = ledger.use(labels.codes <= CASE, "Reviewed")
    return definite | ledger.use(labels.is_given, "Reviewed, with no definite verdict")


def _use_reviewed(patients: Patients, labels: Labels) -> Integers:
    rows = np.flatnonzero(use_verdicts(patients.ledger, labels))
    if not len(rows):
        reasons = "".join(f" {what}: {count:,}." for what, count in patients.ledger.lost.items())
        raise InputError(
            f"{patients.table.name}: No patient has both a label and a score. Check the columns chosen, and "
            f"that a patient's label and score are on one row or under one id.{reasons}"
        )
    return rows


def _account_for_unmatched(reviewed: Patients, cohort: Patients, matches: Integers | None) -> None:
    if matches is None or not len(rows := np.flatnonzero(reviewed.ledger.open)):
        return
    assert reviewed.ids is not None
    assert cohort.scores is not None
    unmatched = matches[rows] < 0
    joined = reviewed.scores is None
    if unmatched.any():
        problem = (
            f"{reviewed.table.name}: {np.count_nonzero(unmatched):,} of "
            f"{counted(len(rows), 'reviewed patient')} matched no id in {cohort.table.name}"
        )
        if joined and unmatched.all():
            raise InputError(f"{problem}. Check that both files use the same kind of id.")
        outcome = "and were left out" if joined else "and were used with their own scores"
        reviewed.notes.append(f"{problem}, {outcome}.")
    if joined:
        reviewed.ledger.leave_out(as_mask(reviewed.ids.is_null()), "Reviewed, but no id")
        reviewed.ledger.leave_out(matches < 0, "Reviewed, but the id matches no patient in the cohort file")
        reviewed.ledger.leave_out(
            np.isnan(cohort.scores[matches]), "Reviewed, but no score in the cohort file"
        )
        reviewed.notes.append(f"The scores of reviewed patients were taken from {cohort.table.name}, by id.")


def _note_disagreement(cohort: Patients, own: Floats, theirs: Floats) -> None:
    # Halved so that the difference of two huge scores cannot overflow.
    differ = ~np.isclose(own / 2, theirs / 2, rtol=1e-6, atol=0) & ~np.isnan(theirs)
    if differ.any():
        cohort.notes.append(
            f"The two files give different scores for {counted(int(differ.sum()), 'reviewed patient')}; "
            "the labeled file's were used. Unless this is rounding, check that both come from the same run "
            "of the algorithm."
        )
