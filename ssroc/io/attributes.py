"""Other columns, such as a second score or a group, for the patients of a data set."""

from collections.abc import Callable

import numpy as np

from ssroc.io.dataset import Dataset, Rows
from ssroc.io.phrases import listed, quoted
from ssroc.stats.arrays import Floats
from ssroc.stats.errors import InputError


def shared_columns(dataset: Dataset) -> list[str]:
    """The columns that every patient can have a value in, apart from the id and the label."""
    choices, labeled = dataset.choices, dataset.labeled_rows.table
    joined = dataset.labeled_cohort_indices is not None
    return [
        name
        for name in dataset.unlabeled_rows.table.columns
        if name not in (choices.id, choices.cohort_id, choices.label, choices.count)
        and (joined or labeled.find(name))
    ]


def numbers_of(dataset: Dataset, column: str) -> tuple[Floats, Floats]:
    """For the labeled patients and for the unlabeled; NaN where missing."""
    return _fetch(dataset, column, lambda rows: rows.numbers(column, dataset.choices.decimal), np.nan)


def texts_of(dataset: Dataset, column: str) -> tuple[np.ndarray, np.ndarray]:
    """For the labeled patients and for the unlabeled; None where missing."""
    return _fetch(dataset, column, lambda rows: np.array(rows.text(column), dtype=object), None)


def probabilities_of(dataset: Dataset, column: str) -> Floats:
    if dataset.added_rows is not None:
        raise InputError(
            "A worklist brings its own design, so it cannot be used with sampling probabilities."
        )
    rows = dataset.labeled_rows
    chances = rows.numbers(column, dataset.choices.decimal)
    wrong = ~((chances > 0) & (chances <= 1))
    if wrong.any():
        raise InputError(
            f"{rows.table.locate(int(rows.indices[np.argmax(wrong)]), column)}: A sampling probability must "
            "be above 0 and at most 1. Give one for every reviewed patient."
        )
    return chances


def _fetch(
    dataset: Dataset, column: str, read: Callable[[Rows], np.ndarray], missing: object
) -> tuple[np.ndarray, np.ndarray]:
    if dataset.unlabeled_counts is not None:
        raise InputError(
            "A comparison needs a row for each patient, and this cohort is given as counts. Export it by "
            "patient."
        )
    own, cohort, matches = dataset.labeled_rows, dataset.unlabeled_rows.table, dataset.labeled_cohort_indices
    unlabeled = read(dataset.unlabeled_rows)
    if own.table.find(column):
        labeled = read(dataset.labeled_score_rows if dataset.labeled_score_rows.table is own.table else own)
    elif matches is not None:
        labeled = read(Rows(cohort, np.maximum(matches, 0)))
        labeled[matches < 0] = missing
    else:
        raise InputError(
            f"{own.table.name}: There is no column {quoted(column)}, only {listed(own.table.columns)}. "
            "Add it, or give both files a patient id so that it can be taken from the cohort file."
        )
    if dataset.added_rows is not None:
        labeled = np.concatenate([labeled, read(dataset.added_rows)])
    return labeled, unlabeled
