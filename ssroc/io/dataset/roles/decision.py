"""Deciding which columns are the score, the label and the id: it acts on clear evidence, and otherwise asks.

A reviewer's name, a tally and a lone cohort's columns are guessed where they are read.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ssroc import vocabulary
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN, Choices
from ssroc.io.dataset.roles.candidates import (
    holds_reviews,
    possible_ids,
    tally_of,
    weigh_count,
    weigh_join,
    weigh_label,
    weigh_lone_id,
    weigh_named_score,
    weigh_unnamed_score,
)
from ssroc.io.dataset.roles.evidence import Evidence, Finding, evidence_of
from ssroc.io.formats.table import Table
from ssroc.io.question import Question, SwappedError, listed, quoted
from ssroc.vocabulary import name_key

LABELED, COHORT = ("id", "score", "label"), ("cohort_id", "cohort_score", "count")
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

    def settle(self, role: str, finding: Finding) -> None:
        """Act if one column fits beyond doubt, and ask if several do. If none does, the role stays open."""
        columns, doubt = finding
        if role in self.found:
            return
        if doubt or len(columns) > 1:
            self.ask(role, doubt or f"More than one column would fit: {listed(columns)}.", columns)
        elif columns:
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
        others = (*said.surrogate, said.probability, said.read_by, self._answers)
        keys = {name_key(name) for name in others if name}
        columns = [one for one in self.columns(role) if one.name not in taken]
        free = [one for one in columns if one.key not in keys]
        # One with the role's own name is kept if no other has one, to be refused for having two purposes.
        kind = role.removeprefix("cohort_")
        return (
            free
            if any(one.is_named(kind) for one in free)
            else [one for one in columns if one in free or (one.key in _FAMILIAR and one.is_named(kind))]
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
    for step in (_given, _join, _lone_ids, _label, _named_scores, _unnamed_scores, _one_score, _count):
        step(cast)
    found = replace(given, **cast.found)
    if cohort and look_swapped(labeled, cohort, given, found):
        return Roles(found, [_swapped(labeled, cohort, found)], ())
    return Roles(found, list(cast.questions.values()), cast.notes)


def flagged_list_question(cohort: Table) -> Question:
    remedies = {
        "Take it as the list of the flagged": {"flagged_list": True},
        "Choose a score column": {"flagged_list": False},
    }
    problem = f"{cohort.name} has no score. Does it list just the patients whom the rule flags?"
    return Question(problem, "flagged_list", remedies=remedies)


def _given(cast: Casting) -> None:
    given, cohort = cast.given, cast.cohort
    for role in (*LABELED, *COHORT):
        name: str | None = getattr(given, role)
        if name is None or (name == NO_COLUMN and role in cast.found):
            continue
        if role in cast.found:
            problem = f"{quoted(name)} was chosen as a column of the cohort file, but there is no such file."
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
    if findings := weigh_join(own, theirs, is_chosen=bool(chosen), is_needed=not cast.has_own_score):
        cast.settle("id", findings[0])
        if cast.name("id"):
            cast.settle("cohort_id", findings[1])


def _lone_ids(cast: Casting) -> None:
    """Beside a cohort, a column that matches nothing there is an id only by its name."""
    if "id" not in cast.found:
        own = [one for one in cast.free("id") if cast.cohort is None or one.key in vocabulary.ID_NAMES]
        cast.settle("id", weigh_lone_id(own))
    if cast.found.setdefault("id", NO_COLUMN) is None:
        cast.found.setdefault("cohort_id", None)
    if "cohort_id" not in cast.found:
        # A short table of numbers that all differ may be one of counts.
        is_long = cast.table("cohort_id").n_rows > cast.labeled.n_rows
        theirs = weigh_lone_id(
            [one for one in cast.free("cohort_id") if is_long or one.key in vocabulary.ID_NAMES]
        )
        # A worklist's ids are the cohort's own.
        if (name := cast.name("id")) and not cast.labeled.find(vocabulary.DESIGN):
            names = [one for one in theirs.columns if name_key(one) in vocabulary.ID_NAMES]
            doubt = f"There is no column {quoted(name)}, and {listed(names)} may be another kind of id."
            theirs = Finding(names, doubt if names else "")
        cast.settle("cohort_id", theirs)
    cast.found.setdefault("cohort_id", NO_COLUMN)


def _label(cast: Casting) -> None:
    if "label" in cast.found:
        return
    free = cast.free("label")
    if cast.given.reviewer:
        cast.settle(
            "label", Finding([one.name for one in free if vocabulary.is_final_verdict_name(one.name)])
        )
        cast.found.setdefault("label", NO_COLUMN)
    else:
        needs_score = not ("score" in cast.found or cast.is_joined or any(one.is_named_score for one in free))
        free = [one for one in free if not one.is_named_score]
        cast.settle("label", weigh_label(free, cast.cohort, needs_score=needs_score))


def _named_scores(cast: Casting) -> None:
    cast.share("score", "cohort_score")
    _tally(cast)
    if (
        (name := cast.name("score"))
        and "cohort_score" not in cast.found
        and cast.table("cohort_score").has_header
    ):
        cast.ask("cohort_score", f"There is no column {quoted(name)} as in {cast.labeled.name}.")
    for role in ("score", "cohort_score"):
        if role not in cast.found:
            cast.settle(role, weigh_named_score(cast.free(role)))
            others = [one.name for one in cast.free(role) if one.is_named_score]
            if others and (name := cast.name(role)):
                where = cast.table(role).name
                cast.notes.append(
                    f"{where}: Column {quoted(name)} was used as the score, not {listed(others)}."
                )
        cast.share("score", "cohort_score")


def _unnamed_scores(cast: Casting) -> None:
    """With ids in both files, only the cohort's is sought, lest a stray number stand in for the score."""
    for role in ("cohort_score",) if cast.is_joined else ("score", "cohort_score"):
        _tally(cast)
        # The answer to an open question often settles the score as well.
        if role in cast.found or cast.questions.keys() & {"id", "cohort_id", "label", "score"}:
            continue
        table, free = cast.table(role), cast.free(role)
        finding = weigh_unnamed_score(free)
        if len(table.columns) == 1 and free and not free[0].is_named_id:
            finding = Finding([free[0].name])
        is_list = not finding.columns or table.find(vocabulary.DEFINITION)  # any number in OMOP's is no score
        if cast.is_joined and is_list and cast.given.flagged_list is None:
            cast.found[role], cast.questions[role] = None, flagged_list_question(table)
        elif role == "score" and cast.cohort and not finding.columns and possible_ids(cast.columns("id")):
            cast.found[role] = NO_COLUMN
            _require_join(cast)
        else:
            cast.settle(role, finding)
            if cast.cohort is None and role in cast.questions:
                cast.questions[role].remedies = {
                    "Take every chart as a flagged patient’s": {"flagged_only": True}
                }
        cast.share("score", "cohort_score")
    cast.found.setdefault("score", NO_COLUMN if cast.is_joined and cast.name("cohort_score") else None)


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
        cast.settle("cohort_score", Finding(tally[:1]))
        cast.found.setdefault("count", tally[1])


def _count(cast: Casting) -> None:
    if "count" not in cast.found and cast.name("cohort_score") and cast.found["cohort_id"] == NO_COLUMN:
        cast.settle("count", weigh_count(cast.free("count"), cast.column("cohort_score"), cast.labeled))
    cast.found.setdefault("count", NO_COLUMN if cast.name("cohort_score") else None)


def _swapped(labeled: Table, cohort: Table, found: Choices) -> SwappedError:
    problem = (
        f"The two files look swapped: {cohort.name}, given as the cohort, seems to hold the reviews, "
        f"and {labeled.name} the algorithm’s results. Give the reviewed charts first."
    )
    label, score = found.named("label"), found.named("cohort_score")
    insist = {"Keep them as they are": {"label": label, "cohort_score": score}} if label and score else {}
    return SwappedError(problem, "label", () if insist else labeled.columns, remedies=insist)
