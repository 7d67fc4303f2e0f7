"""The size of a fixed review, before any chart is read: so many flagged charts, and so many unflagged.

Every metric follows from the share of cases on each side of the rule, and the share flagged. So a size is
judged by adding up the binomial chances of all the counts of cases whose interval would meet the goal.

References
----------
Zou GY, Donner A. Construction of confidence limits about effect measures: a general approach. Stat Med.
2008;27:1693-1702.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import (
    bdtrc,
    betainc,
    betaincinv,
    betaln,
    expit,
    gammaln,
    logit,
    ndtr,
    ndtri,
    xlog1py,
    xlogy,
)

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.inputs import MOST_CHARTS, MOST_PATIENTS
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.inference.intervals import exact_interval, wilson_interval
from ssroc.stats.inference.policy import freedom_left
from ssroc.stats.numerals import exact_percent, percent
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.stopping import StoppingRule
from ssroc.stats.settings import is_number, require_choice, require_fraction, require_whole

PLANNED_METRICS = ("ppv", "tpr", "specificity", "npv", "prevalence", "risk_ratio")
USUAL_POWER = 0.8
_EVEN_ODDS = 0.5  # the chance with which a precision is to be met
_FEWEST = 20  # charts on a side that is read at all
_MOST_COUNTS = 48  # of cases that are tried on a side; more are taken in steps
_MORE_FLAGGED = (1, 1.15, 1.3, 1.5)  # times what PPV alone needs, which may spare more unflagged charts
_NOISE_OF_DRAWS = (
    0.043  # one standard error of the width of a 95% percentile interval of 500 draws, as a share
)
_LEAST_SHARE = 1e-3
_EDGE = 1e-9
_NEARLY_NONE = 0.25  # cases, in place of none, so that an interval has a centre in logits


@dataclass(frozen=True)
class Assumptions:
    """What a plan expects to find."""

    ppv: float = 0.8
    sensitivity: float | None = None
    share_flagged: float | None = None
    unobtainable: float = 0.0
    """The share of requested charts that will give no verdict."""
    cohort_size: int | None = None
    share_exposed: float = 0.5
    has_score: bool = False
    """Whether a score lies behind the flag. Like what follows, only an adaptive review gains by it."""
    reader_sensitivity: float | None = None
    reader_specificity: float | None = None

    @property
    def rates(self) -> tuple[float, float]:
        """The shares of cases among the unflagged and the flagged. The first is NaN if it is not assumed."""
        if self.sensitivity is None or self.share_flagged is None:
            return math.nan, self.ppv
        return self.ppv * (1 / self.sensitivity - 1) * self.share_flagged / (1 - self.share_flagged), self.ppv

    def value(self, metric: str) -> float:
        missed, ppv = np.array(self.rates)
        return float(_metric(metric, missed, ppv, self.share_flagged or math.nan))

    def influence(self, metric: str) -> Floats:
        """A metric's derivatives in the two `rates`. A risk ratio's are its log's, over both groups."""
        if metric == "risk_ratio":
            arms = np.hypot(1 / self.share_exposed, 1 / (1 - self.share_exposed))
            return np.asarray(self.influence("prevalence") / self.value("prevalence") * arms)
        moved = np.array(self.rates) + 1e-7 * np.eye(2)
        return (
            np.abs(
                _metric(metric, moved[:, 0], moved[:, 1], self.share_flagged or math.nan) - self.value(metric)
            )
            / 1e-7
        )


