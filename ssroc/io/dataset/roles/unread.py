"""Signs that the rows with a label are not the charts that were read."""

from collections.abc import Iterator

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    Evidence,
    association,
    evidence_of,
    ranks_of,
)
from ssroc.io.dataset.rows.unopened import is_checkbox, not_done
from ssroc.io.dataset.values.labels import BLANK
from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted

_FEWEST = 5
_MANY_CHARTS = 200  # for all to have been read
# Remarks, and second opinions, are often given for the cases alone.
_FOR_CASES_ALONE = vocabulary.REMARK_WORDS | {"second", "verdict", "result"}
_BANDS = 5


def blank_labels(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """Some reviewers mark the cases and leave the rest blank."""
    table, label = dataset.labeled_rows.table, dataset.choices.named("label")
    roles = {value.role for value in dataset.label_values}
    blanks = sum(group.count for group in dataset.files[0].groups if group.what.startswith("Not reviewed"))
    if given.reviewed or not label or "control" in roles or min(blanks, len(dataset.labels)) < _FEWEST:
        return
    if not (given.reviewer or table.find(vocabulary.DESIGN)):
        written = tuple(value.value for value in dataset.label_values if value.role == "not reviewed")
        yield Question(
            f"{table.name}: Column {quoted(label)} has {counted(len(dataset.labels), 'case')}, no control "
            f"and {counted(blanks, 'blank')}. Were the blank ones read, and found not to be cases?",
            "control",
            written or [BLANK],
            remedies={
                "Count them as controls": {"control": written},
                "Count them as not reviewed": {"reviewed": label},
            },
        )


def unopened(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """A database may fill in 0 everywhere. The rows that some column marks then have next to no case."""
    found, rows, labels = dataset.choices, dataset.labeled_rows, dataset.labels
    if given.reviewed or given.reviewer or labels.all() or len(labels) < 2 * _FEWEST:
        return
    label, is_filled = found.label or "", len(labels) >= 0.9 * rows.table.n_rows
    for one in evidence_of(rows.table).values():
        is_named = _is_named_mark(one)
        if one.name in (found.id, label, found.score) or not (is_named or (is_filled and _could_mark(one))):
            continue
        marked = not_done(rows.table, one.name, is_chosen=False)[rows.indices]
        unopened, done = labels[marked], labels[~marked]
        # A column that is 0 for just the controls is a second verdict.
        if len(unopened) < _FEWEST or done.all():
            continue
        if is_named:
            is_unlikely = is_checkbox(label) or np.mean(~done) ** len(unopened) < 0.01
            is_suspect = is_unlikely and 10 * unopened.sum() <= done.mean() * len(unopened)
        else:
            is_suspect = _lacks_cases(one, marked, dataset)
        if is_suspect:
            why = " (a REDCap checkbox is 0 until someone ticks it)" if is_checkbox(label) else ""
            but = f"but {unopened.sum():,} of the " if unopened.any() else ""
            yield Question(
                f"{rows.table.name}: Column {quoted(label)} gives a control{why} for all {but}"
                f"{counted(len(unopened), 'row')} that column {quoted(one.name)} marks as not done. Were "
                "those reviewed?",
                "reviewed",
                [one.name, NO_COLUMN],
                remedies={
                    "Count them as not reviewed": {"reviewed": one.name},
                    "Keep them as controls": {"reviewed": NO_COLUMN},
                },
            )


def _is_named_mark(one: Evidence) -> bool:
    if one.words & _FOR_CASES_ALONE:
        return False
    is_about_review = (
        one.words & (vocabulary.REVIEW_WORDS | vocabulary.REVIEWER_WORDS) and "label" not in one.words
    )
    return bool(is_about_review) or one.key in {*vocabulary.UNREVIEWED_NAMES, "status", "haslabel"}


def _could_mark(one: Evidence) -> bool:
    """A date, a name or a time that only some rows have; or a yes and a no."""
    is_other = one.words & (_FOR_CASES_ALONE | vocabulary.MACHINE_WORDS) or one.describes_patient
    is_measured = one.is_numbers and not one.has_few_values
    return not (is_other or is_measured) and (
        one.is_yes_or_no != (one.filled < 0.9) or len(one.values) == 1 or one.is_dates
    )


def _lacks_cases(one: Evidence, marked: Booleans, dataset: Dataset) -> bool:
    """Whether the marked rows have far fewer cases than others with the same scores."""
    labels, ranks = dataset.labels, ranks_of(dataset.labeled_scores)
    if np.mean(~labels[~marked]) < 0.2:
        return False
    # A flag that misses no case may just be a good one; but then it follows the score, as the cases do.
    follows = abs(association(marked, ranks)), abs(association(labels[~marked], ranks[~marked]))
    if one.is_yes_or_no and not follows[0] < BEYOND_CHANCE < follows[1]:
        return False
    bands = (_BANDS * (ranks - 1) // len(ranks)).astype(int)
    cases, read = (np.bincount(bands[~marked], weights, _BANDS) for weights in (labels[~marked], None))
    expected = (cases / (read + 1))[bands[marked]].sum()
    return bool(expected >= 2 * _FEWEST and 30 * labels[marked].sum() <= expected)


def all_labeled(dataset: Dataset) -> Iterator[Notice]:
    """With nothing to mark who was read, the file cannot show that its zeros are real."""
    found, labels, scores = dataset.choices, dataset.labels, dataset.labeled_scores
    if found.reviewed or found.reviewer or len(dataset.unlabeled_scores) or found.cohort_size:
        return
    columns = evidence_of(dataset.labeled_rows.table).values()
    marks = [
        one for one in columns if one.name not in (found.id, found.label, found.score) and _is_named_mark(one)
    ]
    if any(len(one.values) == 1 and one.filled == 1 for one in marks):  # such as "complete" on every row
        return
    ends = [side >= np.sort(side)[-max(len(side) // 20, 1)] for side in (scores, -scores)]
    if is_checkbox(found.label or "") and not marks:
        yield notice("checkbox_label")
    elif len(labels) >= _MANY_CHARTS and not found.is_stratified:
        # A sheet of so many flagged charts and so many not has far more flags than a cohort would, and a
        # PPV under a half is ordinary there.
        is_by_flag = len(np.unique(scores)) <= 2 and np.mean(scores == scores.max()) >= 1 / 4
        if max(labels[end].mean() for end in ends) < (1 / 10 if is_by_flag else 1 / 2):
            yield notice("all_labeled", count=len(labels))
