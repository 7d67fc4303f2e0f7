"""The roles given out so far, the columns that are left, and the questions that are open."""

from collections.abc import Sequence
from typing import Any

from ssroc import vocabulary
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN, Choices
from ssroc.io.dataset.roles.evidence import Evidence, Finding, evidence_of
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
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
