"""How many more charts a review will take, and how its intervals will narrow, by its working model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.stats.arrays import Floats
from ssroc.stats.inference import policy
from ssroc.stats.planning.aims import FEWEST_CHARTS, USUAL_WAVE
from ssroc.stats.planning.standing import Standing
from ssroc.stats.planning.steering import topped_up

STRATEGIES = ("supROC", "ssROC", "ssROC, targeted")
NO_SURROGATE = "ssROC, no surrogate"  # one more, in a plan that has a surrogate
_RANGE = (0.1, 0.9)
_TOTALS = 120  # that a forecast tries
_LARGEST_PLAN = 10_000


class Forecast(NamedTuple):
    """How many more charts the review will take. Each is None if that is more than can be read."""

    charts: int | None
    low: int | None
    high: int | None
    within_reach: dict[str, float]
    """For each metric, the half-width to expect once as many as can be have been read."""


def forecast(standing: Standing) -> Forecast:
    """In each draw of the working model, the fewest more charts at which every aim would be met."""
    setting, have, read = standing.setting, standing.resolved, len(standing.rows)
    left, kept = (
        setting.cells.sizes - setting.count(standing.rows),
        (have.sum() + USUAL_WAVE) / (read + USUAL_WAVE),
    )
    most, metrics = min(setting.aims.limit - read, left.sum()), setting.aims.goal.metrics
    more = np.unique(np.geomspace(1, most, _TOTALS).round()) if most > 0 else np.zeros(1)
    totals = have.sum() + kept * more
    errors = standing.model.errors(setting.wanted, setting.target, in_each_draw=True)
    counts = topped_up(standing.shares, have, have + kept * left, totals)
    variances = _scale(standing)[:, None] ** 2 * errors.variances(counts)
    is_met = (variances <= standing.allowed(errors)[..., None]).all(axis=1) & (totals >= FEWEST_CHARTS)
    needed = np.where(is_met.any(axis=1) & (most > 0), more[is_met.argmax(axis=1)], np.inf)
    found = np.quantile(needed, [0.5, *_RANGE], method="nearest")
    found = np.clip(
        (read + found) * [1, 1 / policy.FORECAST_LUCK, policy.FORECAST_LUCK] - read,
        1,
        np.where(np.isinf(found), np.inf, most),
    )
    found = np.zeros(3) if standing.ending == "goal" else found
    charts, low, high = (int(count) if np.isfinite(count) else None for count in found)
    halves = standing.deviates * np.sqrt(np.median(variances[..., -1], axis=0)).reshape(len(metrics), -1)
    return Forecast(charts, low, high, dict(zip(metrics, halves.max(axis=1).tolist(), strict=True)))


def _scale(standing: Standing) -> Floats:
    """The intervals so far show how far they are from what the model expects."""
    return np.asarray(
        np.clip(
            np.nan_to_num(standing.halves / standing.expected_halves, nan=1), 1 / policy.STOPPING_GUARD, 2
        )
    )


@dataclass(frozen=True, eq=False)
class Plan:
    metric: str
    confidence: float
    reviewed: int
    widths: pd.DataFrame
    """The expected width, upper less lower, for each total number of charts (rows) and strategy."""

    @classmethod
    def of(cls, standing: Standing, alone: Standing | None = None, size: int | None = None) -> "Plan":
        """For its first aim. `alone` has no surrogate. `size` is the cohort's, if it is a simulated one's."""
        setting, have = standing.setting, standing.resolved
        size = size or len(setting.scores)
        largest = max(min(size, _LARGEST_PLAN), len(standing.rows))
        totals = np.arange(min(max(have.sum(), FEWEST_CHARTS), largest), largest + 1)

        def widths(one: Standing, shares: Floats, *, is_supervised: bool = False) -> Floats:
            """What the scores say of the rest of the cohort, supROC must learn from its charts."""
            errors, sizes = one.errors, one.setting.cells.sizes
            noise = errors.variances(topped_up(shares, one.resolved, sizes, totals))[0] - errors.cohort[0]
            rest = errors.cohort[0] * sizes.sum() / (totals if is_supervised else size)
            return np.asarray(2 * one.deviates * np.sqrt(noise + rest))

        plain = alone or standing
        found = [
            widths(plain, plain.setting.cells.sizes, is_supervised=True),
            widths(standing, setting.cells.sizes),
            widths(standing, standing.shares),
        ]
        table = pd.DataFrame(
            dict(zip(STRATEGIES, found, strict=True)), pd.Index(totals.astype(int), name="charts")
        )
        if alone:
            table[NO_SURROGATE] = widths(alone, alone.setting.cells.sizes)
        return cls(setting.aims.goal.metrics[0], setting.aims.confidence, int(have.sum()), table)

    def charts_for(self, width: float) -> dict[str, int | None]:
        """The total needed with each strategy, or None if that is beyond the plan."""
        enough = self.widths <= width
        return {
            str(name): int(enough.index[enough[name]][0]) if enough[name].any() else None for name in enough
        }
