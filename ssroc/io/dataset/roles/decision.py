"""Deciding which columns are the score, the label and the id: each is weighed, and a close call is asked.

A reviewer's name, a tally and a lone cohort's columns are guessed where they are read.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ssroc import vocabulary
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN, Choices
from ssroc.io.dataset.roles.candidates import (
    could_be_score,
    holds_reviews,
    tally_of,
    weigh_chances,
    weigh_counts,
    weigh_labels,
    weigh_scores,
)
from ssroc.io.dataset.roles.evidence import ENOUGH, Evidence, evidence_of
from ssroc.io.dataset.roles.joins import likely_joins, possible_ids, weigh_lone_ids
from ssroc.io.dataset.roles.scale import CLEAR, NAME_WORD, Weight, Weights, contenders
from ssroc.io.formats.table import Table, as_mask, present_text
from ssroc.io.question import Question, SwappedError, listed, quoted
from ssroc.vocabulary import name_key

LABELED, COHORT = ("id", "score", "label"), ("cohort_id", "cohort_score", "count")
AS_LIST = {"Take it as the list of the flagged": {"flagged_list": True}}
ALL_FLAGGED = {"Take every chart as a flagged patient’s": {"flagged_only": True}}
_FAMILIAR = vocabulary.ID_NAMES | vocabulary.LABEL_NAMES | vocabulary.SCORE_NAMES | vocabulary.COUNT_NAMES


def column_question(table: Table, role: str, problem: str, options: Sequence[str]) -> Question:
    ending = ", if any." if NO_COLUMN in options else "."
    return Question(
        f"{table.name}: {problem} Choose the column that holds {CHOICES[role].help}{ending}", role, options
    )


class Casting:
    """A role is absent from `found` until it is reached, and None while it waits for an answer."""

    def __init__(self, labeled: Table, cohort: Table | None, given: Choices) -> None:
        self.labeled, self.cohort, self.given = labeled, cohort, given
        self.found: dict[str, Any] = {} if cohort else dict.fromkeys(COHORT, NO_COLUMN)
        self.questions: dict[str, Question] = {}
        self.notes: list[str] = []
        self._evidence = {table: evidence_of(table) for table in (labeled, cohort) if table}

    def close(self, role: str, weights: Weights) -> list[str]:
        """The contenders, less any copy of the best, which would give the same answer."""
        best, *rest = contenders(weights)
        table = self.table(role)
        return [best, *(one for one in rest if NO_COLUMN in (one, best) or not _is_copy(table, one, best))]

    def settle(self, role: str, close: Sequence[str], doubt: str = "") -> None:
        """Act if one column is left, and ask if there are more. If just "none" is, the role stays open."""
        columns = [name for name in close if name != NO_COLUMN]
        if role in self.found or not columns:
            return
        if len(close) > 1:
            usual = (
                f"More than one column would fit: {listed(columns)}."
                if len(columns) > 1
                else f"{quoted(columns[0])} may not be the {role.removeprefix('cohort_')}."
            )
            self.ask(role, doubt or usual, columns)
        else:
            table, self.found[role] = self.table(role), columns[0]
            if name_key(columns[0]) not in _FAMILIAR and len(table.columns) > 1:
                self.notes.append(
                    f"{table.name}: Column {quoted(columns[0])} was taken as {CHOICES[role].help}."
                )

    def ask(self, role: str, problem: str, likely: Sequence[str] = ()) -> None:
        table, self.found[role] = self.table(role), None
        is_optional = role in ("id", "cohort_id", "count") or (role == "score" and self.is_joined)
        options = [*(likely or table.columns), *([NO_COLUMN] if is_optional else [])]
        problem += "" if likely else f" The columns are {listed(table.columns)}."
        self.questions[role] = column_question(table, role, problem, options)

    def share(self, own: str, theirs: str) -> None:
        """A column that is settled in one file settles its namesake in the other."""
        for source, target in ((theirs, own), (own, theirs)):
            if target not in self.found and (name := self.name(source)):
                namesake = self.table(target).find(name)
                if namesake in self._evidence[self.table(target)] and namesake not in self.taken(target):
                    self.found[target] = namesake

    def table(self, role: str) -> Table:
        return self.cohort if self.cohort and role in COHORT else self.labeled

    def name(self, role: str) -> str | None:
        name: str | None = self.found.get(role)
        return None if name == NO_COLUMN else name

    def column(self, role: str) -> Evidence:
        table, name = self.table(role), self.found[role]
        return self._evidence[table].get(name) or Evidence(table, name)

    def columns(self, role: str) -> list[Evidence]:
        return list(self._evidence[self.table(role)].values())

    def taken(self, role: str) -> list[str | None]:
        if role in COHORT:
            return list(map(self.found.get, COHORT))
        others = (*self.given.reviewer, self.given.chart_count or "")
        return [*map(self.found.get, LABELED), *map(self.labeled.find, others)]

    def free(self, role: str) -> list[Evidence]:
        """The columns that have no other purpose."""
        said, taken = self.given, self.taken(role)
        shown = (said.named("shown") or "").partition("=")[0] if role == "label" else ""
        others = (*said.surrogate, said.chances_column, said.read_by, self._answers, shown)
        keys = {name_key(name) for name in others if name}
        columns = [one for one in self.columns(role) if one.name not in taken]
        free = [one for one in columns if one.key not in keys]
        # One with the role's own name is kept if no other has one, to be refused for having two purposes.
        kind = role.removeprefix("cohort_")
        return (
            free
            if any(one.is_named(kind) for one in free)
            else [
                one for one in columns if one.key not in keys or (one.key in _FAMILIAR and one.is_named(kind))
            ]
        )

    @property
    def is_joined(self) -> bool:
        return bool(self.name("id") and self.name("cohort_id"))

    @property
    def has_own_score(self) -> bool:
        """Whether the labeled file could do without a join."""
        return bool(self.name("score")) or any(
            one.is_named_score or (self.table("cohort_score").find(one.name) and one.is_shares)
            for one in self.free("score")
        )

    @property
    def has_own_answers(self) -> bool:
        """Whether the labeled file has the answers that the score is a confidence in."""
        return self.labeled.find(self._answers) not in (None, self.name("label"))

    @property
    def _answers(self) -> str:
        return (self.given.named("predicted_class") or "").partition("=")[0]


def _is_copy(table: Table, one: str, other: str) -> bool:
    return table.n_rows >= ENOUGH and bool(table.column(one).equals(table.column(other)))


def look_swapped(labeled: Table, cohort: Table, given: Choices, found: Choices) -> bool:
    """`found` has the columns as they would be taken."""
    if cohort.find(vocabulary.DESIGN) and not labeled.find(vocabulary.DESIGN):
        return cohort.n_rows < labeled.n_rows
    if (given.label and (given.cohort_score or given.score)) or found.named("count"):
        return False
    label, score = found.named("label"), found.named("cohort_score")
    is_named = bool(given.label or found.reviewer or (label and vocabulary.is_label_name(label)))
    if not is_named and cohort.n_rows <= labeled.n_rows and holds_reviews(cohort):
        return True
    if labeled.n_rows <= 2 * cohort.n_rows:
        return False
    # What follows is of a labeled file far longer than its cohort.
    verdicts = [one for one in evidence_of(cohort).values() if one.is_yes_or_no and not one.is_named_score]
    if not found.named("score") and any(one.name == score for one in verdicts):
        return True
    if given.label or (label and Evidence(labeled, label).filled * labeled.n_rows <= 2 * cohort.n_rows):
        return False
    is_theirs_alone = any(one.name != score and not labeled.find(one.name) for one in verdicts)
    return holds_reviews(cohort) or (not is_named and is_theirs_alone)


_IDS = ("id", "cohort_id")


class Roles(NamedTuple):
    choices: Choices
    """With each column that is beyond doubt. The others are None."""
    questions: Sequence[Question]
    notes: Sequence[str]


def decide_roles(labeled: Table, cohort: Table | None, given: Choices) -> Roles:
    cast = Casting(labeled, cohort, given)
    for step in (_given, _join, _lone_ids, _label, _scores, _one_score, _count):
        step(cast)
    found = replace(given, **cast.found)
    if cohort and look_swapped(labeled, cohort, given, found):
        return Roles(found, [_swapped(labeled, cohort, found)], ())
    return Roles(found, list(cast.questions.values()), cast.notes)


def flagged_list_question(cohort: Table) -> Question:
    remedies = AS_LIST | {"Choose a score column": {"flagged_list": False}}
    problem = f"{cohort.name} has no clear score. Does it list just the patients whom the rule flags?"
    return Question(problem, "flagged_list", remedies=remedies)


def _given(cast: Casting) -> None:
    given, cohort = cast.given, cast.cohort
    for role in (*LABELED, *COHORT):
        name: str | None = getattr(given, role)
        if name is None or (name == NO_COLUMN and role in cast.found):
            continue
        if role in cast.found:
            problem = f"{quoted(name)} is to come from the cohort file, but there is no such file."
            cast.questions[role] = Question(f"{problem} Add it, or undo the choice.", role, [NO_COLUMN])
        elif name == NO_COLUMN:
            if {"label": given.reviewer, "score": cohort, "cohort_score": None}.get(role, True):
                cast.found[role] = NO_COLUMN
            else:
                cast.ask(role, "The analysis cannot do without this column.")
        elif column := cast.table(role).find(name):
            if column in cast.taken(role):
                cast.ask(role, f"Column {quoted(column)} was chosen for two purposes.")
            else:
                cast.found[role] = column
        elif (
            role == "score"
            and cohort
            and (column := cohort.find(name))
            and column == cohort.find(given.cohort_score or name)
        ):
            cast.found |= {"score": NO_COLUMN} | ({} if given.cohort_score else {"cohort_score": column})
        else:
            cast.ask(role, f"There is no column {quoted(name)}.")


def _join(cast: Casting) -> None:
    cast.share("id", "cohort_id")
    chosen = [role for role in _IDS if role in cast.found]
    if len(chosen) == 2 or not all(map(cast.name, chosen)):
        return
    found = {role: [cast.column(role)] if role in chosen else possible_ids(cast.free(role)) for role in _IDS}
    # An id that a spreadsheet has rewritten is still known by its namesake in the other file.
    keys = {one.key for side in found.values() for one in side if one.is_key}
    for role in set(_IDS) - set(chosen):
        found[role] += [one for one in cast.free(role) if one.key in keys and one not in found[role]]
    own, theirs = found.values()
    close = likely_joins(own, theirs, is_chosen=bool(chosen), is_needed=not cast.has_own_score)
    if not (joins := [join for join in close if join]):
        return
    mine = list(dict.fromkeys(join.own.name for join in joins))
    others = list(dict.fromkeys(join.theirs.name for join in joins))
    running = [join.own.name for join in joins if join.may_number_rows]
    doubt = f"The values of {listed(mine)} are found in the cohort file’s {listed(others)}, but " + (
        f"{quoted(running[0])} may just number the rows." if running else "may not be patients’ ids."
    )
    unsure = [NO_COLUMN] if len(close) > 1 else []
    cast.settle("id", mine if joins[0].own.key in vocabulary.ID_NAMES else [*mine, *unsure], doubt)
    if cast.name("id"):
        cast.settle("cohort_id", [*others, *unsure], doubt)


def _lone_ids(cast: Casting) -> None:
    """Beside a cohort, a column that matches nothing there is an id only by its name."""
    if "id" not in cast.found:
        own = [one for one in cast.free("id") if cast.cohort is None or one.key in vocabulary.ID_NAMES]
        close = contenders(weigh_lone_ids(own))
        # In a lone file, any ids that each tell all the rows apart give the same answer.
        are_alike = cast.cohort is None and all(one.is_each_once for one in own if one.name in close)
        cast.settle("id", close[:1] if are_alike else close)
    if cast.found.setdefault("id", NO_COLUMN) is None:
        cast.found.setdefault("cohort_id", None)
    if "cohort_id" not in cast.found:
        # A short table of numbers that all differ may be one of counts.
        is_long = cast.table("cohort_id").n_rows > cast.labeled.n_rows
        theirs = [one for one in cast.free("cohort_id") if is_long or one.key in vocabulary.ID_NAMES]
        close, doubt = contenders(weigh_lone_ids(theirs)), ""
        # A worklist's ids are the cohort's own.
        if (name := cast.name("id")) and not cast.labeled.find(vocabulary.DESIGN):
            names = [one for one in close if name_key(one) in vocabulary.ID_NAMES]
            close = [*names, NO_COLUMN]
            doubt = f"There is no column {quoted(name)}, and {listed(names)} may be another kind of id."
        cast.settle("cohort_id", close, doubt)
    cast.found.setdefault("cohort_id", NO_COLUMN)


def _label(cast: Casting) -> None:
    if "label" in cast.found:
        return
    free = cast.free("label")
    if cast.given.reviewer:
        cast.settle("label", [one.name for one in free if vocabulary.is_final_verdict_name(one.name)])
        cast.found.setdefault("label", NO_COLUMN)
        return
    needs_score = not ("score" in cast.found or cast.is_joined or any(one.is_named_score for one in free))
    free = [one for one in free if not one.is_named_score]
    weights = weigh_labels(free, cast.cohort, needs_score=needs_score)
    close = cast.close("label", weights)
    best, *rest = [one for one in close if one != NO_COLUMN] or [NO_COLUMN]
    named = [one for one in rest if weights[one].name > weights[best].name]
    doubt = f"{listed(named)} may be a model’s answer or a code, and {quoted(best)} the review."
    cast.settle("label", close, doubt if named else "")
    if "label" not in cast.found:
        cast.ask("label", "No column looks like the result of chart review.")


def _scores(cast: Casting) -> None:
    cast.share("score", "cohort_score")
    _tally(cast)
    name, cohort = cast.name("score"), cast.table("cohort_score")
    if name and "cohort_score" not in cast.found and cohort.has_header:
        cast.ask("cohort_score", f"There is no column {quoted(name)} as in {cast.labeled.name}.")
    free = {
        role: _possible_scores(cast, role) for role in ("score", "cohort_score") if role not in cast.found
    }
    named = {role: [one.name for one in columns if one.is_named_score] for role, columns in free.items()}
    # A file in which some column is named for the score goes first, and may settle the other's.
    for role in sorted(free, key=lambda role: not named[role]):
        _tally(cast)
        # The answer to an open question often settles the score as well. And with ids in both files, a stray
        # number in the labeled one must not stand in for the cohort's score.
        must_wait = cast.questions.keys() & {"id", "cohort_id", "label", "score"}
        if role not in cast.found and (
            named[role] or not (must_wait or (role == "score" and cast.is_joined))
        ):
            _score(cast, role, free[role])
            if (name := cast.name(role)) and (rest := [one for one in named[role] if one != name]):
                where = cast.table(role).name
                cast.notes.append(
                    f"{where}: Column {quoted(name)} was used as the score, not {listed(rest)}."
                )
        cast.share("score", "cohort_score")
    cast.found.setdefault("score", NO_COLUMN if cast.is_joined and cast.name("cohort_score") else None)


def _possible_scores(cast: Casting, role: str) -> list[Evidence]:
    """Less what is clearly about the review: a chart's chance of being picked, or what charts alone have."""
    free, label = cast.free(role), cast.name("label")
    if role in COHORT or not label or len(free) < 2:
        return free
    charts = np.flatnonzero(as_mask(present_text(cast.labeled.column(label)).is_valid()))
    chances = weigh_chances(free, charts, (cast.cohort or cast.labeled).n_rows)
    free = [one for one in free if chances.get(one.name, Weight()).total < CLEAR]

    def is_charts_alone(one: Evidence) -> bool:
        if one.is_named_score or max(one.filled, len(charts) / len(one.column)) > 1 / 2:
            return False
        filled = np.flatnonzero(as_mask(present_text(one.column).is_valid()))
        return len(filled) >= 0.9 * len(charts) and bool(np.isin(filled, charts).all())

    rest = [one for one in free if not is_charts_alone(one)]
    return rest if any(could_be_score(one) and not one.describes_patient for one in rest) else free


