"""A round of charts as an Excel workbook or a REDCap project, and the exports that cannot be used."""

import csv
import hashlib
import io
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from graphlib import TopologicalSorter
from html import escape
from itertools import pairwise
from textwrap import shorten

import pandas as pd
import pyarrow.compute as pc

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX, numbered_reviewer
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.export import add_table, to_csv, workbook
from ssroc.io.formats.table import Table, as_text, is_text_column, present_text
from ssroc.io.reviews.worklist import (
    DESIGN,
    NO_BRIEFING,
    NOTES,
    ORDER,
    PATIENT,
    RECORD,
    RECORD_NAME,
    REDCAP_CHOICES,
    REVIEWER,
    VERDICT,
    VERDICTS,
    Briefing,
    WorklistDesign,
    columns,
    describes_itself,
    names_by_place,
    prepared,
)
from ssroc.stats.errors import InputError

SHEET, VERDICTS_SHEET = "Worklist", "Verdicts"
_LONGEST_PROMPT = 250  # letters; Excel takes few more
INSTRUCTIONS = (
    "Read the charts in the order given, and skip none. If you stop early, those done still count.",
    "Case: the patient has the condition. Control: they do not.",
    "Unsure: you read the chart and cannot tell. Unavailable: you could not open it. Blank: not read yet.",
    "Do not look up the algorithm’s result, or another reviewer’s verdict.",
    "Notes are for you and your team. They never reach a report.",
    "Leave the order, the id and the last column as they are, and save as an Excel workbook.",
    "This file holds patient ids. Keep it as safely as the charts.",
)


def write_workbook(ids: Sequence[str], design: WorklistDesign, briefing: Briefing = NO_BRIEFING) -> bytes:
    frame, defined = columns(ids, design, briefing), _defined(briefing)
    verdict, notes, kept = (list(frame).index(name) for name in (VERDICT, NOTES, DESIGN))
    with workbook(buffer := io.BytesIO()) as book:
        sheet = add_table(book, SHEET, frame)
        sheet.set_column(verdict, verdict, 16, book.add_format({"bg_color": "#FFF8DC", "bottom": 4}))
        sheet.set_column(notes, notes, 60, book.add_format({"num_format": "@", "text_wrap": True}))
        sheet.set_column(0, 0, 9, book.add_format({"align": "left"}))
        sheet.set_column(kept, kept, 16)
        choice = {
            "validate": "list",
            "source": list(VERDICTS),
            "error_message": f"Choose one of: {', '.join(VERDICTS)}. The second sheet explains them.",
        }
        choice |= (
            {"input_message": shorten(defined, _LONGEST_PROMPT, placeholder="… (see the second sheet)")}
            if defined
            else {}
        )
        sheet.data_validation(1, verdict, len(frame), verdict, choice)
        instructions = book.add_worksheet("Instructions")
        instructions.set_column(0, 0, 100)
        for row, line in enumerate(filter(None, [defined, *INSTRUCTIONS])):
            instructions.write_string(row, 0, line, book.add_format({"text_wrap": True}))
    return buffer.getvalue()


def _defined(briefing: Briefing) -> str:
    return briefing.definition and f"A case: {briefing.definition}"


def notes_in(name: str, content: bytes) -> dict[tuple[str, str], str]:
    """Of a list that has come back, by patient id and reviewer. No other reading of a file keeps them."""
    for sheet in (None, SHEET):
        with suppress(InputError):
            table = read_table(content, name=name, sheet=sheet)
            if not (describes_itself(table) and (column := table.find(NOTES))):
                return {}
            rows = prepared(table)
            cells = rows.column(rows.columns[0]), rows.column(REVIEWER), table.column(column)
            ids, reviewers, notes = (present_text(own).fill_null("").to_pylist() for own in cells)
            return {
                _whose(id, reviewer): note for id, reviewer, note in zip(ids, reviewers, notes, strict=True)
            }
    return {}


def _whose(id: str, reviewer: str) -> tuple[str, str]:
    entry = re.search(ENTRY_SUFFIX, id)
    return (id[: entry.start()], numbered_reviewer(entry[1])) if entry else (id, reviewer)


DOUBLE_ENTRY = 2  # people; REDCap knows no third
FORM, _SHOWN = "chart_review", "shown_{}"
REDCAP_COLUMNS = (
    *("Variable / Field Name", "Form Name", "Section Header", "Field Type", "Field Label"),
    *("Choices, Calculations, OR Slider Labels", "Field Note", "Text Validation Type OR Show Slider Number"),
    *("Text Validation Min", "Text Validation Max", "Identifier?", "Branching Logic (Show field only if...)"),
    *("Required Field?", "Custom Alignment", "Question Number (surveys only)", "Matrix Group Name"),
    *("Matrix Ranking?", "Field Annotation"),
)


