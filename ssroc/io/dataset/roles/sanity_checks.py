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
from ssroc.io.dataset.roles.absence import absent_zeros
from ssroc.io.dataset.roles.candidates import weigh_scores
from ssroc.io.dataset.roles.decision import (
    ALL_FLAGGED,
    AS_LIST,
    column_question,
)
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    association,
    evidence_of,
    ranks_of,
)
from ssroc.io.dataset.roles.joins import IdMatch
from ssroc.io.dataset.roles.neighbours import (
    chances_by_score,
    confidence,
    shown_by_its_signs,
    unequal_chances,
)
from ssroc.io.dataset.roles.scale import Weight
from ssroc.io.dataset.rows.matching import may_count_twice
from ssroc.io.dataset.rows.verdicts import is_checkbox, not_done
from ssroc.io.dataset.values.labels import BLANK
from ssroc.io.question import Question, ask_together, quoted
from ssroc.stats.arrays import Booleans
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted

_FEWEST = 5
_MANY_CHARTS = 200  # for all to have been read
# Remarks, and second opinions, are often given for the cases alone.
_FOR_CASES_ALONE = vocabulary.REMARK_WORDS | {"second", "verdict", "result"}
_BANDS = 5
_ANY_SIGN, _CHARTS_FOR_A_SIGN = 2, 50  # standard errors, which a fair score shows in so many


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
    if len(np.unique(scores)) == 2:  # a rule may flag fewer than that
        ends = [scores == scores.max(), scores == scores.min()]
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
    "majority_could_settle": {"Let a majority settle a chart": {"majority": True}},
    "counted_twice": {
        "Take the reviewed out of the cohort": {"reviewed_in_cohort": True},
        "Say that the cohort has only the others": {"reviewed_in_cohort": False},
    },
}


def sanity_checked(dataset: Dataset, given: Choices) -> Dataset:
    """`given` is what the user said, which is not asked again."""
    for check in (
        _wrong_join,
        confidence,
        blank_labels,
        unopened,
        unequal_chances,
        shown_by_its_signs,
        absent_zeros,
        _poor_guess,
    ):
        ask_together(check(dataset, given))
    found = (*all_labeled(dataset), *_counted_twice(dataset), *chances_by_score(dataset))
    return replace(dataset, warnings=(*dataset.warnings, *found))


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
    if found.named("score"):
        is_suspect, sign = _differs_from_cohorts(dataset), "the two files’ scores are unrelated"
    else:
        is_weak = abs(association(ranks_of(dataset.labeled_scores), dataset.labels)) < BEYOND_CHANCE
        is_suspect = is_weak and join.may_number_rows and (bool(others) or join.own.key != join.theirs.key)
        sign = "the score does no better than chance"
    if is_suspect:
        problem = f"Joined by {quoted(join.own.name)}, {sign}, so that column may just number the rows."
        yield column_question(labeled, "id", problem, [*others, join.own.name, NO_COLUMN])


def _poor_guess(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """If the score does no better than chance, a column that was taken on little evidence may be a stray."""
    found, labeled = dataset.choices, dataset.labeled_rows.table
    if len(dataset.labels) < _CHARTS_FOR_A_SIGN or labeled.find(vocabulary.DESIGN):
        return
    if given.reviewer:  # their verdicts have not become labels yet
        return
    ranks, is_own = ranks_of(dataset.labeled_scores), bool(found.named("score"))
    if not np.ptp(ranks) or abs(association(ranks, dataset.labels)) >= _ANY_SIGN:
        return
    table = labeled if is_own else dataset.unlabeled_rows.table
    score, label = Evidence(table, dataset.score_name), found.named("label")
    rivals = [
        one.name for one in evidence_of(table).values() if one.is_named_score and one.name != score.name
    ]
    if not (is_own and found.named("cohort_score")):
        is_slight = not weigh_scores([score]).get(score.name, Weight()).name
    elif is_slight := dataset.labeled_cohort_indices is not None and _differs_from_cohorts(dataset):
        rivals = [NO_COLUMN, *rivals]
    problem = f"{quoted(score.name)} does no better than chance, so"
    if not (given.score or given.cohort_score) and table.has_header and (rivals or is_slight):
        role = "score" if is_own else "cohort_score"
        question = column_question(table, role, f"{problem} it may not be the score.", [score.name, *rivals])
        question.remedies = dict(ALL_FLAGGED if dataset.is_one_file else {} if is_own else AS_LIST)
        yield question
    elif label and not (given.label or vocabulary.is_label_name(label)):
        yield column_question(labeled, "label", f"{problem} {quoted(label)} may not be the label.", [label])


def _differs_from_cohorts(dataset: Dataset) -> bool:
    """Whether the charts' own scores are unrelated to those that the cohort's file gives them."""
    own, theirs = ranks_of(dataset.labeled_scores), ranks_of(dataset.cohort_scores)
    return bool(np.sum(abs(own - theirs) > 0) > ENOUGH and abs(association(own, theirs)) < BEYOND_CHANCE)


def _counted_twice(dataset: Dataset) -> Iterator[Notice]:
    is_unjoined = not dataset.is_one_file and dataset.labeled_cohort_indices is None
    if is_unjoined and dataset.choices.reviewed_in_cohort is None and may_count_twice(dataset):
        yield notice("counted_twice")
