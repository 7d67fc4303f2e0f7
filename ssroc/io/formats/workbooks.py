"""Tables as Excel workbooks, in which text stays text: an id keeps its zeros, and nothing is a formula."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import pandas as pd


@contextmanager
def workbook(buffer: io.BytesIO) -> Iterator[Any]:
    import xlsxwriter

    # In memory, or each sheet passes through a temporary file. A fixed date makes equal lists equal files.
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        yield book


def add_table(book: Any, name: str, frame: pd.DataFrame) -> Any:
    """A sheet with a frozen header that sorts and filters."""
    sheet = book.add_worksheet(name)
    text, bold = book.add_format({"num_format": "@"}), book.add_format({"num_format": "@", "bold": True})
    for column, (title, values) in enumerate(frame.items()):
        is_number = pd.api.types.is_numeric_dtype(values)
        longest = 0 if is_number else max(map(len, values.dropna()[:1000]), default=0)
        sheet.set_column(
            column, column, min(max(longest, len(str(title)), 8) + 4, 40), None if is_number else text
        )
        _write_text(sheet, 0, column, str(title), bold)
        for row, value in enumerate(values.tolist(), 1):
            if pd.isna(value) or value == "":
                continue
            if is_number:
                sheet.write_number(row, column, value)
            else:
                _write_text(sheet, row, column, value, text)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    return sheet


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>"):  # XlsxWriter would pass it on as XML
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def to_xlsx(frame: pd.DataFrame, name: str) -> bytes:
    with workbook(buffer := io.BytesIO()) as book:
        add_table(book, name, frame)
    return buffer.getvalue()
