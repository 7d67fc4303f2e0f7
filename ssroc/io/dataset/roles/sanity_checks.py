"""Whether what was read makes sense, and its labeled rows are the charts that were read.

Each check asks or warns, and none changes a value. The labels may show here that a join or a coding is wrong.
They never choose a score or a label.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.candidates import IdMatch
from ssroc.io.dataset.roles.decision import column_question, flagged_list_question
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    association,
    evidence_of,
    ranks_of,
    sides_of,
)
from ssroc.io.dataset.rows.matching import may_count_twice
from ssroc.io.dataset.rows.verdicts import is_checkbox, not_done
from ssroc.io.dataset.values.labels import BLANK
from ssroc.io.question import Question, ask_together, quoted
from ssroc.stats.arrays import Booleans, Floats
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


_ALL_READ: dict[str, dict[str, object]] = {"Say that every chart was read": {"reviewed": NO_COLUMN}}
# What settles each warning.
REMEDIES: dict[str, dict[str, dict[str, object]]] = {
    "all_labeled": _ALL_READ,
    "checkbox_label": _ALL_READ,
    "counted_twice": {
        "Take the reviewed out of the cohort": {"reviewed_in_cohort": True},
        "Say that the cohort has only the others": {"reviewed_in_cohort": False},
    },
}


def sanity_checked(dataset: Dataset, given: Choices) -> Dataset:
    """`given` is what the user said, which is not asked again."""
    for check in (_wrong_join, _only_the_flagged, _confidence, blank_labels, unopened):
        ask_together(check(dataset, given))
    return replace(dataset, warnings=(*dataset.warnings, *all_labeled(dataset), *_counted_twice(dataset)))


def _wrong_join(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """A running number matches some patient, whoever was read."""
    found, labeled, cohort = dataset.choices, dataset.labeled_rows.table, dataset.unlabeled_rows.table
    if dataset.labeled_cohort_indices is None or given.id or len(dataset.labels) < ENOUGH / 2:
        return
    join = IdMatch(Evidence(labeled, found.id or ""), Evidence(cohort, found.cohort_id or ""))
    if not join.theirs.is_dense:
        return
    low, high = join.theirs.span
    others = [
        one.name
        for one in evidence_of(labeled).values()
        if one.name not in (found.id, found.score) and one.distinct > 1 / 4 and one.cells != join.own.cells
        if (one.is_long and one.is_key) or (low <= one.span[0] and (low + high) / 2 <= one.span[1] <= high)
    ]
    own, theirs = ranks_of(dataset.labeled_scores), ranks_of(dataset.cohort_scores)
    if found.named("score"):
        is_suspect, sign = bool(np.sum(abs(own - theirs) > 0) > ENOUGH), "the two files’ scores are unrelated"
    else:
        is_suspect = join.may_number_rows and (bool(others) or join.own.key != join.theirs.key)
        theirs, sign = dataset.labels.astype(float), "the score does no better than chance"
    if is_suspect and abs(association(own, theirs)) < BEYOND_CHANCE:
        problem = f"Joined by {quoted(join.own.name)}, {sign}, so that column may just number the rows."
        yield column_question(labeled, "id", problem, [*others, join.own.name, NO_COLUMN])


def _only_the_flagged(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """Those who are missing from a cohort in which everyone is flagged are the unflagged."""
    is_joined = not dataset.choices.named("score") and given.flagged_list is None
    is_missed = any("matches no patient" in reason for reason in dataset.lost)
    if (
        is_joined
        and is_missed
        and (dataset.labeled_scores == 1).all()
        and (dataset.unlabeled_scores == 1).all()
    ):
        yield flagged_list_question(dataset.unlabeled_rows.table)


def _confidence(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """Some programs give a class and their confidence in it, which is seldom under a half."""
    found, scores = dataset.choices, dataset.labeled_scores
    name = found.named("cohort_score") or dataset.score_name
    is_named = bool(vocabulary.name_words(name) & vocabulary.CONFIDENCE_WORDS)
    whole = 100 if scores.max() > 1 else 1
    is_high = scores.max() <= whole and np.mean(scores < whole / 2) <= 0.05
    if given.predicted_class or len(scores) < ENOUGH or not np.ptp(scores) or not (is_named or is_high):
        return
    own, cohort = dataset.labeled_rows, dataset.unlabeled_rows.table
    reviews = (found.label, *map(own.table.find, found.reviewer))
    options = []
    for table, rows in {cohort: dataset.rows_in_cohort, own.table: own.indices}.items():
        taken = [table.find(name), *map(table.find, found.surrogate), *reviews * (table is own.table)]
        for one in evidence_of(table).values():
            is_answer = len(one.values) == 2 or (len(one.values) == 3 and one.is_answers)
            if is_answer and one.name not in taken and one.filled > 0.9 and not one.describes_patient:
                sides = np.where(rows < 0, np.nan, sides_of(one)[rows])
                if _is_class(one, sides, dataset, is_confidence=is_named):
                    options += [one.name] if one.is_answers else [f"{one.name}={kind}" for kind in one.values]
    if options:
        yield Question(
            f"{cohort.name}: Column {quoted(name)} may be a model’s confidence in its own answer, so that a "
            "sure “no” scores as high as a sure “yes”. Choose the column with that answer, if any"
            + (", and the answer that means a case." if any("=" in option for option in options) else "."),
            "predicted_class",
            [*dict.fromkeys(options), NO_COLUMN],
        )


def _is_class(one: Evidence, sides: Floats, dataset: Dataset, *, is_confidence: bool) -> bool:
    """`sides` are its values for the charts, where they are known."""
    is_named = one.is_named_label or one.is_named_score or bool(one.words & vocabulary.CLASS_WORDS)
    scores, labels = dataset.labeled_scores, dataset.labels
    yes, no = scores[sides == 1], scores[sides == 0]
    if not (len(yes) and len(no)):
        return is_named or (is_confidence and one.is_answers)
    is_cut = yes.min() > no.max() or yes.max() < no.min()
    if is_cut or (sides == labels).all():  # the score with a cut-off, or a copy of the review
        return False
    # With no name to go by it must follow the review; and among its noes, a higher score must not.
    follows = association(sides, labels)
    noes = sides == (0 if follows > 0 else 1)
    is_turned = association(ranks_of(scores[noes]), labels[noes]) < BEYOND_CHANCE / 2
    return is_named or (abs(follows) > BEYOND_CHANCE and is_turned)


def _counted_twice(dataset: Dataset) -> Iterator[Notice]:
    is_unjoined = not dataset.is_one_file and dataset.labeled_cohort_indices is None
    if is_unjoined and dataset.choices.reviewed_in_cohort is None and may_count_twice(dataset):
        yield notice("counted_twice")
