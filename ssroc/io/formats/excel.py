"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods, with a scan for what calamine does not tell."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, TypeAlias
from xml.etree import ElementTree

from ssroc.io.formats import layout, limits
from ssroc.io.formats.archives import DOCUMENT, PASSWORD
from ssroc.io.formats.table import Table, column_names
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.errors import InputError

Cell: TypeAlias = tuple[int, int]  # its row and column

_START = rb"""\sr=["']([A-Z]+)(\d+)["']"""
_FILLED = re.compile(_START + rb"[^<>]*(?<!/)>\s*<[^/]")  # a cell that is only formatted has no child
_FORMULA = re.compile(_START + rb"([^<>]*)>\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_ANY_VALUE = re.compile(rb"<(\w+:)?(v|is)>")
_SCAN_BYTES = 1 << 20
_OVERLAP = 10_000  # longer than any formula


@dataclass
class Extent:
    has_cells: bool = False
    rows: int = 0
    columns: int = 0
    unsaved: dict[int, set[int]] = field(default_factory=dict)
    """The rows of formulas with no saved value, by column. Both count from 1."""


def scan_sheets(content: bytes) -> dict[str, Extent]:
    """By name. Empty for any other kind of workbook, and without a sheet that cannot be scanned."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        try:
            book, links = (
                ElementTree.fromstring(archive.read(f"xl/{name}"))
                for name in ("workbook.xml", "_rels/workbook.xml.rels")
            )
        except (KeyError, ElementTree.ParseError):
            return {}
        targets, found = {link.get("Id"): link.get("Target", "") for link in links}, {}
        for sheet in book.iterfind(".//{*}sheet"):
            target = targets.get(
                next((value for key, value in sheet.items() if key.endswith("}id")), None), ""
            )
            path = target[1:] if target.startswith("/") else f"xl/{target}"
            if path in archive.namelist():
                with archive.open(path) as xml:
                    found[sheet.get("name", "")] = _scan(xml)
        return found


def _scan(xml: IO[bytes]) -> Extent:
    extent, text = Extent(), b""
    while piece := xml.read(_SCAN_BYTES):
        text = text[-_OVERLAP:] + piece
        extent.has_cells = extent.has_cells or _ANY_VALUE.search(text) is not None
        if addresses := _FILLED.findall(text):
            letters, numbers = zip(*addresses, strict=True)
            extent.rows = max(extent.rows, *map(int, set(numbers)))
            extent.columns = max(extent.columns, *map(_column_number, set(letters)))
        for column, row, attributes in _FORMULA.findall(text) if b"<f" in text else ():
            if b'"str"' not in attributes:  # that one was worked out, and gave ""
                extent.unsaved.setdefault(_column_number(column), set()).add(int(row))
    return extent


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_OFFICE = b"\xd0\xcf\x11\xe0"
_MARKS_OF_A_DOCUMENT = {"[content_types].xml", "xl/workbook.xml", "meta-inf/manifest.xml"}
_LOCKED_XLS = re.compile(
    rb"\x09\x08\x10\x00\x00\x06.{14}(\x86\x00\x00\x00)?\x2f\x00", re.DOTALL
)  # BOF, FILEPASS
_UNSAVED = (
    "holds formulas with no saved value. Open the workbook in Excel or LibreOffice and save it again, so "
    "that they are worked out."
)


def is_workbook(content: bytes) -> bool:
    """Or some other office document, which the reader then names."""
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(_OFFICE)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(
                _MARKS_OF_A_DOCUMENT & {name.lower().replace("\\", "/") for name in archive.namelist()}
            )
    except Exception:  # damaged; its first member tells what it was
        return re.search(rb"Content_Types|xl/|docProps|_rels|mimetype", content[:200]) is not None


def read_excel(content: bytes, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook

    _refuse_unopenable(content)
    extents = scan_sheets(content) if content.startswith(b"PK") else {}
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = _sheets_with_cells(workbook, extents)
    sheet = _choose_sheet(sheets, sheet)
    extent = extents.get(sheet, Extent())
    limits.check_cells(extent.rows * extent.columns, as_objects=True)  # calamine fills the whole rectangle
    opened = workbook.get_sheet_by_name(sheet)
    cells = opened.to_python(skip_empty_area=False)
    kept = list(range(len(cells[0]) if cells else 0))
    if len(kept) > limits.MAX_COLUMNS:  # a stray value far to the right
        kept = sorted({at for row in cells for at, cell in enumerate(row) if cell != ""})
    limits.check_shape(len(cells), len(kept), as_objects=True)
    rows = [[_cell_text(row[at]) for at in kept] for row in cells]
    found = layout.find_layout(rows[: layout.HEAD_ROWS])
    body = rows[found.body_start :]
    footer_rows = layout.count_footer_rows(reversed(body))
    names = column_names(found.header or [""] * len(rows[0]))
    body = body[: len(body) - footer_rows]
    merged = _fill_merged(body, opened.merged_cell_ranges or (), found.body_start, kept)
    data = layout.text_table(body, names)
    last_row = found.body_start + len(data)
    return Table(
        data=data,
        description=f"Excel, sheet {quoted(sheet)}",
        sheet=sheet,
        sheets=sheets,
        first_row=found.body_start + 1,
        has_header=found.header is not None,
        margins=found.margins(len(data), footer_rows),
        merged={names[at]: rows for at, rows in merged.items()},
        unreadable={
            name: _UNSAVED
            for at, name in zip(kept, names, strict=True)
            if any(found.body_start < row <= last_row for row in extent.unsaved.get(at + 1, ()))
        },
    )


def _fill_merged(
    body: list[list[str]], ranges: Iterable[tuple[Cell, Cell]], start: int, kept: list[int]
) -> dict[int, list[int]]:
    """A merged cell holds its value on every row that it spans. Returns each column's rows so filled."""
    places, filled = {column: at for at, column in enumerate(kept)}, defaultdict(list)
    for (top, column), (bottom, _) in ranges:
        if top >= start and (at := places.get(column)) is not None:
            for row in range(top - start + 1, min(bottom - start + 1, len(body))):
                body[row][at] = body[top - start][at]
                filled[at].append(row)
    return filled


def _refuse_unopenable(content: bytes) -> None:
    """Calamine gives one error for all of these, and for damage."""
    if content.startswith(_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in content or _LOCKED_XLS.search(content):
            raise InputError(PASSWORD)
        is_text = any(name.encode("utf-16-le") in content for name in ("WordDocument", "PowerPoint Document"))
        if is_text and "Workbook".encode("utf-16-le") not in content:
            raise InputError(DOCUMENT)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked_bytes(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        manifest = archive.read("META-INF/manifest.xml") if "META-INF/manifest.xml" in names else b""
    if b"encryption-data" in manifest:
        raise InputError(PASSWORD)
    if any(name.startswith(("word/", "ppt/")) for name in names) or (
        manifest and b"spreadsheet" not in manifest
    ):
        raise InputError(DOCUMENT)


def _sheets_with_cells(workbook: "CalamineWorkbook", extents: dict[str, Extent]) -> tuple[str, ...]:
    from python_calamine import CalamineError, SheetTypeEnum

    def has_cells(name: str) -> bool:
        if name in extents:
            return extents[name].has_cells
        try:
            return workbook.get_sheet_by_name(name).start is not None
        except CalamineError:  # it matters only if it is the one chosen
            return True

    names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not (names := list(filter(has_cells, names)) if len(names) > 1 else names):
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
    hint = " A sheet is chosen by its name, not by its number." if wanted.lstrip("-").isdigit() else ""
    problem = f"The workbook has no sheet {quoted(wanted)} with data.{hint} Choose one of {listed(sheets)}."
    raise Question(problem, "sheet", sheets)


def _cell_text(cell: object) -> str:
    # Excel stores every number as a float, ids and labels included.
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell)
