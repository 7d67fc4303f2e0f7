"""A study: everything that a user has said or supplied. Results, reports and plans are functions of it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Literal, cast, get_args

from ssroc.io.dataset.choices import Choices
from ssroc.io.reviews.resolution import WORDS, Correction
from ssroc.io.reviews.shared_list import SharedDesign
from ssroc.io.reviews.worklist import FINAL, READ_IN_THE_PAGE, FilledList, Purpose, WorklistDesign
from ssroc.options import option, options_of
from ssroc.stats.comparing.rules import SORTS, USUAL_SORT
from ssroc.stats.goal import EffectColumns, Goal
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.sizes import Question
from ssroc.stats.planning.stopping import StoppingRule
from ssroc.stats.settings import (
    Direction,
    OwnSettings,
    Settings,
    Target,
    TargetKind,
    require_choice,
    require_whole,
)
from ssroc.stats.sites.summary import Summary, common_rule

Role = Literal["labeled", "cohort"]
ROLES: tuple[Role, ...] = ("labeled", "cohort")
Verdict = Literal["Case", "Control", "Unsure", "Unavailable"]
MOST_PHENOTYPES = 50
TYPED_TABLE = "the typed 2 by 2 table"  # the name of the file that is made from its cells


@dataclass(frozen=True)
class File:
    name: str
    content: bytes = field(repr=False, hash=False)

    def apart_from(self, *others: "File | None") -> "File":
        """Under a name that no different file has, so that a message or a command can tell them apart."""
        taken = {other.name for other in others if other and other != self}
        path, name, number = PurePath(self.name), self.name, 1
        while name in taken:
            name = f"{path.stem} ({(number := number + 1)}){path.suffix}"
        return replace(self, name=name)


@dataclass(frozen=True)
class PageVerdicts(File):
    """The verdicts from the Review page. They take a file's place among the sources, and have no content."""

    lists: tuple[FilledList, ...] = field(default=(), repr=False, hash=False)


@dataclass(frozen=True)
class Inputs:
    """The files, and how to read them."""

    labeled: File | None = None
    cohort: File | None = None
    worklists: tuple[File, ...] = ()
    """The later rounds of review, filled in."""
    choices: Choices = field(default_factory=Choices)
    example: str | None = None
    """The name of the simulated example that these are."""
    earlier: File | None = None
    """Columns that charts were sampled by, as they stood before a file was replaced."""
    corrections: tuple[Correction, ...] = ()
    """To the verdicts in the files. They follow from the study's changes."""

    def file(self, role: Role) -> File | None:
        return self.labeled if role == "labeled" else self.cohort

    @property
    def files(self) -> tuple[File, ...]:
        return tuple(file for file in (self.labeled, self.cohort, *self.worklists) if file)

    @property
    def reviews(self) -> tuple[File, ...]:
        """The files that hold verdicts, in the order of their sources."""
        return tuple(file for file in (self.labeled, *self.worklists) if file)

    @property
    def is_typed(self) -> bool:
        return self.labeled is not None and self.labeled.name == TYPED_TABLE

    @property
    def whole_cohort(self) -> Role:
        """The file that has a row for every patient."""
        return "cohort" if self.cohort else "labeled"

    def with_choices(self, **changes: Any) -> "Inputs":
        return replace(self, choices=self.choices.changed(**changes))

    def with_page_verdicts(self, file: PageVerdicts) -> "Inputs":
        """In the place of the earlier ones, or else as the latest source."""
        if self.labeled and self.labeled.name == file.name:
            return replace(self, labeled=file)
        if any(other.name == file.name for other in self.worklists):
            worklists = tuple(file if other.name == file.name else other for other in self.worklists)
            return replace(self, worklists=worklists)
        return self.with_worklist(file)

    def with_worklist(self, file: File) -> "Inputs":
        """The first one serves as the labeled file."""
        file = file.apart_from(*self.files)
        return (
            replace(self, worklists=(*self.worklists, file)) if self.labeled else replace(self, labeled=file)
        )


