"""The clues to which column is the label, the score, a count, or each chart's chance of being picked.

How well a column predicts the label is never a clue: that is what is being measured.
"""

from collections.abc import Sequence

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    DENIALS,
    ENOUGH,
    MOST_ROWS,
    Evidence,
    association,
    evidence_of,
    sides_of,
)
from ssroc.io.dataset.roles.scale import NAME_WORD, OWN_NAME, Weight, Weights, points
from ssroc.io.dataset.values.numbers import answers_in
from ssroc.io.formats.layout import is_number
from ssroc.io.formats.table import Table, numbers_or_nan
from ssroc.stats.arrays import Floats, Integers
from ssroc.vocabulary import FEATURE_WORDS

MOST_COMPARED = 8  # columns that any other is compared with, so that time is linear in the columns
_MOSTLY_BLANK, _NEARLY_FULL = 0.6, 0.95  # as shares of rows filled
_ALL_COULD_BE_READ, _MANY_CHARTS = 250, 500  # more is likelier a machine's work
_MOST_CODES = 4  # of a verdict
_ABOUT_THE_REVIEW = vocabulary.REMARK_WORDS | vocabulary.MACHINE_WORDS | vocabulary.SCORE_WORDS
_OF_AN_ALGORITHM = (
    vocabulary.FLAG_WORDS | vocabulary.MACHINE_WORDS | FEATURE_WORDS["icd"] | FEATURE_WORDS["nlp"]
)
_VERDICT_WORDS = {"yes", "no", *vocabulary.UNSURE, *vocabulary.RISING_WORDS, *vocabulary.DISSENT}


def weigh_labels(columns: Sequence[Evidence], cohort: Table | None, *, needs_score: bool) -> Weights:
    """`needs_score` if one of these same columns must be left to be the score."""
    found = list(filter(_could_be_label, columns))
    scores = [one for one in columns if could_be_score(one) and not one.is_yes_or_no] if needs_score else []
    named = [one for one in found if one.is_named_label][:MOST_COMPARED]
    doubted = [one for one in named if _may_be_a_models(one, found, cohort)]
    is_alone, varies = (
        len(columns) <= 1 + needs_score,
        any(len(one.values) > 1 and one.is_answers for one in found),
    )

    def weigh(one: Evidence) -> Weight:
        is_everyones = _is_for_everyone(one, cohort) and (cohort or one.table.n_rows > _ALL_COULD_BE_READ)
        is_yes_or_no, is_for_few = one.is_yes_or_no or one.is_answers, _is_for_few(one, cohort)
        content = points(
            (3, is_yes_or_no),
            (2, not is_yes_or_no and _has_verdict_values(one)),
            (2, one.cells and is_for_few),
            (2, one.is_named_human),
            (-1, is_for_few and not cohort and one.filled * one.table.n_rows > _MANY_CHARTS),
            (-1, is_everyones and not is_alone),
            (-2, not (is_yes_or_no or is_for_few or one.is_named_label)),
            (-3, varies and len(one.values) == 1),
            (-3, scores == [one] and len(one.values) > 2),
            (-8, one.cells and not one.has_few_values),
            (-13, one in doubted),
        )
        is_own = one.key in vocabulary.LABEL_NAMES
        return Weight(OWN_NAME if is_own else NAME_WORD * one.is_named_label, content)

    return {one.name: weigh(one) for one in found}


def holds_reviews(table: Table) -> bool:
    named = (Evidence(table, name) for name in table.columns if vocabulary.is_label_name(name))
    return any(
        one.is_named_label and one.has_few_values and (one.is_yes_or_no or one.distinct < 1) for one in named
    )


def may_hold_reviews(table: Table) -> bool:
    return any(one.is_named_label or _could_be_verdicts(one) for one in evidence_of(table).values())


def _could_be_label(one: Evidence) -> bool:
    """Not a "case number" or an "outcome date". An empty one is kept, to be reported as empty."""
    if one.is_named_label:
        return one.key in vocabulary.LABEL_NAMES or one.has_few_values or not one.cells
    return _could_be_verdicts(one)


