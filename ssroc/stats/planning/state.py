"""An adaptive review's fixed design, and its state so far: whether to stop, and what to draw next."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.effects.measures import RATIOS, Role, precision
from ssroc.stats.effects.result import Effect
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EFFECT_METRICS
from ssroc.stats.inference import policy
from ssroc.stats.planning.allocation import Errors, Estimand, WorkingModel, neyman_shares, topped_up
from ssroc.stats.planning.stopping import FEWEST_CHARTS, StoppingRule
from ssroc.stats.planning.strata import Strata, Stratifiers, draw
from ssroc.stats.settings import Settings, Target

_TWO_CHARTS_FROM = 0.02  # of a group: a stratum this large needs two, to show its own variance


@dataclass(frozen=True, eq=False)
class ReviewDesign:
    scores: Floats
    settings: Settings
    stopping: StoppingRule
    stratifiers: Stratifiers = field(default_factory=Stratifiers)
    role: Role = "exposure"
    """Of the column that makes an effect's two arms."""

    def __post_init__(self) -> None:
        if self.stopping.goal.is_for_effect and self.stratifiers.arms is None:
            raise InputError("To aim at an effect, name its two-valued column: the exposure or the outcome.")
        is_flagged = self.strata.edges >= self.strata.first_cutoff
        metrics = set(self.stopping.goal.metrics)
        where = "" if self.stratifiers.groups is None else " in one group"
        for group in range(self.group_count):
            by_bin = self.strata.patients[self.strata.groups == group].sum(axis=(0, 1))
            if metrics - {"npv", "auc", "prevalence"} and not by_bin[is_flagged].any():
                raise InputError(f"The cut-off flags no patient{where}. Choose one among the scores.")
            if metrics - {"ppv", "auc", "prevalence"} and not by_bin[~is_flagged].any():
                raise InputError(f"Every patient{where} is flagged. Aim at PPV alone, or add the others.")

    @cached_property
    def turned(self) -> Floats:
        """So that higher means case, as in `target` and `strata`."""
        return self.scores if self.settings.sign > 0 else -self.scores

    @property
    def target(self) -> Target:
        given = self.settings.target
        return Target("threshold", self.settings.sign * given.value) if given.kind == "threshold" else given

    @cached_property
    def strata(self) -> Strata:
        return Strata.over(self.turned, self.target, self.stratifiers)

    @property
    def group_count(self) -> int:
        return int(self.strata.groups.max()) + 1

    @cached_property
    def estimands(self) -> list[Estimand]:
        return [
            Estimand(metric, group, self.role if metric in EFFECT_METRICS else "exposure")
            for metric in self.stopping.goal.metrics
            for group in range(self.group_count)
        ]

    @cached_property
    def fewest(self) -> Floats:
        """Of charts in each stratum."""
        sizes, groups = self.strata.sizes.reshape(len(self.strata.groups), -1), self.strata.groups + 1
        in_group = np.bincount(groups, sizes.sum(axis=1))[groups, None]
        return np.asarray(np.minimum(1 + (sizes >= _TWO_CHARTS_FROM * in_group), sizes).ravel())

    def count(self, rows: Integers) -> Floats:
        """Of these patients in each stratum."""
        return np.bincount(self.strata.of_patient[rows], minlength=len(self.strata.sizes)).astype(float)


Decision = Literal["above", "below"]
Ending = Literal["goal", "most", "everyone"]
Analyse = Callable[[Integers, Booleans], Sequence[Result | None]]
"""From the charts that have a verdict, the result of each group, or of everyone."""

_NEAREST_GOAL = 0.02  # charts are allocated as if no metric were nearer than this to its performance goal
_LAST_WAVE = 1 / 2  # of a whole one, at least


def _as_half(metric: str, reach: float) -> float:
    """A ratio's factor is a half-width on the log scale."""
    return float(np.log(reach)) if metric in RATIOS else reach


