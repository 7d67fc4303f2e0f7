"""What calamine does not tell about an .xlsx sheet before reading it, or at all."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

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
