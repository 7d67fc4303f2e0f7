"""A review that aims each wave of charts at a goal, and says when to stop."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.method_result import Estimate, MethodResult
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.inputs import as_labels, as_scores, require_aligned, require_same_length
from ssroc.stats.data.labeled import WEIGHTS, Design
from ssroc.stats.data.patients import Patients
from ssroc.stats.data.surrogate_inputs import Given, coded_surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import FEWEST_CHARTS, USUAL_WAVE, Aims
from ssroc.stats.planning.cells import Cells
from ssroc.stats.planning.steering import Aim, Errors, WorkingModel, best_shares, topped_up
from ssroc.stats.settings import Direction, Settings, Target, require_whole

Decision = Literal["above", "below"] | None
Ending = Literal["goal", "most", "everyone"] | None

MOST_GROUPS = 20
_NEAR = 1.25  # times the half-width: until the working model expects as much, no narrow interval is trusted
_NEAREST_BAR = 0.02  # a metric closer to its bar than this is steered for as if it were this far
_TWO_CHARTS_FROM = 0.02  # of a group: a cell this large needs two, to show its own variance
_RANGE = (0.1, 0.9)
_TOTALS = 60  # that a forecast tries


class Forecast(NamedTuple):
    """How many more charts the review will take. `high` is None if it may take more than can be read."""

    charts: int | None
    """None if the goal is out of reach."""
    low: int | None
    high: int | None
    within_reach: dict[str, float]
    """For each metric, the half-width to expect once as many as can be have been read."""


class Review:
    """Chooses charts a wave at a time, where they tell most about a goal, and stops when it is met.

    A review never changes: `record` returns the next one. Its intervals are the spline's.

    Parameters
    ----------
    scores
        Of every patient in the cohort, or 1 and 0 for a yes/no rule.
    fpr, threshold, tpr, ppv, youden
        The operating point, as in `analyze`. The goal is for the cut-off that it leads to.
    within
        By metric, how far its interval may reach either way: half its width.
    at_least
        By metric, a bar. The review goes on until it is known to be above or below, or `most` are read.
    most
        The most charts to read. With a bar it is 500 unless given, and it sets how strict each look is.
    wave
        How many charts to draw at a time.
    surrogates
        For every patient, as in `analyze`. Charts are aimed by the first, and all are used in the result.
    groups
        Each patient's group, if the goal is to be met within each.
    replicates, confidence, direction, rng
        As in `analyze`.

    Examples
    --------
    >>> import numpy as np, ssroc
    >>> rng = np.random.default_rng(0)
    >>> truth = rng.random(20_000) < 0.25
    >>> scores = rng.normal(2 * truth)
    >>> review = ssroc.Review(scores, threshold=1.3, within={"tpr": 0.1, "ppv": 0.1})
    >>> while not review.done:
    ...     rows = review.next_charts()
    ...     review = review.record(rows, truth[rows])
    >>> review.ending, review.charts < 250
    ('goal', True)
    """

    def __init__(
        self,
        scores: ArrayLike,
        *,
        fpr: float | None = None,
        threshold: float | None = None,
        tpr: float | None = None,
        ppv: float | None = None,
        youden: bool = False,
        within: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
        most: int | None = None,
        wave: int = USUAL_WAVE,
        surrogates: Given = None,
        groups: ArrayLike | None = None,
        replicates: int = 500,
        confidence: float = 0.95,
        direction: Direction = "higher",
        rng: int | np.random.Generator | None = 0,
    ) -> None:
        target = Target.choose(fpr, threshold, tpr, ppv, youden)
        settings = Settings(target, None, replicates, confidence, direction=direction, recalibration="spline")
        settings = settings.with_options(rng=rng)
        self._aims = Aims(copy(within or {}), copy(at_least or {}), most, wave, confidence)
        self._scores = as_scores("scores", scores).copy()
        if len(self._scores) < 2:
            raise InputError("Give the score of every patient in the cohort.")
        self._surrogates = coded_surrogates(surrogates, scores)
        self._groups, self._names = _coded_groups(groups, scores)
        self._turned = self._scores if settings.sign > 0 else -self._scores
        self._target = Target("threshold", settings.sign * target.value) if threshold is not None else target
        self._cells = Cells.over(self._turned, self._target, self._surrogates, self._groups)
        self._settings = settings.with_options(strata=settings.sign * self._cells.cuts)
        self._wanted = [Aim(key, group) for key in self._aims.metrics for group in range(len(self._names))]
        self._rows, self._labels = np.empty(0, np.int64), np.empty(0)
        self._decided: dict[Aim, Decision] = {}
        self._looked_at = 0
        _require_both_sides(self._cells, self._aims)
        self._lasting = tuple(vars(self))

    @property
    def charts(self) -> int:
        """How many have been read, with a verdict or not."""
        return len(self._rows)

    @property
    def done(self) -> bool:
        return self.ending is not None

    @cached_property
    def ending(self) -> Ending:
        """Why it is done: the "goal" is met, the "most" charts have been read, or "everyone" has."""
        if len(self._decided) == len(self._bars) and self._is_narrow:
            return "goal"
        if self.charts >= len(self._scores):
            return "everyone"
        return "most" if self.charts >= self._aims.limit else None

    @property
    def decisions(self) -> dict[str, Any]:
        """For each bar "above", "below" or None; with groups, a dict of those by group. None ever changes."""
        found = {
            key: {name: self._decided.get(Aim(key, group)) for group, name in enumerate(self._names)}
            for key in self._aims.at_least
        }
        return found if self._groups is not None else {key: own[None] for key, own in found.items()}

    @cached_property
    def result(self) -> Result:
        """Of the charts so far, as from `analyze`. The goal is about its `deployed` cut-off."""
        if np.isnan(self._labels).all():
            raise InputError("No chart has a verdict yet. Record a wave first.")
        return run(*self._patients(self._groups).prepared(self._settings, self._design(self._groups is None)))

    @cached_property
    def results(self) -> dict[Any, Result]:
        """Of each group, at the whole cohort's cut-off."""
        if self._groups is None:
            return {None: self.result.deployed}
        everyone, rows = self._patients(None), self._rows[~np.isnan(self._labels)]
        own, others = self._groups[rows], np.delete(self._groups, rows)
        cutoff = self._settings.target.value if self._target.kind == "threshold" else self.result.cutoff
        settings = self._settings.with_options(threshold=cutoff)
        return {
            name: run(*everyone.only(own == group, others == group).prepared(settings, self._design(True)))
            for group, name in enumerate(self._names)
        }

    def next_charts(self, charts: int | None = None, *, awaited: ArrayLike = ()) -> Integers:
        """Positions in the scores, in random order: one wave, or so many charts. Empty once it is done.

        Asking again gives the same ones. `awaited` are on lists that may yet come back, and are passed over.
        """
        out = np.setdiff1d(self._as_rows(awaited), self._rows)
        taken, cells = np.append(self._rows, out), self._cells
        if charts is None:
            charts = 0 if self.done else min(self._wave, max(self._aims.limit - len(taken), 0))
        require_whole("number of charts", charts, 0)
        left = cells.sizes - self._count(taken)
        have = self._resolved + self._count(out)
        more = self._allot(min(charts, int(left.sum())), have, have + left)
        rng = np.random.default_rng([self._settings.seed, len(taken)])
        # Rounded at random, so that a cell with a small share has that chance of a chart.
        counts = np.diff(np.floor(np.append(0, np.cumsum(more)).round(9) + rng.random())).astype(np.int64)
        drawn = [np.empty(0, np.int64)]
        for cell in np.flatnonzero(counts):
            members = np.flatnonzero(cells.of_patient == cell)
            members = np.delete(members, np.searchsorted(members, taken[cells.of_patient[taken] == cell]))
            drawn.append(rng.choice(members, counts[cell], replace=False))
        return rng.permutation(np.concatenate(drawn))

    def record(self, rows: ArrayLike, labels: ArrayLike) -> "Review":
        """With these verdicts added: 1 for a case, 0 for a control, and None or NaN if unsure or unavailable.

        The rows are all or some of a wave, or charts that were drawn at random from the whole cohort.
        """
        new, cells = self._as_rows(rows), pd.Series(np.asarray(labels, dtype=object).ravel())
        require_same_length("labels", cells, len(new), "rows")
        if len(np.union1d(new, self._rows)) < len(new) + self.charts:
            raise InputError("A patient has been recorded twice. Give each chart one verdict.")
        verdicts, has_verdict = np.full(len(new), np.nan), cells.notna().to_numpy()
        if has_verdict.any():
            verdicts[has_verdict] = as_labels(cells[has_verdict].tolist(), int(has_verdict.sum()))
        later = object.__new__(Review)
        vars(later).update({name: vars(self)[name] for name in (*self._lasting, "_lasting")})
        later._rows, later._labels = np.append(self._rows, new), np.append(self._labels, verdicts)
        later._look()
        return later

    @cached_property
    def remaining(self) -> Forecast:
        """About how many more charts will meet the goal, by the working model."""
        have, kept = self._resolved, (self._resolved.sum() + 1) / (self.charts + 1)
        left = self._cells.sizes - self._count(self._rows)
        more = np.unique(
            np.geomspace(1, max(min(self._aims.limit - self.charts, left.sum()), 1), _TOTALS).round()
        )
        counts = topped_up(self._shares, have, have + kept * left, have.sum() + kept * more)
        each = self._model.errors(self._wanted, self._target, in_each_draw=True)
        variances = each.variances(counts) * self._scale[:, None]
        is_enough = (variances <= self._allowed(each)[..., None]).all(axis=1) & (
            have.sum() + kept * more >= FEWEST_CHARTS
        )
        needed = np.where(is_enough.any(axis=1), more[is_enough.argmax(axis=1)], np.inf) * (
            self.ending != "goal" or np.nan
        )
        middle, low, high = np.quantile(
            np.nan_to_num(needed, posinf=np.inf), [0.5, *_RANGE], method="nearest"
        )
        halves = self._deviates * np.sqrt(np.median(variances[..., -1], axis=0)).reshape(
            len(self._aims.metrics), -1
        )
        charts, low, high = (int(count) if np.isfinite(count) else None for count in (middle, low, high))
        return Forecast(
            charts, low, high, dict(zip(self._aims.metrics, halves.max(axis=1).tolist(), strict=True))
        )

    def __repr__(self) -> str:
        return f"Review({self.charts:,} charts read; {'done' if self.done else 'not done'})"

    def _as_rows(self, rows: ArrayLike) -> Integers:
        found = np.asarray(rows).ravel()
        if len(found) and (
            found.dtype.kind not in "iu" or found.min() < 0 or found.max() >= len(self._scores)
        ):
            raise InputError("Give the rows as positions in the scores, as `next_charts` returns them.")
        return found.astype(np.int64)

    def _count(self, rows: Integers) -> Floats:
        return np.bincount(self._cells.of_patient[rows], minlength=len(self._cells.sizes)).astype(float)

    @cached_property
    def _resolved(self) -> Floats:
        return self._count(self._rows[~np.isnan(self._labels)])

    @cached_property
    def _fewest(self) -> Floats:
        sizes = self._cells.sizes.reshape(len(self._names), -1)
        is_large = sizes >= _TWO_CHARTS_FROM * sizes.sum(axis=1, keepdims=True)
        return np.asarray(np.minimum(1 + is_large, sizes).ravel())

    @property
    def _wave(self) -> int:
        """Smaller where a few more charts should do, as a whole wave would overshoot."""
        aims = self._aims
        if len(self._decided) < len(self._bars) or not self._is_near:
            return aims.wave
        excess = np.nan_to_num(np.max(self._halves / self._goals) ** 2, nan=np.inf) - 1
        return int(np.clip(np.ceil(excess * self.charts), -(-aims.wave // 4), aims.wave))

    def _allot(self, charts: int, have: Floats, room: Floats) -> Floats:
        """First one chart to each cell that has none, then its second, and then by the shares."""
        goal, counts = have.sum() + charts, have
        for most in (np.minimum(self._fewest, 1), self._fewest, room):
            most = np.clip(most, counts, room)
            counts = topped_up(self._shares, counts, most, np.array([min(goal, most.sum())]))[0]
        return np.asarray(counts - have)

    @cached_property
    def _model(self) -> WorkingModel:
        known = ~np.isnan(self._labels)
        places = self._cells.place_of(self._rows[known], self._turned)
        return WorkingModel.fit(self._cells, places, self._labels[known] == 1)

    @cached_property
    def _errors(self) -> Errors:
        return self._model.errors(self._wanted, self._target)

    @cached_property
    def _shares(self) -> Floats:
        return best_shares(self._errors, self._allowed(self._errors), self._cells.sizes)

    @property
    def _deviates(self) -> float:
        return float(ndtri((1 + self._aims.confidence) / 2))

    @property
    def _bars(self) -> list[Aim]:
        return [aim for aim in self._wanted if aim.metric in self._aims.at_least]

    def _allowed(self, errors: Errors) -> Floats:
        """The variance at which each aim would be met."""
        aims = self._aims
        ses = (
            np.array([aims.within.get(aim.metric, 1) for aim in self._wanted]) / self._deviates
            + 0 * errors.values
        )
        for aim in (aim for aim in self._bars if aim not in self._decided):
            at = self._wanted.index(aim)
            apart = np.maximum(np.abs(errors.values[..., at] - aims.at_least[aim.metric]), _NEAREST_BAR)
            ses[..., at] = np.minimum(ses[..., at], apart / aims.bar_deviates)
        return np.asarray(ses**2)

    @property
    def _expected_halves(self) -> Floats:
        return np.asarray(self._deviates * np.sqrt(self._errors.variances(self._resolved[None])[:, 0]))

    @cached_property
    def _can_be_judged(self) -> bool:
        left = self._cells.sizes - self._count(self._rows)
        is_thin = (self._resolved < self._fewest) & (left > 0)
        return bool(self._resolved.sum() >= FEWEST_CHARTS and not is_thin.any())

    @cached_property
    def _parts(self) -> list[MethodResult] | None:
        """Of each group. None if the charts cannot be analysed yet."""
        try:
            return [result.main for result in self.results.values()] if self._can_be_judged else None
        except InputError:
            return None

    @cached_property
    def _halves(self) -> Floats:
        """Of each aim's interval; NaN if it has none."""
        found = [part.estimates(self._aims.metrics) for part in self._parts or ()]
        own = [found[group][key] if found else Estimate(*[np.nan] * 4) for key, group in self._wanted]
        return np.array([(one.upper - one.lower) / 2 for one in own])

    @property
    def _scale(self) -> Floats:
        """How far the intervals' variance is from what the working model expects."""
        ratios = np.nan_to_num(self._halves / np.maximum(self._expected_halves, 1e-9), nan=1)
        return np.asarray(np.clip(ratios, 1 / _NEAR, 2) ** 2)

    @property
    def _goals(self) -> Floats:
        return np.array([self._aims.within.get(aim.metric, np.inf) for aim in self._wanted])

    @property
    def _is_near(self) -> bool:
        """The working model must nearly agree, lest a lucky run of verdicts end the review."""
        return self._can_be_judged and bool((self._expected_halves <= _NEAR * self._goals).all())

    @property
    def _is_narrow(self) -> bool:
        if not self._aims.within:
            return True
        return self._is_near and bool(((self._halves <= self._goals) | np.isinf(self._goals)).all())

    def _look(self) -> None:
        """At the bars: no oftener than the boundary allows for, and never after the most charts."""
        aims, open_bars = self._aims, [aim for aim in self._bars if aim not in self._decided]
        is_last = self._looked_at < min(aims.limit, len(self._scores)) <= self.charts
        is_due = self._looked_at + aims.wave <= self.charts < aims.limit
        if not (open_bars and (is_due or is_last) and (parts := self._parts)):
            return
        self._looked_at, self._decided = self.charts, dict(self._decided)
        for aim in open_bars:
            lower, upper, _ = parts[aim.group].spread(aim.metric).bounds("adjusted", aims.bar_confidence)
            if lower[0] >= aims.at_least[aim.metric] or upper[0] < aims.at_least[aim.metric]:
                self._decided[aim] = "above" if lower[0] >= aims.at_least[aim.metric] else "below"

    def _patients(self, groups: Integers | None) -> Patients:
        """A patient with no verdict counts as not reviewed."""
        rows, is_other = self._rows[known := ~np.isnan(self._labels)], np.ones(len(self._scores), np.bool_)
        is_other[rows] = False
        read = self._surrogates and self._surrogates[rows]
        others_read = self._surrogates and self._surrogates[is_other]
        picked = [
            np.append(part[rows], part[is_other])
            for part in (self._cells.verdicts, groups)
            if part is not None
        ]
        return Patients(
            self._scores[rows],
            self._labels[known] == 1,
            self._scores[is_other],
            None,
            None,
            read,
            others_read,
            tuple(picked),
        )

    def _design(self, is_by_surrogate_alone: bool) -> Design:
        by = self._surrogates.names[0] if self._surrogates and is_by_surrogate_alone else None
        return WEIGHTS._replace(surrogate=by)


def _coded_groups(groups: ArrayLike | None, scores: Any) -> tuple[Integers | None, list[Any]]:
    if groups is None:
        return None, [None]
    require_aligned({"scores": scores, "groups": groups})
    codes, names = pd.factorize(
        pd.Series(np.asarray(groups, dtype=object).ravel()).astype(object), sort=False
    )
    require_same_length("groups", codes, len(scores), "scores")
    if (codes < 0).any() or len(names) > MOST_GROUPS:
        raise InputError(f"Give every patient one of at most {MOST_GROUPS} groups.")
    return codes.astype(np.int64), names.tolist()


def _require_both_sides(cells: Cells, aims: Aims) -> None:
    by_bin = cells.patients.sum(axis=1)
    flagged, unflagged = (
        by_bin[:, side].sum(axis=1).all()
        for side in (cells.edges >= cells.first_cutoff, cells.edges < cells.first_cutoff)
    )
    if not flagged and set(aims.metrics) - {"npv", "auc", "prevalence"}:
        raise InputError(
            "The cut-off flags no patient, in the cohort or in a group. Choose one among the scores."
        )
    if not unflagged and set(aims.metrics) - {"ppv", "auc", "prevalence"}:
        raise InputError(
            "Every patient is flagged, in the cohort or in a group, so aim at PPV alone or add the others."
        )
