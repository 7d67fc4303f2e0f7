"""The worklist file: patients to review, and the design that they were drawn under.

Every row holds the same design text, such as `ssroc-worklist/1 cuts=0.21|0.48 shares=0.6012|0.8527`:
the score cut points, and the share of the cohort below each, which tells if the scores have since changed.
Version 2 adds the filter that it was drawn under, as ` only=age%3E%3D18`. With none it is still version 1.
Version 3 has the columns of `columns`, and adds how to read them: ` id=mrn round=2 reviewer=Reviewer%201`.
Version 4 adds the column that was cut and any others that charts were sampled by, as ` score=risk by=site`;
and a REDCap record is named by its place, no longer by its patient's id.
Version 5 is a wave of an adaptive review, and adds its number and its `Purpose`, as ` wave=2 purpose=%7B...`.
Version 6 is a wave for an effect, whose purpose names the columns of that.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX, ROUND
from ssroc.io.formats.export import to_csv
from ssroc.io.formats.table import Column, Table, as_text, is_text_column, present_text
from ssroc.io.question import listed
from ssroc.plain import from_plain
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.vocabulary import name_key

VERSION = 6
ID, LABEL, DESIGN = "id", "label", vocabulary.DESIGN
ORDER, VERDICT, NOTES, REVIEWER, RECORD = "order", "verdict", "notes", "reviewer", "record_id"
PATIENT = "patient_id"
FOR_READERS = " (for the reader)"
RECORD_NAME = re.compile(r"r\d+-[0-9a-f]{4}-(?:\d-)?\d+")
VERDICTS = ("Case", "Control", "Unsure", "Unavailable")
REDCAP_CHOICES = {"1": "Case", "0": "Not a case", "8": "Unsure", "9": "Unavailable"}
# In place of a reviewer's name. A REDCap record is one reading, however often it is exported.
FINAL, REDCAP = "final", "REDCap"
READ_IN_THE_PAGE = "verdicts from the Review page"  # the name of `page_table`
_PATTERN = re.compile(r"ssroc-worklist/(\d+)(?: (.*))?")
_FIELDS = re.compile(
    r"cuts=(?P<cuts>\S*) shares=(?P<shares>\S*)(?: only=(?P<only>\S+))?"
    r"(?: id=(?P<id>\S+) round=(?P<round>\d{1,6}) reviewer=(?P<reviewer>\S*))?"
    r"(?: score=(?P<score>\S*) by=(?P<by>\S*))?"
    r"(?: wave=(?P<wave>\d{1,6}) purpose=(?P<purpose>\S+))?"
)


@dataclass(frozen=True)
class Purpose(Goal):
    """The goal when a wave was drawn, with the rule that it was about, so that lists can carry it on."""

    point: str = "fpr"
    value: float = 0.1
    """These two are the operating point."""
    direction: str = "higher"
    surrogates: tuple[str, ...] = ()


@dataclass(frozen=True)
class WorklistDesign:
    """No cuts means a simple random sample."""

    cuts: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()
    only: tuple[str, ...] = ()
    id_column: str = ""
    """The cohort's. Empty before version 3, like what follows."""
    round: int = 0
    reviewer: str = ""
    score: str = ""
    """The column that was cut. Empty before version 4, like what follows."""
    by: tuple[str, ...] = ()
    purpose: Purpose | None = None

    def __post_init__(self) -> None:
        if len(self.cuts) != len(self.shares) or not np.isfinite([*self.cuts, *self.shares]).all():
            raise ValueError("Each cut needs its share")

    def text(self, least_version: int = 1) -> str:
        shares = "|".join(f"{share:.4f}" for share in self.shares)
        only = f" only={'|'.join(map(quote, self.only))}" if self.only else ""
        whose = (
            self.id_column
            and f" id={quote(self.id_column)} round={self.round} reviewer={quote(self.reviewer)}"
        )
        stratified = (
            f" score={quote(self.score)} by={'|'.join(map(quote, self.by))}" if self.score or self.by else ""
        )
        goal = ""
        if self.purpose:
            said = {
                name: value for name, value in asdict(self.purpose).items() if value not in (None, {}, ())
            }
            plain = json.dumps(said, separators=(",", ":"))
            goal = f" wave={self.round} purpose={quote(plain, safe=':')}"
        parts = (True, only, whose, stratified, goal, self.purpose and self.purpose.effect)
        version = max(least_version, *(number for number, part in enumerate(parts, 1) if part))
        cuts = "|".join(map(repr, self.cuts))
        return f"ssroc-worklist/{version} cuts={cuts} shares={shares}{only}{whose}{stratified}{goal}"


class Briefing(NamedTuple):
    """What readers are shown beside each id. Nothing in it is read back."""

    definition: str = ""
    """Of a case."""
    columns: Mapping[str, Mapping[str, str]] = {}
    """By column of the cohort, each patient's cell."""

    def cells(self, ids: Sequence[str]) -> dict[str, list[str]]:
        """Under names that no list's own column has, and by which they are passed over on its return."""
        return {f"{name}{FOR_READERS}": [own.get(id, "") for id in ids] for name, own in self.columns.items()}


