"""A worklist as an Excel workbook."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX, numbered_reviewer
from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.cells import present_text
from ssroc.io.formats.workbooks import add_table, workbook
from ssroc.io.reviews.worklist import (
    DESIGN,
    NOTES,
    REVIEWER,
    VERDICT,
    VERDICTS,
    WorklistDesign,
    columns,
    describes_itself,
    prepared,
)
from ssroc.stats.errors import InputError

SHEET, VERDICTS_SHEET = "Worklist", "Verdicts"
_INSTRUCTIONS = (
    "Read the charts in the order given, and skip none. If you stop early, those done still count.",
    "Case: the patient has the condition. Control: they do not.",
    "Unsure: you read the chart and cannot tell. Unavailable: you could not open it. Blank: not read yet.",
    "Do not look up the algorithm’s result, or another reviewer’s verdict.",
    "Notes are for you and your team. They never reach a report.",
    "Leave the order, the id and the last column as they are, and save as an Excel workbook.",
    "This file holds patient ids. Keep it as safely as the charts.",
)


def write_workbook(ids: Sequence[str], design: WorklistDesign) -> bytes:
    frame = columns(ids, design)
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
        sheet.data_validation(1, verdict, len(frame), verdict, choice)
        instructions = book.add_worksheet("Instructions")
        instructions.set_column(0, 0, 100)
        instructions.write_column(0, 0, _INSTRUCTIONS, book.add_format({"text_wrap": True}))
    return buffer.getvalue()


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
