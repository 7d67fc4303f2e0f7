"""Other columns, such as a second score or a group, for the patients of a data set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.choices import INVERSE, NO_COLUMN, Choices
from ssroc.io.dataset.values.numbers import read_numbers
from ssroc.io.dataset.values.scores import read_scores
from ssroc.io.formats.table import Table, present_text
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.vocabulary import DESIGN


class Attribute(NamedTuple):
    labeled: np.ndarray
    unlabeled: np.ndarray
    conflicts: int
    """Patients who have no value because their rows disagree, and the user chose to drop such patients."""


def shared_columns(dataset: Dataset) -> list[str]:
    """The columns that every patient can have a value in, apart from the id and the label."""
    choices, labeled = dataset.choices, dataset.labeled_rows.table
    joined = dataset.labeled_cohort_indices is not None
    return [
        name
        for name in dataset.unlabeled_rows.table.columns
        if name not in (choices.id, choices.cohort_id, choices.label, choices.count, choices.read_by)
        and name != choices.chart_count
        and (joined or labeled.find(name))
    ]


def chart_columns(dataset: Dataset) -> list[str]:
    """The labeled file's columns that the cohort lacks, apart from those that have a role."""
    choices, cohort = dataset.choices, dataset.unlabeled_rows.table
    roles = (choices.id, choices.label, choices.score, choices.read_by, choices.chart_count, choices.reviewed)
    taken = {*roles, choices.chances_column, *choices.reviewer}
    table = dataset.labeled_rows.table
    return (
        []
        if table.find(DESIGN)
        else [name for name in table.columns if name not in taken and not cohort.find(name)]
    )


def groups_of(dataset: Dataset, column: str) -> Attribute:
    """As `texts_of`, but the column may be in the labeled file alone. Then no one else has a group."""
    if (
        dataset.labeled_rows.table.find(column) not in chart_columns(dataset)
        or dataset.unlabeled_counts is not None
    ):
        return texts_of(dataset, column)
    own, conflicts = _texts_in(dataset.labeled_rows, column, dataset.choices)
    added = np.full(len(dataset.labels) - len(own), None)
    return Attribute(
        np.append(own, added), np.full(len(dataset.unlabeled_scores), None), int(conflicts.sum())
    )


def numbers_of(dataset: Dataset, column: str) -> Attribute:
    """NaN where missing."""
    return _fetch(dataset, column, _scores_in, np.nan)


def amounts_of(dataset: Dataset, column: str) -> Attribute:
    """Likewise, for numbers that are no score, and so hold no words and no codes for missing."""
    return _fetch(dataset, column, numbers_in, np.nan)


def texts_of(dataset: Dataset, column: str) -> Attribute:
    """None where missing."""
    return _fetch(dataset, column, _texts_in, None)


def codes_of_patients(dataset: Dataset, column: str) -> tuple[Integers, list[str]]:
    """As `texts_of`, and far quicker for many: every patient's position among some texts, or -1."""
    texts: list[str] = []

    def read(rows: Rows, column: str, choices: Choices) -> tuple[Integers, Booleans]:
        codes, own, conflicts = codes_in(rows, column, choices)
        start = len(texts)
        texts.extend(own)
        return np.where(codes < 0, -1, codes + start) if start else codes, conflicts

    return np.concatenate(_fetch(dataset, column, read, -1)[:2]), texts


def probabilities_of(dataset: Dataset, said: str) -> Floats:
    """`said` is a column of them, or 1/COL for one of weights."""
    rows = dataset.labeled_rows
    is_weight = said.startswith(INVERSE) and said not in rows.table.columns
    column = said.removeprefix(INVERSE) if is_weight else said
    if not rows.table.find(column):
        problem = f"{rows.table.name}: There is no column {quoted(column)} of probabilities. Choose another."
        raise Question(problem, "probability", [*rows.table.columns, NO_COLUMN])
    # Dropping a chart here would change the chances of all the others.
    chances, _ = numbers_in(rows, column, dataset.choices, may_drop=False)
    if is_weight and (chances > 0).all():
        # Weights are often scaled to a mean of 1, and then the cohort gives their true size.
        scale = dataset.patients_by_row.sum() / chances.sum() if chances.min() < 1 else 1
        chances = 1 / (scale * chances)
    if not (wrong := ~((chances > 0) & (chances <= 1))).any():
        return chances
    where = rows.table.locate(int(rows.indices[np.argmax(wrong)]), column)
    must = "weight must be at least 1" if is_weight else "probability must be above 0 and at most 1"
    problem = f"{where}: A sampling {must}. Give one for every reviewed patient."
    if is_weight or not (chances > 0).all():
        raise InputError(problem)
    raise Question(
        problem, "probability", remedies={"Read them as weights": {"probability": INVERSE + column}}
    )


