"""One list of charts for several phenotypes, with a verdict for each: its design, and its forms.

Each patient is in one stratum: that of the rarest phenotype that flags them, or that of the unflagged.
The design is in every row, and the strata are worked out again from the cohort. So the list shows no flag.
"""

import csv
import hashlib
import io
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from html import escape
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.attributes import numbers_of
from ssroc.io.formats.export import add_table, to_csv, workbook
from ssroc.io.formats.table import Table, present_text
from ssroc.io.reviews.handouts import FORM, INSTRUCTIONS, REDCAP_COLUMNS, SHEET
from ssroc.io.reviews.worklist import NOTES, ORDER, PATIENT, RECORD, REDCAP_CHOICES, VERDICTS, without_guards
from ssroc.plain import from_plain
from ssroc.stats.arrays import Integers
from ssroc.stats.errors import InputError

DESIGN = "ssroc_phenotypes"
VERSION = 1
_TEXT = re.compile(r"ssroc-shared/(\d+) (\S+)")
_DRIFT = 0.02  # of a stratum's patients, whom a cohort may gain or lose while its charts are read


@dataclass(frozen=True)
class Flag:
    """Whom a phenotype's algorithm flags."""

    phenotype: str
    score: str
    cutoff: float
    sign: int = 1

    @property
    def label(self) -> str:
        return f"{self.phenotype} verdict"


@dataclass(frozen=True)
class SharedDesign:
    id_column: str
    flags: tuple[Flag, ...]
    order: tuple[int, ...] = ()
    """Of the flags, the rarest first."""
    sizes: tuple[int, ...] = ()
    """Of each flag's stratum, and then of the patients whom none flags."""

    @property
    def text(self) -> str:
        return f"ssroc-shared/{VERSION} {quote(json.dumps(asdict(self), separators=(',', ':')), ':,[]{}')}"

    @property
    def labels(self) -> list[str]:
        return [flag.label for flag in self.flags]

    def flagged(self, dataset: Dataset) -> list[np.ndarray]:
        """For each flag, every patient, the charts first. No score is no flag."""
        scores = (np.concatenate(numbers_of(dataset, flag.score)[:2]) for flag in self.flags)
        return [
            flag.sign * own >= flag.sign * flag.cutoff for flag, own in zip(self.flags, scores, strict=True)
        ]

    def strata(self, flagged: Sequence[np.ndarray]) -> Integers:
        return np.select([flagged[at] for at in self.order], self.order, len(self.flags))


def design_of(table: Table) -> SharedDesign | None:
    if (column := table.find(DESIGN)) is None:
        return None
    texts = set(present_text(table.column(column)).drop_null().to_pylist())
    found = _TEXT.fullmatch(texts.pop()) if len(texts) == 1 else None
    if found and int(found[1]) > VERSION:
        raise InputError(f"{table.name} was made by a later version of ssroc. Update ssroc to open it.")
    try:
        design: SharedDesign = from_plain(SharedDesign, json.loads(unquote(found[2] if found else "")))
        if (
            sorted(design.order) == list(range(len(design.flags)))
            and len(design.sizes) == len(design.flags) + 1
        ):
            return design
    except (ValueError, TypeError, RecursionError):
        pass
    raise InputError(
        f"{table.name}: Column “{DESIGN}” has been changed, or two lists were pasted together. Copy it back "
        "from the list as downloaded; it is the same in every row."
    )


def prepared_shared(table: Table) -> Table:
    """A list in any of its forms, as the ids, each phenotype's verdicts, the notes and the design."""
    if (design := design_of(table)) is None:
        return table
    id = table.find(PATIENT if table.find(RECORD) and not table.find(ORDER) else design.id_column)
    columns = {label: table.find(label) or table.find(_field(at)) for at, label in enumerate(design.labels)}
    if absent := [name for name, found in {design.id_column: id, **columns}.items() if not found]:
        raise InputError(
            f"{table.name} lacks its column “{absent[0]}”. Upload the list with all its columns."
        )
    data = {design.id_column: without_guards(present_text(table.usable(id or "")))}
    for label, column in columns.items():
        cells = present_text(table.usable(column or "")).to_pylist()
        words = [cell and REDCAP_CHOICES.get(cell.removesuffix(".0"), cell) for cell in cells]
        data[label] = pa.array(
            ["Control" if word == REDCAP_CHOICES["0"] else word for word in words], pa.string()
        )
    data |= {name: table.column(found) for name in (NOTES, DESIGN) if (found := table.find(name))}
    return replace(table, data=pa.table(data), unreadable={}, merged={})


