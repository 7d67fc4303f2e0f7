"""One file's rows as patients: empty rows set aside, and the rows of a repeated id made one."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Rows
from ssroc.io.dataset.choices import NO_COLUMN, REPEATED_IDS, Choices
from ssroc.io.dataset.rows import filters
from ssroc.io.dataset.rows.mangled_ids import require_unrounded
from ssroc.io.dataset.values.ids import Repeats, read_ids
from ssroc.io.dataset.values.labels import NOT_REVIEWED, Labels
from ssroc.io.dataset.values.numbers import Numbers
from ssroc.io.dataset.values.scores import as_chance_of_case, ask_about_blanks, read_scores
from ssroc.io.formats.table import Column, Ledger, Table, as_mask, as_text
from ssroc.io.question import Question, quoted
from ssroc.provenance import FileAccount
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted

DISAGREE = "Repeated id whose rows disagree"


@dataclass
class Patients:
    """Arrays have one entry a row. Each row still open in the ledger stands for one patient."""

    table: Table
    ledger: Ledger
    scores: Floats | None
    ids: Column | None
    notes: list[str]
    repeats: Repeats

    def rows(self, selection: Integers | Booleans) -> Rows:
        return Rows(self.table, selection, self.repeats)

    @property
    def every_row(self) -> Rows:
        return self.rows(np.ones(self.table.n_rows, np.bool_))

    def ids_at(self, rows: Integers) -> Column:
        return (
            pa.chunked_array([pa.nulls(len(rows), pa.string())])
            if self.ids is None
            else self.ids.take(rows).cast(pa.string())
        )

    def account(self) -> FileAccount:
        table = self.table
        groups = sorted([*self.ledger.groups, *table.margins], key=lambda group: not group.used)
        rows_read = table.n_rows + sum(group.count for group in table.margins)
        return FileAccount(table.name, table.sha256, table.description, rows_read, tuple(groups))


def read_patients(
    table: Table, score: str, id: str, labels: Labels | None, choices: Choices, id_field: str = "id"
) -> Patients:
    numbers = None if score == NO_COLUMN else _scores(table, score, choices, is_review=labels is not None)
    patients = Patients(
        table=table,
        ledger=Ledger(table.n_rows, table.first_row, labels.is_given if labels else None),
        scores=numbers.values if numbers else None,
        ids=None if id == NO_COLUMN else read_ids(table, id),
        notes=[*table.notes, *(numbers.notes if numbers else ())],
        repeats=Repeats.none(),
    )
    for why, rows, _ in table.set_aside:
        patients.ledger.leave_out(mask_of(np.array(rows), table.n_rows), why, is_loss=False)
    _leave_out_continued(patients, score, id, choices.label if labels else None)
    if len(table.columns) > 1:  # in a single column, an empty row is a missing score
        suspects = np.isnan(numbers.values) if numbers else patients.ledger.open
        patients.ledger.leave_out(_empty_rows(table, suspects), "Empty row", is_loss=False)
    if patients.ids is not None:
        patients.repeats = Repeats.of(patients.ids)
        if len(patients.repeats.rows):
            require_unrounded(table, id, patients.ids.take(patients.repeats.rows), id_field)
            _filter_repeats(patients, labels, choices)
        if len(patients.repeats.rows):
            is_list = choices.flagged_list and id_field == "cohort_id"  # which has a row an episode
            _merge_repeats(patients, labels, id, choices.repeated_ids or ("merge" if is_list else None))
    if numbers and not choices.flagged_list:
        _settle_blanks(patients, score, numbers, choices)
    return patients


def _leave_out_continued(patients: Patients, score: str, id: str, label: str | None) -> None:
    """Where a patient's own cell is merged down several rows, those that add no score or label are theirs."""
    table = patients.table
    if not (rows := table.merged.get(score if id == NO_COLUMN else id)):
        return
    is_continued = mask_of(np.array(rows), table.n_rows)
    for name in {score, label} & set(table.columns):
        assert name is not None
        is_merged = mask_of(np.array(table.merged.get(name, ()), np.int64), table.n_rows)
        is_continued &= is_merged | as_mask(table.column(name).is_null())
    patients.ledger.leave_out(is_continued, "Part of a merged cell above", is_loss=False)
    if patients.ids is not None:
        patients.ids = pc.if_else(is_continued, None, patients.ids)


def _scores(table: Table, name: str, choices: Choices, *, is_review: bool) -> Numbers:
    numbers = read_scores(table, name, choices)
    if not choices.named("predicted_class"):
        return numbers
    turned = as_chance_of_case(table, name, numbers.values, choices, is_review=is_review)
    return replace(numbers, values=turned.values, notes=(*numbers.notes, *turned.notes))


