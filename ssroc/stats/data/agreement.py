"""How well two reviewers agree."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from ssroc.stats.arrays import Floats

_FEW_DISAGREEMENTS = 5


class Agreement(NamedTuple):
    pairs: int
    """Charts on which two reviewers each gave a definite verdict."""
    disagreements: int
    kappa: float
    """NaN if every verdict is the same, as chance alone then explains the agreement."""
    lower: float
    upper: float


def agreement(table: Floats, disagreements: int, confidence: float = 0.95) -> Agreement | None:
    """Cohen's kappa for a 2 by 2 table, with the large-sample interval of Fleiss, Cohen and Everitt (1969).

    That interval shrinks to a point as disagreements run out. So with few of them it also holds Jeffreys'
    interval for the share that agree, put on kappa's scale.
    """
    if not (n := round(table.sum())):
        return None
    p = table / n
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    observed, chance = np.trace(p), rows @ columns
    if chance > 1 - 1e-12:
        return Agreement(n, disagreements, np.nan, np.nan, np.nan)
    kappa = (observed - chance) / (1 - chance)
    influence = np.eye(2) - (columns[:, None] + rows) * (1 - kappa)
    variance = (np.sum(p * influence**2) - np.sum(p * influence) ** 2) / (n * (1 - chance) ** 2)
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    ends = kappa + ndtri(tails) * np.sqrt(max(variance, 0))
    if disagreements < _FEW_DISAGREEMENTS:
        agreeing = betaincinv(n * observed + 0.5, n * (1 - observed) + 0.5, tails)
        ends = np.append(ends, (agreeing - chance) / (1 - chance))
    return Agreement(n, disagreements, float(kappa), float(max(ends.min(), -1)), float(min(ends.max(), 1)))
