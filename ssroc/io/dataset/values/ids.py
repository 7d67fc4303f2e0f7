"""Patient ids: finding repeats, and matching one file's to another's. Ids are compared as text."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ssroc.io.formats.table import (
    ROWS_SHOWN,
    Column,
    Table,
    as_hex,
    as_mask,
    by_piece,
    in_parallel,
    is_bytes,
    piece_slices,
    present_text,
)
from ssroc.stats.arrays import Booleans, Floats, Integers

_EXACT_IN_SINGLE = 2**24
_FINGERPRINT_BYTES = 64
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def read_ids(table: Table, name: str) -> Column:
    """Text, or whole numbers where the file stores them so; null where missing."""
    column = table.usable(name)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if is_bytes(column) and not _is_printable(column):  # decided for the whole column, not piece by piece
        return as_hex(column)
    if pa.types.is_float32(column.type) and (pc.max(pc.abs(column)).as_py() or 0) > _EXACT_IN_SINGLE:
        # Written as the rounded numbers that they are, so that none matches a neighbour's id.
        cells = column.to_pylist()
        return pa.chunked_array(
            [
                [
                    None if cell is None else f"{cell:.6E}" if cell >= _EXACT_IN_SINGLE else f"{cell:.10g}"
                    for cell in cells
                ]
            ],
            pa.string(),
        )
    if pa.types.is_signed_integer(column.type):
        return column.cast(pa.int64())
    return by_piece(lambda piece: piece if _is_tidy(piece) else present_text(piece), column)


def _is_printable(column: Column) -> bool:
    try:
        return bool(pc.all(pc.utf8_is_printable(column.cast(pa.string())), min_count=0).as_py())
    except pa.ArrowException:
        return False


def _bytes_of(chunk: pa.StringArray) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """All the text of a chunk, and the offset of each cell in it and of the end."""
    _, offset_buffer, text_buffer = chunk.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(chunk) + 1, 4 * chunk.offset)
    return np.frombuffer(text_buffer, np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def _is_tidy(ids: Column) -> bool:
    """A shortcut for the usual ids: ASCII without spaces, and ending in a digit as no missing value does."""
    if not pa.types.is_string(ids.type):
        return False
    for text, offsets in (_bytes_of(chunk) for chunk in ids.chunks if len(chunk)):
        if not np.diff(offsets).all() or text.min() <= ord(" ") or text.max() > ord("~"):
            return False
        last = text.take(offsets[1:] - 1)
        if last.min() < ord("0") or last.max() > ord("9"):
            return False
    return not ids.null_count


def find_repeats(ids: Column) -> tuple[Integers, Integers]:
    """The rows whose id is also on another row, and for each a number that stands for its id."""
    none = np.empty(0, dtype=np.int64)
    present = ids.drop_null() if ids.null_count else ids
    if len(present) < 2:
        return none, none
    # Sorting fingerprints is many times faster than a hash table of millions of texts.
    prints = _fingerprints(present)
    if (prints[1:] > prints[:-1]).all():
        return none, none
    ordered = np.sort(prints)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(shared):
        return none, none
    suspects = np.flatnonzero(as_mask(ids.is_valid()))[
        as_mask(pc.is_in(pa.chunked_array([prints]), pa.array(shared)))
    ]
    texts = ids.take(suspects)
    patients = pc.index_in(texts, pc.unique(texts)).to_numpy().astype(np.int64)
    repeated = np.bincount(patients)[patients] > 1
    return suspects[repeated], patients[repeated]


def _fingerprints(ids: Column) -> Integers:
    """Equal ids get equal numbers, and different ids almost always different ones."""
    if pa.types.is_integer(ids.type):
        return np.asarray(ids.to_numpy(), dtype=np.int64)
    return np.concatenate(in_parallel(_fingerprint_text, [chunk for chunk in ids.chunks if len(chunk)]))


def _fingerprint_text(chunk: pa.StringArray) -> Integers:
    text, offsets = _bytes_of(chunk)
    lengths = np.diff(offsets)
    longest = int(lengths.max())
    padded = np.concatenate([text, np.zeros(_FINGERPRINT_BYTES, np.uint8)])
    words = np.ndarray(
        len(padded) - 7, dtype="<u8", buffer=padded, strides=(1,)
    )  # eight bytes from each byte
    prints = np.zeros(len(chunk), dtype=np.uint64)
    for skip in range(0, min(longest, _FINGERPRINT_BYTES), 8):
        # The shift drops the bytes that belong to the next id.
        if len(text) == longest * len(chunk):
            word = words[skip::longest][: len(chunk)] << np.uint64(8 * max(8 + skip - longest, 0))
        else:
            word = words[offsets[:-1] + skip] << (8 * np.clip(8 + skip - lengths, 0, 8)).astype(np.uint64)
        word ^= word >> np.uint64(32)
        word *= _MULTIPLIER + np.uint64(2 * skip)
        prints += word ^ (word >> np.uint64(29))
    return prints.view(np.int64)


def match_ids(wanted: Column, ids: Column, eligible: Booleans) -> Integers:
    """For each wanted id, the eligible row of `ids` that has it, or -1. The wanted ids are distinct."""
    if wanted.type != ids.type:
        wanted = wanted.cast(pa.string())
        ids = by_piece(lambda piece: piece.cast(pa.string()), ids)
    lookup = wanted.combine_chunks()
    rows = np.full(len(wanted), -1, dtype=np.int64)

    def match(piece: slice) -> None:
        positions = pc.index_in(ids[piece], lookup, skip_nulls=True)
        hits = np.flatnonzero(as_mask(positions.is_valid()))
        keep = eligible[piece][hits]
        rows[positions.drop_null().to_numpy()[keep]] = hits[keep] + piece.start

    in_parallel(match, piece_slices(len(ids)))
    return rows


@dataclass(frozen=True, eq=False)
class Repeats:
    """Values passed in are one for each of `rows`, NaN where blank. Results are one for each patient."""

    rows: Integers
    """Each patient's together, in the file's order."""
    owners: Integers
    """The patient of each, counted from 0."""

    @classmethod
    def none(cls) -> "Repeats":
        return cls(*np.empty((2, 0), dtype=np.int64))

    @classmethod
    def of(cls, ids: Column) -> "Repeats":
        rows, owners = find_repeats(ids)
        order = np.argsort(owners, kind="stable")
        return cls(rows[order], np.cumsum(np.diff(owners[order], prepend=-1) != 0) - 1)

    def without(self, is_dropped: Booleans) -> "Repeats":
        """Less these rows, and the patients who are then left with one."""
        is_kept = ~is_dropped & (np.bincount(self.owners, ~is_dropped) > 1)[self.owners]
        return Repeats(self.rows[is_kept], np.unique(self.owners[is_kept], return_inverse=True)[1])

    @property
    def starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def disagree(self, values: Floats) -> Booleans:
        starts = self.starts
        return np.asarray(np.fmin.reduceat(values, starts) < np.fmax.reduceat(values, starts))

    def first_with(self, values: Floats, otherwise: Integers) -> Integers:
        """The first row that has a value."""
        beyond = self.rows.max() + 1
        found = np.minimum.reduceat(np.where(np.isnan(values), beyond, self.rows), self.starts)
        return np.where(found < beyond, found, otherwise)

    def example(self, among: Booleans, table: Table) -> str:
        """The row numbers of the first of these patients."""
        return ", ".join(map(str, self.rows[self.owners == np.argmax(among)][:ROWS_SHOWN] + table.first_row))
