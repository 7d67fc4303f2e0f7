"""Ids that another program has changed: restored where that is certain, and named where digits are gone."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.formats.table import Column, Table, as_mask, by_piece
from ssroc.io.question import Question, quoted
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.numerals import counted

EXPORT_AS_TEXT = "Export the ids again, as text"
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?([eE])\+(\d{1,2})")
_EXACT_DIGITS = 15  # of a spreadsheet's number
# What a program adds or takes away, each with what undoes it. Keys are then compared in lower case.
_CHANGES = (
    (r"""^(?:'|="(.*)"$)""", r"\1"),
    (r"^(\d{1,3})[,\pZ](\d{3})(?:[,\pZ](\d{3}))?(?:[,\pZ](\d{3}))?$", r"\1\2\3\4"),
    (r"^(\d{1,3})\.(\d{3})\.(\d{3})(?:\.(\d{3}))?$", r"\1\2\3\4"),
    (r"^(\d+)[.,]0*$|^(\d+\.\d*[1-9])0+$", r"\1\2"),
    (
        r"^(?:\{|0x|\\x)?([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})\}?$",
        r"\1\2\3\4\5",
    ),
)


class Restored(NamedTuple):
    table: Table
    doubtful: Booleans
    """Rows whose patient is probably in the cohort, but cannot be told."""


def is_rounded(ids: Column) -> Booleans:
    """Which ids have lost their last digits."""
    text = ids.cast(pa.string())
    rounded = np.zeros(len(text), dtype=np.bool_)
    rows = np.flatnonzero(as_mask(pc.match_substring(text, "+")))
    found = {cell: _SCIENTIFIC.fullmatch(cell) for cell in pc.unique(text.take(rows)).to_pylist()}
    short = {cell: parts for cell, parts in found.items() if parts and not _has_every_digit(parts)}
    # R writes 200000 as 2e+05, and loses nothing: it does so only where that is shorter.
    if not all(
        parts[3] == "e" and len(cell) <= int(parts[4]) < _EXACT_DIGITS for cell, parts in short.items()
    ):
        rounded[rows] = as_mask(pc.is_in(text.take(rows), pa.array(list(short), pa.string())))
    if (pc.max(pc.binary_length(text)).as_py() or 0) > _EXACT_DIGITS:
        long = as_mask(pc.match_substring_regex(text, rf"^[1-9]\d{{{_EXACT_DIGITS},}}$"))
        zeroed = as_mask(pc.match_substring_regex(text, rf"^[1-9]\d{{{_EXACT_DIGITS - 1}}}0+$"))
        rounded |= zeroed & (zeroed.sum() == long.sum() >= 3)
    return rounded


def _has_every_digit(parts: re.Match[str]) -> bool:
    return len(parts[2] or "") >= int(parts[4]) and int(parts[4]) < _EXACT_DIGITS


def require_unrounded(table: Table, name: str, repeated: Column, field: str) -> None:
    """Rounding makes different patients share an id, and they must never be merged."""
    if (rounded := is_rounded(repeated)).any():
        raise Question(
            f"{table.name}: A spreadsheet or another program has rounded the ids in column {quoted(name)}, "
            f"to such as {repeated[int(np.argmax(rounded))].as_py()}. Their last digits are gone, so "
            f"different patients share one. {EXPORT_AS_TEXT}.",
            field,
            [NO_COLUMN],
            remedies={"Go on without ids": {field: NO_COLUMN}},
        )


def restored(
    table: Table,
    name: str,
    ids: Column,
    unmatched: Booleans,
    cohort: Table,
    known: Column,
    answer: bool | None,
) -> Restored:
    """`table` with its ids spelt as the cohort spells them, if the user agrees."""
    nothing = Restored(table, np.zeros(len(ids), dtype=np.bool_))
    unmatched = unmatched & as_mask(ids.is_valid())
    if answer is False or not unmatched.any():
        return nothing
    keys = _keys(text := ids.cast(pa.string()))
    wanted, spellings, is_known_rounded = pc.unique(keys.drop_null()), defaultdict(set), Counter[bool]()

    def near(piece: Column) -> Column:
        piece = piece.cast(pa.string())
        is_known_rounded[bool(is_rounded(piece).any())] += 1
        return piece.filter(pc.is_in(_keys(piece), wanted))

    candidates = by_piece(near, known)
    candidates = candidates.filter(~is_rounded(candidates))
    for key, spelling in zip(_keys(candidates).to_pylist(), candidates.to_pylist(), strict=True):
        spellings[key].add(spelling)
    fits = np.array([len(spellings.get(key, ())) for key in keys.to_pylist()])
    gone = unmatched & (is_rounded(text) | ((fits == 0) & (True in is_known_rounded)))
    sure = unmatched & ~gone & (fits == 1)
    if not (gone | (unmatched & (fits > 0))).any():
        return nothing
    # Where zeros have been lost, even a 7 that matches may once have been the cohort's 007.
    unclear = ~gone & (fits > 1) & (unmatched | (sure.any() and _lost_zeros(text, sure, keys, spellings)))
    cells = text.to_pylist()
    mended = {int(row): next(iter(spellings[keys[int(row)].as_py()])) for row in np.flatnonzero(sure)}
    if answer is None:
        raise _question(table, cohort, cells, mended, gone, unclear)
    column = pa.array([mended.get(row, cell) for row, cell in enumerate(cells)], pa.string())
    note = (
        f"{table.name}: {counted(len(mended), 'id')} that another program had changed matched the cohort’s "
        f"once restored."
    )
    return Restored(
        replace(table.with_column(name, column), notes=(*table.notes, *([note] if mended else []))),
        gone | unclear,
    )