NO_BRIEFING = Briefing()


def columns(ids: Sequence[str], design: WorklistDesign, briefing: Briefing = NO_BRIEFING) -> pd.DataFrame:
    cells = {
        ORDER: range(1, len(ids) + 1),
        _id_header(design): ids,
        **briefing.cells(ids),
        VERDICT: "",
        NOTES: "",
    }
    return pd.DataFrame(cells | {DESIGN: design.text()})


def _id_header(design: WorklistDesign) -> str:
    is_taken = name_key(design.id_column) in map(name_key, (ORDER, VERDICT, NOTES, REVIEWER, ROUND, DESIGN))
    return RECORD if is_taken else design.id_column


class FilledList(NamedTuple):
    """One reader's list of one round."""

    design: WorklistDesign
    ids: tuple[str, ...]
    verdicts: tuple[str, ...]
    """Empty where the chart has not been read."""


def page_table(lists: Sequence[FilledList]) -> Table:
    """The verdicts from the Review page, as `prepared` gives those of a file."""
    rows = [
        {
            _id_header(lists[0].design): id,
            VERDICT: verdict,
            REVIEWER: design.reviewer,
            ROUND: design.round,
            ORDER: float(place),
            DESIGN: text,
        }
        for design, ids, verdicts in lists
        for text in [replace(design, id_column=lists[0].design.id_column).text()]
        for place, (id, verdict) in enumerate(zip(ids, verdicts, strict=True), 1)
    ]
    return Table(data=pa.Table.from_pylist(rows), name=READ_IN_THE_PAGE, description="kept in the study")


def write_csv(ids: Sequence[str], design: WorklistDesign, briefing: Briefing = NO_BRIEFING) -> bytes:
    """A list for no reviewer in particular begins with version 1's columns, which programs rely on."""
    defined = {f"case definition{FOR_READERS}": briefing.definition} if briefing.definition else {}
    if design.reviewer:
        return to_csv(columns(ids, design, briefing).assign(**defined))
    own = {ID: ids, LABEL: "", DESIGN: replace(design, id_column="").text()}
    return to_csv(pd.DataFrame({**own, **briefing.cells(ids), **defined}))


def prepared(table: Table) -> Table:
    """From version 3: a list as a row a verdict, with reviewer, round and place. The notes go no further."""
    if (found := _layout(table)) is None:
        if id := table.find(ID) if is_worklist(table) else None:
            shown = [name for name in table.columns if name.endswith(FOR_READERS)]
            table = replace(table, data=table.data.drop_columns(shown))
        return table.with_column(id, without_guards(table.column(id))) if id else table
    id, designs = found
    texts = present_text(table.column(table.find(DESIGN) or DESIGN))
    each = [designs.get(text, WorklistDesign()) for text in texts.to_pylist()]
    typed = table.find(REVIEWER)
    names = present_text(table.column(typed)).to_pylist() if typed else [None] * table.n_rows
    ids, verdicts = without_guards(table.usable(id)), as_text(table.usable(table.find(VERDICT) or VERDICT))
    order = table.find(ORDER)
    places = _numbers(table.column(order), r"^(\d+)") if order else np.full(table.n_rows, np.nan)
    if is_redcap := name_key(id) == name_key(RECORD) and not order:
        ids, places = _redcap_patients(table, pc.replace_substring_regex(as_text(ids), f"--{FINAL}$", ""))
        codes = pc.replace_substring_regex(verdicts, r"^(\d)\.0$", r"\1")  # pandas writes 8 as 8.0
        verdicts = pa.array([REDCAP_CHOICES.get(cell, cell) for cell in codes.to_pylist()], pa.string())
    reviewers = [
        design.reviewer or name or REDCAP * is_redcap for design, name in zip(each, names, strict=True)
    ]
    data = {
        id: ids,
        VERDICT: verdicts,
        REVIEWER: reviewers,
        ROUND: [design.round for design in each],
        ORDER: places,
        DESIGN: texts,
    }
    return replace(table, data=pa.table(data), unreadable={})


def _redcap_patients(table: Table, names: Column) -> tuple[Column, Floats]:
    """Each record's patient id, with any --1 or --2 of its name; and its place, if the name has one."""
    by_place = names_by_place(table)
    places = np.where(by_place, _numbers(names, r"(\d+)(?:--\d)?$"), np.nan)
    if not by_place.any():
        return names, places
    patients = without_guards(present_text(table.usable(table.find(PATIENT) or PATIENT))).cast(pa.string())
    entries = pc.replace_substring_regex(names, f".*?({ENTRY_SUFFIX})|.*", r"\1").cast(pa.string())
    return pc.if_else(by_place, pc.binary_join_element_wise(patients, entries, ""), names), places


def names_by_place(table: Table) -> Booleans:
    """Of a REDCap export's rows. A project begun before version 4 can hold both kinds."""
    return _numbers(table.column(table.find(DESIGN) or DESIGN), r"^ssroc-worklist/(\d+)") >= 4