@dataclass(frozen=True)
class Scores:
    """Other algorithms to compare the study's score with."""

    others: tuple[str, ...] = ()
    reference: str | None = None
    own: dict[str, OwnSettings] = field(default_factory=dict)
    primary: str | None = None
    sort: str = USUAL_SORT
    """The column of the table of rules whose highest comes first."""
    pair: tuple[str, ...] = ()
    """Of many, the two whose difference is to be told."""

    def __post_init__(self) -> None:
        require_choice("column to sort by", self.sort, SORTS)

    def with_own(self, name: str, **changes: Any) -> "Scores":
        return replace(self, own=self.own | {name: replace(self.own.get(name, OwnSettings()), **changes)})


@dataclass(frozen=True)
class Groups:
    column: str | None = None
    reference: str | None = None
    primary: str | None = None


@dataclass(frozen=True)
class GroupTotals:
    """Of one of an effect's two groups, for a rule with no cohort. Both include the reviewed patients."""

    group: str
    patients: int
    flagged: int


@dataclass(frozen=True)
class Details:
    """What STARD asks for and only the user knows."""

    phenotype: str = option("", "Phenotype")
    algorithm: str = option("", "Algorithm and its version")
    setting: str = option("", "Setting and who was eligible")
    dates: str = option("", "Dates of the records and of the review")
    selection: str = option("", "How charts were chosen")
    review: str = option("", "How charts were reviewed, and whether blind to the score")
    reviewers: str = option("", "Who reviewed the charts, and their training")
    sample_size: str = option("", "Why this many charts")

    @property
    def given(self) -> dict[str, str]:
        return {name: text for name in DETAILS if (text := getattr(self, name).strip())}


DETAILS = {name: item.help for name, item in options_of(Details).items()}


@dataclass(frozen=True)
class Reporting:
    """What else the report says, and leaves out."""

    prespecified: bool | None = option(None, "whether the cut-off or its target was chosen in advance")
    characteristic: tuple[str, ...] = option((), "a column to describe the patients by", "COL")
    hide_under: int = option(0, "hide counts of patients under this size", "N")

    def __post_init__(self) -> None:
        require_whole("size under which counts are hidden", self.hide_under, 0)


@dataclass(frozen=True)
class StudyGoal(Goal):
    """The goal, with what is assumed before there are labels."""

    metric: str | None = None
    width: float = 0.2
    """These two are for a plan, and for charts that are drawn without a goal."""
    prevalence: float = 0.2
    auc: float = 0.85
    surrogate_sensitivity: float | None = None
    surrogate_specificity: float | None = None
    """Of a machine reader that the study does not have yet."""
    assumed_ppv: float = 0.8
    assumed_missed: float = 0.2
    """Of a yes/no rule: the share of true cases that it does not flag."""


@dataclass(frozen=True)
class Decided:
    metric: str
    group: str
    side: Literal["above", "below"]


@dataclass(frozen=True)
class InterimInterval:
    """An interval as it stood when a wave was drawn."""

    metric: str
    group: str
    charts: int
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Basis:
    """What a look rested on."""

    cohort: str
    """A digest of everyone's score, how the charts were sampled, and the confidence level."""
    cases: tuple[str, ...]
    controls: tuple[str, ...]
    """By id, which is empty for a chart that has none."""

    def stands_in(self, later: "Basis") -> bool:
        """Whether verdicts have only been added since."""
        pairs = (self.cases, later.cases), (self.controls, later.controls)
        return self.cohort == later.cohort and all(Counter(then) <= Counter(now) for then, now in pairs)


@dataclass(frozen=True)
class Look:
    """The last interim analysis. What it decided stands for as long as its purpose and basis do."""

    purpose: Purpose
    charts: int = 0
    decided: tuple[Decided, ...] = ()
    trail: tuple[InterimInterval, ...] = ()
    basis: Basis | None = None
    """None in a study from before format 9."""


