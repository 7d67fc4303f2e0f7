"""The evidence for the score: numbers, or a yes and a no, that are no id, date or running number.

How well a column predicts the label is never evidence: that is what is being measured.
"""

from collections.abc import Sequence

from ssroc import vocabulary
from ssroc.io.dataset.roles.evidence import Evidence, Finding
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted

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
