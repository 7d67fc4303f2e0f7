"""Choosing a simulated review to show, by a rule that cannot flatter the method."""

from collections.abc import Callable

import numpy as np

from ssroc.stats.analysis.result import Result

CANDIDATES = 21
REPLICATES = 200


def narrowing(result: Result, key: str) -> float:
    """How much narrower ssROC's interval is than supROC's, as a share of that."""
    first, second = (part.estimates((key,))[key] for part in result.by_method.values())
    return 1 - (second.upper - second.lower) / (first.upper - first.lower)


def gains(result: Result) -> list[float]:
    """In sensitivity and PPV, in both readings."""
    return [narrowing(reading, key) for reading in (result, result.deployed) for key in ("tpr", "ppv")]


def most_typical(review: Callable[[int], Result], traits: Callable[[Result], list[float]] = gains) -> int:
    """The number of the one whose traits are most middling."""
    found = [traits(review(number)) for number in range(CANDIDATES)]
    ranks = np.argsort(np.argsort(found, axis=0), axis=0)
    return int(np.argmin(((ranks - CANDIDATES // 2) ** 2).sum(axis=1)))