def _could_be_verdicts(one: Evidence) -> bool:
    is_other = one.words & _ABOUT_THE_REVIEW or one.is_named_id or one.describes_patient
    # A value that every row has says nothing, unless it is that all are cases.
    return not is_other and one.has_few_values and (len(one.values) > 1 or one.is_yes_or_no or one.filled < 1)


def _has_verdict_values(one: Evidence) -> bool:
    """A few codes, or words that grade or deny; and not initials or places."""
    if all(map(is_number, one.values.keys() - {"yes", "no"})):
        return 0 < len(one.values) <= _MOST_CODES
    return any(value in _VERDICT_WORDS or value.startswith(DENIALS) for value in one.values)


def _is_for_everyone(one: Evidence, cohort: Table | None) -> bool:
    """As a model's answer is, and a review is not."""
    if cohort is None:
        return one.filled >= _NEARLY_FULL
    namesake = cohort.find(one.name)
    return namesake is not None and Evidence(cohort, namesake).filled >= _NEARLY_FULL


def _is_for_few(one: Evidence, cohort: Table | None) -> bool:
    return not _is_for_everyone(one, cohort) if cohort else one.filled <= _MOSTLY_BLANK


def _may_be_a_models(named: Evidence, others: Sequence[Evidence], cohort: Table | None) -> bool:
    """Whether the column with a label's name looks like an algorithm's answer, and another like a review."""
    if named.is_named_human or len(others) < 2:
        return False
    is_everyones = _is_for_everyone(named, cohort)
    finer = (one for one in evidence_of(named.table).values() if one.is_named_score and not one.is_yes_or_no)
    is_cut = _is_cut(named, list(finer)[:MOST_COMPARED])
    for one in others:
        # A second reader's column is mostly blank too.
        is_second = one.words & (vocabulary.REVIEWER_WORDS | vocabulary.FINAL_WORDS | {"second"})
        if one is named or is_second or len(one.values) < 2:
            continue
        is_suspect = is_everyones and _is_for_few(one, cohort)
        if is_suspect and one.is_named_human:
            return True
        if is_suspect or is_cut or one.key in vocabulary.LABEL_PHRASES:
            # Two answers to one question agree, though not always. A mark of who was read does not.
            own, theirs = sides_of(one), sides_of(named)
            if abs(association(own, theirs)) > BEYOND_CHANCE and np.nansum(abs(own - theirs)):
                return True
    return False


def _is_cut(one: Evidence, scores: Sequence[Evidence]) -> bool:
    """Whether its yes and no are one of these scores with a cut-off."""
    if not scores:
        return False
    sides = answers_in(one.column[:MOST_ROWS])
    return min(np.sum(sides == 0), np.sum(sides == 1)) >= ENOUGH / 2 and any(
        np.fmin.reduce(score.numbers[sides == 1]) >= np.fmax.reduce(score.numbers[sides == 0])
        for score in scores
    )


def weigh_scores(columns: Sequence[Evidence], other: Table | None = None) -> Weights:
    """`other` is a second file that must have the score too."""
    found = [one for one in columns if could_be_score(one) or (one.is_named_score and not one.is_dates)]
    if any(map(_varies, found)):  # not a "score version" that every row has
        found = [one for one in found if _varies(one) or one.key in vocabulary.SCORE_NAMES]
    finer = [one for one in found if one.is_fractions and len(one.values) > 2]
    finer = sorted(finer, key=lambda one: -_score_name(one))[:MOST_COMPARED]
    is_shared = bool(other and any(other.find(one.name) for one in found if not one.describes_patient))
    has_rivals = sum(not one.describes_patient for one in found) > 1

    def weigh(one: Evidence) -> Weight:
        name = _score_name(one)
        content = points(
            (3, could_be_score(one)),
            (4, (one.is_shares and not one.has_few_values) or (name and one.is_fractions)),
            (1, not name and one.words & _OF_AN_ALGORITHM and not one.is_shares),
            (-2, not name and has_rivals and one.is_measurement),
            (-3, not name and is_shared and other and not other.find(one.name)),
            (-3, not name and one.words & FEATURE_WORDS["utilization"]),
            (-6, one.describes_patient),
            (-10, name and one.is_yes_or_no and _is_cut(one, finer)),
        )
        return Weight(name, content)

    return {one.name: weigh(one) for one in found}