def with_shared_design(dataset: Dataset) -> Dataset:
    table = dataset.labeled_rows.table
    if (design := design_of(table)) is None:
        return dataset
    if dataset.is_one_file:
        raise InputError(f"{table.name} was drawn by the flags. Add the cohort that it was drawn from.")
    strata = design.strata(design.flagged(dataset))
    sizes, then = np.bincount(strata, minlength=len(design.sizes)), np.array(design.sizes)
    # A filter or a missing score only takes patients out of a stratum, whose charts are still random.
    is_whole = abs(sizes.sum() - then.sum()) <= _DRIFT * then.sum()
    if ((abs(sizes - then) if is_whole else sizes - then) > _DRIFT * then + 2).any():
        raise InputError(
            f"{table.name} was drawn from other scores than these, so its charts cannot be weighted. Use the "
            "cohort file and the filter that it was made from."
        )
    note = "Charts were drawn among those flagged for each phenotype and for none, and are weighted to match."
    return replace(
        dataset,
        factors=(*dataset.factors, strata),
        is_random=True,
        stratifying_columns=(*dataset.stratifying_columns, *(flag.score for flag in design.flags)),
        notes=(*dataset.notes, note),
    )


def blank_list(design: SharedDesign, ids: Sequence[str]) -> pd.DataFrame:
    blanks = dict.fromkeys([*design.labels, NOTES], "")
    return pd.DataFrame({ORDER: range(1, len(ids) + 1), design.id_column: ids, **blanks, DESIGN: design.text})


def as_workbook(rows: pd.DataFrame) -> bytes:
    first, last = 2, list(rows).index(NOTES) - 1
    with workbook(buffer := io.BytesIO()) as book:
        sheet = add_table(book, SHEET, rows)
        sheet.set_column(first, last, 20, book.add_format({"bg_color": "#FFF8DC", "bottom": 4}))
        sheet.freeze_panes(1, first)
        sheet.data_validation(1, first, len(rows), last, {"validate": "list", "source": list(VERDICTS)})
        instructions = book.add_worksheet("Instructions")
        instructions.set_column(0, 0, 100)
        lines = ("Give every phenotype a verdict, for every chart that you read.", *INSTRUCTIONS)
        instructions.write_column(0, 0, lines, book.add_format({"text_wrap": True}))
    return buffer.getvalue()


def _field(at: int) -> str:
    """REDCap's names allow few letters."""
    return f"verdict_{at + 1}"


def redcap_dictionary(design: SharedDesign) -> bytes:
    name, form, _, kind, label, choices, *_ = REDCAP_COLUMNS
    fixed = {kind: "text", "Field Annotation": "@READONLY"}
    codes = " | ".join(f"{code}, {words}" for code, words in REDCAP_CHOICES.items())
    fields = {
        RECORD: {kind: "text", label: "Record ID"},
        PATIENT: {label: "Patient ID", "Identifier?": "y", **fixed},
        **{
            _field(at): {kind: "radio", label: escape(own, quote=False).lstrip("=+-@"), choices: codes}
            for at, own in enumerate(design.labels)
        },
        NOTES: {kind: "notes", label: "Notes", "Identifier?": "y"},
        DESIGN: {label: "ssroc phenotypes", **fixed},
    }
    writer = csv.DictWriter(text := io.StringIO(), REDCAP_COLUMNS)
    writer.writeheader()
    writer.writerows({name: field, form: FORM, **more} for field, more in fields.items())
    return text.getvalue().encode()


def redcap_records(design: SharedDesign, ids: Sequence[str]) -> bytes:
    """REDCap lists records by name, so a name is the chart's place in the reading order."""
    draw = hashlib.sha256(repr([design, ids]).encode()).hexdigest()[:4]
    names = [f"s-{draw}-{place:05}" for place in range(1, len(ids) + 1)]
    return (
        to_csv(pd.DataFrame({RECORD: names, PATIENT: ids, DESIGN: design.text})).decode("utf-8-sig").encode()
    )
