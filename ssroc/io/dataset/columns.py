"""Which columns hold the score, the label, the id and the count."""

import re
from collections.abc import Sequence, Set
from dataclasses import replace

import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.choices import CHOICES, NO_COLUMN, Choices
from ssroc.io.formats.cells import present_text
from ssroc.io.formats.layout import is_number
from ssroc.io.formats.table import Table, unnamed
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question, SwappedError
from ssroc.vocabulary import name_key, name_words, value_key

_SAMPLE_VALUES = 200
_FINE_WORDS = {"probability", "prob", "proba"}
_YES_OR_NO = vocabulary.YES | vocabulary.NO
_LABELED_FIELDS = ("score", "label", "id")
_COHORT_FIELDS = ("cohort_score", "cohort_id", "count")
_CONTENTS = {name: CHOICES[name].help for name in (*_LABELED_FIELDS, *_COHORT_FIELDS)}


def guess_columns(labeled: Table, cohort: Table | None = None, choices: Choices | None = None) -> Choices:
    """Fill in the columns that are beyond doubt, and leave the others None."""
    return ColumnFinder(labeled, cohort, choices or Choices()).choices


class ColumnFinder:
    """Settles each column in turn, collecting the open questions and a note on each assumption."""

    def __init__(self, labeled: Table, cohort: Table | None, choices: Choices) -> None:
        self.questions: list[Question] = []
        self.notes: list[str] = []
        self._labeled, self._cohort = labeled, cohort
        self._found: dict[str, str | None] = {}  # a field is absent until visited, and None if asked about
        if cohort is None:
            self._found |= dict.fromkeys(_COHORT_FIELDS, NO_COLUMN)
        self._surrogates = set(map(name_key, choices.surrogate))
        self._reviewers = [labeled.find(name) for name in choices.reviewer]
        self._tally = labeled.find(choices.chart_count or "")
        self._take_given(choices)
        self._find_ids()
        self._find_label_by_name()
        self._find_scores()
        self._find_label_by_content()
        self._check_scores_agree(choices)
        self._find_count()
        self._offer_no_score(choices)
        self._check_order_of_files(choices)
        self.choices = replace(choices, **self._found)  # type: ignore[arg-type]

    def _table(self, field: str) -> Table:
        return self._cohort if self._cohort and field in _COHORT_FIELDS else self._labeled

    def _column(self, field: str) -> str | None:
        name = self._found.get(field)
        return None if name == NO_COLUMN else name

    def _free(self, field: str) -> list[str]:
        """The named columns that are not yet taken."""
        return [name for name in _named_columns(self._table(field)) if name not in self._taken(field)]

    def _taken(self, field: str) -> list[str | None]:
        same_file = _COHORT_FIELDS if field in _COHORT_FIELDS else _LABELED_FIELDS
        return [
            *map(self._found.get, same_file),
            *([*self._reviewers, self._tally] * (same_file is _LABELED_FIELDS)),
        ]

    def _unclaimed(self, names: Sequence[str]) -> Sequence[str]:
        """A surrogate is passed over; unless nothing else fits, and then it is refused as one."""
        return [name for name in names if name_key(name) not in self._surrogates] or names

    def _ask(self, field: str, problem: str, likely: Sequence[str] = ()) -> None:
        table = self._table(field)
        joinable = self._column("id") and self._column("cohort_id")
        optional = field in ("id", "cohort_id", "count") or (field == "score" and joinable)
        self._found[field] = None
        self.questions.append(
            Question(
                f"{table.name}: {problem} Choose the column that holds {_CONTENTS[field]}"
                + (", if any." if optional else ".")
                + ("" if likely else f" The columns are {listed(table.columns)}."),
                field,
                [*(likely or table.columns), *([NO_COLUMN] if optional else [])],
            )
        )

    def _settle(self, field: str, candidates: Sequence[str], *, obvious: Set[str] = frozenset()) -> None:
        candidates = self._unclaimed(candidates)
        if len(candidates) > 1:
            self._ask(field, f"More than one column would fit: {listed(candidates)}.", candidates)
        elif candidates:
            name = self._found[field] = candidates[0]
            if name_key(name) not in obvious and len(self._table(field).columns) > 1:
                self.notes.append(
                    f"{self._table(field).name}: Column {quoted(name)} was taken as {_CONTENTS[field]}."
                )

    def _take_given(self, choices: Choices) -> None:
        for field in _CONTENTS:
            given: str | None = getattr(choices, field)
            if given is None or (field in self._found and given == NO_COLUMN):
                continue
            if field in self._found:
                problem = (
                    f"{quoted(given)} was chosen as a column of the cohort file, but there is no such file."
                )
                self.questions.append(Question(f"{problem} Add it, or undo the choice.", field, [NO_COLUMN]))
            elif given == NO_COLUMN:
                stands_in = {"label": self._reviewers, "score": self._cohort, "cohort_score": None}
                if not stands_in.get(field, True):
                    self._ask(field, "The analysis cannot do without this column.")
                else:
                    self._found[field] = NO_COLUMN
            elif name := self._table(field).find(given):
                if name in self._taken(field):
                    self._ask(field, f"Column {quoted(name)} was chosen for two purposes.")
                else:
                    self._found[field] = name
            elif (
                field == "score"
                and self._cohort
                and (name := self._cohort.find(given))
                and self._cohort.find(choices.cohort_score or given) == name
            ):
                self._found["score"] = NO_COLUMN
                if choices.cohort_score is None:
                    self._found["cohort_score"] = name
            else:
                self._ask(field, f"There is no column {quoted(given)}.")

    def _copy_name(self, source: str, target: str) -> None:
        """Let a column settled in one file settle its namesake in the other."""
        if target not in self._found and (name := self._column(source)):
            namesake = self._table(target).find(name)
            if namesake in self._free(target):
                self._found[target] = namesake

    def _named(self, field: str, names: Set[str], words: Set[str] = frozenset()) -> list[str]:
        free = self._free(field)
        exact = [name for name in free if name_key(name) in names]
        return exact or [name for name in free if name_words(name) & words and not _is_id_name(name)]

    def _find_ids(self) -> None:
        self._copy_name("cohort_id", "id")
        if "id" not in self._found:
            named = self._named("id", vocabulary.ID_NAMES)
            shared = [name for name in self._free("id") if self._cohort and self._cohort.find(name)]
            candidates = [name for name in named if name in shared] or named
            self._settle("id", candidates or list(filter(_is_id_name, shared)), obvious=vocabulary.ID_NAMES)
        self._found.setdefault("id", NO_COLUMN)
        self._copy_name("id", "cohort_id")
        if "cohort_id" not in self._found:
            candidates = self._named("cohort_id", vocabulary.ID_NAMES)
            own = self._column("id")
            # A record_id and an mrn can overlap by chance, and would join the wrong patients.
            # A worklist's ids are the cohort's own.
            is_doubtful = candidates and not self._labeled.find(vocabulary.DESIGN)
            if (
                own
                and is_doubtful
                and not {*map(name_key, [own, *candidates])} <= vocabulary.PATIENT_ID_NAMES
            ):
                problem = (
                    f"There is no column {quoted(own)}, and {listed(candidates)} may be another kind of id."
                )
                self._ask("cohort_id", problem, candidates)
            else:
                self._settle("cohort_id", candidates, obvious=vocabulary.ID_NAMES)
        self._found.setdefault("cohort_id", NO_COLUMN)

    def _find_label_by_name(self) -> None:
        if "label" not in self._found and self._reviewers:
            self._settle("label", list(filter(vocabulary.is_final_verdict_name, self._free("label"))))
            self._found.setdefault("label", NO_COLUMN)
        if "label" not in self._found:
            named = [
                name
                for name in self._free("label")
                if vocabulary.is_label_name(name) and not _is_id_name(name)
            ]
            exact = [name for name in named if name_key(name) in vocabulary.LABEL_NAMES]
            candidates = (
                exact or [name for name in named if name_words(name) & vocabulary.LABEL_WORDS] or named
            )
            self._settle("label", candidates, obvious=vocabulary.LABEL_NAMES)

    def _find_label_by_content(self) -> None:
        if "label" not in self._found:
            free = self._unclaimed(self._free("label"))
            if len(free) == 1 and _holds_yes_or_no(self._labeled, free[0]):
                self._settle("label", free)
            else:
                self._ask("label", "No column is clearly the label.")
                self.questions.insert(0, self.questions.pop())  # settling it often settles the score

    def _find_score_by_name(self, field: str) -> None:
        if field not in self._found:
            named = self._named(field, vocabulary.SCORE_NAMES, vocabulary.SCORE_WORDS)
            self._settle(field, named + self._finer_than(field, named), obvious=vocabulary.SCORE_NAMES)
            others = [name for name in self._free(field) if name_words(name) & vocabulary.SCORE_WORDS]
            if others and (name := self._column(field)):
                self.notes.append(
                    f"{self._table(field).name}: Column {quoted(name)} was used as the score, "
                    f"not {listed(others)}."
                )

    def _finer_than(self, field: str, named: list[str]) -> list[str]:
        """The probabilities beside a yes/no prediction, which is usually just them with a cut-off."""
        table = self._table(field)
        if len(named) != 1 or not _holds_yes_or_no(table, named[0]):
            return []
        is_prediction = any(word.startswith("pred") for word in name_words(named[0]))
        words = vocabulary.SCORE_WORDS if is_prediction else _FINE_WORDS
        return [
            name
            for name in self._free(field)
            if not (_is_id_name(name) or name_words(name) & vocabulary.SAMPLING_WORDS)
            and not _holds_yes_or_no(table, name)
            if (
                (name_words(name) & words or name_key(name) in ("logit", "risk"))
                and _could_be_score(table, name)
            )
            or (is_prediction and _holds_shares(table, name))
        ]

    def _check_order_of_files(self, given: Choices) -> None:
        label, score, cohort = self._column("label"), self._column("cohort_score"), self._cohort
        if cohort is None or (given.label and (given.cohort_score or given.score)) or self._column("count"):
            return
        theirs = [name for name in cohort.columns if vocabulary.is_label_name(name) and _sample(cohort, name)]
        is_sure = bool(given.label) or (label is not None and vocabulary.is_label_name(label))
        is_smaller = 2 * cohort.n_rows < self._labeled.n_rows
        # A short file whose only "score" is a yes or a no, under a name that no score has, is the review.
        has_verdicts = bool(
            score and not name_words(score) & vocabulary.SCORE_WORDS and _holds_yes_or_no(cohort, score)
        )
        if (
            (theirs and not is_sure and cohort.n_rows <= self._labeled.n_rows)
            or (is_smaller and has_verdicts and not self._column("score"))
            or (label and not given.label and self._dwarfs_other_verdicts(label, cohort, bool(theirs)))
        ):
            problem = (
                f"The two files look swapped: {cohort.name}, given as the cohort, seems to hold the reviews, "
                f"and {self._labeled.name} the algorithm’s results. Give the reviewed charts first."
            )
            insist = (
                {"Keep them as they are": {"label": label, "cohort_score": score}} if label and score else {}
            )
            self.questions = [
                SwappedError(problem, "label", () if insist else self._labeled.columns, remedies=insist)
            ]

    def _dwarfs_other_verdicts(self, label: str, cohort: Table, has_label: bool) -> bool:
        """Whether there are far more "reviews" than patients in a cohort that has verdicts of its own."""
        column = self._labeled.column(label)
        if len(column) - column.null_count <= 2 * cohort.n_rows:
            return False
        own = [name for name in self._free("cohort_score") if not self._labeled.find(name)]
        return has_label or (
            not vocabulary.is_label_name(label) and any(_holds_yes_or_no(cohort, name) for name in own)
        )

    def _find_score_by_content(self, field: str) -> None:
        if field in self._found:
            return
        table = self._table(field)
        free = [name for name in self._free(field) if not _is_id_name(name)]
        candidates = [name for name in free if _could_be_score(table, name)]
        if field == "score" and "label" not in self._found and len(free) == 2:
            candidates = [name for name in candidates if not _holds_yes_or_no(table, name)] or candidates
        self._settle(field, free if len(table.columns) == 1 else candidates)
        if field not in self._found:
            joinable = field == "score" and self._cohort is not None
            advice = (
                " To take the scores from the cohort file, both files need a patient id." if joinable else ""
            )
            self._ask(field, f"No column is clearly the score.{advice}")

    def _find_scores(self) -> None:
        given = self._column("score")
        self._copy_name("cohort_score", "score")
        self._find_score_by_name("score")
        self._copy_name("score", "cohort_score")
        if given and "cohort_score" not in self._found and self._cohort and self._cohort.has_header:
            self._ask("cohort_score", f"There is no column {quoted(given)} as in {self._labeled.name}.")
        self._find_score_by_name("cohort_score")
        if NO_COLUMN in (self._found["id"], self._found["cohort_id"]):
            if self._found.get("score") == NO_COLUMN:
                field = "id" if self._found["id"] == NO_COLUMN else "cohort_id"
                self._ask(field, "To take the scores from the cohort file, both files need a patient id.")
            self._copy_name("cohort_score", "score")
            self._find_score_by_content("score")
            self._copy_name("score", "cohort_score")
        self._find_score_by_content("cohort_score")
        self._copy_name("cohort_score", "score")
        # With ids in both files, a stray numeric column such as age must not stand in for the score.
        self._found.setdefault("score", NO_COLUMN if self._column("cohort_score") else None)

    def _check_scores_agree(self, given: Choices) -> None:
        """Scores of different names in the two files may be different things, such as a score and an age."""
        own, other = self._column("score"), self._column("cohort_score")
        if not (self._cohort and self._cohort.has_header and own and other) or name_key(own) == name_key(
            other
        ):
            return
        for field, name, counterpart in (("score", own, other), ("cohort_score", other, own)):
            certain = getattr(given, field) or name_key(name) in vocabulary.SCORE_NAMES
            if not certain and len(_named_columns(self._table(field))) > 1:
                self._ask(
                    field,
                    f"{quoted(name)} may not be the same score as the other file's {quoted(counterpart)}.",
                )
        self.notes.append(
            f"The score is {quoted(own)} in one file and {quoted(other)} in the other. "
            "Both must come from the same algorithm, on the same scale."
        )

    def _find_count(self) -> None:
        score = self._column("cohort_score")
        if "count" not in self._found and self._cohort and score and not self._column("cohort_id"):
            free = [name for name in self._free("count") if not _is_id_name(name)]
            named = self._named("count", vocabulary.COUNT_NAMES)
            alone = len(self._free("count")) == len(free) == 1
            if named or (alone and not self._labeled.find(free[0]) and _holds_counts(self._cohort, free[0])):
                distinct = _is_distinct(self._cohort, score)
                if named and alone and distinct and not self._labeled.find(named[0]):
                    self._found["count"] = named[0]
                elif named or distinct:
                    problem = f"Each row could be one patient, or {listed(named or free)} could say how many."
                    self._ask("count", problem, named or free)
        self._found.setdefault("count", NO_COLUMN if score else None)

    def _offer_no_score(self, given: Choices) -> None:
        """A file with no score may be of flagged patients alone. In OMOP's, any number is something else."""
        asked = {question.field: question for question in self.questions}
        if (cohort := self._cohort) is None:
            if "score" in asked and not given.score:
                asked["score"].remedies = {"Take every chart as a flagged patient’s": {"flagged_only": True}}
            return
        if (
            given.flagged_list is not None
            or given.cohort_score
            or given.score
            or not self._column("cohort_id")
        ):
            return
        names = [name for name in cohort.columns if name != self._column("cohort_id")]
        is_omop = cohort.find(vocabulary.DEFINITION) and not any(
            name_words(name) & vocabulary.SCORE_WORDS for name in names
        )
        if is_omop or ("cohort_score" in asked and all(_is_id_or_date(name) for name in names)):
            problem = f"{cohort.name} has no score. Does it list just the patients whom the rule flags?"
            remedies = {
                "Take it as the list of the flagged": {"flagged_list": True},
                "Choose a score column": {"flagged_list": False},
            }
            rest = [one for one in self.questions if one.field not in ("score", "cohort_score")]
            self.questions = [Question(problem, "flagged_list", remedies=remedies), *rest]


