"""The array types used throughout, and ways of picking from an array or splitting it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

NUMBERS_AT_ONCE = 2**22  # 32 MB; a step holds a dozen such arrays
_STEPS = 2**16

# Having once freed a block this large, glibc keeps freed memory for reuse. Otherwise each block of replicates
# asks the system for fresh pages, which takes a third of an analysis.
np.empty(30_000_000, dtype=np.uint8)


def nearest(rising: Floats, values: Floats) -> Integers:
    """The index of the element closest to each value."""
    after = np.searchsorted(rising, values)
    left, right = np.maximum(after - 1, 0), np.minimum(after, len(rising) - 1)
    return np.where(np.abs(rising[left] - values) <= np.abs(rising[right] - values), left, right)


def edges_passed(edges: Floats, values: Floats) -> Integers:
    """For each value, how many of the rising edges are at most that. Several times quicker than searching.

    A table of even steps settles most values. Only those in a step that holds an edge are searched for.
    """
    with np.errstate(all="ignore"):
        scale = (_STEPS - 2) / np.ptp(edges) if len(edges) else np.inf
    if len(values) < _STEPS or not 0 < scale < np.inf:
        return np.searchsorted(edges, values, side="right")

    def step_of(numbers: Floats) -> Integers:
        with np.errstate(all="ignore"):
            steps: Floats = numbers - edges[0]
            steps *= scale
        np.fmax(np.fmin(steps, _STEPS - 1, out=steps), 0, out=steps)
        return steps.astype(np.int64)

    held = np.bincount(step_of(edges), minlength=_STEPS)
    found = np.where(held, -1, np.cumsum(held))[step_of(values)]
    near = np.flatnonzero(found < 0)
    found[near] = np.searchsorted(edges, values[near], side="right")
    return found


def thinned(length: int, most: int) -> Integers:
    """At most `most` evenly spaced indices, the first and last among them."""
    return np.unique(np.linspace(0, length - 1, most).round().astype(np.int64))


def block_slices(rows: int, columns: int) -> list[slice]:
    """Split the rows of a table that could be too large to hold at once."""
    step = max(NUMBERS_AT_ONCE // max(columns, 1), 1)
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, with NaN for 0 / 0 and no warning."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(top / bottom)


def widened(values: np.ndarray) -> Floats:
    """A single-precision 0.7 is a little under 0.7, and must not slip below a cut-off of 0.7."""
    exact = values.astype(np.float64, copy=False)
    if values.dtype != np.float32:
        return exact
    with np.errstate(all="ignore"):
        scale = 10 ** (5 - np.floor(np.log10(np.abs(exact))))
        short = np.round(exact * scale) / scale
        return np.where(short.astype(np.float32) == values, short, exact)
