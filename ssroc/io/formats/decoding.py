"""Text in any encoding to UTF-8."""

import codecs
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.formats.table import Table, encoding_question
from ssroc.io.question import quoted
from ssroc.stats.errors import InputError

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_WESTERN = "Windows-1252"
_WESTERN_NOTE = (
    "The file does not state its encoding and was read as Western European (Windows-1252). "
    "Numbers are not affected; if letters look wrong, choose another encoding."
)
_LOST = "\ufffd"
_LOST_NOTE = "Some letters could not be read. None is in a column that is used."


@dataclass(frozen=True)
class Decoded:
    utf8: bytes
    encoding: str
    notes: tuple[str, ...] = ()

    def applied(self, table: Table) -> Table:
        """With what is in doubt about its text. A stray byte matters only in a column that is used."""
        table = replace(table, is_encoding_assumed=bool(self.notes), notes=(*self.notes, *table.notes))
        if _LOST_NOTE not in self.notes:
            return table
        if any(_LOST in name for name in table.columns):
            raise _unreadable_as(self.encoding)
        lost = (
            name for name in table.columns if pc.any(pc.match_substring(table.column(name), _LOST)).as_py()
        )
        return replace(table, garbled=tuple(lost))


def decode(content: bytes, encoding: str | None) -> Decoded:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    if stated in (None, "UTF-8") and is_utf8(content):
        decoded = Decoded(_without_stray_nuls(content), "UTF-8")
    elif encoding and marked in (None, "UTF-8"):  # a mark that the text belies counts for nothing
        try:
            decoded = Decoded(content.removeprefix(codecs.BOM_UTF8).decode(encoding).encode(), encoding)
        except (LookupError, UnicodeError):
            raise _unreadable_as(encoding) from None
    else:
        _refuse_binary(b"" if stated else content)
        decoded = _as_far_as_possible(content, stated or _WESTERN, () if stated else (_WESTERN_NOTE,))
    _refuse_binary(decoded.utf8)
    return decoded


def _as_far_as_possible(content: bytes, encoding: str, notes: tuple[str, ...]) -> Decoded:
    try:
        return Decoded(content.decode(encoding).encode(), encoding, notes)
    except UnicodeError:
        # Unmarked text that is not Western either keeps only what is surely right.
        encoding = "UTF-8" if notes else encoding
        return Decoded(content.decode(encoding, "replace").encode(), encoding, (_LOST_NOTE,))


def _unreadable_as(encoding: str) -> InputError:
    return encoding_question(f"The file cannot be read in the encoding {quoted(encoding)}.")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, letters, name in ((odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return name
    return None


def is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)]).validate(
            full=True
        )
    except pa.ArrowInvalid:
        return False
    return True


def _without_stray_nuls(content: bytes) -> bytes:
    """Free text can hold one; a run of them is damage. The mark left keeps a number from being misread."""
    is_in_rows = content.find(0) > content.find(b"\n") >= 0
    if not is_in_rows or b"\0\0" in content or content.count(0) > content.count(b"\n"):
        return content
    return content.replace(b"\0", _LOST.encode())


def _refuse_binary(content: bytes) -> None:
    if b"\0" in content:
        raise InputError(
            "The file is not text, nor in any format that can be read. Save the table as CSV or .xlsx."
        )
