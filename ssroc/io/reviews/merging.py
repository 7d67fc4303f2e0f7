"""Filled-in worklists, added to the verdicts so far, and whose reading each one is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.matching import matched
from ssroc.io.dataset.rows.patients import Patients, mask_of, read_patients
from ssroc.io.dataset.rows.verdicts import FileVerdicts, numbered_reviewer, placed, read_verdicts
from ssroc.io.dataset.stages import use_verdicts
from ssroc.io.dataset.values.ids import match_ids, read_ids
from ssroc.io.dataset.values.labels import CASE, Labels, read_labels
from ssroc.io.formats.table import Column, Table
from ssroc.io.question import Question, listed, quoted
from ssroc.io.reviews import worklist
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE, REDCAP, REVIEWER
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted


def with_worklists(dataset: Dataset, tables: Sequence[Table]) -> Dataset:
    charts, in_page = len(dataset.labels), dataset.labeled_rows.table.name == worklist.READ_IN_THE_PAGE
    dataset = replace(dataset, verdicts=dataset.verdicts.assign(in_page=in_page))
    for source, table in enumerate(tables, 1):
        worklist.require_worklist(table)
        dataset = _add_verdicts(dataset, table, source)
    # A third reader's list adds no chart, and so changes no one's chance of being picked.
    if len(dataset.labels) > charts and dataset.choices.named("probability"):
        raise Question(
            "A worklist brings its own design, so it cannot be used with sampling probabilities.",
            "probability",
            [NO_COLUMN],
        )
    return dataset


def cohort_id_column(dataset: Dataset) -> str:
    if dataset.cohort_id is None or dataset.unlabeled_counts is not None:
        raise InputError(
            "A worklist names patients, so the cohort needs a patient id column. Add one, or choose it."
        )
    return dataset.cohort_id


def _add_verdicts(dataset: Dataset, table: Table, source: int) -> Dataset:
    cohort, waiting = dataset.unlabeled_rows.table, dataset.unlabeled_rows.indices
    table, labels, verdicts, own = _read(table, dataset)
    patients = read_patients(table, NO_COLUMN, own.id or "", labels, own)
    charts = _charts_by_id(patients, labels, dataset)
    rows = in_cohort = np.full(table.n_rows, -1)
    if (patients.ledger.open & labels.is_given & (charts < 0)).any():
        ids = read_ids(cohort, cohort_id_column(dataset))
        patients, in_cohort = matched(patients, labels, own, cohort, ids, np.ones(len(ids), dtype=np.bool_))
        assert patients.ids is not None
        is_read, reviewed = patients.ledger.open & labels.is_given, dataset.rows_in_cohort
        rows, earlier = (_match(patients.ids, is_read, ids, among) for among in (waiting, reviewed))
        by_row = dict(zip(reviewed.tolist(), range(len(reviewed)), strict=True)) | {-1: -1}
        charts = np.maximum(
            _charts_by_id(patients, labels, dataset), [by_row[row] for row in earlier.tolist()]
        )
    ledger = patients.ledger
    ledger.leave_out(~labels.is_given, "Not reviewed yet")
    again = ledger.use(charts >= 0, "A further verdict on a patient in an earlier file")
    reason = "outside the filter or with no score" if dataset.conditions else "no score in the cohort file"
    ledger.leave_out((in_cohort >= 0) & (rows < 0), f"Reviewed, but {reason}", is_loss=not dataset.conditions)
    if (lost := ledger.open & (rows < 0)).any() and (in_cohort < 0).all() and not again.any():
        raise InputError(
            f"{table.locate(int(np.argmax(lost)), own.id or '')}: {counted(int(lost.sum()), 'id')}, starting "
            f"here, matched no patient in {cohort.name}. Use the cohort that the worklist was drawn from."
        )
    ledger.leave_out(lost, "Reviewed, but the id matches no patient in the cohort file")
    new = np.flatnonzero(use_verdicts(ledger, labels))
    charts[new] = len(dataset.labels) + np.arange(len(new))
    used = np.flatnonzero(again | mask_of(new, table.n_rows))
    verdicts, whose, warnings = attributed(
        placed(verdicts, patients.repeats, used, charts[used]), dataset.verdicts, table.name
    )

    moved = np.searchsorted(waiting, rows[new])
    still_waiting, scores = ~mask_of(moved, len(waiting)), dataset.unlabeled_scores[moved]
    added = rows[new] if dataset.added_rows is None else np.append(dataset.added_rows.indices, rows[new])
    told = (
        [f"{table.name}: {counted(len(new), 'patient')} moved from not reviewed to reviewed."]
        if len(new)
        else []
    )
    return replace(
        dataset,
        labeled_scores=np.append(dataset.labeled_scores, scores),
        labels=np.append(dataset.labels, labels.codes[new] == CASE),
        verdicts=pd.concat(
            [
                dataset.verdicts,
                verdicts.assign(source=source, in_page=table.name == worklist.READ_IN_THE_PAGE),
            ],
            ignore_index=True,
        ),
        ids=pa.chunked_array([*dataset.ids.chunks, *patients.ids_at(new).chunks], pa.string()),
        cohort_scores=np.append(dataset.cohort_scores, scores),
        unlabeled_scores=dataset.unlabeled_scores[still_waiting],
        unlabeled_rows=dataset.unlabeled_rows.at(waiting[still_waiting]),
        added_rows=dataset.unlabeled_rows.at(added),
        warnings=(*dataset.warnings, *warnings),
        lost=Counter(dataset.lost) + ledger.lost,
        files=(*dataset.files, patients.account()),
        notes=(*dataset.notes, *patients.notes, *labels.notes, *told, *whose),
    )


def _read(table: Table, dataset: Dataset) -> FileVerdicts:
    own = replace(worklist.own_choices(table), restore_ids=dataset.choices.restore_ids)
    require_verdicts(table, own.label or "")
    return read_verdicts(table, replace(own, cohort_id=dataset.cohort_id), dataset.unlabeled_rows.table)


def require_verdicts(table: Table, column: str) -> None:
    """A worklist has one coding, so anything else in it is mended in the file and not by an option."""
    advice = "1 for a case and 0 for a control, or Case, Control, Unsure or Unavailable"
    try:
        labels = read_labels(table, column, Choices())
    except Question as question:
        unclear = [value for value in question.options if value not in question.roles]
        raise InputError(
            f"{table.name}: Column {quoted(column)} has values that are not clearly a verdict: "
            f"{listed(unclear)}. Write {advice}."
        ) from None
    if not labels.is_given.any():
        raise InputError(
            f"{table.name} has no labels yet. Fill in its column {quoted(column)} with {advice}."
        )


def _charts_by_id(patients: Patients, labels: Labels, dataset: Dataset) -> Integers:
    assert patients.ids is not None
    return _match(
        patients.ids, patients.ledger.open & labels.is_given, dataset.ids, np.arange(len(dataset.ids))
    )


def _match(wanted: Column, rows: Booleans, ids: Column, among: Integers) -> Integers:
    found = np.full(len(wanted), -1)
    found[rows] = match_ids(wanted.filter(rows), ids, mask_of(among[among >= 0], len(ids)))
    return found


class Attributed(NamedTuple):
    verdicts: pd.DataFrame
    """With a reviewer and a round for each."""
    notes: list[str]
    warnings: list[Notice]


def attributed(verdicts: pd.DataFrame, earlier: pd.DataFrame, file: str) -> Attributed:
    """A list with no name that never contradicts an earlier one is a copy of it.

    To call it a second reading would invent a perfect agreement. Nor are a list and the page two readers:
    `corrections.py` settles between them.
    """
    earlier_readings = earlier[~earlier["is_final"]]
    entered_twice = earlier_readings["chart"][
        earlier_readings["reviewer"].str.startswith(numbered_reviewer(""))
    ]
    is_merged = (verdicts["reviewer"] == REDCAP) & verdicts["chart"].isin(entered_twice)
    verdicts = verdicts.assign(is_final=verdicts["is_final"] | is_merged)
    in_files = earlier_readings[~earlier_readings["in_page"] & (file != READ_IN_THE_PAGE)]
    shared = verdicts[~verdicts["is_final"]].merge(in_files, on="chart")
    differs = (shared["code_x"] != shared["code_y"]) & (shared[["code_x", "code_y"]] <= CASE).all(axis=1)
    name, round, notes, warnings = file, earlier["round"].max() + 1, [], []
    if changed := shared["chart"][differs & (shared["reviewer_x"] == shared["reviewer_y"])].nunique():
        warnings.append(notice("verdicts_changed", file=file, charts=counted(changed, "chart")))
    if len(unnamed := shared[shared["reviewer_x"] == ""]):
        conflicts = differs[unnamed.index].groupby(unnamed["reviewer_y"]).sum()
        round, charts = unnamed["round_y"].min(), counted(unnamed["chart"].nunique(), "patient")
        if conflicts.min():
            warnings.append(notice("second_reviewer_assumed", file=file, charts=charts))
        else:
            name = str(conflicts.idxmin())
            notes.append(
                f"{file} shares {charts} with an earlier file and never contradicts it, so it was taken as a "
                f"later copy. If another person read them, name them in a column {quoted(REVIEWER)}."
            )
    filled = {
        "reviewer": verdicts["reviewer"].replace("", name),
        "round": verdicts["round"].replace(0, round),
    }
    return Attributed(verdicts.assign(**filled), notes, warnings)
