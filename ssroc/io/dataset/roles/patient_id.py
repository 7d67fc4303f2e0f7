"""The evidence for the patient id: a column that tells rows apart, and whose values the other file shares."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.roles.evidence import ENOUGH, Evidence, Finding
from ssroc.io.dataset.values.ids import match_ids, read_ids
from ssroc.io.formats.cells import Column, as_text
from ssroc.io.phrases import listed, quoted
from ssroc.stats.arrays import Integers
from ssroc.vocabulary import COUNT_NAMES, COUNT_WORDS, ID_NAMES, PATIENT_ID_NAMES, value_key

_MOST_ROWS = 2_000  # of the labeled file, to try a join on
_MOST_COLUMNS = 8  # of each file
_SOME, _NEARLY_ALL = 1 / 3, 0.9


class Join:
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

    def rivals(self, best: "Join") -> bool:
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
    joins = [Join(one, other) for one in own for other in theirs]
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


def _is_plain(join: Join, has_rival: bool) -> bool:
    return not join.may_number_rows and (not has_rival or join.is_proven)


def _merit(join: Join) -> tuple[bool, ...]:
    own, theirs, is_found = join.own, join.theirs, join.matched >= _SOME and join.theirs.is_key
    evidence = join.is_proven and join.is_named, join.is_proven, is_found, not join.may_number_rows
    return *evidence, join.is_named, own.key == theirs.key, own.is_named_id, theirs.is_named_id


def _findings(joins: Sequence[Join], *, is_sure: bool = True) -> tuple[Finding, Finding]:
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