def matches_by_score(own: Floats, cohort: Floats) -> Integers | None:
    """For each score, the one cohort row that shares it, or -1; None if no more do than by chance.

    However finely scores are rounded, a stranger has just one match at most 37% (1/e) of the time.
    """
    rows = np.flatnonzero(as_mask(pc.is_in(pa.chunked_array([cohort]), pa.array(own))))
    values, first, counts = np.unique(cohort[rows], return_index=True, return_counts=True)
    lone = dict(zip(values[counts == 1].tolist(), rows[first[counts == 1]].tolist(), strict=True))
    overlap = np.array([lone.pop(score, -1) for score in own.tolist()], dtype=np.int64)
    return overlap if np.count_nonzero(overlap >= 0) > len(own) / np.e + 2 * np.sqrt(len(own)) else None


def _lost_zeros(text: Column, sure: Booleans, keys: Column, spellings: dict[str, set[str]]) -> bool:
    pairs = zip(text.filter(sure).to_pylist(), keys.filter(sure).to_pylist(), strict=True)
    return any(next(iter(spellings[key])).strip("0.") == cell.strip("0.") for cell, key in pairs)


def _question(
    table: Table, cohort: Table, cells: list[str], mended: dict[int, str], gone: Booleans, unclear: Booleans
) -> Question:
    causes = []
    if mended:
        row, spelling = next(iter(mended.items()))
        causes.append(
            f"{counted(len(mended), 'id')} would each match one patient once restored, such as "
            f"{quoted(cells[row])} for {quoted(spelling)}. Programs drop leading zeros, and rewrite ids that "
            f"look like numbers."
        )
    if gone.any():
        causes.append(
            f"For {counted(int(gone.sum()), 'id')}, such as {quoted(cells[int(np.argmax(gone))])}, the last "
            f"digits have been rounded away in one of the files and are gone. {EXPORT_AS_TEXT} to keep those "
            f"charts."
        )
    if unclear.any():
        causes.append(
            f"{counted(int(unclear.sum()), 'id')} could be more than one patient. {EXPORT_AS_TEXT} to keep "
            f"those charts."
        )
    is_whole = not (gone | unclear).any()
    action = (
        "Restore the ids"
        if is_whole
        else "Restore what can be, and leave out the rest"
        if mended
        else "Leave out those charts"
    )
    return Question(
        f"{table.name}: Some reviewed patients match no id in {cohort.name}. {' '.join(causes)}",
        "restore_ids",
        remedies={action: {"restore_ids": True}, "Take them as different patients": {"restore_ids": False}},
    )


def _keys(text: Column) -> Column:
    """Equal for ids that differ only as programs change them."""
    is_plain = pc.all(pc.string_is_ascii(text), min_count=0).as_py()
    keys = pc.ascii_lower(text if is_plain else pc.utf8_normalize(text, "NFKC"))  # full-width digits
    if pc.any(pc.match_substring_regex(keys, r"['=., ]|\de\+?\d+$|^.{32,38}$")).as_py():
        for pattern, undone in _CHANGES:
            keys = pc.replace_substring_regex(keys, pattern, undone)
        powers = pc.unique(keys.filter(pc.match_substring_regex(keys, r"^\d+([.,]\d+)?e\+?\d{1,2}$")))
        numbers = [f"{Decimal(cell.replace(',', '.')).normalize():f}" for cell in powers.to_pylist()]
        keys = pc.coalesce(pa.array(numbers, pa.string()).take(pc.index_in(keys, powers)), keys)
    return pc.ascii_ltrim(keys, "0")
