"""Weighing the columns that could be the label, the score and the patient id.

The label has a few values, which the reviewed patients have. The score is numbers, or a yes and a no, that
are no id, date or running number. The id tells rows apart. How well a column predicts the label is never
evidence: that is what is being measured.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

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
from ssroc.io.dataset.values.ids import match_ids, read_ids
from ssroc.io.dataset.values.numbers import answers_in
from ssroc.io.formats.table import Column, Table, as_text
from ssroc.io.question import listed, quoted
from ssroc.stats.arrays import Integers
from ssroc.vocabulary import COUNT_NAMES, COUNT_WORDS, ID_NAMES, PATIENT_ID_NAMES, value_key

_MOSTLY_BLANK, _NEARLY_FULL = 0.6, 0.95  # as shares of rows filled
_MOST_ROWS = 2_000  # of the labeled file, to try a reading or a join on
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


_SHORT = 100  # rows
_FINE_NAMES = {"logit", "risk"}
_FINE_WORDS = {"probability", "prob", "proba"}


def weigh_named_score(columns: Sequence[Evidence]) -> Finding:
    named = [one for one in columns if one.key in vocabulary.SCORE_NAMES] or [
        one for one in columns if one.is_named_score and _could_be_named_score(one, columns)
    ]
    if len(named) == 1:
        named += [one for one in columns if one is not named[0] and _is_finer(one, named[0])]
    return Finding([one.name for one in named])


def weigh_unnamed_score(columns: Sequence[Evidence]) -> Finding:
    found = [one for one in columns if could_be_score(one)]
    found = [one for one in found if len(one.values) > 1] or found
    traits = [one for one in found if one.describes_patient]
    if not (likely := [one for one in found if one not in traits]):
        kind = f", unless it is {listed(one.name for one in traits)}" if traits else ""
        return Finding([], f"No column is clearly the score{kind}.")
    likely.sort(key=lambda one: (not one.is_shares, one.is_whole))
    if len(likely) == 1 and (likely[0].is_shares or not traits):
        return Finding([likely[0].name])
    doubt = f"{quoted(likely[0].name)} may not be the score." if len(likely) == 1 else ""
    return Finding([one.name for one in (*likely, *traits)], doubt)


def could_be_score(one: Evidence) -> bool:
    if one.is_named_id or one.is_key or one.is_running:
        return False
    is_tick = len(one.values) == 1 and one.filled < 1 and len(one.cells[0]) == 1  # as an X
    return (one.is_numbers and not one.is_long) or is_tick or _is_graded(one)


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


def weigh_count(columns: Sequence[Evidence], score: Evidence, labeled: Table) -> Finding:
    """Of a cohort with no ids."""
    free = [one for one in columns if not one.is_named_id]
    named = [one for one in free if one.key in vocabulary.COUNT_NAMES]
    whole = [one for one in free if one.is_whole and not (one.is_running or one.describes_patient)]
    whole = [one for one in whole if not labeled.find(one.name)]
    is_alone = (
        len(columns) == 1
        and bool(free)
        and not labeled.find(free[0].name)
        and bool(named or whole)
        and score.is_each_once
    )
    if named and is_alone:
        return Finding([named[0].name])
    # A cohort with fewer rows than there are charts is no list of patients.
    is_short = len(score.column) < min(labeled.n_rows, _SHORT)
    names = [one.name for one in named or (whole if is_alone or is_short else [])]
    return Finding(
        names, f"Each row could be one patient, or {listed(names)} could say how many." if names else ""
    )


def _could_be_named_score(one: Evidence, columns: Sequence[Evidence]) -> bool:
    """Not "prediction date", nor a "score version" that every row has."""
    return not one.is_dates and (
        len(one.values) > 1 or not any(could_be_score(other) for other in columns if other is not one)
    )


def _is_graded(one: Evidence) -> bool:
    """Words such as low and high, or flagged and not flagged."""
    words = [value.removesuffix(" risk") for value in one.values]
    is_denied = len(words) == 2 and any(word.startswith(("no ", "not ", "non")) for word in words)
    return is_denied or (len(words) > 1 and all(word in vocabulary.RISING_WORDS for word in words))


def _is_finer(one: Evidence, named: Evidence) -> bool:
    """A yes/no prediction is usually the probability beside it, cut; and a "pain score" is no algorithm's."""
    if one.is_named_id or one.words & vocabulary.SAMPLING_WORDS:
        return False
    if not named.is_yes_or_no:
        return named.key not in vocabulary.SCORE_NAMES and named.is_whole and one.is_shares
    is_prediction = any(word.startswith("pred") for word in named.words)
    words = vocabulary.SCORE_WORDS if is_prediction else _FINE_WORDS
    is_named = one.words & words or one.key in _FINE_NAMES
    is_unsure = is_prediction or named.key not in vocabulary.SCORE_NAMES
    return not one.is_yes_or_no and bool((is_named and one.is_numbers) or (is_unsure and one.is_shares))


