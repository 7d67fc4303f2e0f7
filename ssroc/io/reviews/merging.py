"""Filled-in worklists, added to the labels so far."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset import filters
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.ids import match_ids, read_ids
from ssroc.io.dataset.labels import CASE, Labels, read_labels
from ssroc.io.dataset.matching import matched
from ssroc.io.dataset.patients import mask_of, read_patients
from ssroc.io.formats.cells import Column
from ssroc.io.formats.table import Table
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.io.reviews import worklist
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted

_SHARE_DRIFT = 0.02  # a cohort may gain or lose a few patients while its charts are read


def with_worklists(dataset: Dataset, tables: Sequence[Table]) -> Dataset:
    """Also takes up the design of a labeled file that is itself a worklist, or has one pasted in."""
    cuts: set[float] = set()
    if tables and dataset.probabilities is not None:
        raise Question(
            "A worklist brings its own design, so it cannot be used with sampling probabilities.",
            "probability",
            [NO_COLUMN],
        )
    for is_later, table in enumerate((dataset.labeled_rows.table, *tables)):
        designs = worklist.read_designs(table)
        if is_later:
            worklist.require_worklist(table)
            dataset = _add_labels(dataset, table)
        for design in designs:
            _require_same_filter(dataset, table, design)
            _require_same_scores(dataset, table, design)
            cuts |= set(design.cuts)
    if not cuts:
        return dataset
    note = (
        f"Charts were drawn within {len(cuts) + 1} bands of score, as the worklist records, and are "
        "weighted to match."
    )
    return replace(dataset, strata=tuple(sorted(cuts)), notes=(*dataset.notes, note))


def cohort_id_column(dataset: Dataset) -> str:
    one_file = dataset.labeled_rows.table is dataset.unlabeled_rows.table
    column = dataset.choices.id if one_file else dataset.choices.cohort_id
    if column in (None, NO_COLUMN) or dataset.unlabeled_counts is not None:
        raise InputError(
            "A worklist names patients, so the cohort needs a patient id column. Add one, or choose it."
        )
    assert column is not None
    return column


def _require_same_filter(dataset: Dataset, table: Table, design: worklist.WorklistDesign) -> None:
    cohort = dataset.unlabeled_rows.table
    in_force = [filters.parse(text, cohort) for text in dataset.choices.only]
    for text in design.only:
        try:
            condition = filters.parse(text, cohort)
        except Question:  # a cohort without the column has to be taken as already filtered
            continue
        if condition not in in_force:
            problem = (
                f"{table.name} was drawn only from patients whose {condition}, so it cannot speak for others."
            )
            remedy = {"Apply that filter": {"only": (*dataset.choices.only, text)}}
            raise Question(problem, "only", [text], remedies=remedy)


def _require_same_scores(dataset: Dataset, table: Table, design: worklist.WorklistDesign) -> None:
    if not design.cuts:
        return
    scores, counts = (dataset.labeled_scores, dataset.unlabeled_scores), dataset.unlabeled_counts
    patients = np.concatenate(
        [np.ones(len(scores[0])), np.ones(len(scores[1])) if counts is None else counts]
    )
    everyone = np.concatenate(scores)
    cohorts = [(everyone, patients)]
    if (outside := dataset.outside_scores) is not None:  # it may have been drawn before the filter was set
        outside = outside[~np.isnan(outside)]
        cohorts.append((np.append(everyone, outside), np.append(patients, np.ones(len(outside)))))
    shares = np.array(
        [[np.average(part < cut, weights=each) for cut in design.cuts] for part, each in cohorts]
    )
    if np.abs(shares - design.shares).max(axis=1).min() > _SHARE_DRIFT:
        raise InputError(
            f"{table.name} was drawn from other scores than these, so its charts cannot be weighted. "
            "Use the cohort file, the filter and the score column that it was made from; in a comparison, "
            "name that score first."
        )


def _add_labels(dataset: Dataset, table: Table) -> Dataset:
    labels, cohort = _read_labels(table), dataset.unlabeled_rows.table
    ids, waiting = read_ids(cohort, cohort_id_column(dataset)), dataset.unlabeled_rows.indices
    own = Choices(id=table.find(worklist.ID), repeated_ids="merge", restore_ids=dataset.choices.restore_ids)
    patients = read_patients(_without_guards(table), NO_COLUMN, own.id or "", labels, own)
    patients, in_cohort = matched(patients, labels, own, cohort, ids, np.ones(len(ids), dtype=np.bool_))
    ledger = patients.ledger
    assert patients.ids is not None
    ledger.leave_out(labels.codes > CASE, "Not reviewed yet, or label left out")
    if not (labels.codes <= CASE).any():
        raise InputError(
            f"{table.name} has no labels yet. Fill in its column “label” with 1 for a case and 0 for a "
            "control."
        )

    earlier_rows = _reviewed_rows(dataset)
    rows, earlier = (_match(patients.ids, ledger.open, ids, among) for among in (waiting, earlier_rows))
    for row in np.flatnonzero(ledger.open & (earlier >= 0)):
        if dataset.labels[earlier_rows == earlier[row]][0] != (labels.codes[row] == CASE):
            raise InputError(
                f"{table.locate(int(row), worklist.LABEL)}: This patient has the opposite label in an "
                "earlier file. Correct one of them, or let this list replace the earlier one."
            )
    ledger.leave_out(earlier >= 0, "Already labeled in an earlier file", is_loss=False)
    reason = "outside the filter or with no score" if dataset.conditions else "no score in the cohort file"
    ledger.leave_out((in_cohort >= 0) & (rows < 0), f"Reviewed, but {reason}", is_loss=not dataset.conditions)
    if (lost := ledger.open & (rows < 0)).any() and (in_cohort < 0).all():
        raise InputError(
            f"{table.locate(int(np.argmax(lost)), worklist.ID)}: {counted(int(lost.sum()), 'id')}, starting "
            f"here, matched no patient in {cohort.name}. Use the cohort that the worklist was drawn from."
        )
    ledger.leave_out(lost, "Reviewed, but the id matches no patient in the cohort file")
    used = ledger.use(ledger.open, "Reviewed")
    moved = np.searchsorted(waiting, rows[used])
    still_waiting = ~mask_of(moved, len(waiting))
    added = rows[used] if dataset.added_rows is None else np.append(dataset.added_rows.indices, rows[used])
    return replace(
        dataset,
        labeled_scores=np.append(dataset.labeled_scores, dataset.unlabeled_scores[moved]),
        labels=np.append(dataset.labels, labels.codes[used] == CASE),
        unlabeled_scores=dataset.unlabeled_scores[still_waiting],
        unlabeled_rows=dataset.unlabeled_rows.at(waiting[still_waiting]),
        added_rows=dataset.unlabeled_rows.at(added),
        lost=Counter(dataset.lost) + ledger.lost,
        files=(*dataset.files, patients.account()),
        notes=(
            *dataset.notes,
            *patients.notes,
            f"{table.name}: {counted(len(moved), 'patient')} moved from not reviewed to reviewed.",
        ),
    )


def _without_guards(table: Table) -> Table:
    """Less the apostrophe that our export puts before an id such as -A17, lest it be run as a formula."""
    name = table.find(worklist.ID) or ""
    column = table.column(name)
    if not pa.types.is_string(column.type):
        return table
    bare = pc.replace_substring_regex(column, "^'([-=+@])", r"\1")
    return replace(table, data=table.data.set_column(table.columns.index(name), name, bare))


def _match(wanted: Column, rows: Booleans, ids: Column, among: Integers) -> Integers:
    found = np.full(len(wanted), -1)
    found[rows] = match_ids(wanted.filter(rows), ids, mask_of(among[among >= 0], len(ids)))
    return found


def _reviewed_rows(dataset: Dataset) -> Integers:
    """The cohort row of each labeled patient, or -1."""
    rows = dataset.labeled_cohort_indices
    if dataset.labeled_rows.table is dataset.unlabeled_rows.table:
        rows = dataset.labeled_rows.indices
    elif rows is None:
        rows = np.full(len(dataset.labeled_rows.indices), -1)
    return rows if dataset.added_rows is None else np.append(rows, dataset.added_rows.indices)


def _read_labels(table: Table) -> Labels:
    """Always in the usual coding: under an earlier file's, a 1 could silently mean a control."""
    column = table.find(worklist.LABEL) or ""
    try:
        return read_labels(table, column, Choices())
    except Question:
        raise InputError(
            f"{table.name}: Column {quoted(column)} has values that are not clearly a case or a control. "
            "Write 1 for a case and 0 for a control, and leave undecided charts blank."
        ) from None
