"""Many quick chart reviews without intervals, for watching the two methods scatter."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ssroc.stats.analysis.method_result import method_result
from ssroc.stats.analysis.result import Result
from ssroc.stats.roc.operating_points import value_of
from ssroc.stats.settings import FEWEST_REPLICATES, Settings
from ssroc.stats.simulation.populations import Binormal, Population
from ssroc.stats.simulation.reviews import Review
from ssroc.stats.simulation.trials import Row, repeat

SHOWN = ("tpr", "ppv", "threshold_percentile", "npv", "auc")
REVIEWS = 200
_STEPS = 4


def illustration() -> Result:
    """One simulated review, to picture the method with."""
    review = Review(Binormal(-0.6, 0.6, 0.7, jump=0), charts=150)
    return Result.of(review.fit(np.random.default_rng(0)), review.settings.target)


def experiment(population: Population, charts: int, seed: int) -> Iterator[tuple[float, pd.DataFrame]]:
    """The share done and the reviews so far, after each of a few steps."""
    settings = Settings(replicates=FEWEST_REPLICATES)
    review, truth = Review(population, charts, settings=settings), population.truth.at(settings.target)

    def trial(rng: np.random.Generator) -> list[Row]:
        analysis = review.fit(rng)
        points = {
            method: method_result(analysis, method, settings.target).points[0] for method in analysis.fits
        }
        return [
            {
                "method": method,
                "metric": key,
                "estimate": value_of(point, key).item(),
                "truth": value_of(truth, key).item(),
            }
            for method, point in points.items()
            for key in SHOWN
        ]

    steps = []
    for step in range(_STEPS):
        steps.append(repeat(trial, REVIEWS // _STEPS, [seed, step], jobs=1))
        yield (step + 1) / _STEPS, pd.concat(steps)
