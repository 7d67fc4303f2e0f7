"""A visitor's files, from upload to a data set that can be analysed."""

from dataclasses import dataclass, field, replace
from typing import Literal

from ssroc.io.dataset.building import build_dataset
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.unreviewed import has_labels
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.table import Table
from ssroc.io.question import Question
from ssroc.io.reviews.merging import with_worklists
from ssroc.stats.data.inputs import as_labels, require_within_limits
from ssroc.stats.numerals import listed
from ssroc.stats.settings import FEWEST_REPLICATES
from ssroc.stats.simulation.examples import Example
from ssroc.workflow.scoring import SCORE, Scoring, score_features
from ssroc.workflow.validation import Validation

Role = Literal["labeled", "cohort"]
ROLES: tuple[Role, ...] = ("labeled", "cohort")
_ABOUT = {
    "labeled": ("score", "label", "id", "case", "control", "leave_out"),
    "cohort": ("cohort_score", "cohort_id", "count"),
}


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes = field(repr=False)
    """Kept so that the file can be read again with another sheet or encoding."""
    table: Table | None
    question: Question | None = None
    sheet: str | None = None
    encoding: str | None = None

    @classmethod
    def read(
        cls, name: str, content: bytes, sheet: str | None = None, encoding: str | None = None
    ) -> "Upload":
        try:
            table = read_table(content, name=name, sheet=sheet, encoding=encoding)
        except Question as question:
            return cls(name, content, None, question.with_traceback(None), sheet, encoding)
        return cls(name, content, table, None, sheet, encoding)


@dataclass(frozen=True, eq=False)
class Draft:
    """What the Data page is working on. It replaces the loaded data only once it can be analysed."""

    uploads: dict[Role, Upload] = field(default_factory=dict)
    choices: Choices = field(default_factory=Choices)
    example: Example | None = None
    worklists: tuple[Table, ...] = ()
    phenorm: Scoring | None = None

    @classmethod
    def of_example(cls, example: Example) -> "Draft":
        draft = cls(
            {role: Upload.read(*file) for role, file in example_files(example).items()}, example=example
        )
        if example.score == "counts" and (cohort := draft.table("cohort")):
            return draft.with_phenorm(
                score_features(cohort, {role: role for role in ("icd", "nlp", "utilization")})
            )
        return draft

    def table(self, role: Role) -> Table | None:
        """With PheNorm's score added, if it was made from this file."""
        if self.phenorm and role == self.whole_cohort:
            return self.phenorm.table
        return self.uploads[role].table if role in self.uploads else None

    @property
    def whole_cohort(self) -> Role:
        """The file that has a row for every patient."""
        return "cohort" if "cohort" in self.uploads else "labeled"

    def with_phenorm(self, scoring: Scoring) -> "Draft":
        one_file = self.whole_cohort == "labeled"
        changes = {"score": SCORE} if one_file else {"score": NO_COLUMN, "cohort_score": SCORE}
        return replace(self, phenorm=scoring).with_choices(**changes)

    def with_upload(self, role: Role, upload: Upload | None) -> "Draft":
        """What was settled about the other file is kept. An example never mixes with real data."""
        if self.example:
            return Draft({role: upload} if upload else {})
        uploads = {other: kept for other, kept in self.uploads.items() if other != role}
        uploads |= {role: upload} if upload else {}
        kept = {
            name: getattr(self.choices, name) for name in _ABOUT["cohort" if role == "labeled" else "labeled"]
        }
        if self.phenorm or kept.get("score") == NO_COLUMN:
            kept |= {"score": None, "cohort_score": None}
        is_new_review = role == "labeled" and self.name("labeled") != (upload and upload.name)
        draft = Draft(
            uploads, Choices(**kept), worklists=() if is_new_review or not upload else self.worklists
        )
        same_counts = role == "labeled" and self.whole_cohort == "cohort"
        return draft.with_phenorm(self.phenorm) if self.phenorm and same_counts else draft

    def with_worklist(self, table: Table) -> "Draft":
        """A later copy of a worklist, filled in further, takes the place of the earlier one."""
        return replace(self, worklists=(*(kept for kept in self.worklists if kept.name != table.name), table))

    def name(self, role: Role) -> str | None:
        return self.uploads[role].name if role in self.uploads else None

    @property
    def looks_swapped(self) -> bool:
        labeled, cohort = self.table("labeled"), self.table("cohort")
        return bool(labeled and cohort and has_labels(cohort) and not has_labels(labeled))

    def swapped(self) -> "Draft":
        return Draft({"labeled": self.uploads["cohort"], "cohort": self.uploads["labeled"]})

    def with_choices(self, **changes: object) -> "Draft":
        return replace(self, choices=replace(self.choices, **changes))  # type: ignore[arg-type]

    def build(self) -> Dataset | None:
        """None while there is no labeled file. Raises InputError, or Question, if it cannot be analysed."""
        for upload in self.uploads.values():
            if upload.question:
                raise upload.question
        if (labeled := self.table("labeled")) is None:
            return None
        dataset = with_worklists(build_dataset(labeled, self.table("cohort"), self.choices), self.worklists)
        as_labels(dataset.labels, len(dataset.labels))
        require_within_limits(len(dataset.labels), FEWEST_REPLICATES)
        return dataset


@dataclass(frozen=True, eq=False)
class Loaded:
    draft: Draft
    dataset: Dataset

    @property
    def study(self) -> tuple[object, ...]:
        """While this holds, so do the settings: a further worklist or a new cohort file loses none."""
        return self.draft.example, self.draft.name("labeled"), Validation(self.dataset).score_name

    @property
    def source(self) -> str:
        if self.draft.example:
            return f"Simulated example: {self.draft.example.name}"
        return listed([account.name for account in self.dataset.files])


def example_files(example: Example) -> dict[Role, tuple[str, bytes]]:
    reviewed, cohort = (table.to_csv(index=False, lineterminator="\n").encode() for table in example.tables())
    return {"labeled": ("simulated_labeled.csv", reviewed), "cohort": ("simulated_unlabeled.csv", cohort)}