def _settle_blanks(patients: Patients, name: str, numbers: Numbers, choices: Choices) -> None:
    """Only now, as a patient's score may have been on another of their rows."""
    table, in_use = patients.table, patients.ledger.open
    if not (is_blank := np.isnan(numbers.values)).any():
        return
    is_blank &= in_use if numbers.coded is None else in_use & ~numbers.coded
    if choices.blank_score == "zero" and is_blank.any():
        numbers.values[is_blank] = 0
        patients.notes.append(f"{table.name}: In column {quoted(name)}, a blank was read as 0.")
    elif choices.blank_score is None and is_blank.any():
        with suppress(InputError):  # an algorithm may have been run on the filtered patients alone
            in_use = in_use & filters.inside(patients.every_row, in_use, choices)
        ask_about_blanks(table, name, numbers.values[in_use], is_blank[in_use])


def _filter_repeats(patients: Patients, labels: Labels | None, choices: Choices) -> None:
    """A filter may pick one of a patient's rows. A patient who is outside it keeps one, to be counted by."""
    if not choices.only:
        return
    repeats = patients.repeats
    fails, is_outside = filters.failing_rows(patients.table, repeats, choices)
    first = repeats.rows[repeats.starts]
    kept = repeats.first_with(np.where(fails, 0.0, np.nan), first)
    if labels is not None:
        kept = repeats.first_with(np.where(fails & labels.is_given[repeats.rows], 0.0, np.nan), kept)
    if patients.scores is not None:
        scored = repeats.first_with(patients.scores[repeats.rows], first)
        patients.scores[kept[is_outside]] = patients.scores[scored[is_outside]]
    is_dropped = np.where(is_outside[repeats.owners], repeats.rows != kept[repeats.owners], fails)
    dropped = mask_of(repeats.rows[is_dropped], patients.table.n_rows)
    patients.ledger.leave_out(dropped, "Another row of a patient, outside the filter", is_loss=False)
    patients.repeats = repeats.without(is_dropped)


def _empty_rows(table: Table, suspects: Booleans) -> Booleans:
    rows = np.flatnonzero(suspects)
    for name in table.columns:
        if len(rows):
            rows = rows[as_mask(pc.equal(as_text(table.column(name).take(rows)).fill_null(""), ""))]
    return mask_of(rows, table.n_rows)


def mask_of(rows: Integers, length: int) -> Booleans:
    mask = np.zeros(length, dtype=np.bool_)
    mask[rows] = True
    return mask


def _merge_repeats(patients: Patients, labels: Labels | None, id: str, policy: str | None) -> None:
    """Keep one row an id: the first with a label, else the first with a score. Nothing is averaged."""
    table, ledger, repeats = patients.table, patients.ledger, patients.repeats
    rows, owners, starts = repeats.rows, repeats.owners, repeats.starts
    blank = np.full(len(rows), np.nan)
    scores = blank if patients.scores is None else patients.scores[rows]
    # A left-out label such as "possible" disagrees with a definite one on another row.
    codes = (
        blank if labels is None else np.where(labels.codes[rows] == NOT_REVIEWED, np.nan, labels.codes[rows])
    )
    by_reviewer = labels is not None and labels.by_reviewer
    policy = policy or ("merge" if by_reviewer else None)
    scores_differ, labels_differ = repeats.disagree(scores), repeats.disagree(blank if by_reviewer else codes)
    conflicts = scores_differ | labels_differ
    if policy is None or (policy == "merge" and conflicts.any()):
        numbers = repeats.example(conflicts, table)
        agreement = (
            f"Labels conflict for {np.count_nonzero(labels_differ):,} of them and scores for "
            f"{np.count_nonzero(scores_differ):,}, as in rows {numbers}. Correct the file, or choose to "
            "leave out the patients whose rows disagree."
            if conflicts.any()
            else f"See rows {numbers}, for example. Choose whether to merge each patient's rows."
        )
        raise Question(
            f"{table.name}: Column {quoted(id)} has {counted(len(starts), 'id')} on more than one row. "
            + agreement,
            "repeated_ids",
            ["drop-conflicts"] if conflicts.any() else REPEATED_IDS,
        )

    score_rows = repeats.first_with(scores, rows[starts])
    kept = repeats.first_with(codes, score_rows)
    if patients.scores is not None:
        patients.scores[kept] = patients.scores[score_rows]
    if ledger.reviewed is not None:  # so that a loss is counted in patients
        ledger.reviewed[rows[rows != kept[owners]]] = False
    ledger.leave_out(mask_of(rows[conflicts[owners]], table.n_rows), DISAGREE)
    merged = mask_of(rows[rows != kept[owners]], table.n_rows)
    if labels is not None and by_reviewer:
        ledger.use(merged & labels.is_given, "A further verdict on a patient")
    ledger.leave_out(merged, "Merged into another row with the same id")
    if by_reviewer and not conflicts.any():
        return
    dropped = (
        f", and {np.count_nonzero(conflicts):,} of them left out for disagreeing" if conflicts.any() else ""
    )
    patients.notes.append(
        f"{table.name}: The rows of {counted(len(starts), 'repeated id')} were merged{dropped}."
    )
