"""A worklist as reviewers get it: an Excel workbook, or the two files that set it up in REDCap."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ssroc.io.formats.export import to_csv
from ssroc.io.formats.workbooks import add_table, workbook
from ssroc.io.reviews.worklist import (
    DESIGN,
    FINAL,
    NOTES,
    RECORD,
    REDCAP_CHOICES,
    VERDICT,
    VERDICTS,
    WorklistDesign,
    columns,
)

SHEET = "Worklist"
_INSTRUCTIONS = (
    "Read the charts in the order given, and give each a verdict. If you stop early, those done still count.",
    "Case: the patient has the condition. Control: they do not.",
    "Unsure: you read the chart and cannot tell. Unavailable: you could not open it. Blank: not read yet.",
    "Do not look up the algorithm’s result, or another reviewer’s verdict.",
    "Notes are for you and your team. They never reach a report.",
    "You may sort and filter. Leave the id and the last column as they are, and save as an Excel workbook.",
    "This file holds patient ids. Keep it as safely as the charts.",
)
_DICTIONARY = (
    *("Variable / Field Name", "Form Name", "Section Header", "Field Type", "Field Label"),
    *("Choices, Calculations, OR Slider Labels", "Field Note", "Text Validation Type OR Show Slider Number"),
    *("Text Validation Min", "Text Validation Max", "Identifier?", "Branching Logic (Show field only if...)"),
    *("Required Field?", "Custom Alignment", "Question Number (surveys only)", "Matrix Group Name"),
    *("Matrix Ranking?", "Field Annotation"),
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


def redcap_dictionary() -> bytes:
    """Each label is its field's name, so that a labelled export reads like a raw one."""
    choices = " | ".join(f"{code}, {words}" for code, words in REDCAP_CHOICES.items())
    fields = {
        RECORD: {"Field Type": "text", "Field Label": "Record ID", "Identifier?": "y"},
        VERDICT: {
            "Field Type": "radio",
            "Field Label": "Verdict",
            _DICTIONARY[5]: choices,
            "Field Note": "Unsure: read, but cannot tell. Unavailable: could not be opened.",
        },
        NOTES: {"Field Type": "notes", "Field Label": "Notes", "Identifier?": "y"},
        DESIGN: {"Field Type": "text", "Field Label": "ssroc design", "Field Annotation": "@READONLY"},
    }
    writer = csv.DictWriter(text := io.StringIO(), _DICTIONARY)
    writer.writeheader()
    writer.writerows(
        {_DICTIONARY[0]: name, "Form Name": "chart_review", **more} for name, more in fields.items()
    )
    return text.getvalue().encode()


def redcap_records(lists: Mapping[str, Sequence[str]], design: WorklistDesign) -> bytes:
    """Several reviewers' records are named as for double data entry, and a third reader's stand apart."""
    records = [
        f"{id}--{number}" if len(lists) > 1 else f"{id}--{FINAL}" if name == FINAL else id
        for number, (name, ids) in enumerate(lists.items(), 1)
        for id in ids
    ]
    design = replace(design, reviewer=next(iter(lists)) if len(lists) == 1 else "")
    return to_csv(pd.DataFrame({RECORD: records, DESIGN: str(design)})).decode("utf-8-sig").encode()
