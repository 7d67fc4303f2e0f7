"""Text in any encoding to UTF-8."""

import codecs
from dataclasses import dataclass

import pyarrow as pa

from ssroc.io.phrases import quoted
from ssroc.io.question import Question
from ssroc.stats.errors import InputError

ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac-roman", "cp932", "gb18030", "cp949")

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


@dataclass(frozen=True)
class Decoded:
    utf8: bytes
    encoding: str
    notes: tuple[str, ...]


def decode(content: bytes, encoding: str | None) -> Decoded:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    if stated in (None, "UTF-8") and is_utf8(content):
        decoded = Decoded(_without_stray_nuls(content), "UTF-8", ())
    else:
        _refuse_binary(b"" if stated else content)
        used = stated or _WESTERN
        decoded = Decoded(_transcode(content, used), used, () if stated else (_WESTERN_NOTE,))
    _refuse_binary(decoded.utf8)
    return decoded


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


def _transcode(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except (LookupError, UnicodeError):
        raise Question(
            f"The file cannot be read in the encoding {quoted(encoding)}. "
            'Choose the encoding it was saved in, or save it again as "CSV UTF-8".',
            "encoding",
            ENCODINGS,
        ) from None


def _without_stray_nuls(content: bytes) -> bytes:
    """Free text can hold one; a run of them is damage. The mark left keeps a number from being misread."""
    is_in_rows = content.find(0) > content.find(b"\n") >= 0
    if not is_in_rows or b"\0\0" in content or content.count(0) > content.count(b"\n"):
        return content
    return content.replace(b"\0", "\ufffd".encode())


def _refuse_binary(content: bytes) -> None:
    if b"\0" in content:
        raise InputError(
            "The file is not text, nor in any format that can be read. Save the table as CSV or .xlsx."
        )
