"""The evidence for the label: a few values, which the reviewed patients have and the others do not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ssroc import vocabulary
from ssroc.io.dataset.roles.evidence import (
    BEYOND_CHANCE,
    ENOUGH,
    Evidence,
    Finding,
    association,
    evidence_of,
    sides_of,
)
from ssroc.io.dataset.values.answers import answers_in
from ssroc.io.formats.cells import as_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted

_MOSTLY_BLANK, _NEARLY_FULL = 0.6, 0.95  # as shares of rows filled
_MOST_ROWS = 2_000
_ABOUT_THE_REVIEW = vocabulary.REMARK_WORDS | vocabulary.MACHINE_WORDS | vocabulary.SCORE_WORDS


def weigh_label(columns: Sequence[Evidence], cohort: Table | None, *, needs_score: bool) -> Finding:
    """`needs_score` if one of these same columns must be left to be the score."""
    named = [one for one in columns if one.is_named_label]
    if len(named) > 1 or (named and named[0].key not in vocabulary.LABEL_NAMES):
        # Such as "case number" and "outcome date". An empty one is kept, to be reported as empty.
        named = [one for one in named if one.has_few_values] or [one for one in named if not one.cells]
    if not (named := [one for one in named if one.key in vocabulary.LABEL_NAMES] or named):
        return _by_content(columns, cohort, needs_score)
    if len(named) > 1:
        return Finding([one.name for one in sorted(named, key=lambda one: not _is_for_few(one, cohort))])
    rivals = [one.name for one in columns if one is not named[0] and _rivals(one, named[0], cohort)]
    doubt = f"{quoted(named[0].name)} may be a model’s answer or a code, and {listed(rivals)} the review."
    return Finding([*rivals, named[0].name], doubt if rivals else "")


def holds_reviews(table: Table) -> bool:
    named = (Evidence(table, name) for name in table.columns if vocabulary.is_label_name(name))
    return any(
        one.is_named_label and one.has_few_values and (one.is_yes_or_no or one.distinct < 1) for one in named
    )


def may_hold_reviews(table: Table) -> bool:
    return any(one.is_named_label or _could_be_verdicts(one) for one in evidence_of(table).values())


def _could_be_verdicts(one: Evidence) -> bool:
    is_other = one.words & _ABOUT_THE_REVIEW or one.is_named_id or one.describes_patient
    # A value that every row has says nothing, unless it is that all are cases.
    return not is_other and one.has_few_values and (len(one.values) > 1 or one.is_yes_or_no or one.filled < 1)


def _is_for_everyone(one: Evidence, cohort: Table | None) -> bool:
    """As a model's answer is, and a review is not."""
    if cohort is None:
        return one.filled >= _NEARLY_FULL
    namesake = cohort.find(one.name)
    return namesake is not None and Evidence(cohort, namesake).filled >= _NEARLY_FULL


def _is_for_few(one: Evidence, cohort: Table | None) -> bool:
    return not _is_for_everyone(one, cohort) if cohort else one.filled <= _MOSTLY_BLANK


def _rivals(one: Evidence, named: Evidence, cohort: Table | None) -> bool:
    """Whether another column is as likely to be the review as the one with a label's name."""
    # A second reader's column is mostly blank too.
    is_second = one.words & (vocabulary.REVIEWER_WORDS | vocabulary.FINAL_WORDS | {"second"})
    if is_second or named.is_named_human or not _could_be_verdicts(one) or len(one.values) < 2:
        return False
    is_suspect = _is_for_everyone(named, cohort) and _is_for_few(one, cohort)
    if is_suspect and (one.is_named_human or (one.is_yes_or_no and named.key not in vocabulary.LABEL_NAMES)):
        return True
    if not (is_suspect or one.key in vocabulary.LABEL_PHRASES or _is_cut_score(named)):
        return False
    # Two answers to one question agree, though not always. A mark of who was read, or another flag, does not.
    own, theirs = sides_of(one), sides_of(named)
    return abs(association(own, theirs)) > BEYOND_CHANCE and bool(np.nansum(abs(own - theirs)))


def _is_cut_score(named: Evidence) -> bool:
    """Whether the "label" is a score of the same file with a cut-off, as no review's is."""
    sides = answers_in(named.column[:_MOST_ROWS])
    if min(np.sum(sides == 0), np.sum(sides == 1)) < ENOUGH / 2:
        return False
    for one in evidence_of(named.table).values():
        if one.is_named_score and not one.is_yes_or_no:
            scores = np.asarray(pd.to_numeric(as_text(one.column[:_MOST_ROWS]).to_pandas(), errors="coerce"))
            if np.fmin.reduce(scores[sides == 1]) > np.fmax.reduce(scores[sides == 0]):
                return True
    return False


def _by_content(columns: Sequence[Evidence], cohort: Table | None, needs_score: bool) -> Finding:
    """Only a yes or a no is taken with no name to go by, and only if no other column could be the review."""
    found = list(filter(_could_be_verdicts, columns))
    found.sort(key=lambda one: (not _is_for_few(one, cohort), not one.is_yes_or_no))
    if not found:
        return Finding([], "No column looks like the result of chart review.")
    best, *others = found
    rest = [one for one in columns if one is not best]
    if cohort:
        others = [one for one in others if _is_for_few(one, cohort)]
    numbers = [one for one in rest if one.is_numbers and not one.is_key]
    if needs_score and len(numbers) == 1 and len(numbers[0].values) > 2 and numbers[0].filled >= best.filled:
        others = [one for one in others if one is not numbers[0]]
    if best.is_yes_or_no and not others and (_is_for_few(best, cohort) or len(rest) <= needs_score):
        return Finding([best.name])
    return Finding([one.name for one in found], "No column is clearly the label.")
