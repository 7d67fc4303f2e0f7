"""Any text, in characters that a PDF can show."""

from collections.abc import Set
from functools import cache
from pathlib import Path
from unicodedata import category

import matplotlib
import typst
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FT2Font

# Matplotlib's own, so that text and figures match on every machine. The system's supply other scripts.
BUNDLED_FONTS = Path(matplotlib.get_data_path()) / "fonts/ttf"


@cache
def fonts() -> typst.Fonts:
    """Those that `printable` counts on. Typst would not look everywhere that Windows keeps them."""
    folders = sorted({str(Path(path).parent) for path in _system_fonts()})
    return typst.Fonts(include_system_fonts=False, font_paths=[str(BUNDLED_FONTS), *folders])


def printable(text: str) -> str:
    """A control character becomes a space. One that no font has becomes its code point, not an empty box."""
    return "".join(map(_printable, text))


def for_matplotlib(text: str) -> str:
    """It reads text between dollar signs as mathematics, and hides a name that starts with _."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")


@cache
def _printable(character: str) -> str:
    if category(character) == "Cc":
        return character if character == "\n" else " "
    is_shown = category(character) != "Cs" and (
        category(character) == "Cf" or ord(character) in _bundled() or ord(character) in _installed()
    )
    return character if is_shown and character not in "\ufffe\uffff" else f"[U+{ord(character):04X}]"


@cache
def _system_fonts() -> list[str]:
    return findSystemFonts()


@cache
def _bundled() -> Set[int]:
    return _characters_in(str(BUNDLED_FONTS / "DejaVuSans.ttf"))


@cache
def _installed() -> Set[int]:
    return {code for path in _system_fonts() if "LastResort" not in path for code in _characters_in(path)}


def _characters_in(path: str) -> Set[int]:
    try:
        return FT2Font(path).get_charmap().keys()
    except (OSError, RuntimeError):
        return set()
