"""Excel workbooks, .xlsx and .xls."""

import io
import re
import zipfile
from typing import IO, TYPE_CHECKING

from ssroc.io.formats import layout, limits
from ssroc.io.formats.table import Table, column_names
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
from ssroc.stats.errors import InputError

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")
_SCAN_BYTES = 1 << 20
_LONGEST_ADDRESS = 32


def read_excel(content: bytes, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook, PasswordError

    if content.startswith(b"PK"):
        _check_archive(content)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise InputError("The workbook is protected by a password. Save a copy without one.") from None
    sheets = _sheets_with_cells(workbook)
    sheet = _choose_sheet(sheets, sheet)
    cells = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    rows = [[_cell_text(cell) for cell in row] for row in cells]
    found = layout.find_layout(rows[: layout.HEAD_ROWS])
    body = rows[found.body_start :]
    footer_rows = layout.count_footer_rows(reversed(body))
    names = column_names(found.header or [""] * len(rows[0]))
    data = layout.text_table(body[: len(body) - footer_rows], names)
    return Table(
        data=data,
        description=f"Excel, sheet {quoted(sheet)}",
        sheet=sheet,
        sheets=sheets,
        first_row=found.body_start + 1,
        has_header=found.header is not None,
        margins=found.margins(len(data), footer_rows),
    )


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is a zip archive or a kind of document that cannot be read. "
                "Unzip it, or save the table as .xlsx or CSV."
            )
        limits.check_unpacked_bytes(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if member.filename.startswith("xl/worksheets/"):
                with archive.open(member) as xml:
                    _check_extent(xml)


def _check_extent(xml: IO[bytes]) -> None:
    """Calamine allocates the whole rectangle, so one stray cell far away would exhaust the memory."""
    rows, columns, text = 0, 0, b""
    while piece := xml.read(_SCAN_BYTES):
        text = text[-_LONGEST_ADDRESS:] + piece
        if addresses := _CELL_ADDRESS.findall(text):
            letters, numbers = zip(*addresses, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
            limits.check_shape(rows, columns, as_objects=True)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _sheets_with_cells(workbook: "CalamineWorkbook") -> tuple[str, ...]:
    from python_calamine import SheetTypeEnum

    names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if len(names) > 1:
        names = [name for name in names if workbook.get_sheet_by_name(name).start is not None]
    if not names:
        raise InputError(layout.NO_ROWS)
    return tuple(names)


def _choose_sheet(sheets: tuple[str, ...], wanted: str | None) -> str:
    if wanted is None:
        if len(sheets) == 1:
            return sheets[0]
        raise Question(f"The workbook has several sheets: {listed(sheets)}. Choose one.", "sheet", sheets)
    for name in sorted(sheets, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise Question(
        f"The workbook has no sheet {quoted(wanted)} with data. Choose one of {listed(sheets)}.",
        "sheet",
        sheets,
    )


def _cell_text(cell: object) -> str:
    # Excel stores every number as a float, ids and labels included.
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell)
