"""Tables as CSV and as Excel workbooks, in which text stays text and is never run as a formula."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from numbers import Real
from typing import Any

import pandas as pd

from ssroc.io.formats.table import Table, as_text

# A formula can also start after a semicolon, tab or line end: some locales split there despite quotes.
# Spreadsheets skip leading white space, and some accept the full-width signs.
_FORMULA_START = re.compile('(?:^|(?<=[;\t\r\n]))(?=[\\s"]*[-=+@\uff1d\uff0b\uff0d\uff20])')
_NEGATIVE_NUMBER = re.compile(r"-[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?")


def to_csv(frame: pd.DataFrame) -> bytes:
    """The columns without the index. Text that could start a formula gets an apostrophe before it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, frame.columns))
    writer.writerows(map(_cell, row) for row in frame.itertuples(index=False, name=None))
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, Real) and abs(float(value)) != float("inf"):
        return str(value)
    text = str(value)
    return text if _NEGATIVE_NUMBER.fullmatch(text) else _FORMULA_START.sub("'", text)


def table_to_csv(table: Table) -> bytes:
    """Every cell as it was read, so that ids keep their leading zeros."""
    return to_csv(pd.DataFrame({name: as_text(table.column(name)).to_pandas() for name in table.columns}))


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