def _score_name(one: Evidence) -> int:
    if one.is_named_score:
        return OWN_NAME if one.key in vocabulary.SCORE_NAMES else NAME_WORD
    return points((3, one.words & vocabulary.ALGORITHM_WORDS or one.key in vocabulary.FLAG_WORDS))


def _varies(one: Evidence) -> bool:
    """A tick does, as the other rows are blank."""
    return len(one.values) > 1 or (len(one.values) == 1 and one.filled < 1 and not one.is_named_score)


def could_be_score(one: Evidence) -> bool:
    if one.is_named_id or one.is_key or one.is_running:
        return False
    is_tick = len(one.values) == 1 and one.filled < 1 and len(one.cells[0]) == 1  # as an X
    return (one.is_numbers and not (one.is_long or one.is_padded)) or is_tick or one.is_graded


_FEW_STRATA, _MOST_STRATA = 6, 50
_OF_SAMPLING = vocabulary.SAMPLING_WORDS - {"weight"}  # which may be a body's


def weigh_chances(columns: Sequence[Evidence], charts: Integers, patients: int) -> Weights:
    """Sampling probabilities, or their inverses. `charts` are rows, and `patients` is 0 if it is unknown."""
    possible = (
        one
        for one in columns
        if not one.is_named_id and (one.is_named_chance or len(one.values) <= _MOST_STRATA) and one.is_numbers
    )
    values = {
        one: own
        for one in possible
        if (own := numbers_or_nan(one.column.take(charts))).min(initial=1) > 0 and len(set(own)) > 1
    }
    chances = [own for own in values.values() if own.max() <= 1][:MOST_COMPARED]
    weights = [own for own in values.values() if own.max() > 1][:MOST_COMPARED]

    def weigh(one: Evidence, own: Floats) -> Weight:
        is_chance, is_few = own.max() <= 1, len(set(own)) <= min(_FEW_STRATA, len(own) / 5)
        # Each chart stands for so many patients, and together they stand for the cohort.
        gap = abs((1 / own if is_chance else own).sum() / patients - 1) if patients else np.inf
        is_scaled = not is_chance and abs(own.mean() - 1) < 0.005
        content = points(
            (2, one.words & _OF_SAMPLING),
            (1, "weight" in one.words or (one.is_named_chance and one.is_named_score)),
            (1, is_few),
            (1, is_few and not one.is_whole),
            (-1, one.is_whole),
            (1, one.is_named_chance and gap < 0.25),
            (-2, 0.5 < gap < np.inf and not is_scaled and not one.words & _OF_SAMPLING),
            (2, is_scaled and is_few),
            (2, gap < 0.005 and len(set(own)) <= len(own) / 3),
            (3, any(np.allclose(own * twin, 1, atol=0.01) for twin in (weights if is_chance else chances))),
        )
        return Weight(content=content)

    return {one.name: weigh(one, own) for one, own in values.items()}


_SHORT = 100  # rows


def tally_of(columns: Sequence[Evidence], score: Evidence) -> tuple[str, str] | None:
    """The scores and their counts, if the table is just that: each score once, as a pivot table has it."""
    if len(columns) != 2:
        return None
    for scores, counts in (columns, columns[::-1]):
        if counts.words & vocabulary.COUNT_WORDS and counts.is_whole and not scores.is_named_id:
            is_theirs = score.values.keys() <= scores.values.keys()
            if scores.distinct == 1 and is_theirs and not score.table.find(counts.name):
                return scores.name, counts.name
    return None


def weigh_counts(columns: Sequence[Evidence], score: Evidence, labeled: Table) -> Weights:
    """Of a cohort with no ids."""
    # A cohort with fewer rows than there are charts is no list of patients.
    is_short = len(score.column) < min(labeled.n_rows, _SHORT)
    is_alone = len(columns) == 1 and not labeled.find(columns[0].name) and score.is_each_once
    if named := [one for one in columns if one.key in vocabulary.COUNT_NAMES]:
        return {one.name: Weight(1, points((2, is_alone))) for one in named}
    return {
        one.name: Weight(content=1)
        for one in (columns if is_alone or is_short else ())
        if one.is_whole and not (one.is_named_id or one.is_running or one.describes_patient)
        if not labeled.find(one.name)
    }