@dataclass(frozen=True)
class Question:
    """What a review is to show, and on what assumptions."""

    goal: Goal
    assumed: Assumptions = Assumptions()
    power: float = USUAL_POWER
    """For a performance goal."""
    confidence: float = 0.95
    is_exact: bool = False
    """Whether PPV is to have Clopper and Pearson's interval, and not Wilson's."""

    @property
    def needs_unflagged(self) -> bool:
        return self.goal.metrics != ("ppv",)

    def check(self) -> None:
        """Raise InputError unless a size can be worked out."""
        assumed, goal = self.assumed, self.goal
        StoppingRule(goal)
        for metric in goal.metrics:
            require_choice("metric to plan for", metric, PLANNED_METRICS)
        if goal.is_for_effect and len(goal.metrics) > 1:
            raise InputError("Plan for the risk ratio alone. Its charts will give the accuracy too.")
        require_fraction("assumed PPV", assumed.ppv, 0.8)
        require_fraction("power", self.power, 0.8)
        require_fraction("share exposed", assumed.share_exposed, 0.5)
        if not (is_number(assumed.unobtainable) and 0 <= assumed.unobtainable < 1):
            raise InputError("The share that is unobtainable must be from 0 to under 1. For 20%, use 0.2.")
        if assumed.cohort_size is not None:
            require_whole("cohort’s size", assumed.cohort_size, 1, MOST_PATIENTS)
        if self.needs_unflagged and (assumed.sensitivity is None or assumed.share_flagged is None):
            raise InputError(
                "To plan for missed cases, give the sensitivity that you expect and the share of patients "
                "who are flagged."
            )
        optional = {
            "assumed sensitivity": assumed.sensitivity,
            "share flagged": assumed.share_flagged,
            "machine label’s sensitivity": assumed.reader_sensitivity,
            "machine label’s specificity": assumed.reader_specificity,
        }
        for name, rate in optional.items():
            if rate is not None:
                require_fraction(name, rate, 0.1 if "flagged" in name else 0.8)
        if (assumed.reader_sensitivity is None) != (assumed.reader_specificity is None):
            raise InputError("To plan with a machine label, give both its sensitivity and its specificity.")
        if self.needs_unflagged and assumed.rates[0] >= assumed.ppv:
            raise InputError(
                "With those figures, an unflagged patient would be a case at least as often as a flagged "
                "one. The sensitivity must be above the share flagged."
            )
        for metric, level in goal.at_least.items():
            if level >= (expected := assumed.value(metric)):
                raise InputError(
                    f"No review can be planned to show at least {exact_percent(level)} where you expect "
                    f"{percent(expected)}. Lower the performance goal."
                )


class FixedSize(NamedTuple):
    to_read: Sides
    to_request: Sides
    """With the unobtainable ones."""
    power: float | None
    """The chance that a performance goal is shown, with any other goal, if the assumptions hold."""
    reach: dict[str, float]
    """By metric, the precision to expect: a half-width, or a ratio's factor."""
    is_feasible: bool
    """If not, these are all the charts that can be had, and `reach` is the most that they give."""


def fixed_size(question: Question) -> FixedSize:
    """For PPV alone, it is the fewest charts whose interval at the assumed PPV is narrow enough."""
    question.check()
    review = FixedReview(question)
    found = review.fewest()
    to_read, kept = found or review.available, 1 - question.assumed.unobtainable
    to_request = Sides(*(math.ceil(count / kept - 1e-9) for count in to_read))
    power = review.chance(to_read) if question.goal.at_least else None
    return FixedSize(to_read, to_request, power, review.reach(to_read), found is not None)


def precision_curve(
    question: Question, size: Sides, points: int = 24
) -> tuple[list[int], dict[str, list[float]]]:
    """The total of charts, from a quarter of `size` to twice it, and each metric's precision there."""
    review = FixedReview(question)
    sizes = (
        np.minimum(np.ceil(np.multiply(size, share)), review.available)
        for share in np.linspace(0.25, 2, points)
    )
    tried = sorted({Sides(*one.astype(int).tolist()) for one in sizes} | {size})
    found = list(map(review.reach, tried))
    return list(map(sum, tried)), {metric: [one[metric] for one in found] for metric in question.goal.metrics}