def _no_rows() -> Integers:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class ReviewState:
    design: ReviewDesign
    analyse: Analyse | None = None
    """None where charts are only planned or drawn."""
    rows: Integers = field(default_factory=_no_rows)
    labels: Floats = field(default_factory=lambda: np.empty(0))
    """NaN where a chart came back with no verdict. Such a patient counts as not reviewed."""
    awaited: Integers = field(default_factory=_no_rows)
    """On lists that may yet come back."""
    decided: Mapping[Estimand, Decision] = field(default_factory=dict)
    looked_at: int = 0
    """The charts that had been read at the last look at the performance goals."""
    assumed: WorkingModel | None = None
    """In place of the one that the charts suggest."""
    correct: Callable[[Integers, Booleans], Effect] | None = None
    """From the charts that have a verdict, the effect."""

    def looked(self) -> "ReviewState":
        """Test the performance goals, no oftener than their boundary allows and not past the limit."""
        stopping, charts = self.design.stopping, len(self.rows)
        last = min(stopping.limit, len(self.design.scores))
        is_due = self.looked_at < last and charts >= min(self.looked_at + stopping.wave, last)
        if not (is_due and self.undecided and self._judged):
            return self
        decided = dict(self.decided)
        for estimand in self.undecided:
            spread = self._judged[estimand.group].main.spread(estimand.metric)
            lower, upper, _ = spread.bounds("adjusted", stopping.boundary_confidence)
            if (is_above := lower[0] >= stopping.goal.at_least[estimand.metric]) or upper[
                0
            ] < stopping.goal.at_least[estimand.metric]:
                decided[estimand] = "above" if is_above else "below"
        later = replace(self, decided=decided, looked_at=charts)
        vars(later)["results"] = self.results  # which spares a second analysis
        return later

    @cached_property
    def ending(self) -> Ending | None:
        if not self.undecided and self._is_narrow:
            return "goal"
        if len(self.rows) >= len(self.design.scores):
            return "everyone"
        return "most" if len(self.rows) >= self.design.stopping.limit else None

    @cached_property
    def results(self) -> Sequence[Result | None]:
        if not (self.analyse and len(self.verdicts[0])):
            raise InputError("No chart has a verdict yet. Record a wave first.")
        return self.analyse(*self.verdicts)

    @cached_property
    def effect(self) -> Effect:
        if not (self.correct and len(self.verdicts[0])):
            raise InputError("No chart has a verdict yet. Record a wave first.")
        return self.correct(*self.verdicts)

    @cached_property
    def estimates(self) -> dict[Estimand, Estimate]:
        """At the deployed cut-off. Empty until there are charts enough."""
        metrics = self.design.stopping.goal.metrics
        of_accuracy = tuple(metric for metric in metrics if metric not in EFFECT_METRICS)
        found = [result.main.estimates(of_accuracy) if of_accuracy else {} for result in self._judged]
        if found and self.design.stopping.goal.is_for_effect:
            with suppress(InputError):  # such as a group with no verdict yet
                corrected = self.effect.estimates["corrected"].items()
                found[0] |= {key: Estimate(one.estimate, np.nan, *one[1:]) for key, one in corrected}
        return {
            estimand: found[estimand.group][estimand.metric]
            for estimand in self.design.estimands
            if found and estimand.metric in found[estimand.group]
        }

    @cached_property
    def halves(self) -> Floats:
        """Of each estimand's interval, on the log scale for a ratio; NaN if it has none."""
        own = ((key.metric, self.estimates.get(key)) for key in self.design.estimands)
        return np.array(
            [
                _as_half(key, precision(key, one.estimate, one.lower, one.upper)) if one else np.nan
                for key, one in own
            ]
        )

    @property
    def wave(self) -> int:
        """Smaller where a few more charts should do, as a whole wave would overshoot."""
        whole = self.design.stopping.wave
        if self.undecided or not self._is_near:
            return whole
        excess = np.nan_to_num(np.max(self.halves / self._goals) ** 2, nan=np.inf) - 1
        return int(np.clip(np.ceil(excess * len(self.rows)), np.ceil(_LAST_WAVE * whole), whole))

    def drawn(self, charts: int) -> Integers:
        """The awaited are counted on to come back, but not to give a stratum the few that it must have."""
        design, taken, out = (
            self.design,
            np.append(self.rows, self.awaited),
            self.design.count(self.awaited),
        )
        stratum_of, have = design.strata.of_patient, self.resolved + out
        room, counts, total = have + self.left, have, have.sum() + np.array([charts])
        # First a chart to each stratum that has none, then any second that it needs, and then by the shares.
        for most in (np.minimum(design.fewest, 1) + out, design.fewest + out, room):
            counts = topped_up(self.shares, counts, np.clip(most, counts, room), total)[0]
        rng = np.random.default_rng([design.settings.seed, len(taken)])
        # Rounded at random, so that a stratum with a small share has that chance of a chart.
        more = np.diff(np.floor(np.append(0, np.cumsum(counts - have)).round(9) + rng.random())).astype(int)
        strata = stratum_of.copy()
        strata[taken] = -1
        return draw(strata, more.tolist(), rng)

    @property
    def verdicts(self) -> tuple[Integers, Booleans]:
        is_known = ~np.isnan(self.labels)
        return self.rows[is_known], self.labels[is_known] == 1

    @cached_property
    def resolved(self) -> Floats:
        """In each stratum."""
        return self.design.count(self.verdicts[0])

    @cached_property
    def left(self) -> Floats:
        """To draw from, in each stratum."""
        return self.design.strata.sizes - self.design.count(np.append(self.rows, self.awaited))

    @cached_property
    def model(self) -> WorkingModel:
        (rows, labels), strata = self.verdicts, self.design.strata
        return self.assumed or WorkingModel.fit(strata, strata.place_of(rows, self.design.turned), labels)

    @cached_property
    def errors(self) -> Errors:
        return self.model.errors(self.design.estimands, self.design.target)

    @cached_property
    def shares(self) -> Floats:
        design = self.design
        return neyman_shares(self.errors, self.allowed(self.errors), design.strata.sizes)

    @property
    def undecided(self) -> list[Estimand]:
        levels = self.design.stopping.goal.at_least
        return [
            estimand
            for estimand in self.design.estimands
            if estimand.metric in levels and estimand not in self.decided
        ]

    @property
    def critical_value(self) -> float:
        return float(ndtri((1 + self.design.stopping.confidence) / 2))

    def allowed(self, errors: Errors) -> Floats:
        """The variance at which each estimand would be met."""
        stopping, undecided = self.design.stopping, self.undecided
        levels = [
            stopping.goal.at_least[estimand.metric] if estimand in undecided else np.inf
            for estimand in self.design.estimands
        ]
        apart = np.maximum(np.abs(errors.values - levels), _NEAREST_GOAL)
        return np.asarray(np.minimum(self._goals / self.critical_value, apart / stopping.boundary) ** 2)

    @property
    def expected_halves(self) -> Floats:
        return np.asarray(
            self.critical_value * np.sqrt(self.errors.variances(self.resolved[None])[:, 0]) + 1e-9
        )

    @property
    def _goals(self) -> Floats:
        """Each estimand's half-width; or 1, which any interval meets, if it has only a performance goal."""
        within = self.design.stopping.goal.within
        halves = {metric: _as_half(metric, half) for metric, half in within.items()}
        return np.array([halves.get(estimand.metric, 1.0) for estimand in self.design.estimands])

    @property
    def _has_enough(self) -> bool:
        is_thin = (self.resolved < self.design.fewest) & (self.left > 0)
        return bool(self.resolved.sum() >= FEWEST_CHARTS and not is_thin.any())

    @cached_property
    def _judged(self) -> list[Result]:
        """Empty until the charts can be analysed."""
        try:
            found = self.results if self._has_enough else ()
            return [result.deployed for result in found if result] if all(found) else []
        except InputError:
            return []

    @property
    def _is_near(self) -> bool:
        """The working model must nearly agree, lest a lucky run of verdicts end the review."""
        return self._has_enough and bool((self.expected_halves <= policy.STOPPING_GUARD * self._goals).all())

    @property
    def _is_narrow(self) -> bool:
        return not self.design.stopping.goal.within or (
            self._is_near and bool((self.halves <= self._goals).all())
        )
