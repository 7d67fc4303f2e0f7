"""Sound files that cannot be read, each told apart so that the message gives the true cause."""

import re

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