def _score(cast: Casting, role: str, free: Sequence[Evidence]) -> None:
    table, said = cast.table(role), cast.given
    other = cast.table("score" if role in COHORT else "cohort_score")
    weights = weigh_scores(free, other if cast.cohort and not cast.is_joined else None)
    if len(table.columns) == 1 and free and not free[0].is_named_id:
        weights = {free[0].name: Weight(content=CLEAR)}
    is_named, none = any(one.name for one in weights.values()), Weight()
    may_be_list = cast.is_joined and said.flagged_list is None and said.blank_score != "zero" and not is_named
    if may_be_list:
        # Such a list may have a row for each code or visit, and no number in OMOP's cohort table is a score.
        has_events = not (said.repeated_ids or said.only) and cast.column("cohort_id").distinct < 0.9
        none = Weight(content=NAME_WORD if table.find(vocabulary.DEFINITION) else int(has_events))
    close = cast.close(role, weights | {NO_COLUMN: none})
    if may_be_list and NO_COLUMN in close:
        cast.found[role], cast.questions[role] = None, flagged_list_question(table)
    elif close != [NO_COLUMN]:
        cast.settle(role, close)
    elif role == "score" and cast.cohort and possible_ids(cast.columns("id")):
        cast.found[role] = NO_COLUMN
        _require_join(cast)
    else:
        unless = f", unless it is {listed(weights)}" if weights else ""
        cast.ask(role, f"No column is clearly the score{unless}.")
    if cast.cohort is None and role in cast.questions and not is_named:
        cast.questions[role].remedies = dict(ALL_FLAGGED)


