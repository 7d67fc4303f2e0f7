"""From the rows of the labeled file and the cohort to reviewed and unreviewed patients, by `STAGES` in order.

A lone file is its own cohort, so one file and two take the same path. Each row gets the first fate that a
stage gives it.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows import filters
from ssroc.io.dataset.rows.attributes import numbers_in
from ssroc.io.dataset.rows.flagged import score_by_listing
from ssroc.io.dataset.rows.matching import matched, matched_by_score, overlapping_rows
from ssroc.io.dataset.rows.patients import DISAGREE, Patients, mask_of
from ssroc.io.dataset.rows.verdicts import placed
from ssroc.io.dataset.values.labels import CASE, Labels
from ssroc.io.dataset.values.numbers import as_counts
from ssroc.io.formats.table import Ledger, as_mask
from ssroc.io.question import quoted
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
from ssroc.stats.numerals import counted

_ONCE = "Reviewed, and counted once"


@dataclass
class Join:
    """The work in progress. Each stage settles some rows in the two ledgers, or fills in a field."""

    reviewed: Patients
    cohort: Patients
    labels: Labels
    choices: Choices
    notes: list[str]
    """On how the columns and the labels were understood."""
    matches: Integers | None = None
    """For each row of the labeled file, the cohort's row or -1. None if no id links them."""
    outside: Booleans | None = None
    """The cohort's rows that the filter left out."""
    charts: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    """The labeled file's rows that are used."""
    counts: Integers | None = None
    """Of the unreviewed patients in each of the cohort's rows, if those are not one each."""
    unreviewed: Booleans = field(default_factory=lambda: np.empty(0, np.bool_))

    @property
    def is_one_file(self) -> bool:
        return self.reviewed is self.cohort

    @property
    def is_listing(self) -> bool:
        """Whether a patient who is not in the cohort's file scores 0."""
        has_zeros = self.choices.has_zeros_to_add and self.matches is not None
        return not self.is_one_file and bool(self.choices.flagged_list or has_zeros)

    @property
    def cohort_scores(self) -> Floats:
        assert self.cohort.scores is not None
        return self.cohort.scores

    @property
    def scores_in_cohort(self) -> Floats:
        """For each row of the labeled file; NaN if it has no match."""
        if self.matches is None:
            return np.full(self.reviewed.table.n_rows, np.nan)
        if self.is_one_file:
            return self.cohort_scores
        return np.where(self.matches < 0, np.nan, self.cohort_scores[self.matches])

    @property
    def scores(self) -> Floats:
        """For each row of the labeled file: its own, or else the cohort's."""
        return self.scores_in_cohort if self.reviewed.scores is None else self.reviewed.scores

    def dataset(self, verdicts: pd.DataFrame) -> Dataset:
        reviewed, charts, scores = self.reviewed, self.charts, self.cohort_scores
        files = [reviewed] if self.is_one_file else [reviewed, self.cohort]
        conditions = filters.described([filters.parse(text, self.cohort.table) for text in self.choices.only])
        return Dataset(
            labeled_scores=self.scores[charts],
            labels=self.labels.codes[charts] == CASE,
            unlabeled_scores=scores if self.unreviewed.all() else scores[self.unreviewed],
            unlabeled_counts=None if self.counts is None else self.counts[self.unreviewed],
            choices=self.choices,
            label_values=self.labels.values,
            files=tuple(file.account() for file in files),
            notes=tuple(note for file in files for note in file.notes),
            labeled_rows=reviewed.rows(charts),
            verdicts=placed(verdicts, reviewed.repeats, charts, np.arange(len(charts))),
            ids=reviewed.ids_at(charts),
            cohort_scores=self.scores_in_cohort[charts],
            labeled_cohort_indices=None if self.matches is None or self.is_one_file else self.matches[charts],
            unlabeled_rows=self.cohort.rows(self.unreviewed),
            outside_scores=None if self.outside is None else scores[self.outside],
            lost=reviewed.ledger.lost,
            conditions=conditions,
            warnings=(notice("filtered", conditions=conditions),) if conditions else (),
        )


def _match(join: Join) -> None:
    """Find each reviewed patient in the cohort."""
    cohort, labels, choices = join.cohort, join.labels, join.choices
    if join.is_one_file:
        join.matches = np.arange(cohort.table.n_rows, dtype=np.int32)
    elif cohort.ids is not None and join.reviewed.ids is not None:
        join.reviewed, found = matched(
            join.reviewed, labels, choices, cohort.table, cohort.ids, cohort.ledger.open
        )
        join.matches = matched_by_score(join.reviewed, labels, cohort, found, choices.restore_ids)
    if join.is_listing:
        score_by_listing(join.reviewed, cohort, join.matches, is_rule=bool(choices.flagged_list))
    join.reviewed.notes += join.notes