@dataclass(frozen=True)
class Round:
    """Charts that were drawn, kept so that their lists can be handed out again and are not drawn twice."""

    design: WorklistDesign
    lists: dict[str, tuple[str, ...]]
    """Each reviewer's patient ids, in order. A lone reviewer has no name."""
    is_closed: bool = False
    """Whether the charts that are still unread have been given up."""

    @property
    def ids(self) -> set[str]:
        return set().union(*self.lists.values())


@dataclass(frozen=True)
class Team:
    """Who reads the charts, and how."""

    size: int = 1
    overlap: float = 0.2
    """The share of charts that two of them read."""
    by_list: bool = False
    """In Excel or REDCap, and not in the page."""
    names: dict[str, str] = field(default_factory=dict)
    """By the list that each one reads."""
    definition: str = ""
    """Of a case."""
    columns: tuple[str, ...] = ()
    """Of the cohort, that a reader sees beside the id."""


@dataclass(frozen=True)
class Draft:
    """A plan as the user states it."""

    question: Question = field(default_factory=lambda: Question(Goal({"ppv": 0.1})))
    is_adaptive: bool = False
    cutoff: float | None = None
    """Of a score, if it has been chosen."""


@dataclass(frozen=True)
class PlannedCharts:
    """As they were worked out then, and not by a later version. The first four are a fixed plan's."""

    unflagged: int
    flagged: int
    unflagged_requested: int
    flagged_requested: int
    expected: int
    most: int
    most_to_request: int
    power: float | None
    reach: dict[str, float]

    @property
    def to_read(self) -> Sides:
        return Sides(self.unflagged, self.flagged)

    @property
    def to_request(self) -> Sides:
        return Sides(self.unflagged_requested, self.flagged_requested)


@dataclass(frozen=True)
class FirstDraw:
    """What a plan leaves open until there is a cohort."""

    score: str
    point: str
    value: float
    """These two are the operating point."""
    direction: Direction
    only: tuple[str, ...]


@dataclass(frozen=True)
class Protocol:
    """The plan that was kept before the first chart."""

    draft: Draft
    charts: PlannedCharts
    made: str
    """The date."""
    direction: Direction
    readers: int
    overlap: float
    definition: str
    at_first_draw: FirstDraw | None = None
    read_by: tuple[str, ...] = ()
    """Each case definition that was on the card when a verdict was given."""

    def __post_init__(self) -> None:
        self.draft.question.check()

    @property
    def stopping(self) -> StoppingRule:
        """Of an adaptive plan."""
        question = self.draft.question
        return StoppingRule(
            replace(question.goal, most=self.charts.most_to_request), confidence=question.confidence
        )


@dataclass(frozen=True)
class Reading:
    """A verdict that was given in the page."""

    round: int
    list: str
    id: str
    verdict: Verdict
    note: str = ""
    name: str = ""
    """Of the reader."""

    @property
    def chart(self) -> tuple[int, str, str]:
        return self.round, self.list, self.id


@dataclass(frozen=True)
class Change:
    """A verdict that was altered after it had been given."""

    id: str
    reader: str
    """The name of the list that it is on."""
    was: str
    verdict: str
    note: str
    by: str
    at: str
    """The date and time, with its offset from UTC."""
    in_file: str = ""
    """What its file said then; empty for a verdict that was given in the page."""

    def __post_init__(self) -> None:
        require_choice("verdict", self.verdict, tuple(WORDS.values()))

    @property
    def key(self) -> tuple[str, str]:
        return self.id, self.reader


@dataclass(frozen=True)
class Site:
    name: str = ""
    is_pooled: bool = False
    """Whether its summary is pooled with the others in the page."""


