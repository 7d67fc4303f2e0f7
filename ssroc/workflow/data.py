"""A study's files, read."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.additions.counts import with_doubt_told, with_totals, with_zeros, without_lone_side
from ssroc.io.dataset.additions.surrogates import likely_surrogate, with_surrogates
from ssroc.io.dataset.building import (
    Eligible,
    as_dataset,
    build_dataset,
    eligible_patients,
    guess_id,
    guess_score,
    with_losses_told,
    with_probabilities,
)
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import FEATURES, NO_COLUMN, Choices
from ssroc.io.dataset.roles.decision import decide_roles
from ssroc.io.dataset.rows.flagged import as_flagged, needs_no_score, with_flag_as_score
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.dataset.values.labels import CASE
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.table import Column, Table
from ssroc.io.question import Question, ask_together
from ssroc.io.reviews.designs import with_design
from ssroc.io.reviews.handouts import SHEET, VERDICTS_SHEET, require_full_export
from ssroc.io.reviews.merging import cohort_id_column, require_verdicts, with_worklists
from ssroc.io.reviews.order import order_warnings
from ssroc.io.reviews.resolution import Resolution, resolve, resolved, with_standing_verdicts
from ssroc.io.reviews.shared_list import design_of, prepared_shared, with_shared_design
from ssroc.io.reviews.worklist import (
    READ_IN_THE_PAGE,
    VERDICT,
    WorklistDesign,
    changed_design,
    choices_for,
    cohort_id_named,
    describes_itself,
    is_worklist,
    page_table,
    prepared,
    read_designs,
)
from ssroc.stats.arrays import Integers
from ssroc.stats.data.inputs import require_within_limits
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import FEWEST_REPLICATES
from ssroc.workflow.memory import Memory
from ssroc.workflow.scoring import SCORE, Scoring, score_features
from ssroc.workflow.study import ROLES, TYPED_TABLE, File, Inputs, PageVerdicts, Role, Round, require_sound

T = TypeVar("T")


class Data:
    """Anything here raises InputError if a file cannot be used, or Question if the user must choose."""

    def __init__(self, inputs: Inputs, earlier: "Data | None" = None) -> None:
        self.inputs = inputs
        self._memory = Memory()
        for name, known in earlier._memory.items() if earlier else ():
            if isinstance(name, tuple) and name[1] in inputs.files:
                self._memory[name] = known

    def remembered(self, name: str, compute: Callable[[], T]) -> T:
        """For what others work out from the files alone."""
        return self._memory.of(name, compute)

    def read(self, file: File, sheet: str | None = None, encoding: str | None = None) -> Table:
        keep = bool(self.inputs.choices.keep_subtotals)

        def read() -> Table:
            if isinstance(file, PageVerdicts):
                return page_table(file.lists)
            table = read_table(
                file.content, name=file.name, sheet=sheet, encoding=encoding, keep_subtotals=keep
            )
            require_full_export(table, lambda: None if file == self.inputs.cohort else self.as_read("cohort"))
            for design in read_designs(table) if is_worklist(table) else ():
                try:
                    require_sound(design.purpose)
                except InputError:
                    raise changed_design(file.name) from None
            return prepared_shared(prepared(table))

        return self._memory.of(("table", file, sheet, encoding, keep), read)

    def worklist(self, file: File) -> Table:
        """A workbook's other sheets are passed over."""
        encoding = self.inputs.choices.encoding
        try:
            return self.read(file, None, encoding)
        except Question as question:
            for sheet in question.options if question.field == "sheet" else ():
                if is_worklist(table := self.read(file, sheet, encoding)) or sheet in (SHEET, VERDICTS_SHEET):
                    return table
            raise

    def as_read(self, role: Role) -> Table | None:
        file, choices = self.inputs.file(role), self.inputs.choices
        if file is None:
            return None
        if role == "labeled":
            try:
                return self.read(file, choices.sheet, choices.encoding)
            except Question as question:
                if (
                    choices.sheet is None
                    and question.field == "sheet"
                    and (SHEET in question.options or question.options == (VERDICTS_SHEET, "Changes"))
                ):
                    return self.worklist(file)
                raise
        try:
            return self.read(file, choices.cohort_sheet, choices.cohort_encoding or choices.encoding)
        except Question as question:
            question.field = f"cohort_{question.field}"
            raise

    def table(self, role: Role) -> Table | None:
        """With its score added, if that is PheNorm's or just that everyone in it is flagged."""
        if role == self.inputs.whole_cohort and self.is_all_flagged and (table := self.as_read(role)):
            choices = self.inputs.choices
            return self._memory.of("flagged", lambda: as_flagged(table, choices))
        scoring = self.scoring if role == self.inputs.whole_cohort else None
        return scoring.table if scoring else self.as_read(role)

    @property
    def is_all_flagged(self) -> bool:
        """Whether to be in the cohort's file is to be flagged, so that it needs no score."""
        return needs_no_score(self.inputs.choices, self.inputs.cohort is not None)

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
        return self._memory.of("dataset", self._resolve)

    @property
    def charts(self) -> Dataset:
        """Before the verdicts are resolved: every patient who has one counts as reviewed."""
        return self._memory.of("charts", self._build)

    @property
    def likely_surrogate(self) -> str | None:
        return self._memory.of("likely surrogate", lambda: likely_surrogate(self.dataset))

    @property
    def has_charts(self) -> bool:
        with suppress(InputError):
            return self.charts is not None
        return False

    @property
    def resolution(self) -> Resolution:
        return self._memory.of(
            "resolution",
            lambda: resolve(
                self.charts.verdicts, len(self.charts.labels), by_majority=bool(self.inputs.choices.majority)
            ),
        )

    @property
    def with_unresolved(self) -> Dataset:
        """Ready to analyse once the unresolved charts, here controls, have been given labels."""
        labels = self.resolution.outcomes == CASE
        return self._memory.of(
            "with unresolved", lambda: self._completed(replace(self.charts, labels=labels))
        )

    @property
    def everyone(self) -> Dataset:
        """The charts, or before there are any, the cohort alone."""
        if self.inputs.labeled:
            return self.charts
        return self._memory.of(
            "unread", lambda: replace(as_dataset(self.eligible, self._choices), earlier=self._earlier)
        )

    @property
    def undrawn(self) -> tuple[Column, Integers]:
        """The ids of those in `everyone` who are not reviewed, sorted, and their places among them.

        So the same charts are drawn whatever the file's order.
        """

        def find() -> tuple[Column, Integers]:
            rows = self.everyone.unlabeled_rows
            if self.everyone.choices.has_zeros_to_add:
                raise InputError(
                    f"{rows.table.name} leaves out the patients who score 0, so charts cannot be drawn from "
                    "it. Replace it with a file of the whole cohort."
                )
            ids = read_ids(rows.table, cohort_id_column(self.everyone)).take(rows.indices)
            order = pc.sort_indices(ids)
            return ids.take(order), order.to_numpy().astype(np.int64)

        return self._memory.of("undrawn", find)

    @property
    def designs(self) -> list[tuple[str, WorklistDesign]]:
        """Of the lists that have come back, each with its file's name."""
        return self._memory.of(
            "designs", lambda: [(one.name, design) for one in self.reviews for design in read_designs(one)]
        )

    @property
    def verdicts_by_id(self) -> pd.DataFrame:
        """No rows if there are no verdicts yet, or the page says what is wrong with them."""
        if not self.has_charts:
            return pd.DataFrame(
                {"id": [], "reviewer": [], "source": [], "code": [], "is_final": [], "round": []}
            )
        verdicts, ids = self.charts.verdicts, self.charts.ids
        return self._memory.of(
            "verdicts",
            lambda: verdicts.assign(id=ids.take(verdicts["chart"].to_numpy()).to_pandas().to_numpy()),
        )

    def gone(self, rounds: Sequence[Round]) -> set[str]:
        """Those who were drawn and are no longer in the cohort, as after it is replaced or filtered."""

        def find() -> set[str]:
            ids = set().union(*(drawn.ids for drawn in rounds)) - set(self.verdicts_by_id["id"])
            if not (ids and self.inputs.files):
                return ids
            others = self.undrawn[0].cast(pa.string())
            return ids - set(others.filter(pc.is_in(others, pa.array(list(ids), pa.string()))).to_pylist())

        with suppress(InputError):  # the page says why the cohort cannot be read
            return self._memory.of("gone", find, rounds)
        return set()

    def order_warnings(self, rounds: Sequence[Round] = ()) -> tuple[Notice, ...]:
        return order_warnings(self.charts, self.reviews, [drawn.lists for drawn in rounds], self.gone(rounds))

    @property
    def cohort_ids(self) -> Column:
        return self.eligible.ids

    @property
    def eligible(self) -> Eligible:
        """The patients whom a first worklist can be drawn from."""
        if (cohort := self.table("cohort")) is None:
            raise InputError(
                "A first worklist is drawn from the cohort. Add that file, with its patient ids."
            )
        return self._memory.of("ids", lambda: eligible_patients(cohort, self._choices))

    @property
    def problem(self) -> InputError | None:
        """What stands in the way of an analysis or, with no labeled file yet, of drawing the first charts."""
        try:
            if self.inputs.labeled:
                require_within_limits(len(self.dataset.labels), FEWEST_REPLICATES)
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
            said, cohort = self._choices, tables.get("cohort")
            if cohort is None:
                return said
            score = said.cohort_score or (cohort.find(said.score) if said.score else guess_score(cohort))
            return replace(said, cohort_id=said.cohort_id or guess_id(cohort), cohort_score=score)
        return decide_roles(tables["labeled"], tables.get("cohort"), self._choices).choices

    @property
    def source(self) -> str:
        example = self.inputs.example
        return (
            f"Simulated example: {example}" if example else listed([file.name for file in self.inputs.files])
        )

    @property
    def _choices(self) -> Choices:
        """A worklist says how it is to be read. PheNorm's score is the score, unless another is chosen."""
        choices, tables = self.inputs.choices, self.tables
        if labeled := tables.get("labeled"):
            choices, cohort = choices_for(labeled, choices), tables.get("cohort")
            if cohort and choices.cohort_id is None and (name := cohort_id_named(labeled)):
                choices = replace(choices, cohort_id=cohort.find(name))
            if shared := design_of(labeled):
                choices = replace(
                    choices, id=shared.id_column, cohort_id=choices.cohort_id or shared.id_column
                )
            stratified_by = next((one.score for one in read_designs(labeled) if one.purpose), "")
            if (
                cohort
                and not (choices.score or choices.cohort_score or choices.icd)
                and cohort.find(stratified_by)
            ):
                choices = replace(choices, score=NO_COLUMN, cohort_score=cohort.find(stratified_by))
        if self.is_all_flagged:
            return with_flag_as_score(choices, self.inputs.cohort is not None)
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
        said, is_fixed = self.inputs.choices, describes_itself(labeled)
        if said.flagged_list and self.inputs.cohort is None:
            problem = "Add the list of flagged patients as the unlabeled file."
            raise Question(problem, "flagged_list", remedies={"Do without it": {"flagged_list": False}})
        if labeled.name == READ_IN_THE_PAGE and not (self.inputs.cohort or said.flagged_only):
            raise InputError("The verdicts are kept. To use them, add the cohort that they were drawn from.")
        if is_fixed:
            require_verdicts(labeled, VERDICT)
        dataset = build_dataset(labeled, self.table("cohort"), self._choices)
        if is_fixed and (said.reviewer or said.label not in (None, VERDICT)):
            note = f"{labeled.name} is a worklist, so only its column “{VERDICT}” was read for verdicts."
            dataset = replace(dataset, notes=(*dataset.notes, note))
        if self.inputs.is_typed:  # the user never saw its rows or columns
            dataset = replace(
                dataset, notes=tuple(note for note in dataset.notes if not note.startswith(TYPED_TABLE))
            )
        names = [file.name for file in self.inputs.reviews]
        dataset = with_standing_verdicts(with_worklists(dataset, worklists), names, self.inputs.corrections)
        return replace(dataset, earlier=self._earlier)

    @property
    def _earlier(self) -> Table | None:
        return self.read(self.inputs.earlier) if self.inputs.earlier else None

    def _resolve(self) -> Dataset:
        found = self.resolution
        dataset = with_losses_told(self._completed(resolved(self.charts, found)))
        warnings = (*self.order_warnings(), *dataset.warnings)
        return replace(dataset, agreement=found.agreement(), warnings=warnings)

    @property
    def reviews(self) -> list[Table]:
        """The labeled file and the later worklists, in the order of the verdicts' sources."""
        return list(filter(None, [self.table("labeled"), *map(self.worklist, self.inputs.worklists)]))

    def _completed(self, dataset: Dataset) -> Dataset:
        """Add all that depends on which charts have a label."""
        stages: list[Callable[[Dataset], Dataset]] = [
            with_zeros,
            without_lone_side,
            partial(with_design, tables=self.reviews),
            with_shared_design,
            with_probabilities,
            with_surrogates,
            with_totals,
            with_doubt_told,
        ]
        for stage in stages:
            dataset = stage(dataset)
        return dataset
