"""The clues to which column is the patient id, and which two columns join the files."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.roles.candidates import MOST_COMPARED
from ssroc.io.dataset.roles.evidence import ENOUGH, MOST_ROWS, Evidence
from ssroc.io.dataset.roles.scale import CLEAR, NAME_WORD, Weight, Weights, close_to_best, points
from ssroc.io.dataset.values.ids import match_ids, read_ids
from ssroc.io.formats.table import Column, as_text
from ssroc.stats.arrays import Integers
from ssroc.vocabulary import COUNT_NAMES, COUNT_WORDS, ID_NAMES, PATIENT_ID_NAMES, value_key

_SOME, _NEARLY_ALL = 1 / 3, 0.9


class IdMatch:
    """A column of the labeled file, and one of the cohort's that it might be matched to."""

    def __init__(self, own: Evidence, theirs: Evidence) -> None:
        self.own, self.theirs = own, theirs

    @cached_property
    def rows(self) -> Integers:
        """The cohort's for each of the labeled file's, or -1."""
        own = read_ids(self.own.table, self.own.name)[:MOST_ROWS]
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

    named = (one for one in columns if one.key in ID_NAMES)
    others = (one for one in columns if one.key not in ID_NAMES and is_possible(one))
    return list(islice(chain(named, others), MOST_COMPARED))


def weigh_lone_ids(columns: Sequence[Evidence]) -> Weights:
    """With no other file to match to. A key with no name is taken only if it is the one key."""
    if named := [one for one in columns if one.key in ID_NAMES]:
        return {one.name: Weight(NAME_WORD, points((CLEAR, not one.is_running))) for one in named}
    keys = [one for one in possible_ids(columns) if one.is_key and not one.is_running and one.is_each_once]
    return {one.name: Weight(content=CLEAR) for one in keys if len(keys) == 1}


def likely_joins(
    own: Sequence[Evidence], theirs: Sequence[Evidence], *, is_chosen: bool, is_needed: bool
) -> list[IdMatch | None]:
    """The heaviest pair of the two files' possible ids, and those close to it. None stands for no join.

    The user may have chosen one side. A join `is_needed` if the labeled file has no score of its own.
    """
    joins = [IdMatch(one, other) for one in own for other in theirs]
    named = [join for join in joins if join.is_named]
    # The usual files are spared a search of the cohort, or every search but one.
    if len(named) == 1 and (len(joins) == 1 or named[0].is_proven):
        return [named[0]]
    is_wanted = is_needed or is_chosen
    has_other = is_wanted and any(join.fits and not join.may_number_rows for join in joins)

    def weigh(join: IdMatch) -> Weight:
        is_id = join.is_named or join.theirs.is_named_id or join.theirs.is_each_once
        is_likely = not join.is_proven and (join.is_visits or (is_wanted and (join.fits or join.is_alike)))
        is_enough = join.is_alike or (is_chosen and not join.may_number_rows)
        is_found = join.matched >= _SOME
        content = points(
            (4, join.is_named and not is_found),  # a name that matches no chart may be overruled unasked
            (1, join.is_proven),
            (6, join.is_proven and is_id),
            (2, is_likely and not join.is_named),
            (1, is_likely and is_id and is_enough),
            (1, is_needed and join.is_visits),
            (1, is_needed and join.is_visits and join.is_proven),
            (-3, not (join.is_named or join.is_proven or is_likely)),
            (-3, has_other and join.may_number_rows and not join.is_proven),
        )
        return Weight(points((4, join.is_named and is_found)), content)

    joins.sort(
        key=lambda join: (join.has_one_name, join.own.is_named_id, join.theirs.is_named_id), reverse=True
    )
    weights: dict[IdMatch | None, Weight] = {join: weigh(join) for join in joins}
    best, *rest = close_to_best(weights | {None: Weight()})
    # A pair that joins the same patients, or next to none, is no rival.
    return [best] + [
        join
        for join in rest
        if not (join and best and (join.matched < _SOME or np.mean(join.rows == best.rows) >= _NEARLY_ALL))
    ]


def _keys(column: Column) -> pd.Series:
    return pd.Series([value_key(cell or "") for cell in as_text(column).to_pylist()])