def _named_columns(table: Table) -> list[str]:
    """Columns without a name under a header hold row numbers or nothing, so they are never guessed."""
    names = enumerate(table.columns)
    return [name for position, name in names if not (table.has_header and name == unnamed(position))]


def _is_id_name(name: str) -> bool:
    return name_key(name) in vocabulary.ID_NAMES or bool(name_words(name) & vocabulary.ID_WORDS)


def _is_id_or_date(name: str) -> bool:
    return _is_id_name(name) or "date" in name_words(name)


def _sample(table: Table, name: str) -> list[str]:
    column = table.column(name)
    # Labels can be rare, so look past the empty cells; but not through all of a long, full column.
    cells = column[: column.null_count + 50 * _SAMPLE_VALUES].drop_null()
    return (
        list(map(value_key, present_text(cells).drop_null()[:_SAMPLE_VALUES].to_pylist()))
        if len(cells)
        else []
    )


def _could_be_score(table: Table, name: str) -> bool:
    values = _sample(table, name)
    return 2 * sum(is_number(value) or value in _YES_OR_NO for value in values) > len(values)


def _holds_yes_or_no(table: Table, name: str) -> bool:
    values = set(_sample(table, name))
    return bool(values) and values <= _YES_OR_NO


def _holds_shares(table: Table, name: str) -> bool:
    values = _sample(table, name)
    return bool(values) and all(
        re.fullmatch(r"[01]|0?[.,]\d+|[\d.]+e-\d+|[\d.,]+ ?%", value) for value in values
    )


def _holds_counts(table: Table, name: str) -> bool:
    values = _sample(table, name)
    return bool(values) and all(map(str.isdigit, values))


def _is_distinct(table: Table, name: str) -> bool:
    text = present_text(table.column(name)).drop_null()
    return len(pc.unique(text)) == len(text)
