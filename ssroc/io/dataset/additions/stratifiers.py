"""The columns that sampling was stratified by, as they stood when the charts were drawn."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.rows.attributes import numbers_of, shared_columns, texts_of
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.formats.table import Column
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Integers
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.errors import InputError
from ssroc.vocabulary import answer_key, name_key, opening_answer, value_key

ID = "id"  # in the table of earlier columns
EARLIER = re.compile(r" \(earlier(?: \d+)?\)$")
MOST_VALUES = 50
_CUT = re.compile(r"(.+?)\s*([<>]=)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)")
_ANSWER = re.compile(r"(.+?)(==)(.+)")


class Stratifier(NamedTuple):
    """One factor that sampling was stratified by.

    It is each value of a column; a cut, as in score>=0.5; or one answer of a surrogate, as in reader==yes.
    """

    column: str
    cut: str = ""

    @classmethod
    def parse(cls, text: str) -> "Stratifier":
        found = _CUT.fullmatch(text) or _ANSWER.fullmatch(text)
        return cls(found[1], found[2] + found[3]) if found else cls(text)

    @property
    def is_numeric(self) -> bool:
        return self.cut.startswith(("<", ">"))

    def __str__(self) -> str:
        return self.column + self.cut


def stratifiers_of(texts: tuple[str, ...]) -> list[Stratifier]:
    return [Stratifier.parse(text) for text in texts if text != NO_COLUMN]


def has_column(dataset: Dataset, column: str) -> bool:
    names = [
        dataset.score_name,
        *shared_columns(dataset),
        *(dataset.earlier.columns if dataset.earlier else ()),
    ]
    return name_key(column) in map(name_key, names)


def values_of(dataset: Dataset, column: str, *, as_numbers: bool) -> pd.Series:
    """Every patient's, the charts first."""
    if dataset.earlier and (name := dataset.earlier.find(column)) and EARLIER.search(name):
        ids = patient_ids(dataset)
        rows = (
            pa.nulls(dataset.row_count, pa.int64())
            if ids is None
            else pc.index_in(ids, dataset.earlier.column(ID).cast(pa.string()))
        )
        values: pd.Series = dataset.earlier.column(name).take(rows).to_pandas()
        return pd.to_numeric(values, errors="coerce") if as_numbers else values
    if name_key(column) == name_key(dataset.score_name):
        return pd.Series(np.append(dataset.labeled_scores, dataset.unlabeled_scores))
    # A row of counts is in one stratum, as a patient is.
    found = (numbers_of if as_numbers else texts_of)(replace(dataset, unlabeled_counts=None), column)
    return pd.Series(np.concatenate([found.labeled, found.unlabeled]))


def patient_ids(dataset: Dataset) -> Column | None:
    """In the same order, and as the cohort writes them."""
    if dataset.cohort_id is None or dataset.unlabeled_counts is not None:
        return None
    everyone, rows = (
        read_ids(dataset.unlabeled_rows.table, dataset.cohort_id).cast(pa.string()),
        dataset.rows_in_cohort,
    )
    own = pc.coalesce(everyone.take(pa.array(rows, mask=rows < 0)), dataset.ids.cast(pa.string()))
    return pa.chunked_array([*own.chunks, *everyone.take(dataset.unlabeled_rows.indices).chunks], pa.string())


def answers_of(dataset: Dataset, column: str) -> pd.Categorical:
    """Every patient's, without their reasons."""
    codes, texts = pd.factorize(values_of(dataset, column, as_numbers=False))
    keys, inverse = np.unique(
        [opening_answer(text) or answer_key(text) for text in map(str, texts)], False, True
    )
    return pd.Categorical.from_codes(np.append(inverse, -1)[codes], pd.Index(keys))


def codes_of(dataset: Dataset, part: Stratifier) -> tuple[Integers, int]:
    """Every patient's part, the charts first; and how many have no value, who are a part too."""
    options = [*shared_columns(dataset), NO_COLUMN]
    if not has_column(dataset, part.column):
        problem = (
            f"There is no column {quoted(part.column)} for the whole cohort. Which column were the charts "
            "picked by? Give any cut-off as in “score>=0.5”."
        )
        if (name := EARLIER.sub("", part.column)) != part.column:
            problem = (
                f"The charts were picked by {quoted(name)}, which has since changed or gone, and without "
                "patient ids its old values cannot be kept. Which column now holds what they were picked by?"
            )
        raise Question(problem, "picked_by", options)
    if part.cut:
        if part.is_numeric:
            values, cut = values_of(dataset, part.column, as_numbers=True), float(part.cut[2:])
            is_in = values >= cut if part.cut[0] == ">" else values <= cut
        else:
            values = pd.Series(answers_of(dataset, part.column))
            is_in = values == part.cut[2:]
        sides = np.where(values.isna(), 2, is_in)
        if not (np.ptp(sides) or dataset.conditions):
            problem = f"The patients are all on one side of {quoted(str(part))}. What were charts picked by?"
            raise Question(problem, "picked_by", options)
        return sides, int(values.isna().sum())
    codes, distinct = pd.factorize(values_of(dataset, part.column, as_numbers=False))
    if len(distinct) > MOST_VALUES:
        raise Question(
            f"Column {quoted(part.column)} has {len(distinct):,} different values, too many to have picked "
            f"charts within each. Choose another, or give a cut-off, as in “{part.column}>=0.5”.",
            "picked_by",
            options,
        )
    keys = [value_key(str(value)) if isinstance(value, str) else repr(value) for value in distinct]
    merged = np.append(np.unique(keys, return_inverse=True)[1], len(keys))[codes]
    return np.asarray(merged, dtype=np.int64), int((codes < 0).sum())


def require_read(dataset: Dataset, part: Stratifier, codes: Integers) -> None:
    is_unread = ~np.isin(codes, codes[: len(dataset.labels)])
    unread = np.average(is_unread, weights=dataset.patients_by_row)
    if unread > SMALL_GAP and not part.cut and name_key(part.column) != name_key(dataset.score_name):
        values = values_of(dataset, part.column, as_numbers=False)[is_unread]
        raise InputError(
            f"{unread:.0%} of the cohort has "
            f"{listed(list(map(str, values.dropna().unique()))) or 'no value'} in column "
            f"{quoted(part.column)}, and no reviewed chart does. Check that the column is filled in for "
            "everyone. Review some of those patients, or keep only the patients who could have been picked."
        )