_MOST_COLUMNS = 8  # of each file
_SOME, _NEARLY_ALL = 1 / 3, 0.9


class IdMatch:
    """A column of the labeled file, and one of the cohort's that it might be matched to."""

    def __init__(self, own: Evidence, theirs: Evidence) -> None:
        self.own, self.theirs = own, theirs

    @cached_property
    def rows(self) -> Integers:
        """The cohort's for each of the labeled file's, or -1."""
        own = read_ids(self.own.table, self.own.name)[:_MOST_ROWS]
        theirs, wanted = read_ids(self.theirs.table, self.theirs.name), pc.unique(own)
        found = match_ids(pa.chunked_array([wanted]), theirs, np.ones(len(theirs), np.bool_))
        return np.asarray(found[pc.index_in(own, wanted).to_numpy()])

    @property
    def matched(self) -> float:
        return float(np.mean(self.rows >= 0) / max(self.own.filled, 1 / len(self.rows)))

    @property
    def has_one_name(self) -> bool:
        """A record_id and an mrn can overlap by chance, and would join the wrong patients."""
        keys = {self.own.key, self.theirs.key}
        return len(keys) == 1 or keys <= PATIENT_ID_NAMES

    @property
    def is_named(self) -> bool:
        return self.has_one_name and self.own.key in ID_NAMES

    @property
    def may_number_rows(self) -> bool:
        """The labeled file's values run on, give or take deleted rows, and do not range over the cohort's."""
        (low, high), (start, end) = self.own.span, self.theirs.span
        return self.own.density > _NEARLY_ALL or (
            self.own.density > _SOME and high - low < 0.75 * (end - start)
        )

    @property
    def is_alike(self) -> bool:
        """The same kind of id in both, though perhaps of other patients, or changed by a spreadsheet."""
        is_id = self.own.distinct > _NEARLY_ALL
        is_key = self.theirs.is_key or (self.own.is_key and self.theirs.is_each_once)
        return self.has_one_name and is_id and is_key and not self.may_number_rows

    @property
    def fits(self) -> bool:
        """A clinician's id or a family's is shared by many of the reviewed patients."""
        is_id = self.own.key in ID_NAMES or self.own.distinct > _SOME
        return is_id and self.matched >= _NEARLY_ALL

    @cached_property
    def is_proven(self) -> bool:
        """Whether so many values could not have been found by chance, or another column bears them out."""
        are_ids = self.is_named or (
            self.own.distinct > _SOME and (self.theirs.is_key or self.theirs.key in ID_NAMES)
        )
        if not are_ids or self.matched < _SOME or np.count_nonzero(self.rows >= 0) < ENOUGH / 4:
            return False
        is_unlikely = self.has_one_name or self.theirs.is_long or self.matched > self.theirs.density + _SOME
        return (is_unlikely and not self.may_number_rows) or self._is_borne_out

    @property
    def is_visits(self) -> bool:
        """A reviewed patient on each row of the one file, and several rows a patient in the other."""
        return self.own.is_long and self.own.is_each_once and self.has_one_name and self.fits

    @property
    def _is_borne_out(self) -> bool:
        rows, labeled, cohort = np.flatnonzero(self.rows >= 0), self.own.table, self.theirs.table
        for name in labeled.columns:
            if (
                name != self.own.name
                and (other := cohort.find(name))
                and not Evidence(labeled, name).is_running
            ):
                own = _keys(labeled.column(name).take(rows))
                by_chance = (own.value_counts(normalize=True) ** 2).sum() ** len(rows)
                if by_chance < 1e-6 and own.equals(_keys(cohort.column(other).take(self.rows[rows]))):
                    return True
        return False

    def rivals(self, best: "IdMatch") -> bool:
        """Whether this would join other patients than the best does, and could be right."""
        if self.matched < _SOME or np.mean(self.rows == best.rows) >= _NEARLY_ALL:
            return False
        if self.is_named or not best.is_proven:
            return self.is_named or not self.may_number_rows
        return self.is_proven and not best.is_named


