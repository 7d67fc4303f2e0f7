"""A study's files, read."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from ssroc.io.dataset.building import build_dataset, with_losses_told
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import FEATURES, NO_COLUMN, Choices
from ssroc.io.dataset.columns import guess_columns
from ssroc.io.dataset.surrogates import with_surrogates
from ssroc.io.dataset.unreviewed import guess_id, patient_ids
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.cells import Column
from ssroc.io.formats.table import Table
from ssroc.io.question import Question, ask_together
from ssroc.io.reviews.merging import with_worklists
from ssroc.io.reviews.worklist import is_worklist
from ssroc.stats.data.inputs import as_labels, require_within_limits
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import listed
from ssroc.stats.settings import FEWEST_REPLICATES
from ssroc.workflow.memory import Memory
from ssroc.workflow.scoring import SCORE, Scoring, score_features
from ssroc.workflow.study import ROLES, File, Inputs, Role


class Data:
    """Anything here raises InputError if a file cannot be used, or Question if the user must choose."""

    def __init__(self, inputs: Inputs, earlier: "Data | None" = None) -> None:
        self.inputs = inputs
        self._memory = Memory()
        for name, known in earlier._memory.items() if earlier else ():
            if isinstance(name, tuple) and name[1] in inputs.files:
                self._memory[name] = known

    def read(self, file: File, sheet: str | None = None, encoding: str | None = None) -> Table:
        return self._memory.of(
            ("table", file, sheet, encoding),
            lambda: read_table(file.content, name=file.name, sheet=sheet, encoding=encoding),
        )

    def worklist(self, file: File) -> Table:
        """A workbook's other sheets are passed over."""
        encoding = self.inputs.choices.encoding
        try:
            return self.read(file, None, encoding)
        except Question as question:
            for sheet in question.options if question.field == "sheet" else ():
                if is_worklist(table := self.read(file, sheet, encoding)):
                    return table
            raise

    def as_read(self, role: Role) -> Table | None:
        file, choices = self.inputs.file(role), self.inputs.choices
        if file is None:
            return None
        if role == "labeled":
            return self.read(file, choices.sheet, choices.encoding)
        try:
            return self.read(file, choices.cohort_sheet, choices.cohort_encoding or choices.encoding)
        except Question as question:
            question.field = f"cohort_{question.field}"
            raise

    def table(self, role: Role) -> Table | None:
        """With PheNorm's score added, if that is made from this file."""
        scoring = self.scoring if role == self.inputs.whole_cohort else None
        return scoring.table if scoring else self.as_read(role)

    @property
    def tables(self) -> dict[Role, Table]:
        """Those that can be read as things stand."""
        found: dict[Role, Table] = {}
        for role in ROLES:
            for get in (self.as_read, self.table):
                with suppress(InputError):
                    found |= {role: table} if (table := get(role)) else {}
        return found

    @property
    def scoring(self) -> Scoring | None:
        choices, role = self.inputs.choices, self.inputs.whole_cohort
        columns = {name: column for name in FEATURES if (column := choices.named(name))}
        if not columns or (table := self.as_read(role)) is None:
            return None
        return self._memory.of(
            ("scoring", self.inputs.file(role)),
            lambda: score_features(table, columns, choices.decimal),
            (table, columns, choices.decimal),
        )

    @property
    def dataset(self) -> Dataset:
        return self._memory.of("dataset", self._build)

    @property
    def cohort_ids(self) -> Column:
        """Of the patients whom a first worklist can be drawn from."""
        if (cohort := self.table("cohort")) is None:
            raise InputError(
                "A first worklist is drawn from the cohort. Add that file, with its patient ids."
            )
        return self._memory.of("ids", lambda: patient_ids(cohort, self._choices))

    @property
    def problem(self) -> InputError | None:
        """What stands in the way of an analysis or, with no labeled file yet, of drawing the first charts."""
        try:
            if self.inputs.labeled:
                labels = self.dataset.labels
                as_labels(labels, len(labels))
                require_within_limits(len(labels), FEWEST_REPLICATES)
            elif self.inputs.cohort:
                _ = self.cohort_ids
        except InputError as error:
            return error.with_traceback(None)
        return None

    @property
    def is_ready(self) -> bool:
        return self.inputs.labeled is not None and self.problem is None

    @property
    def settled(self) -> Choices:
        """The user's choices, with the guesses that are beyond doubt."""
        if self.is_ready:
            return self.dataset.choices
        tables = self.tables
        if "labeled" not in tables:
            guessed = guess_id(tables["cohort"]) if tables else None
            return replace(self._choices, cohort_id=self._choices.cohort_id or guessed)
        return guess_columns(tables["labeled"], tables.get("cohort"), self._choices)

    @property
    def source(self) -> str:
        example = self.inputs.example
        return (
            f"Simulated example: {example}" if example else listed([file.name for file in self.inputs.files])
        )

    @property
    def _choices(self) -> Choices:
        """PheNorm's score is the score, unless another is chosen."""
        choices = self.inputs.choices
        if not choices.named("icd") or choices.score or choices.cohort_score:
            return choices
        return (
            replace(choices, score=NO_COLUMN, cohort_score=SCORE)
            if self.inputs.cohort
            else replace(choices, score=SCORE)
        )

    def _build(self) -> Dataset:
        ask_together((), [partial(self.as_read, role) for role in ROLES])
        if (labeled := self.table("labeled")) is None:
            raise InputError(
                "The study has no reviewed charts yet. Add a labeled file or a filled-in worklist."
            )
        worklists = list(map(self.worklist, self.inputs.worklists))
        dataset = with_worklists(build_dataset(labeled, self.table("cohort"), self._choices), worklists)
        return with_losses_told(with_surrogates(dataset))
