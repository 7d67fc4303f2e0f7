"""A rule with a few tiers: the PPV within each, and the accuracy of each tier and those above it."""

from typing import NamedTuple

import numpy as np

from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.data.design import effective_count
from ssroc.stats.inference.intervals import exact_interval, wilson_interval
from ssroc.stats.settings import Target

MOST_TIERS = 6


class Tier(NamedTuple):
    score: float
    ppv: Estimate
    """Among the patients of this tier alone."""
    and_above: Result | None
    """None for the lowest, which would flag everyone."""


def tiers_of(result: Result) -> list[Tier]:
    """The highest first. None unless the score takes from three to six values."""
    analysis = result.analysis
    levels, sample = analysis.cohort.distinct(MOST_TIERS), analysis.sample
    if levels is None or len(levels) < 3:
        return []
    tiers = []
    for level in levels[::-1]:
        score, weights = float(analysis.as_given(level)), sample.weights * (sample.scores == level)
        rate, size = (
            (weights @ sample.labels / weights.sum(), effective_count(weights))
            if weights.any()
            else (np.nan, np.nan)
        )
        is_exact = analysis.settings.interval == "exact" and not sample.design.is_weighted
        lower, upper = (exact_interval if is_exact else wilson_interval)(
            np.array([rate]), size, analysis.settings.confidence
        )[:, 0].clip(0, 1)
        above = Result.of(analysis, Target("threshold", score)) if level > levels[0] else None
        tiers.append(Tier(score, Estimate(rate, np.sqrt(rate * (1 - rate) / size), lower, upper), above))
    return tiers