def _require_join(cast: Casting) -> None:
    if not cast.is_joined and None not in (cast.found["id"], cast.found["cohort_id"]):
        problem = f"With no score in {cast.labeled.name}, both files need a patient id."
        cast.ask("cohort_id" if cast.name("id") else "id", problem)


def _one_score(cast: Casting) -> None:
    """Scores of different names in the two files may be different things, such as a score and an age."""
    own, other = cast.name("score"), cast.name("cohort_score")
    if own and cast.is_joined and cast.given.named("predicted_class") and not cast.has_own_answers:
        own = cast.found["score"] = NO_COLUMN
    if cast.found["score"] == NO_COLUMN:
        _require_join(cast)
    elif own and other and cast.table("cohort_score").has_header and name_key(own) != name_key(other):
        for role, name, counterpart in (("score", own, other), ("cohort_score", other, own)):
            is_sure = getattr(cast.given, role) or name_key(name) in vocabulary.SCORE_NAMES
            if not (is_sure or len(cast.columns(role)) == 1 or (role in COHORT and cast.name("count"))):
                cast.ask(
                    role,
                    f"{quoted(name)} may not be the same score as the other file’s {quoted(counterpart)}.",
                )
        cast.notes.append(
            f"The score is {quoted(own)} in one file and {quoted(other)} in the other. "
            "Both must come from the same algorithm, on the same scale."
        )


