"""The reviewed charts."""

from dataclasses import dataclass

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.design import RANDOM, WEIGHTS, Design
from ssroc.stats.data.surrogates import Surrogates


@dataclass(frozen=True, eq=False)
class LabeledSample:
    """Sorted by score, so that no result depends on the order of rows. Higher scores mean case."""

    scores: Floats
    labels: Booleans
    weights: Floats
    """How many patients each chart stands for, relative to the others. Their mean is 1."""
    design: Design
    surrogates: Surrogates | None = None

    @classmethod
    def sort(
        cls,
        scores: Floats,
        labels: Booleans,
        weights: Floats | None = None,
        design: Design = WEIGHTS,
        surrogates: Surrogates | None = None,
    ) -> "LabeledSample":
        weights = np.ones(len(scores)) if weights is None else weights / weights.mean()
        order = chart_order(scores, labels, weights, surrogates)
        # Equal chances make a simple random sample, however they came about.
        design = design if np.ptp(weights) > 1e-9 else RANDOM
        return cls(scores[order], labels[order], weights[order], design, surrogates and surrogates[order])

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def cases(self) -> int:
        return int(np.count_nonzero(self.labels))

    @property
    def is_separated(self) -> bool:
        """Whether every case scores above every control."""
        return bool(self.scores[self.labels].min() > self.scores[~self.labels].max())

    @property
    def controls(self) -> int:
        return len(self) - self.cases

    @property
    def bands(self) -> Integers:
        """Each chart's band, counted from 0 among those that have a chart. All 0 unless drawn in bands."""
        return np.unique(self.design.band_of(self.scores), return_inverse=True)[1]


def chart_order(scores: Floats, labels: Booleans, weights: Floats, surrogates: Surrogates | None) -> Integers:
    return np.lexsort((*(surrogates.levels if surrogates else ()), weights, labels, scores))


def effective_count(weights: Floats) -> float:
    """The number of equal charts that would be as informative as these weighted ones (Kish)."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if len(weights) else 0.0