def _leave_out_unmatched(join: Join) -> None:
    """Beside a cohort, the labeled file gives only the charts. One with no score of its own needs a match."""
    if join.is_one_file:
        return
    reviewed, matches, name = join.reviewed, join.matches, join.cohort.table.name
    reviewed.ledger.leave_out(~join.labels.is_given, "Not reviewed (the cohort file supplies these)")
    if reviewed.scores is not None:
        reviewed.ledger.leave_out(np.isnan(reviewed.scores), "Reviewed, but no score")
    if matches is None or join.is_listing or not len(rows := np.flatnonzero(reviewed.ledger.open)):
        return
    assert reviewed.ids is not None
    unmatched, is_joined = matches[rows] < 0, reviewed.scores is None
    if unmatched.any():
        problem = (
            f"{reviewed.table.name}: {np.count_nonzero(unmatched):,} of "
            f"{counted(len(rows), 'reviewed patient')} matched no id in {name}"
        )
        if is_joined and unmatched.all():
            raise InputError(f"{problem}. Check that both files use the same kind of id.")
        outcome = "and were left out" if is_joined else "and were used with their own scores"
        reviewed.notes.append(f"{problem}, {outcome}.")
    if is_joined:
        reviewed.ledger.leave_out(as_mask(reviewed.ids.is_null()), "Reviewed, but no id")
        reviewed.ledger.leave_out(matches < 0, "Reviewed, but the id matches no patient in the cohort file")
        reviewed.ledger.leave_out(np.isnan(join.scores), "Reviewed, but no score in the cohort file")
        reviewed.notes.append(f"The scores of reviewed patients were taken from {name}, by id.")


def _apply_filter(join: Join) -> None:
    """The cohort decides for a patient who is in it, so that two files cannot differ about anyone."""
    reviewed, cohort, choices = join.reviewed, join.cohort, join.choices
    if not choices.only:
        return
    inside = filters.inside(cohort.every_row, cohort.ledger.open, choices)
    join.outside = ~inside & cohort.ledger.open
    found = np.full(reviewed.table.n_rows, -1) if join.matches is None else join.matches
    unmatched = reviewed.ledger.open & (found < 0)
    own = filters.reviewed_inside(reviewed.every_row, unmatched, cohort.table, choices)
    is_outside = join.labels.is_given & ~np.where(found < 0, own, inside[found])
    reviewed.ledger.leave_out(is_outside, "Reviewed, but outside the filter", is_loss=False)
    cohort.ledger.leave_out(join.outside, filters.OUTSIDE, is_loss=False)


def _leave_out_unscored(join: Join) -> None:
    join.reviewed.ledger.leave_out(join.labels.is_given & np.isnan(join.scores), "Reviewed, but no score")
    join.cohort.ledger.leave_out(np.isnan(join.cohort_scores), "No score")


def _use_charts(join: Join) -> None:
    reviewed, cohort = join.reviewed, join.cohort
    join.charts = charts = np.flatnonzero(use_verdicts(reviewed.ledger, join.labels))
    if not len(charts):
        reasons = "".join(f" {what}: {count:,}." for what, count in reviewed.ledger.lost.items())
        raise InputError(
            f"{reviewed.table.name}: No patient has both a label and a score. Check the columns chosen, and "
            f"that a patient's label and score are on one row or under one id.{reasons}"
        )
    if join.matches is not None:
        rows = join.matches[charts]
        cohort.ledger.use(mask_of(rows[rows >= 0], cohort.table.n_rows), _ONCE)
        _note_disagreement(cohort, join.scores[charts], join.scores_in_cohort[charts])


def _read_counts(join: Join) -> None:
    cohort, column = join.cohort, join.choices.named("count")
    if join.is_one_file or not column:
        return
    values, conflicts = numbers_in(cohort.every_row, column, join.choices)
    cohort.ledger.leave_out(conflicts, DISAGREE)
    join.counts = as_counts(cohort.table, column, np.where(cohort.ledger.open, values, 0))
    cohort.ledger.leave_out(join.counts == 0, "Count of zero")
    cohort.notes.append(
        f"{cohort.table.name}: Column {quoted(column)} was read as the number of patients with each score, "
        f"{int(join.counts.sum()):,} in all."
    )


def _remove_overlap(join: Join) -> None:
    """A cohort with no ids may hold the reviewed patients too."""
    cohort = join.cohort
    if join.matches is not None:
        return
    if not join.choices.reviewed_in_cohort:
        cohort.notes.append(
            f"No patient id links the two files, so everyone in {cohort.table.name} counts as not reviewed."
        )
        return
    rows = overlapping_rows(join.reviewed, join.charts, cohort, join.counts, join.choices)
    reviewed = np.bincount(rows, minlength=cohort.table.n_rows)
    join.counts = None if join.counts is None else join.counts - reviewed
    cohort.ledger.use(reviewed > 0 if join.counts is None else join.counts == 0, _ONCE)


def _use_the_rest(join: Join) -> None:
    cohort = join.cohort
    join.unreviewed = cohort.ledger.use(cohort.ledger.open, "Not reviewed")
    if not any(group.used for group in cohort.ledger.groups):
        raise InputError(
            f"{cohort.table.name}: No patient has a score in column "
            f"{quoted(join.choices.cohort_score or NO_COLUMN)}. Check the export, or choose another column."
        )


STAGES = (
    _match,
    _leave_out_unmatched,
    _apply_filter,
    _leave_out_unscored,
    _use_charts,
    _read_counts,
    _remove_overlap,
    _use_the_rest,
)


def use_verdicts(ledger: Ledger, labels: Labels) -> Booleans:
    definite = ledger.use(labels.codes <= CASE, "Reviewed")
    return definite | ledger.use(labels.is_given, "Reviewed, with no definite verdict")


def _note_disagreement(cohort: Patients, own: Floats, theirs: Floats) -> None:
    # Halved so that the difference of two huge scores cannot overflow.
    differ = ~np.isclose(own / 2, theirs / 2, rtol=1e-6, atol=0) & ~np.isnan(theirs)
    if differ.any():
        cohort.notes.append(
            f"The two files give different scores for {counted(int(differ.sum()), 'reviewed patient')}; "
            "the labeled file's were used. Unless this is rounding, check that both come from the same run "
            "of the algorithm."
        )
