"""The reviewed charts, and the checks on the arrays that a caller passes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError

MOST_CHARTS = 100_000
MOST_CHART_REPLICATES = 50_000_000
MOST_PATIENTS = 10**11
_CHARTS_PER_BAND = 8


@dataclass(frozen=True, eq=False)
class Charts:
    """Sorted by score, so that no result depends on the order of rows. Higher scores mean case."""

    scores: Floats
    labels: Booleans
    weights: Floats
    """How many patients each chart stands for, relative to the others. Their mean is 1."""
    strata: Integers | None = None
    """Each chart's stratum, if they were drawn within strata of this score."""

    @classmethod
    def sort(cls, scores: Floats, labels: Booleans, weights: Floats | None = None) -> "Charts":
        weights = np.ones(len(scores)) if weights is None else weights
        order = np.lexsort((weights, labels, scores))
        return cls(scores[order], labels[order], weights[order])

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.labels))

    @property
    def controls(self) -> int:
        return len(self) - self.cases

    @property
    def band_starts(self) -> Integers | None:
        """The first chart of each run of equal weights, if charts were drawn in a few bands of this score."""
        starts = np.append(0, 1 + np.flatnonzero(~np.isclose(self.weights[1:], self.weights[:-1], rtol=1e-9)))
        splits_a_tie = (self.scores[starts[1:]] == self.scores[starts[1:] - 1]).any()
        is_few = self.strata is not None or len(starts) <= len(self) / _CHARTS_PER_BAND
        return starts if len(starts) > 1 and is_few and not splits_a_tie else None

    @property
    def has_probabilities(self) -> bool:
        """Whether the weights came from the user, and not from strata."""
        return self.strata is None and bool(np.ptp(self.weights) > 1e-9)


def effective_count(weights: Floats) -> float:
    """The number of equal charts that would be as informative as these weighted ones (Kish)."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if len(weights) else 0.0


def as_numbers(name: str, values: ArrayLike) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"The {name} have masked values. Remove those rows first.")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "cmM":
            raise TypeError
        numbers = _widened(raw) if raw.dtype == np.float32 else raw.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name} must all be numbers. Remove or recode any text and blanks.") from None
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise InputError(f"The {name} must be one column of numbers, not an array of shape {numbers.shape}.")
    return numbers


def _widened(single: np.ndarray) -> Floats:
    """A single-precision 0.7 is a little under 0.7, and must not slip below a cut-off of 0.7."""
    exact = single.astype(np.float64)
    with np.errstate(all="ignore"):
        scale = 10 ** (5 - np.floor(np.log10(np.abs(exact))))
        short = np.round(exact * scale) / scale
        return np.where(short.astype(np.float32) == single, short, exact)


def as_scores(name: str, values: ArrayLike) -> Floats:
    scores = as_numbers(name, values)
    finite = np.isfinite(scores)
    if not finite.all():
        raise InputError(
            f"The {name} must be finite, but {np.count_nonzero(~finite):,} of them are missing or infinite "
            f"(the first at position {np.argmin(finite)}, counting from 0). Remove or correct those rows."
        )
    return scores


def require_same_length(name: str, values: np.ndarray, expected: int, of: str) -> None:
    if len(values) != expected:
        raise InputError(
            f"There are {expected:,} {of} but {len(values):,} {name}. Give one for each, in the same order."
        )


def as_labels(values: ArrayLike, expected: int) -> Booleans:
    numbers = as_numbers("labels", values)
    require_same_length("labels", numbers, expected, "labeled scores")
    other = (numbers != 0) & (numbers != 1)
    if other.any():
        raise InputError(
            f"Labels must be 1 for a case and 0 for a control, but one is {numbers[other][0]:g}. "
            "Recode them, and pass patients who were not reviewed as unlabeled scores."
        )
    labels: Booleans = numbers == 1
    if not len(labels):
        raise InputError("There are no reviewed charts. Give at least one case and one control.")
    if labels.all() or not labels.any():
        absent = "controls" if labels.all() else "cases"
        raise InputError(
            f"There are no {absent} among the {len(labels):,} reviewed charts, and accuracy needs both cases "
            "and controls. Check the label column and which value means a case, or review more charts."
        )
    return labels


def as_counts(values: ArrayLike | None, expected: int) -> Integers | None:
    if values is None:
        return None
    counts = as_scores("unlabeled counts", values)
    require_same_length("unlabeled counts", counts, expected, "unlabeled scores")
    if (counts < 0).any() or (counts != np.round(counts)).any() or counts.sum() > MOST_PATIENTS:
        raise InputError(
            "The unlabeled counts must be whole numbers of patients, 0 or more and at most "
            f"{MOST_PATIENTS:,} in all. Check that the right column was given."
        )
    return counts.astype(np.int64)


def require_within_limits(charts: int, replicates: int) -> None:
    if charts > MOST_CHARTS:
        raise InputError(
            f"There are {charts:,} labeled rows and the limit is {MOST_CHARTS:,}. Check that patients who "
            "were not reviewed have a blank label, or keep the labels of a random sample."
        )
    if charts * replicates > MOST_CHART_REPLICATES:
        raise InputError(
            f"With {charts:,} labeled rows the limit is {MOST_CHART_REPLICATES // charts:,} replicates. "
            "Ask for that many or fewer."
        )