@dataclass(frozen=True)
class FixedReview:
    question: Question

    @cached_property
    def available(self) -> Sides:
        """The most charts with a verdict that each side can give."""
        assumed = self.question.assumed
        flagged, size = assumed.share_flagged, assumed.cohort_size or math.inf
        patients = (size, size) if flagged is None else (size * (1 - flagged), size * flagged)
        unflagged, flagged = (
            int(min(count * (1 - assumed.unobtainable) + 1e-6, MOST_CHARTS / 2)) for count in patients
        )
        if not flagged or (self.question.needs_unflagged and not unflagged):
            raise InputError("So small a cohort would give no chart on one side of the rule. Check its size.")
        return Sides(unflagged * self.question.needs_unflagged, flagged)

    def fewest(self) -> Sides | None:
        """None if all the charts that are available would not do."""
        question, most = self.question, self.available
        least = self._fewest_for_ppv() if "ppv" in question.goal.metrics else min(_FEWEST, most.flagged)
        if least is None or not question.needs_unflagged:
            return None if least is None else Sides(0, least)
        if not self._will_do(most):
            return None
        factors = _MORE_FLAGGED if "ppv" in question.goal.metrics else (1,)
        return min((self._fewest_from(math.ceil(least * factor)) for factor in factors), key=sum)

    def chance(self, charts: Sides) -> float:
        """Of every goal being met. A risk ratio is judged at the expected counts alone."""
        goal, (missed, ppv) = self.question.goal, self.question.assumed.rates
        flagged, by_flagged = _likely_counts(charts.flagged, ppv, is_whole=not charts.unflagged)
        unflagged, by_unflagged = _likely_counts(charts.unflagged, missed if charts.unflagged else 0)
        is_met = np.ones((len(unflagged), len(flagged)), np.bool_)
        for metric, (lower, upper) in self._intervals(charts, unflagged[:, None], flagged).items():
            width = (upper - lower) * (1 if metric == "ppv" else 1 + _NOISE_OF_DRAWS)
            is_met &= (width <= 2 * goal.within.get(metric, 1)) & (lower >= goal.at_least.get(metric, 0))
        is_met &= "risk_ratio" not in goal.within or self._factor(charts) <= goal.within["risk_ratio"]
        return float(by_unflagged @ is_met @ by_flagged)

    def reach(self, charts: Sides) -> dict[str, float]:
        """At the expected counts of cases."""
        unflagged, flagged = np.nan_to_num(np.multiply(charts, self.question.assumed.rates))[:, None]
        found = {
            key: (upper - lower).item() / 2
            for key, (lower, upper) in self._intervals(charts, unflagged, flagged).items()
        }
        return {
            key: found[key] if key in found else self._factor(charts) for key in self.question.goal.metrics
        }

    def _will_do(self, charts: Sides) -> bool:
        return self.chance(charts) >= (self.question.power if self.question.goal.at_least else _EVEN_ODDS)

    def _fewest_for_ppv(self) -> int | None:
        question, most = self.question, self.available.flagged
        half, level = question.goal.within.get("ppv", 1), question.goal.at_least.get("ppv")

        def will_do(charts: Floats) -> Booleans:
            lower, upper = self._of_flagged(question.assumed.ppv * charts, charts)
            is_narrow = upper - lower <= 2 * half
            return np.asarray(
                is_narrow if level is None else is_narrow & (self._power(charts, level) >= question.power)
            )

        # Power does not rise steadily with the charts, so every number is tried, in ever longer runs.
        start = 1
        while start <= most:
            charts = np.arange(start, min(2 * start + 64, most) + 1.0)
            if len(enough := charts[will_do(charts)]):
                return int(enough[0])
            start = int(charts[-1]) + 1
        return None

    def _power(self, charts: Floats, level: float) -> Floats:
        """The chance that PPV's interval lies at or above `level`."""
        cases = np.floor(charts * level + self._z * np.sqrt(charts * level * (1 - level)))
        cases = np.maximum(cases + np.arange(-2, 4)[:, None], 0)  # either interval first clears it about here
        clears = (self._of_flagged(np.minimum(cases, charts), charts)[0] >= level) & (cases <= charts)
        fewest = np.where(clears, cases, np.inf).min(axis=0)
        chances = bdtrc(np.minimum(fewest, charts) - 1, charts.astype(int), self.question.assumed.ppv)
        return np.where(np.isfinite(fewest), chances, 0)

    def _fewest_from(self, flagged: int) -> Sides:
        """With at least so many flagged charts, and otherwise in Neyman's proportions."""
        most, shares = self.available, self._shares

        def sides(total: float) -> Sides:
            return Sides(
                *np.minimum(np.maximum(np.ceil(total * shares), [_FEWEST, flagged]), most)
                .astype(int)
                .tolist()
            )

        return sides(_least(lambda total: self._will_do(sides(total)), _FEWEST, float(np.max(most / shares))))

    @cached_property
    def _shares(self) -> Floats:
        """Of the charts on each side, by the most that any metric needs there under Neyman's allocation."""
        assumed, goal = self.question.assumed, self.question.goal
        rates = np.array(assumed.rates)
        sds = []
        for metric in (metric for metric in goal.metrics if metric != "ppv"):
            room = goal.within.get(metric, 1)
            room = (
                min(room, assumed.value(metric) - goal.at_least[metric]) if metric in goal.at_least else room
            )
            sds.append(assumed.influence(metric) * np.sqrt(rates * (1 - rates)) / room)
        needs = np.max([own * own.sum() for own in sds], axis=0)
        return np.asarray(np.maximum(needs / needs.sum(), _LEAST_SHARE))

    @property
    def _z(self) -> float:
        return float(ndtri((1 + self.question.confidence) / 2))

    def _of_flagged(self, cases: Floats, charts: Floats | float) -> Floats:
        """PPV's interval, with its two ends first."""
        interval = exact_interval if self.question.is_exact else wilson_interval
        rates, sizes = np.broadcast_arrays(cases / charts, charts)
        return interval(rates.ravel(), sizes.ravel(), self.question.confidence).reshape(2, *rates.shape)

    def _intervals(self, charts: Sides, unflagged: Floats, flagged: Floats) -> dict[str, Iterable[Floats]]:
        """For these counts of cases. All but PPV's come from the two sides' (Zou and Donner, 2008)."""
        found: dict[str, Iterable[Floats]] = {}
        if metrics := set(self.question.goal.metrics) - {"ppv", "risk_ratio"}:
            sides = [
                self._of_side(*own, sum(charts)) for own in zip((unflagged, flagged), charts, strict=True)
            ]
            found = {metric: expit(self._recovered(metric, *sides)[1:]) for metric in metrics}
        if "ppv" in self.question.goal.metrics:
            found["ppv"] = self._of_flagged(flagged, charts.flagged)
        return found

    def _of_side(self, cases: Floats, charts: float, total: int) -> Floats:
        """A side's rate, and the ends of its mid-P interval, expanded as the analysis will expand it."""
        tail = ndtr(-freedom_left(total, len(Sides._fields)).critical_value(self.question.confidence))
        ends = _mid_p_end(cases, charts, tail), 1 - _mid_p_end(charts - cases, charts, tail)
        edge = min(_NEARLY_NONE, charts / 2)
        return np.array([np.clip(cases, edge, charts - edge) / charts, *ends]).clip(_EDGE, 1 - _EDGE)

    def _recovered(self, metric: str, unflagged: Floats, flagged: Floats) -> Floats:
        """In logits: the estimate, and its ends. Each side's own shifts add in squares."""

        def at(missed: Floats, ppv: Floats) -> Floats:
            return np.asarray(
                logit(_metric(metric, missed, ppv, self.question.assumed.share_flagged or math.nan))
            )

        centre = at(unflagged[0], flagged[0])
        shifts = (
            np.array(
                [
                    [at(end, flagged[0]) for end in unflagged[1:]],
                    [at(unflagged[0], end) for end in flagged[1:]],
                ]
            )
            - centre
        )
        down, up = (np.hypot(*side) for side in (shifts.min(axis=1), shifts.max(axis=1)))
        return np.array([centre, centre - down, centre + up])

    def _factor(self, charts: Sides) -> float:
        """To the farther end of a risk ratio's interval, at the expected counts, if the true ratio is 1."""
        assumed, (missed, ppv) = self.question.assumed, self.question.assumed.rates
        flagged, risk, arms = (
            assumed.share_flagged or math.nan,
            assumed.value("prevalence"),
            np.array([assumed.share_exposed, 1 - assumed.share_exposed]),
        )
        logs = []
        for share in arms:
            sides = (
                self._of_side(np.array(share * count * rate), share * count, sum(charts))
                for count, rate in zip(charts, assumed.rates, strict=True)
            )
            logs.append(np.log(expit(self._recovered("prevalence", *sides))))
        # The share flagged in each group is a sample's too.
        of_cohort = (
            flagged
            * (1 - flagged)
            * ((ppv - missed) / risk) ** 2
            * (1 / arms).sum()
            / (assumed.cohort_size or math.inf)
        )
        down, up = np.transpose([(centre - lower, upper - centre) for centre, lower, upper in logs])
        return float(np.exp(np.sqrt(np.max(down**2 + up[::-1] ** 2) + self._z**2 * of_cohort)))