def redcap_dictionary(briefing: Briefing = NO_BRIEFING) -> bytes:
    """Each label is its field's name, so that a labelled export reads like a raw one."""
    choices = " | ".join(f"{code}, {words}" for code, words in REDCAP_CHOICES.items())
    fixed = {"Field Type": "text", "Field Annotation": "@READONLY"}
    fields = {
        RECORD: {"Field Type": "text", "Field Label": "Record ID"},
        PATIENT: {"Field Label": "Patient ID", "Identifier?": "y", **fixed},
        **{
            _SHOWN.format(number): {"Field Label": _as_label(f"Patient: {name}"), "Identifier?": "y", **fixed}
            for number, name in enumerate(briefing.columns, 1)
        },
        VERDICT: {
            "Section Header": _as_label(_defined(briefing)),
            "Field Type": "radio",
            "Field Label": "Verdict",
            REDCAP_COLUMNS[5]: choices,
            "Field Note": "Unsure: read, but cannot tell. Unavailable: could not be opened.",
        },
        NOTES: {"Field Type": "notes", "Field Label": "Notes", "Identifier?": "y"},
        DESIGN: {"Field Label": "ssroc design", **fixed},
    }
    writer = csv.DictWriter(text := io.StringIO(), REDCAP_COLUMNS)
    writer.writeheader()
    writer.writerows({REDCAP_COLUMNS[0]: name, "Form Name": FORM, **more} for name, more in fields.items())
    return text.getvalue().encode()


def _as_label(text: str) -> str:
    """REDCap renders HTML in a label, and puts a field's value in place of its name in square brackets."""
    return escape(text, quote=False).replace("[", "&#91;")


def redcap_records(
    lists: Mapping[str, Sequence[str]], design: WorklistDesign, readers: int, briefing: Briefing = NO_BRIEFING
) -> bytes:
    """REDCap lists records by name, so a name is the chart's place in the reading order.

    A project is set up once for the team's `readers`, though a small wave may have no list for some of them.
    """
    # Another draw can have the same round's number, and its import must not overwrite these records.
    draw = f"r{design.round:02}-{hashlib.sha256(repr([design, lists]).encode()).hexdigest()[:4]}"
    shared, rows = _places(lists), []
    digits = max(4, len(str(len(shared))))
    for number, (reviewer, ids) in enumerate(lists.items(), 1):
        fields = {DESIGN: replace(design, reviewer=reviewer).text(4)}
        if readers == 1:
            names = [f"{draw}-{shared[id]:0{digits}}" for id in ids]
        elif readers == DOUBLE_ENTRY:  # a record's two copies should differ only in what is entered
            names, fields = (
                [f"{draw}-{shared[id]:0{digits}}--{number}" for id in ids],
                {DESIGN: design.text(4)},
            )
        else:
            names = [f"{draw}-{number}-{place + 1:0{digits}}" for place in range(len(ids))]
            fields["redcap_data_access_group"] = f"reviewer_{number}"
        rows += [{RECORD: name, PATIENT: id, **fields} for name, id in zip(names, ids, strict=True)]
    frame = pd.DataFrame(rows)
    for number, cells in enumerate(briefing.cells(frame[PATIENT].tolist()).values(), 1):
        frame[_SHOWN.format(number)] = cells
    return to_csv(frame).decode("utf-8-sig").encode()


def _places(lists: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """One numbering that keeps every reviewer's order."""
    order = TopologicalSorter[str]({id: () for ids in lists.values() for id in ids})
    for ids in lists.values():
        for earlier, later in pairwise(ids):
            order.add(later, earlier)
    return {id: place for place, id in enumerate(order.static_order(), 1)}


def require_full_export(table: Table, cohort: Callable[[], Table | None]) -> None:
    """With lesser rights, REDCap drops identifiers and free text, or hashes the records' names."""
    if not (table.find(VERDICT) and (column := table.find(RECORD))):
        return
    name = next(iter(present_text(table.column(column)).drop_null()[:1].to_pylist()), "")
    has_design = table.find(DESIGN) is not None
    is_new = RECORD_NAME.match(name) or (has_design and not table.find(ORDER) and names_by_place(table).any())
    lacks_fields = is_new and not (has_design and table.find(PATIENT))
    # Another project's export can have a verdict too, but would have more than our form.
    is_ours = has_design or table.find(f"{FORM}_complete") or table.find("Complete?")
    is_hashed = is_ours and re.fullmatch("[0-9a-f]{32}", name) and (has_design or len(table.columns) <= 4)
    if lacks_fields or (is_hashed and not _holds_hashes(cohort())):
        raise InputError(
            f"{table.name} does not say which patient each record is, as happens when a REDCap export is "
            "made without full rights. Have someone with “Full Data Set” rights export all fields, with no "
            "de-identification option ticked."
        )


def _holds_hashes(cohort: Table | None) -> bool:
    columns = [cohort.column(name)[:100] for name in cohort.columns] if cohort else []
    return any(
        pc.any(pc.match_substring_regex(as_text(column), "^[0-9a-f]{32}$")).as_py()
        for column in filter(is_text_column, columns)
    )