@dataclass(frozen=True)
class SiteTable:
    """A collaborator's 2 by 2 table, row by row with the flagged first, and its cohort's totals."""

    site: str = ""
    cells: tuple[int, ...] = (0, 0, 0, 0)
    size: int | None = None
    flagged: int | None = None


@dataclass(frozen=True)
class Pool:
    """The other sites' summaries."""

    summaries: tuple[Summary, ...] = ()
    tables: dict[str, SiteTable] = field(default_factory=dict)
    """By their keys, what was typed for those that came as a table."""

    def __post_init__(self) -> None:
        if self.summaries:
            common_rule(self.summaries)

    def of(self, summaries: Iterable[Summary]) -> "Pool":
        """These summaries, with the typed table of each that is unchanged."""
        new = tuple(summaries)
        same = {one.key for one in new if one in self.summaries}
        return Pool(new, {key: table for key, table in self.tables.items() if key in same})


@dataclass(frozen=True)
class Phenotype:
    name: str
    choices: Choices = field(default_factory=Choices)
    """Only those that are about its own columns count."""
    settings: Settings = Settings()
    rows: str | None = None
    """In a long file, the condition that picks its rows."""
    other: str | None = None
    """The column of another version of its algorithm."""
    saved: File | None = None
    """If it came as a study of its own, which then has its files, choices and settings."""

    @property
    def score(self) -> str:
        return self.choices.named("score") or self.choices.cohort_score or ""


@dataclass(frozen=True)
class SharedReview:
    design: SharedDesign
    ids: tuple[str, ...]
    """In the order to be read."""


@dataclass(frozen=True)
class Phenotypes:
    items: tuple[Phenotype, ...] = ()
    open: str = ""
    """The name of the one that the rest of the study is about."""
    review: SharedReview | None = None