def possible_ids(columns: Sequence[Evidence]) -> list[Evidence]:
    def is_possible(one: Evidence) -> bool:
        if one.name in (*one.table.unreadable, *one.table.garbled):
            return False
        if one.is_named_id or one.is_named_score or one.is_named_label or one.describes_patient:
            return one.is_named_id
        if one.key in COUNT_NAMES or one.words & COUNT_WORDS:
            return False
        is_varied = one.distinct * len(one.cells) >= ENOUGH / 2
        return is_varied and (one.is_key or one.is_long or (one.is_whole and one.distinct == 1))

    named = [one for one in columns if one.key in ID_NAMES]
    return [*named, *(one for one in columns if one not in named and is_possible(one))][:_MOST_COLUMNS]


def weigh_lone_id(columns: Sequence[Evidence]) -> Finding:
    """With no other file to match it to."""
    if named := [one for one in columns if one.key in ID_NAMES]:
        return Finding([one.name for one in named if len(named) > 1 and not one.is_running] or _names(named))
    keys = [one for one in possible_ids(columns) if one.is_key and not one.is_running and one.is_each_once]
    return Finding(_names(keys) if len(keys) == 1 else [])


def weigh_join(
    own: Sequence[Evidence], theirs: Sequence[Evidence], *, is_chosen: bool, is_needed: bool
) -> tuple[Finding, Finding] | None:
    """Of the two files' possible ids; None if nothing joins them. The user may have chosen one side."""
    joins = [IdMatch(one, other) for one in own for other in theirs]
    named = [join for join in joins if join.is_named]
    # The usual files have no second id, and are spared a search of the cohort.
    if len(named) == 1 and (is_chosen or len(joins) == 1 or _is_plain(named[0], len(own) > 1 and is_needed)):
        return _findings(named)
    # Without a join the labeled file may have no score, and then a weaker one is worth asking about.
    is_wanted = is_needed or is_chosen
    joins = [
        join
        for join in joins
        if join in named or join.is_proven or join.is_visits or (is_wanted and (join.fits or join.is_alike))
    ]
    if not joins:
        return None
    best, *rest = sorted(joins, key=_merit, reverse=True)
    rivals = [join for join in rest if join.rivals(best)]
    is_id = best.theirs.is_named_id or best.theirs.is_each_once
    is_enough = best.is_proven or best.is_alike or (is_chosen and not best.may_number_rows)
    is_sure = best in named or (is_id and is_enough) or (is_needed and best.is_visits)
    return _findings([best, *rivals], is_sure=is_sure and not rivals)


def _is_plain(join: IdMatch, has_rival: bool) -> bool:
    return not join.may_number_rows and (not has_rival or join.is_proven)


def _merit(join: IdMatch) -> tuple[bool, ...]:
    own, theirs, is_found = join.own, join.theirs, join.matched >= _SOME and join.theirs.is_key
    evidence = join.is_proven and join.is_named, join.is_proven, is_found, not join.may_number_rows
    return *evidence, join.is_named, own.key == theirs.key, own.is_named_id, theirs.is_named_id


def _findings(joins: Sequence[IdMatch], *, is_sure: bool = True) -> tuple[Finding, Finding]:
    own, theirs = _names([join.own for join in joins]), _names([join.theirs for join in joins])
    if is_sure:
        return Finding(own), Finding(theirs)
    running = _names([join.own for join in joins if join.may_number_rows])
    doubt = f"The values of {listed(own)} are found in the cohort file’s {listed(theirs)}, but " + (
        f"{quoted(running[0])} may just number the rows." if running else "may not be patients’ ids."
    )
    is_own_sure = len(own) == 1 and joins[0].own.key in ID_NAMES
    return Finding(own, "" if is_own_sure else doubt), Finding(theirs, doubt)


def _names(columns: Sequence[Evidence]) -> list[str]:
    return list(dict.fromkeys(one.name for one in columns))


def _keys(column: Column) -> pd.Series:
    return pd.Series([value_key(cell or "") for cell in as_text(column).to_pylist()])
