"""Sequential stopping: the rule by which a review ends at its goal.

References
----------
Pocock SJ. Group sequential methods in the design and analysis of clinical trials. Biometrika.
1977;64:191-199.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ssroc.stats.data.inputs import MOST_CHARTS
from ssroc.stats.effects.measures import RATIOS
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EFFECT_METRICS, Goal
from ssroc.stats.settings import is_number, require_choice, require_fraction, require_whole

GOAL_METRICS = ("tpr", "ppv", "npv", "fpr", "specificity", "f1", "auc", "prevalence")
USUAL_WAVE = 20
FEWEST_CHARTS = 40  # before a review may end; the intervals have been tried on no fewer
USUAL_MOST = 500  # for a performance goal, which the truth may lie too near ever to decide
_OVERSHOOT = 0.583  # of a random walk past a boundary, in SDs of a step


def require_request(charts: int, seed: int) -> None:
    require_whole("number of charts", charts, 1, MOST_CHARTS)
    require_whole("seed", seed, 0)


@dataclass(frozen=True)
class StoppingRule:
    """When a review ends: at its goal, by looks that allow for one another, or at its limit."""

    goal: Goal
    wave: int = USUAL_WAVE
    """The fewest charts between two looks at a performance goal."""
    confidence: float = 0.95

    def __post_init__(self) -> None:
        goal = self.goal
        if not (isinstance(goal.within, Mapping) and isinstance(goal.at_least, Mapping) and goal.is_set):
            raise InputError('Give the review a goal, such as within={"tpr": 0.1} or at_least={"ppv": 0.8}.')
        for metric in goal.metrics:
            require_choice("metric to aim at", metric, (*GOAL_METRICS, *EFFECT_METRICS))
        if goal.is_for_effect and (goal.each or set(goal.at_least) & set(EFFECT_METRICS)):
            raise InputError(
                "The goal for an effect is its precision, in the whole cohort. Give it as within, with no "
                "groups."
            )
        for metric, half in goal.within.items():
            if metric in RATIOS and not (is_number(half) and half > 1):
                raise InputError(
                    f"Give how far a ratio's interval may reach either way as a factor above 1, not "
                    f"{half!r}. With 1.3, a ratio of 2 is known to lie from about 1.5 to 2.6."
                )
            if metric not in RATIOS and not (is_number(half) and 0 < half < 0.5):
                raise InputError(
                    f"Give how far an interval may reach either way as a fraction under 0.5, not {half!r}. "
                    "For 10 points, use 0.1."
                )
        for level in goal.at_least.values():
            require_fraction("bar", level, 0.8)
        require_whole("number of charts in a wave", self.wave, 1, MOST_CHARTS)
        if goal.most is not None:
            require_whole("most charts to read", goal.most, FEWEST_CHARTS, MOST_CHARTS)

    @property
    def limit(self) -> int:
        return self.goal.most or (USUAL_MOST if self.goal.at_least else MOST_CHARTS)

    @cached_property
    def boundary(self) -> float:
        """The critical value for a performance goal. It is the same at every look (Pocock, 1977).

        Chance passes it as seldom as one interval errs, with a look after every wave up to the limit.
        The chance of a first crossing at a look is the random walk's, with a correction for overshoot.
        """
        looks = np.arange(max(FEWEST_CHARTS, self.wave), self.limit + self.wave, self.wave)
        steps = np.log(looks[1:] / looks[:-1])

        def excess(z: float) -> float:
            crossings = (
                z
                * np.exp(-(z**2) / 2)
                / np.sqrt(2 * np.pi)
                * steps
                * np.exp(-_OVERSHOOT * z * np.sqrt(steps))
            )
            return float(2 * ndtr(-z) + crossings.sum() - (1 - self.confidence))

        return float(brentq(excess, 1e-9, 10))

    @property
    def boundary_confidence(self) -> float:
        """The level of the interval that must clear a performance goal."""
        return float(1 - 2 * ndtr(-self.boundary))
