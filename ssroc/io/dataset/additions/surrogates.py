"""The surrogate columns that the user named, for the patients of a data set. None is used unasked."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.roles.evidence import association, evidence_of
from ssroc.io.dataset.rows.attributes import codes_in, numbers_in
from ssroc.io.dataset.values.numbers import answers_in, without_reasons
from ssroc.io.formats.table import Table, present_text
from ssroc.io.question import Question, quoted
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.vocabulary import MACHINE_WORDS, MOST_CATEGORIES, MOST_SURROGATES, answer_key

_ALIKE = 0.6  # a correlation
_PROBES = 5_000
_MOST_SPELLINGS = 100


def possible_surrogates(dataset: Dataset) -> list[str]:
    taken, own = _other_purposes(dataset), dataset.labeled_rows.table
    cohort = dataset.unlabeled_rows.table
    names = [*cohort.columns, *(name for name in own.columns if not cohort.find(name))]
    return [name for name in names if name not in taken]


def likely_surrogate(dataset: Dataset) -> str | None:
    """A column to offer: yes or no for the unreviewed too, named as a model's or much like the review."""
    cohort, rows = dataset.unlabeled_rows, dataset.rows_in_cohort
    taken = {
        *_other_purposes(dataset),
        *dataset.stratifying_columns,
        cohort.table.find(dataset.choices.predicted_class or ""),
    }
    for one in evidence_of(cohort.table).values() if len(dataset.unlabeled_scores) else ():
        if one.name in taken or one.describes_patient or not one.is_answers:
            continue
        if namesake := dataset.labeled_rows.table.find(one.name) if (rows < 0).any() else None:
            own = answers_in(dataset.labeled_rows.table.column(namesake).take(dataset.labeled_rows.indices))
        else:
            own = answers_in(one.column.take(pa.array(rows, mask=rows < 0)))
        if len(own) != len(dataset.labels) or not np.any(own == 0) or not np.any(own == 1):
            continue
        yes, no = (dataset.labeled_scores[own == answer] for answer in (1, 0))
        is_the_score = yes.min() > no.max() or yes.max() < no.min()
        is_alike = association(own, dataset.labels) > _ALIKE * np.sqrt(len(yes) + len(no))
        is_for_others = one.filled * cohort.table.n_rows > 2 * len(own)
        if is_for_others and not is_the_score and (one.words & MACHINE_WORDS or is_alike):
            return one.name
    return None


def with_surrogates(dataset: Dataset) -> Dataset:
    named = dataset.choices.surrogate
    if not named:
        return dataset
    if len(named) > MOST_SURROGATES:
        raise InputError(
            f"There are {len(named)} machine labels, and the limit is {MOST_SURROGATES}. Choose fewer."
        )
    labeled, unlabeled, notes = {}, {}, []
    for column in named:
        try:
            name = _name_in_files(dataset, column)
            labeled[name], unlabeled[name], differing = _values(dataset, name)
        except Question:
            raise
        except InputError as error:
            rest = tuple(other for other in named if other != column)
            raise Question(str(error), "surrogate", remedies={"Do without it": {"surrogate": rest}}) from None
        if differing:
            notes.append(
                f"The two files differ in {quoted(name)} for {counted(differing, 'reviewed patient')}. The "
                "cohort file’s values were used, since a machine label must come from one source for "
                "everyone."
            )
    return replace(
        dataset, labeled_surrogates=labeled, unlabeled_surrogates=unlabeled, notes=(*dataset.notes, *notes)
    )


def _other_purposes(dataset: Dataset) -> dict[str | None, str]:
    choices, cohort = dataset.choices, dataset.unlabeled_rows.table
    purposes = {
        "patient id": (choices.id, choices.cohort_id),
        "score": (choices.score, choices.cohort_score),
        "count": (choices.count,),
        "reviewers’ own": (*map(dataset.labeled_rows.table.find, choices.reviewer), choices.read_by),
        "label": (choices.label, cohort.find(choices.label or "")),
    }
    return {name: purpose for purpose, names in purposes.items() for name in names if name}


def _name_in_files(dataset: Dataset, column: str) -> str:
    name = dataset.unlabeled_rows.table.find(column) or dataset.labeled_rows.table.find(column)
    if name is None:
        raise InputError(f"No file has a column {quoted(column)} to use as a machine label. Choose another.")
    if purpose := _other_purposes(dataset).get(name):
        raise InputError(
            f"Column {quoted(name)} is the {purpose}, so it cannot also be a machine label. Choose a column "
            f"with the verdict of a model or another source."
        )
    return name


def _values(dataset: Dataset, name: str) -> tuple[np.ndarray, np.ndarray, int]:
    """Of the reviewed patients and of the others; and for how many of the first the two files differ."""
    own, cohort, matches = dataset.labeled_rows, dataset.unlabeled_rows, dataset.labeled_cohort_indices
    if matches is None and not own.table.find(name):
        raise InputError(
            f"{own.table.name}: There is no column {quoted(name)}, and the machine label is needed for the "
            "reviewed patients too. Add it, or give both files a patient id."
        )
    read = _reader(dataset, name)
    labeled, differing = read(own).astype(object), 0
    if matches is not None:
        theirs = np.full(len(matches), None, dtype=object)
        theirs[matches >= 0] = read(cohort.at(matches[matches >= 0]))
        both = pd.notna(labeled) & pd.notna(theirs)
        differing = sum(
            not _agree(one, other) for one, other in zip(labeled[both], theirs[both], strict=True)
        )
        labeled = np.where(pd.notna(theirs), theirs, labeled)
    if dataset.added_rows is not None:
        labeled = np.append(labeled, read(dataset.added_rows))
    return labeled, read(cohort), differing


def _agree(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return bool(np.isclose(one, other, rtol=1e-6, atol=0))
    return answer_key(str(one)) == answer_key(str(other))


def _reader(dataset: Dataset, name: str) -> Callable[[Rows], np.ndarray]:
    """Both files are read alike: as words if they have few values, and otherwise as numbers."""
    tables = (dataset.labeled_rows.table, dataset.unlabeled_rows.table)
    is_words = all(_has_few_values(table, name) for table in tables)

    def read(rows: Rows) -> np.ndarray:
        if (column := rows.table.find(name)) is None:
            return np.full(len(rows.indices), np.nan)
        if is_words:
            bare = rows.table.with_column(column, without_reasons(present_text(rows.table.usable(column))))
            codes, words, _ = codes_in(replace(rows, table=bare), column, dataset.choices)
            meanings = rows.table.value_labels.get(column, {})
            return np.array([*(meanings.get(word, word) for word in words), None], dtype=object)[codes]
        try:
            return numbers_in(rows, column, dataset.choices)[0]
        except Question:
            raise
        except InputError as error:
            raise InputError(
                f"{error} A machine label is a number, or at most {MOST_CATEGORIES} categories."
            ) from None

    return read


def _has_few_values(table: Table, name: str) -> bool:
    if (column := table.find(name)) is None:
        return True
    cells = table.usable(column).drop_null()
    # A look at the top spares turning a million numbers into text.
    for part in (cells[:_PROBES], cells):
        spellings = pc.unique(without_reasons(present_text(part))).drop_null()
        if (
            len(spellings) > _MOST_SPELLINGS
            or len(set(map(answer_key, spellings.to_pylist()))) > MOST_CATEGORIES
        ):
            return False
    return True