@dataclass(frozen=True)
class Study:
    inputs: Inputs = Inputs()
    settings: Settings = Settings()
    score_name: str | None = None
    """The score that the settings were chosen for."""
    scores: Scores = Scores()
    groups: Groups = Groups()
    details: Details = Details()
    goal: StudyGoal = StudyGoal()
    rounds: tuple[Round, ...] = ()
    look: Look | None = None
    team: Team = Team()
    readings: tuple[Reading, ...] = ()
    reporting: Reporting = Reporting()
    is_taken_as_random: bool = False
    """The charts do not look random, or cannot be checked, and the user wants the numbers all the same."""
    changes: tuple[Change, ...] = ()
    drawn_elsewhere: tuple[str, ...] = ()
    """The ids on lists that were drawn for this study, and are not among its rounds."""
    site: Site = Site()
    phenotypes: Phenotypes = Phenotypes()
    effect: EffectColumns = field(default_factory=EffectColumns)
    group_totals: tuple[GroupTotals, ...] = ()
    """They are about the effect's column, and the score."""
    protocol: Protocol | None = None
    pool: Pool = Pool()

    def afresh(self) -> "Study":
        """An empty study, with those of the settings that say nothing about the data."""
        said = self.settings
        target = Target() if said.target.kind == "threshold" else said.target
        general = replace(said, target=target, bandwidth=None, direction="higher", strata=(), restrict=False)
        return Study(settings=general)

    @property
    def corrections(self) -> tuple[Correction, ...]:
        """The latest change to each verdict in a file, unless the file says the same."""
        last = {one.key: one for one in self.changes}.values()
        return tuple(
            Correction(*one.key, one.in_file, one.verdict)
            for one in last
            if one.in_file not in ("", one.verdict)
        )

    @property
    def page_verdicts(self) -> PageVerdicts:
        """Each list that has been begun in the page, and then what a third reader has settled there."""
        said = {one.chart: one.verdict for one in self.readings}
        begun = {chart[:2] for chart in said}
        lists = [
            (replace(drawn.design, reviewer=name), ids)
            for drawn in self.rounds
            for name, ids in drawn.lists.items()
            if (drawn.design.round, name) in begun
        ]
        for round in sorted(round for round, name in begun if name == FINAL):
            ids = tuple(id for *where, id in said if where == [round, FINAL])
            lists.append((WorklistDesign(id_column="id", round=round, reviewer=FINAL), ids))
        filled = (
            FilledList(design, ids, tuple(said.get((design.round, design.reviewer, id), "") for id in ids))
            for design, ids in lists
        )
        return PageVerdicts(READ_IN_THE_PAGE, b"", tuple(filled))

    @property
    def main_settings(self) -> Settings:
        """A comparison may give the study's score a direction or a cut-off that the others do not share."""
        own, settings = self.scores.own.get(self.score_name or "", OwnSettings()), self.settings
        target = settings.target if own.threshold is None else Target("threshold", own.threshold)
        return replace(settings, direction=own.direction or settings.direction, target=target)

    @property
    def purpose(self) -> Purpose:
        settings = self.main_settings
        return Purpose(
            **self.goal.terms,
            point=settings.target.kind,
            value=settings.target.value,
            direction=settings.direction,
            surrogates=self.inputs.choices.surrogate,
        )

    def with_readings(self, *readings: Reading) -> "Study":
        """Each takes the place of any earlier one of its chart."""
        latest = {one.chart: one for one in (*self.readings, *readings)}
        plan = self.protocol
        if plan and readings and (definition := self.team.definition.strip()) not in plan.read_by:
            plan = replace(plan, read_by=(*plan.read_by, definition))
        return replace(self, readings=tuple(latest.values()), protocol=plan)

    def with_rule_of(self, purpose: Purpose) -> "Study":
        point = {purpose.point: purpose.point == "youden" or purpose.value}
        return self.with_options(**point, direction=purpose.direction)

    def with_goal(self, goal: StudyGoal) -> "Study":
        """Such a review is analysed with the spline, and for any groups or effect that the goal is about."""
        groups = self.groups if goal.each in (None, self.groups.column) else Groups(goal.each)
        goal = goal if goal.is_for_effect else replace(goal, effect=None)
        study = replace(self.with_options(recalibration="spline", bandwidth=None), goal=goal, groups=groups)
        if (aimed := goal.effect) is None:
            return study
        if (
            own := self.effect
        ).exposure and own.exposure == aimed.exposure:  # these may have been chosen since
            aimed = replace(
                aimed, weight=aimed.weight or own.weight, person_time=aimed.person_time or own.person_time
            )
        return study.with_effect(aimed)

    def with_effect(self, columns: EffectColumns) -> "Study":
        """The totals lapse with the column that they were for."""
        before, now = (re.split("[<>!=]", one.named or "")[0].strip() for one in (self.effect, columns))
        return replace(self, effect=columns, group_totals=self.group_totals if before == now else ())

    def with_options(self, **options: Any) -> "Study":
        """`options` are those of `analyze`."""
        settings, scores = self.settings.with_options(**options), self.scores
        if self.score_name in scores.own and "direction" in options:
            scores = scores.with_own(self.score_name, direction=None)
        if self.score_name in scores.own and Target.is_among(options):
            scores = scores.with_own(self.score_name, threshold=None)
        return self.followed_by(replace(self, settings=settings, scores=scores))

    def followed_by(self, edited: "Study") -> "Study":
        """That a cut-off was chosen in advance does not carry over to another."""
        if edited.main_settings.target == self.main_settings.target or not edited.reporting.prespecified:
            return edited
        return replace(edited, reporting=replace(edited.reporting, prespecified=None))


def require_sound(purpose: Purpose | None) -> None:
    """Raises InputError for a goal or a rule that ssroc could not have written."""
    if purpose:
        require_choice("operating point", purpose.point, get_args(TargetKind))
        Settings(
            Target(cast(TargetKind, purpose.point), purpose.value),
            direction=cast(Direction, purpose.direction),
        )
        if purpose.is_set:
            StoppingRule(purpose)
