"""Absence as evidence: a cohort's file that lists only the patients who are flagged, or who have a code."""

from collections.abc import Iterator, Mapping

import numpy as np

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.roles.decision import (
    AS_LIST,
    flagged_list_question,
)
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    association,
)
from ssroc.io.dataset.roles.joins import IdMatch
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.dataset.values.labels import CASE, read_labels
from ssroc.io.formats.table import Table, as_mask
from ssroc.io.question import Question, quoted
from ssroc.stats.numerals import counted

_AS_ZERO = {"Keep its score, and count the others as zero": {"blank_score": "zero"}}
_LEAVE_OUT = {"Leave out the charts that it lacks": {"flagged_list": False}}


def absent_zeros(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """With no ids to show who is missing: many charts score 0, and no one in the cohort's file does."""
    found, others = dataset.choices, dataset.unlabeled_scores
    is_unjoined = not dataset.is_one_file and dataset.labeled_cohort_indices is None
    if not is_unjoined or found.flagged_list is not None or found.has_zeros_to_add or len(others) < ENOUGH:
        return
    zeros = int(np.sum(dataset.labeled_scores == 0))
    if (
        zeros >= max(ENOUGH / 2, len(dataset.labels) / 5)
        and others.min() > 0
        and dataset.unlabeled_counts is None
    ):
        name = dataset.unlabeled_rows.table.name
        problem = f"No one in {name} scores 0, though {zeros:,} of the reviewed patients do."
        yield from _zero_questions(
            problem, name, found, {**_AS_ZERO, "Keep the cohort as it is": {"flagged_list": False}}
        )


def _zero_questions(
    problem: str, name: str, found: Choices, remedies: Mapping[str, Mapping[str, object]]
) -> Iterator[Question]:
    """The last of the `remedies` is to leave things as they are."""
    if found.blank_score != "zero":
        seems = "It seems to list only the patients who are flagged, or who have a code."
        score = found.named("cohort_score")
        seems += f" Its score would be {quoted(score)}." if score else ""
        yield Question(f"{problem} {seems} Do the others count as zero?", "flagged_list", remedies=remedies)
    if not found.cohort_size:
        size = f"How many patients are in the whole cohort, including those not in {name}?"
        yield Question(
            size,
            "cohort_size",
            remedies=dict([*remedies.items()][-1:] if found.blank_score == "zero" else []),
        )


def absent_patients(labeled: Table, cohort: Table | None, found: Choices) -> Iterator[Question]:
    """If the charts that a cohort's file lacks are nearly all controls, it lists only those with a code."""
    own, theirs, label, score = map(found.named, ("id", "cohort_id", "label", "cohort_score"))
    if not (cohort and own and theirs) or found.flagged_list is not None or found.has_zeros_to_add:
        return
    is_listed = IdMatch(Evidence(labeled, own), Evidence(cohort, theirs)).rows >= 0
    has_id = as_mask(read_ids(labeled, own)[: len(is_listed)].is_valid())
    if is_listed[has_id].all() or not is_listed.any():
        return
    column = Evidence(cohort, score) if score else None
    if column and not found.named("score") and set(column.values) == {"yes"} and column.filled == 1:
        yield flagged_list_question(cohort)
    if not (label or found.reviewer):
        return
    codes = read_labels(labeled, label or labeled.find(found.reviewer[0]) or "", found).codes[
        : len(is_listed)
    ]
    is_read = has_id & (codes <= CASE)
    is_listed, is_case = is_listed[is_read], codes[is_read] == CASE
    absent = is_case[~is_listed]
    if association(is_listed, is_case) < BEYOND_CHANCE or 2 * absent.mean() > is_case[is_listed].mean():
        return
    first, second = (_AS_ZERO, AS_LIST) if column and not column.is_yes_or_no else (AS_LIST, _AS_ZERO)
    problem = (
        f"{cohort.name} lacks {len(absent):,} of the {counted(len(is_case), 'reviewed patient')}, and "
        f"{np.sum(~absent):,} of those are controls."
    )
    yield from _zero_questions(problem, cohort.name, found, {**first, **second, **_LEAVE_OUT})
