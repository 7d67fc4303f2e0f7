"""Where an aimed review stands with the charts so far: whether to stop, and which to draw next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.planning.aims import FEWEST_CHARTS
from ssroc.stats.planning.cells import draw
from ssroc.stats.planning.setting import Setting
from ssroc.stats.planning.steering import Aim, Errors, WorkingModel, best_shares, topped_up

Decision = Literal["above", "below"]
Ending = Literal["goal", "most", "everyone"]
Analyse = Callable[[Integers, Booleans], Sequence[Result | None]]
"""From the charts that have a verdict, the result of each group, or of everyone."""

_NEAREST_BAR = 0.02  # a metric closer to its bar than this is steered for as if it were this far
_LAST_WAVE = 1 / 2  # of a whole one, at least


def _no_rows() -> Integers:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Standing:
    setting: Setting
    analyse: Analyse | None = None
    """None where charts are only planned or drawn."""
    rows: Integers = field(default_factory=_no_rows)
    labels: Floats = field(default_factory=lambda: np.empty(0))
    """NaN where a chart came back with no verdict. Such a patient counts as not reviewed."""
    awaited: Integers = field(default_factory=_no_rows)
    """On lists that may yet come back."""
    decided: Mapping[Aim, Decision] = field(default_factory=dict)
    looked_at: int = 0
    """The charts that had been read at the last look at the bars."""
    assumed: WorkingModel | None = None
    """In place of the one that the charts suggest."""

    def looked(self) -> "Standing":
        """The bars are looked at no oftener than their boundary allows for, and not past the most charts."""
        aims, charts = self.setting.aims, len(self.rows)
        last = min(aims.limit, len(self.setting.scores))
        is_due = self.looked_at < last and charts >= min(self.looked_at + aims.wave, last)
        if not (is_due and self.open_bars and self._judged):
            return self
        decided = dict(self.decided)
        for aim in self.open_bars:
            spread = self._judged[aim.group].main.spread(aim.metric)
            lower, upper, _ = spread.bounds("adjusted", aims.bar_confidence)
            if (is_above := lower[0] >= aims.goal.at_least[aim.metric]) or upper[0] < aims.goal.at_least[
                aim.metric
            ]:
                decided[aim] = "above" if is_above else "below"
        later = replace(self, decided=decided, looked_at=charts)
        vars(later)["results"] = self.results  # which spares a second analysis
        return later

    @cached_property
    def ending(self) -> Ending | None:
        if not self.open_bars and self._is_narrow:
            return "goal"
        if len(self.rows) >= len(self.setting.scores):
            return "everyone"
        return "most" if len(self.rows) >= self.setting.aims.limit else None

    @cached_property
    def results(self) -> Sequence[Result | None]:
        if not (self.analyse and len(self.verdicts[0])):
            raise InputError("No chart has a verdict yet. Record a wave first.")
        return self.analyse(*self.verdicts)

    @cached_property
    def estimates(self) -> dict[Aim, Estimate]:
        """At the deployed cut-off. Empty until there are charts enough."""
        found = [result.main.estimates(self.setting.aims.goal.metrics) for result in self._judged]
        return {aim: found[aim.group][aim.metric] for aim in self.setting.wanted if found}

    @cached_property
    def halves(self) -> Floats:
        """Of each aim's interval; NaN if it has none."""
        own = map(self.estimates.get, self.setting.wanted)
        return np.array([(one.upper - one.lower) / 2 if one else np.nan for one in own])

    @property
    def wave(self) -> int:
        """Smaller where a few more charts should do, as a whole wave would overshoot."""
        whole = self.setting.aims.wave
        if self.open_bars or not self._is_near:
            return whole
        excess = np.nan_to_num(np.max(self.halves / self._goals) ** 2, nan=np.inf) - 1
        return int(np.clip(np.ceil(excess * len(self.rows)), np.ceil(_LAST_WAVE * whole), whole))

    def drawn(self, charts: int) -> Integers:
        """The awaited are counted on to come back, but not to give a cell the few that it must have."""
        setting, taken, out = (
            self.setting,
            np.append(self.rows, self.awaited),
            self.setting.count(self.awaited),
        )
        cell_of, have = setting.cells.of_patient, self.resolved + out
        room, counts, total = have + self.left, have, have.sum() + np.array([charts])
        # First a chart to each cell that has none, then any second that it needs, and then by the shares.
        for most in (np.minimum(setting.fewest, 1) + out, setting.fewest + out, room):
            counts = topped_up(self.shares, counts, np.clip(most, counts, room), total)[0]
        rng = np.random.default_rng([setting.settings.seed, len(taken)])
        # Rounded at random, so that a cell with a small share has that chance of a chart.
        more = np.diff(np.floor(np.append(0, np.cumsum(counts - have)).round(9) + rng.random())).astype(int)
        strata = cell_of.copy()
        strata[taken] = -1
        return draw(strata, more.tolist(), rng)

    @property
    def verdicts(self) -> tuple[Integers, Booleans]:
        is_known = ~np.isnan(self.labels)
        return self.rows[is_known], self.labels[is_known] == 1

    @cached_property
    def resolved(self) -> Floats:
        """In each cell."""
        return self.setting.count(self.verdicts[0])

    @cached_property
    def left(self) -> Floats:
        """To draw from, in each cell."""
        return self.setting.cells.sizes - self.setting.count(np.append(self.rows, self.awaited))

    @cached_property
    def model(self) -> WorkingModel:
        (rows, labels), cells = self.verdicts, self.setting.cells
        return self.assumed or WorkingModel.fit(cells, cells.place_of(rows, self.setting.turned), labels)

    @cached_property
    def errors(self) -> Errors:
        return self.model.errors(self.setting.wanted, self.setting.target)

    @cached_property
    def shares(self) -> Floats:
        setting = self.setting
        return best_shares(self.errors, self.allowed(self.errors), setting.cells.sizes, setting.even_share)

    @property
    def open_bars(self) -> list[Aim]:
        bars = self.setting.aims.goal.at_least
        return [aim for aim in self.setting.wanted if aim.metric in bars and aim not in self.decided]

    @property
    def deviates(self) -> float:
        return float(ndtri((1 + self.setting.aims.confidence) / 2))

    def allowed(self, errors: Errors) -> Floats:
        """The variance at which each aim would be met."""
        aims, open_bars = self.setting.aims, self.open_bars
        bars = [aims.goal.at_least[aim.metric] if aim in open_bars else np.inf for aim in self.setting.wanted]
        apart = np.maximum(np.abs(errors.values - bars), _NEAREST_BAR)
        return np.asarray(np.minimum(self._goals / self.deviates, apart / aims.bar_deviates) ** 2)

    @property
    def expected_halves(self) -> Floats:
        return np.asarray(self.deviates * np.sqrt(self.errors.variances(self.resolved[None])[:, 0]) + 1e-9)

    @property
    def _goals(self) -> Floats:
        """Each aim's half-width; 1, which any interval meets, for a metric that has only a bar."""
        return np.array([self.setting.aims.goal.within.get(aim.metric, 1.0) for aim in self.setting.wanted])

    @property
    def _has_enough(self) -> bool:
        is_thin = (self.resolved < self.setting.fewest) & (self.left > 0)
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
        return not self.setting.aims.goal.within or (
            self._is_near and bool((self.halves <= self._goals).all())
        )
