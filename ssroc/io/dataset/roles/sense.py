"""Whether what was read makes sense. Each check asks or warns, and none changes anything.

The labels may show here that a join or a coding is wrong. They never choose a score or a label.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.casting import column_question
from ssroc.io.dataset.roles.decision import flagged_list_question
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    association,
    evidence_of,
    ranks_of,
    sides_of,
)
from ssroc.io.dataset.roles.patient_id import Join
from ssroc.io.dataset.roles.unread import all_labeled, blank_labels, unopened
from ssroc.io.dataset.rows.twins import may_count_twice
from ssroc.io.phrases import quoted
from ssroc.io.question import Question, ask_together
from ssroc.stats.arrays import Floats
from ssroc.stats.notices import Notice, notice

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


def sensible(dataset: Dataset, given: Choices) -> Dataset:
    """`given` is what the user said, which is not asked again."""
    for check in (_wrong_join, _only_the_flagged, _confidence, blank_labels, unopened):
        ask_together(check(dataset, given))
    return replace(dataset, warnings=(*dataset.warnings, *all_labeled(dataset), *_counted_twice(dataset)))


def _wrong_join(dataset: Dataset, given: Choices) -> Iterator[Question]:
    """A running number matches some patient, whoever was read."""
    found, labeled, cohort = dataset.choices, dataset.labeled_rows.table, dataset.unlabeled_rows.table
    if dataset.labeled_cohort_indices is None or given.id or len(dataset.labels) < ENOUGH / 2:
        return
    join = Join(Evidence(labeled, found.id or ""), Evidence(cohort, found.cohort_id or ""))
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