def _numbers(cells: Column, pattern: str) -> Floats:
    found = pd.Series(present_text(cells).to_pylist(), dtype="str").str.extract(pattern)[0]
    return np.asarray(pd.to_numeric(found, errors="coerce"), dtype=float)


def without_guards(ids: Column) -> Column:
    """Less the apostrophe that our CSV puts before an id such as -A17, lest it be run as a formula."""
    return pc.replace_substring_regex(ids, "^'([-=+@])", r"\1") if is_text_column(ids) else ids


def _layout(table: Table) -> tuple[str, dict[str, WorklistDesign]] | None:
    """The id column of a version 3 worklist, and its designs by their text."""
    if not (table.find(VERDICT) and (column := table.find(DESIGN))):
        return None
    texts = pc.unique(present_text(table.column(column)).drop_null()).to_pylist()
    designs = {text: parse_design(table.name, text) for text in texts}
    names = [design.id_column for design in designs.values() if design.id_column]
    id = next(filter(None, map(table.find, [RECORD, *names])), None) if names else None
    return (id, designs) if id else None


def choices_for(table: Table, choices: Choices) -> Choices:
    """A version 3 worklist says how it is to be read, whatever was said of an earlier file."""
    if (found := _layout(table)) is None:
        is_named = is_worklist(table) and choices.read_by is None and not choices.reviewer
        return replace(choices, read_by=table.find(REVIEWER)) if is_named else choices
    own: dict[str, Any] = {"id": found[0], "label": VERDICT, "read_by": REVIEWER, "reviewed": NO_COLUMN}
    return replace(choices, **own, shown=None, reviewer=(), case=(), control=(), leave_out=())


def cohort_id_named(table: Table) -> str | None:
    return next((design.id_column for design in read_designs(table) if design.id_column), None)


def describes_itself(table: Table) -> bool:
    return _layout(table) is not None


def is_worklist(table: Table) -> bool:
    return all(map(table.find, (ID, LABEL, DESIGN))) or describes_itself(table)


def require_worklist(table: Table) -> None:
    if not (is_worklist(table) and read_designs(table)):
        rights = " REDCap drops some from an export made without “Full Data Set” rights."
        raise InputError(
            f"{table.name} is not a worklist from ssroc, which has the patient id, {listed([VERDICT])} or "
            f"{listed([LABEL])}, and {listed([DESIGN])}. Upload the file that was filled in, with those "
            f"columns.{rights if table.find(RECORD) else ''}"
        )


def own_choices(table: Table) -> Choices:
    """Always in the usual coding: under an earlier file's, a 1 could silently mean a control."""
    first = Choices(
        id=table.find(ID),
        label=table.find(LABEL),
        read_by=table.find(REVIEWER) or NO_COLUMN,
        reviewed=NO_COLUMN,
        repeated_ids="merge",
    )
    return choices_for(table, first)


def entries(table: Table) -> tuple[set[tuple[str, str]], set[tuple[str, str]]]:
    """Each id on a worklist, with the reviewer that it is for; and those of them that have a verdict."""
    require_worklist(table)
    own = own_choices(table)
    ids, labels, names = (
        present_text(table.column(name)).fill_null("").to_pylist() if name else [""] * table.n_rows
        for name in map(own.named, ("id", "label", "read_by"))
    )
    rows = [((id, name), label) for id, label, name in zip(ids, labels, names, strict=True) if id]
    return {entry for entry, _ in rows}, {entry for entry, label in rows if label}


def read_designs(table: Table) -> list[WorklistDesign]:
    """Several if worklists were pasted into one file; none if the table is not a worklist."""
    if (column := table.find(DESIGN)) is None:
        return []
    texts = pc.unique(present_text(table.column(column)).drop_null()).to_pylist()
    return [parse_design(table.name, text) for text in texts]


def parse_design(name: str, text: str) -> WorklistDesign:
    head = _PATTERN.fullmatch(text)
    if head and int(head[1]) > VERSION:
        raise InputError(f"{name} was made by a later version of ssroc. Update ssroc to open it.")
    if not (head and (fields := _FIELDS.fullmatch(head[2] or ""))):
        raise changed_design(name)
    found = fields.groupdict("")
    only, by = (tuple(map(unquote, filter(None, found[name].split("|")))) for name in ("only", "by"))
    id, reviewer, score = (unquote(found[name]) for name in ("id", "reviewer", "score"))
    round = int(found["round"] or found["wave"] or 0)
    try:
        cuts, shares = (tuple(map(float, filter(None, part.split("|")))) for part in fields.groups()[:2])
        purpose = from_plain(Purpose | None, json.loads(unquote(fields["purpose"] or "null")))
        return WorklistDesign(cuts, shares, only, id, round, reviewer, score, by, purpose)
    except (ValueError, RecursionError):
        raise changed_design(name) from None


def changed_design(name: str) -> InputError:
    return InputError(
        f"{name}: Column “{DESIGN}” has been changed. Copy it back from the worklist as downloaded; "
        "it is the same in every row."
    )
