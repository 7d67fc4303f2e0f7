"""Where an aimed review stands with the charts so far: whether to stop, and which to draw next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import FEWEST_CHARTS
from ssroc.stats.planning.setting import Setting
from ssroc.stats.planning.steering import Aim, Errors, WorkingModel, best_shares, topped_up

Decision = Literal["above", "below"]
Ending = Literal["goal", "most", "everyone"]

_NEAR = 1.25  # times the goal: until the working model expects as little, no narrow interval is trusted
_NEAREST_BAR = 0.02  # a metric closer to its bar than this is steered for as if it were this far
_LAST_WAVE = 1 / 4  # of a whole one, at least
_RANGE = (0.1, 0.9)
_TOTALS = 120  # that a forecast tries


class Forecast(NamedTuple):
    """How many more charts the review will take. Each is None if that is more than can be read."""

    charts: int | None
    low: int | None
    high: int | None
    within_reach: dict[str, float]
    """For each metric, the half-width to expect once as many as can be have been read."""


@dataclass(frozen=True, eq=False)
class Standing:
    setting: Setting
    rows: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    labels: Floats = field(default_factory=lambda: np.empty(0))
    """NaN where a chart came back with no verdict. Such a patient counts as not reviewed."""
    decided: Mapping[Aim, Decision] = field(default_factory=dict)
    looked_at: int = 0
    """The charts that had been read at the last look at the bars."""

    def recorded(self, rows: Integers, labels: Floats) -> "Standing":
        """The bars are looked at no oftener than their boundary allows for, and not past the most charts."""
        later = replace(self, rows=np.append(self.rows, rows), labels=np.append(self.labels, labels))
        aims, charts = self.setting.aims, len(later.rows)
        last = min(aims.limit, len(self.setting.scores))
        is_due = self.looked_at < last and charts >= min(self.looked_at + aims.wave, last)
        if not (is_due and self._open_bars and (results := later._judged)):
            return later
        decided = dict(self.decided)
        for aim in self._open_bars:
            lower, upper, _ = (
                results[aim.group].main.spread(aim.metric).bounds("adjusted", aims.bar_confidence)
            )
            if (is_above := lower[0] >= aims.at_least[aim.metric]) or upper[0] < aims.at_least[aim.metric]:
                decided[aim] = "above" if is_above else "below"
        looked = replace(later, decided=decided, looked_at=charts)
        vars(looked).update(vars(later) | vars(looked))  # which keeps the analysis
        return looked

    @cached_property
    def ending(self) -> Ending | None:
        if not self._open_bars and self._is_narrow:
            return "goal"
        if len(self.rows) >= len(self.setting.scores):
            return "everyone"
        return "most" if len(self.rows) >= self.setting.aims.limit else None

    @cached_property
    def result(self) -> Result:
        if not len(self._verdicts[0]):
            raise InputError("No chart has a verdict yet. Record a wave first.")
        return self.setting.analysed(*self._verdicts)

    @cached_property
    def results(self) -> list[Result]:
        """Of each group, at the one cut-off."""
        if self.setting.groups is None:
            return [self.result.deployed]
        target = self.setting.settings.target
        cutoff = target.value if target.kind == "threshold" else self.result.cutoff
        return self.setting.analysed_by_group(*self._verdicts, cutoff)

    @property
    def wave(self) -> int:
        """Smaller where a few more charts should do, as a whole wave would overshoot."""
        whole = self.setting.aims.wave
        if self._open_bars or not self._is_near:
            return whole
        excess = np.nan_to_num(np.max(self._halves / self._goals) ** 2, nan=np.inf) - 1
        return int(np.clip(np.ceil(excess * len(self.rows)), np.ceil(_LAST_WAVE * whole), whole))

    def drawn(self, charts: int, awaited: Integers) -> Integers:
        """The awaited are counted on to come back."""
        setting, taken = self.setting, np.append(self.rows, awaited)
        cell_of, have = setting.cells.of_patient, self._resolved + setting.count(awaited)
        room, counts = have + setting.cells.sizes - setting.count(taken), have
        # First a chart to each cell that has none, then any second that it needs, and then by the shares.
        for most in (np.minimum(setting.fewest, 1), setting.fewest, room):
            counts = topped_up(
                self._shares, counts, np.clip(most, counts, room), have.sum() + np.array([charts])
            )[0]
        rng = np.random.default_rng([setting.settings.seed, len(taken)])
        # Rounded at random, so that a cell with a small share has that chance of a chart.
        more = np.diff(np.floor(np.append(0, np.cumsum(counts - have)).round(9) + rng.random())).astype(int)
        rows = [np.empty(0, np.int64)]
        for cell in np.flatnonzero(more):
            members = np.flatnonzero(cell_of == cell)
            members = np.delete(members, np.searchsorted(members, taken[cell_of[taken] == cell]))
            rows.append(rng.choice(members, more[cell], replace=False))
        return rng.permutation(np.concatenate(rows))

    @cached_property
    def forecast(self) -> Forecast:
        """In each draw of the working model, the fewest more charts at which every aim would be met."""
        setting, have, metrics = self.setting, self._resolved, self.setting.aims.metrics
        left, kept = setting.cells.sizes - setting.count(self.rows), (have.sum() + 1) / (len(self.rows) + 1)
        most = min(setting.aims.limit - len(self.rows), left.sum())
        more = np.unique(np.geomspace(1, most, _TOTALS).round()) if most > 0 else np.zeros(1)
        totals = have.sum() + kept * more
        errors = self._model.errors(setting.wanted, setting.target, in_each_draw=True)
        # The intervals so far show how far they are from what the model expects.
        scale = np.clip(np.nan_to_num(self._halves / self._expected_halves, nan=1), 1 / _NEAR, 2) ** 2
        variances = scale[:, None] * errors.variances(
            topped_up(self._shares, have, have + kept * left, totals)
        )
        is_met = (variances <= self._allowed(errors)[..., None]).all(axis=1) & (totals >= FEWEST_CHARTS)
        needed = np.where(is_met.any(axis=1) & (most > 0), more[is_met.argmax(axis=1)], np.inf)
        found = (
            np.quantile(needed, [0.5, *_RANGE], method="nearest") if self.ending != "goal" else np.zeros(3)
        )
        charts, low, high = (int(count) if np.isfinite(count) else None for count in found)
        halves = self._deviates * np.sqrt(np.median(variances[..., -1], axis=0)).reshape(len(metrics), -1)
        return Forecast(charts, low, high, dict(zip(metrics, halves.max(axis=1).tolist(), strict=True)))

    @property
    def _verdicts(self) -> tuple[Integers, Booleans]:
        is_known = ~np.isnan(self.labels)
        return self.rows[is_known], self.labels[is_known] == 1

    @cached_property
    def _resolved(self) -> Floats:
        return self.setting.count(self._verdicts[0])

    @cached_property
    def _model(self) -> WorkingModel:
        (rows, labels), cells = self._verdicts, self.setting.cells
        return WorkingModel.fit(cells, cells.place_of(rows, self.setting.turned), labels)

    @cached_property
    def _errors(self) -> Errors:
        return self._model.errors(self.setting.wanted, self.setting.target)

    @cached_property
    def _shares(self) -> Floats:
        return best_shares(self._errors, self._allowed(self._errors), self.setting.cells.sizes)

    @property
    def _open_bars(self) -> list[Aim]:
        bars = self.setting.aims.at_least
        return [aim for aim in self.setting.wanted if aim.metric in bars and aim not in self.decided]

    @property
    def _goals(self) -> Floats:
        """Each aim's half-width; 1, which any interval meets, for a metric that has only a bar."""
        return np.array([self.setting.aims.within.get(aim.metric, 1.0) for aim in self.setting.wanted])

    @property
    def _deviates(self) -> float:
        return float(ndtri((1 + self.setting.aims.confidence) / 2))

    def _allowed(self, errors: Errors) -> Floats:
        """The variance at which each aim would be met."""
        aims, open_bars = self.setting.aims, self._open_bars
        bars = [aims.at_least[aim.metric] if aim in open_bars else np.inf for aim in self.setting.wanted]
        apart = np.maximum(np.abs(errors.values - bars), _NEAREST_BAR)
        return np.asarray(np.minimum(self._goals / self._deviates, apart / aims.bar_deviates) ** 2)

    @property
    def _expected_halves(self) -> Floats:
        return np.asarray(self._deviates * np.sqrt(self._errors.variances(self._resolved[None])[:, 0]) + 1e-9)

    @property
    def _has_enough(self) -> bool:
        setting = self.setting
        is_thin = (self._resolved < setting.fewest) & (setting.count(self.rows) < setting.cells.sizes)
        return bool(self._resolved.sum() >= FEWEST_CHARTS and not is_thin.any())

    @cached_property
    def _judged(self) -> list[Result]:
        """Empty until the charts can be analysed."""
        try:
            return self.results if self._has_enough else []
        except InputError:
            return []

    @cached_property
    def _halves(self) -> Floats:
        """Of each aim's interval; NaN if it has none."""
        if not self._judged:
            return np.full(len(self.setting.wanted), np.nan)
        found = [result.main.estimates(self.setting.aims.metrics) for result in self._judged]
        own = (found[group][metric] for metric, group in self.setting.wanted)
        return np.array([(one.upper - one.lower) / 2 for one in own])

    @property
    def _is_near(self) -> bool:
        """The working model must nearly agree, lest a lucky run of verdicts end the review."""
        return self._has_enough and bool((self._expected_halves <= _NEAR * self._goals).all())

    @property
    def _is_narrow(self) -> bool:
        return not self.setting.aims.within or (self._is_near and bool((self._halves <= self._goals).all()))
