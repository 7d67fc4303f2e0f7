"""Tables as CSV that a spreadsheet opens correctly and never runs."""

import csv
import io
import re
from numbers import Real

import pandas as pd

from ssroc.io.formats.cells import as_text
from ssroc.io.formats.table import Table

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
