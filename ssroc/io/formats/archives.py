"""Packed files, unpacked in memory; and sound files of other kinds, each refused with its own advice."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from ssroc.io.formats import limits
from ssroc.io.question import listed
from ssroc.stats.errors import InputError

PASSWORD = "The file is protected by a password. Save a copy without one."
DOCUMENT = "The file is a PDF, a web page or another document, not a table. Save the table as CSV or .xlsx."
_UNPACK = "The file is a {} archive. Unpack it, and give the table inside."
_EXPORT = "The file is {}. Export the table as CSV."
_KINDS = {
    rb"(\xef\xbb\xbf)?\s*(?i:%PDF|<\?xml|<!doctype|<html|<table|\{\\rtf)": DOCUMENT,
    rb'\{\s*"format": "ssroc site summary"': (
        "The file is a site’s summary. Give it on the Sites page, or to ssroc pool."
    ),
    rb"RD[XAB][23]\n|[XB]\n[\x00-\x03]{4}|A\n[23]\n\d{6}\n": (
        "The file is an R data file (.rds or .RData). In R, export the table with "
        'write.csv(table, "table.csv", row.names = FALSE).'
    ),
    rb"\x80[\x02-\x05][\x95c}\](]": _EXPORT.format("a Python pickle"),
    rb"\x93NUMPY": _EXPORT.format("a NumPy array"),
    rb"SQLite format 3\x00|\x00\x01\x00\x00Standard (Jet|ACE)|.{8}DUCK": _EXPORT.format("a database"),
    rb"\x89HDF|MATLAB \d": _EXPORT.format("an HDF5 or MATLAB file"),
    rb"ORC[^ -~\t\r\n]|Obj\x01": _EXPORT.format("an ORC or Avro file"),
    rb"\*\*COMPRESSED\*\*": "The file was made by SAS’s PROC CPORT. Export it as .sas7bdat or CSV.",
    rb"\x89PNG|\xff\xd8\xff": "The file is a picture, not a table. Give the table as CSV or .xlsx.",
    rb"7z\xbc\xaf": _UNPACK.format("7-Zip"),
    rb"Rar!\x1a": _UNPACK.format("RAR"),
    rb".{257}ustar[\x00 ]": _UNPACK.format("tar"),
    rb"PARE[^ -~]|.{8}ENCRYPTEDSAV": PASSWORD,
}


def refuse_foreign(content: bytes) -> None:
    for opening, message in _KINDS.items():
        if re.match(opening, content[:1000], re.DOTALL):
            raise InputError(message)


_STREAMS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda file: pa.CompressedInputStream(file, "zstd")),
}
_FOLDER = b"ssroc: a folder"
_PART = re.compile(r"part[-_.]?\d|^\d{6}_\d", re.IGNORECASE)


def packing(content: bytes) -> str | None:
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return next((name for name, (opening, _) in _STREAMS.items() if re.match(opening, content)), None)


def unpacked(content: bytes, kind: str) -> dict[str, bytes]:
    """The file inside, or the part files of one table, by name."""
    if kind == "zip":
        return _members(content)
    opener, size = _STREAMS[kind][1], 0
    # Measure first and keep nothing, so that a file over the limit is refused without the memory.
    with opener(io.BytesIO(content)) as file:
        while piece := file.read(1 << 20):
            limits.check_unpacked_bytes(size := size + len(piece))
    with opener(io.BytesIO(content)) as file:
        return {"": file.read(size)}


def zipped_folder(folder: Path) -> bytes:
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if _is_data(path.relative_to(folder).as_posix()) and path.is_file()
    ]
    limits.check_bytes(sum(path.stat().st_size for path in files))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.comment = _FOLDER
        for path in files:
            name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
            archive.writestr(zipfile.ZipInfo(name), path.read_bytes())
    return buffer.getvalue()


def _is_data(name: str) -> bool:
    """Not _SUCCESS, a checksum, a README, or what a Mac adds."""
    path = PurePosixPath(name)
    is_readme = path.name.lower() in ("readme", "readme.txt", "readme.md")
    return not (name.endswith("/") or is_readme or any(part[0] in "._" for part in path.parts))


def _members(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = sorted(
            (item for item in archive.infolist() if _is_data(item.filename)), key=lambda item: item.filename
        )
        members = members or [item for item in archive.infolist() if item.file_size]
        names = [item.filename for item in members]
        if not members:
            raise InputError("There is no file in it. Check that the export finished.")
        are_parts = archive.comment == _FOLDER or all(
            _PART.search(PurePosixPath(name).name) for name in names
        )
        if len(members) > 1 and not are_parts:
            raise InputError(f"The zip archive holds several files: {listed(names)}. Unzip it, and give one.")
        if any(item.flag_bits & 1 for item in members):
            raise InputError(PASSWORD)
        limits.check_unpacked_bytes(sum(item.file_size for item in members))
        try:
            return {item.filename: archive.open(item).read(item.file_size + 1) for item in members}
        except NotImplementedError:
            raise InputError(
                "The zip archive is packed in a way that cannot be read here. Unzip it."
            ) from None
