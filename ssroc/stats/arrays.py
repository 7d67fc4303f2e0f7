"""The array types used throughout, and two ways of picking from a sorted array."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def nearest(rising: Floats, values: Floats) -> Integers:
    """The index of the element closest to each value."""
    after = np.searchsorted(rising, values)
    left, right = np.maximum(after - 1, 0), np.minimum(after, len(rising) - 1)
    return np.where(np.abs(rising[left] - values) <= np.abs(rising[right] - values), left, right)


def thinned(length: int, most: int) -> Integers:
    """At most `most` evenly spaced indices, the first and last among them."""
    return np.unique(np.linspace(0, length - 1, most).round().astype(np.int64))
