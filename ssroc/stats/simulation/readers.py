"""Simulated machine readers, whose verdicts serve as a surrogate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from ssroc.stats.arrays import Booleans, Floats

Verdicts: TypeAlias = Callable[[Floats, Booleans, np.random.Generator], Floats]
"""A surrogate value for each patient, given their scores and true labels."""

_CORRELATION = 0.5  # of a reader's leaning with the score's normal score, among cases and among controls


@dataclass(frozen=True)
class Reader:
    """It errs where the score errs: it tends to miss low-scoring cases and accuse high-scoring controls."""

    sensitivity: float
    specificity: float

    def __call__(self, scores: Floats, labels: Booleans, rng: np.random.Generator) -> Floats:
        """1 for yes and 0 for no."""
        verdicts = np.zeros(len(scores))
        for members, says_no in ((labels, 1 - self.sensitivity), (~labels, self.specificity)):
            count = np.count_nonzero(members)
            # Ties are broken at random, so the stated accuracy holds for a coarse score too.
            rows = rng.permutation(np.flatnonzero(members))
            rows = rows[np.argsort(scores[rows], kind="stable")]
            leaning = _CORRELATION * ndtri((np.arange(count) + 0.5) / count)
            verdicts[rows] = leaning + rng.normal(0, np.sqrt(1 - _CORRELATION**2), count) > ndtri(says_no)
        return verdicts