def numbers_in(
    rows: Rows, column: str, choices: Choices, *, may_drop: bool = True
) -> tuple[Floats, Booleans]:
    """The value of each row's patient, from whichever of their rows holds it; and whose rows disagree."""
    name = _find(rows.table, column)
    return _by_patient(rows, name, read_numbers(rows.table, name, choices.decimal).values, choices, may_drop)


def _scores_in(rows: Rows, column: str, choices: Choices) -> tuple[Floats, Booleans]:
    name = _find(rows.table, column)
    numbers = read_scores(rows.table, name, choices)
    values, conflicts = _by_patient(rows, name, numbers.values, choices, may_drop=True)
    # What was said of the score's blanks holds for another rule's, but not for an age's.
    if choices.blank_score == "zero" and np.isin(values[~np.isnan(values)], (0, 1)).all():
        is_coded = False if numbers.coded is None else numbers.coded[rows.selection]
        values[np.isnan(values) & ~(conflicts | is_coded)] = 0
    return values, conflicts


def codes_in(rows: Rows, column: str, choices: Choices) -> tuple[Integers, list[str], Booleans]:
    """As `numbers_in`, for text: each patient's position among the column's distinct values, or -1."""
    name = _find(rows.table, column)
    # The few distinct values are cleaned, and not every row. A program may write a code as 1 and as 1.0.
    cells = rows.table.usable(name)
    written = pc.unique(cells)
    texts = pc.replace_substring_regex(present_text(pa.chunked_array([written])), r"^(-?\d+)\.0+$", r"\1")
    distinct = pc.unique(texts).drop_null()
    cleaned = pc.index_in(texts, distinct).to_numpy().astype(float)
    codes, conflicts = _by_patient(
        rows, name, cleaned[pc.index_in(cells, written).to_numpy()], choices, may_drop=True
    )
    return np.where(np.isnan(codes), -1, codes).astype(np.int64), distinct.to_pylist(), conflicts


def _texts_in(rows: Rows, column: str, choices: Choices) -> tuple[np.ndarray, Booleans]:
    codes, names, conflicts = codes_in(rows, column, choices)
    return np.array([*names, None], dtype=object)[codes], conflicts


def _by_patient(
    rows: Rows, name: str, values: Floats, choices: Choices, may_drop: bool
) -> tuple[Floats, Booleans]:
    repeats, conflicts = rows.repeats, np.zeros(len(values), dtype=np.bool_)
    if len(repeats.rows):
        own = values[repeats.rows]
        conflicts[repeats.rows] = repeats.disagree(own)[repeats.owners]
        values[repeats.rows] = np.fmin.reduceat(own, repeats.starts)[repeats.owners]
        values[conflicts] = np.nan
    if conflicts[rows.selection].any() and not (may_drop and choices.repeated_ids == "drop-conflicts"):
        in_use = np.isin(repeats.owners, repeats.owners[np.isin(repeats.rows, rows.indices)])
        disagree = (conflicts[repeats.rows] & in_use)[repeats.starts]
        problem = (
            f"{rows.table.name}: The rows of {counted(int(disagree.sum()), 'repeated id')} disagree in "
            f"column {quoted(name)}, as in rows {repeats.example(disagree, rows.table)}. Correct the file"
        )
        if not may_drop:
            raise InputError(f"{problem}.")
        advice = ", or choose to leave out the patients whose rows disagree."
        raise Question(problem + advice, "repeated_ids", ["drop-conflicts"])
    return values[rows.selection], conflicts[rows.selection]


def _find(table: Table, column: str) -> str:
    if name := table.find(column):
        return name
    raise InputError(
        f"{table.name}: There is no column {quoted(column)}. Choose one of {listed(table.columns)}."
    )


def _fetch(
    dataset: Dataset,
    column: str,
    read: Callable[[Rows, str, Choices], tuple[np.ndarray, Booleans]],
    missing: object,
) -> Attribute:
    if dataset.unlabeled_counts is not None:
        raise InputError(
            "Another column needs a row for each patient, and this cohort is given as counts. Export it by "
            "patient."
        )
    own, cohort, matches = dataset.labeled_rows, dataset.unlabeled_rows, dataset.labeled_cohort_indices
    unlabeled, conflicts = read(cohort, column, dataset.choices)
    if own.table.find(column):
        parts = [read(own, column, dataset.choices)]
    elif matches is not None:
        found, disagree = read(cohort.at(matches[matches >= 0]), column, dataset.choices)
        labeled = np.full(len(matches), missing, dtype=found.dtype)
        labeled[matches >= 0] = found
        parts = [(labeled, disagree)]
    else:
        raise InputError(
            f"{own.table.name}: There is no column {quoted(column)}, only {listed(own.table.columns)}. "
            "Add it, or give both files a patient id so that it can be taken from the cohort file."
        )
    if dataset.added_rows is not None:
        parts.append(read(dataset.added_rows, column, dataset.choices))
    dropped = conflicts.sum() + sum(disagree.sum() for _, disagree in parts)
    return Attribute(np.concatenate([values for values, _ in parts]), unlabeled, int(dropped))