def _tally(cast: Casting) -> None:
    is_open = "cohort_score" not in cast.found and cast.name("score") and not cast.name("cohort_id")
    if is_open and (tally := tally_of(cast.columns("count"), cast.column("score"))):
        cast.settle("cohort_score", tally[:1])
        cast.found.setdefault("count", tally[1])


def _count(cast: Casting) -> None:
    if "count" not in cast.found and cast.name("cohort_score") and cast.found["cohort_id"] == NO_COLUMN:
        close = contenders(weigh_counts(cast.free("count"), cast.column("cohort_score"), cast.labeled))
        names = listed(name for name in close if name != NO_COLUMN)
        cast.settle("count", close, f"Each row could be one patient, or {names} could say how many.")
    cast.found.setdefault("count", NO_COLUMN if cast.name("cohort_score") else None)


def _swapped(labeled: Table, cohort: Table, found: Choices) -> SwappedError:
    problem = (
        f"The two files look swapped: {cohort.name}, given as the cohort, seems to hold the reviews, "
        f"and {labeled.name} the algorithm’s results. Give the reviewed charts first."
    )
    label, score = found.named("label"), found.named("cohort_score")
    insist = {"Keep them as they are": {"label": label, "cohort_score": score}} if label and score else {}
    return SwappedError(problem, "label", () if insist else labeled.columns, remedies=insist)