def _metric(metric: str, missed: Floats, ppv: Floats, flagged: float) -> Floats:
    """From the shares of cases among the unflagged and the flagged, and the share flagged."""
    if metric in ("ppv", "npv"):
        return np.broadcast_arrays(ppv if metric == "ppv" else 1 - missed, missed, ppv)[0]
    found, lost = flagged * ppv, (1 - flagged) * missed
    if metric == "specificity":
        return (1 - flagged - lost) / (1 - found - lost)
    return found / (found + lost) if metric == "tpr" else found + lost


def _mid_p_end(cases: Floats, charts: float, tail: float) -> Floats:
    """The lower end of the mid-P interval, by two of Newton's steps in its log from that of Jeffreys'."""
    some = np.maximum(cases, _EDGE)
    shapes = (some, charts - some + 1), (some + 1, np.maximum(charts - some, _EDGE))
    end = betaincinv(some + 0.5, charts - some + 0.5, tail)
    for _ in range(2):
        below = sum(betainc(a, b, end) for a, b in shapes) / 2
        slope = sum(np.exp(xlogy(a, end) + xlog1py(b - 1, -end) - betaln(a, b)) for a, b in shapes) / 2
        end = np.clip(end * np.exp(np.clip(np.log(tail / below) * below / slope, -9, 9)), _EDGE, 1 - _EDGE)
    return np.asarray(end)


def _likely_counts(charts: int, rate: float, *, is_whole: bool = False) -> tuple[Floats, Floats]:
    """Counts of cases, with their binomial chances. Unless `is_whole`, a long run of them is thinned."""
    reach = 4.5 * math.sqrt(charts * rate * (1 - rate)) + 2
    low, high = max(math.floor(charts * rate - reach), 0), min(math.ceil(charts * rate + reach), charts)
    counts = np.arange(low, high + 1.0, 1 if is_whole else math.ceil((high - low + 1) / _MOST_COUNTS))
    logs = (
        xlogy(counts, rate)
        + xlog1py(charts - counts, -rate)
        - gammaln(counts + 1)
        - gammaln(charts - counts + 1)
    )
    chances = np.exp(logs - logs.max())
    return counts, chances / chances.sum()


def _least(will_do: Callable[[float], bool], low: float, high: float) -> float:
    """By halving the ratio of the two, to within one or a part in 200. `high` will do."""
    while high - low > max(1, low / 200):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if will_do(middle) else (middle, high)
    return high
