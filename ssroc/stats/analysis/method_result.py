"""One method's metrics at one operating point."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ssroc.stats.analysis.fitting import Model
from ssroc.stats.arrays import Floats
from ssroc.stats.inference.intervals import Scale, Spread, deviation
from ssroc.stats.roc.fit import Fit, Method
from ssroc.stats.roc.masses import ROUNDING, Confusion, Curves
from ssroc.stats.roc.metrics import METRICS, ppv
from ssroc.stats.roc.operating_points import Point, locate, value_of
from ssroc.stats.settings import Interval, Target


class Estimate(NamedTuple):
    """NaN means that it cannot be estimated. What the user or the cohort fixes has no width."""

    estimate: float
    se: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Reading:
    model: Model
    fit: Fit
    cutoff: float
    """The score to deploy, higher meaning case; NaN if there is none."""
    points: tuple[Point, ...]
    """Of the estimate, the replicates, the cautious replicates and the unsmoothed estimate."""
    is_fixed: bool
    """Whether the cut-off is given, so that every replicate is read at the same score."""

    def spread(self, *keys: str) -> Spread:
        """For metrics of one scale. The threshold is read on the percentile scale."""
        estimate, replicates, cautious, unsmoothed = (
            np.hstack([np.broadcast_to(value_of(point, key), point.auc.shape) for key in keys])
            for point in self.points
        )
        scale: Scale = "ratio" if METRICS[keys[0]].scale == "ratio" else "fraction"
        fit = self.fit
        return Spread(
            estimate[0], replicates, cautious, unsmoothed[0], fit.charts, fit.df, scale, fit.weighted
        )

    def replicates(self, key: str) -> Floats:
        values = self.spread(key).replicates[:, 0]
        if key != "threshold":
            return values
        scores = np.full(len(values), self.cutoff) if self.is_fixed else self.model.cohort.cutoff(values)
        return self.model.as_given(scores)

    def estimates(self, keys: tuple[str, ...], interval: Interval | None = None) -> dict[str, Estimate]:
        settings = self.model.settings
        found: dict[str, Estimate] = {}
        for is_ratio in (False, True):
            if group := [key for key in keys if (METRICS[key].scale == "ratio") == is_ratio]:
                spread = self.spread(*group)
                lower, upper, _ = spread.bounds(interval or settings.interval, settings.confidence)
                # Rounding alone must not make an interval out of something that is fixed.
                exact = np.isclose(lower, upper, rtol=1e-9, atol=1e-9)
                centre = np.where(exact, spread.estimate.round(12), spread.estimate)
                rows = np.array([centre, spread.se, *np.where(exact, centre, (lower, upper))])
                found |= {key: Estimate(*row) for key, row in zip(group, rows.T.tolist(), strict=True)}
        if "threshold" in found:
            found["threshold"] = self._as_score(found["threshold"])
        return {key: found[key] for key in keys}

    def _as_score(self, percentile: Estimate) -> Estimate:
        cohort, score = self.model.cohort, float(self.model.as_given(self.cutoff))
        if np.isnan(self.cutoff):
            return Estimate(*[np.nan] * 4)
        if self.is_fixed:
            return Estimate(score, 0.0, score, score)
        ends = [cohort.quantile(percentile.lower), cohort.cutoff(percentile.upper), self.cutoff]
        lower, _, upper = np.sort(self.model.as_given(np.array(ends))).tolist()
        replicates = self.replicates("threshold")
        unit = np.abs(replicates).max() or 1  # so that neither huge nor tiny scores upset the squares
        return Estimate(score, float(deviation(replicates[:, None] / unit)[0] * unit), lower, upper)


def read(model: Model, method: Method, target: Target) -> Reading:
    """A coarse score is read at the real cut-off nearest the target; any other, at the target itself."""
    fit, cohort = model.fits[method], model.cohort
    if target.kind == "threshold":
        return _read_fixed(model, fit, model.settings.sign * target.value)
    if cohort.levels is not None and len(cohort.levels) <= 2:
        return _read_fixed(model, fit, float(cohort.levels[-1]))
    if fit.blind is not None or (target.kind == "ppv" and highest_ppv(fit) < target.value - ROUNDING):
        return _read_fixed(model, fit, np.nan)
    position = locate(fit.estimate, target)
    cutoff = _deployable(model, fit, target, position)
    if cohort.levels is not None:
        # A level that no one reviewed is no place for a cut-off.
        return _read_fixed(model, fit, min(cutoff, float(model.charts.scores[-1])))

    def at_target(curves: Curves) -> Floats:
        positions = locate(curves, target)
        return np.hstack([curves.auc, positions, *curves.at(positions)])

    every = fit.evaluate(at_target, fit.axis.percentile_at(position).item())
    points = tuple(_point(model, fit, *np.hsplit(found, 6)) for found in every)
    return Reading(model, fit, cutoff, points, is_fixed=False)


def highest_ppv(fit: Fit) -> float:
    return float(np.nanmax(ppv(fit.estimate.vertices())))


def _read_fixed(model: Model, fit: Fit, cutoff: float) -> Reading:
    at = np.array([np.nan if np.isnan(cutoff) else model.cohort.share_below(cutoff)])
    seen = _without_unreviewed_side(model, fit, cutoff)

    def point(auc: Floats, *table: Floats) -> Point:
        return Point(auc if fit.blind is None else np.nan * auc, Confusion(*table), at[None], at[None])

    every = fit.evaluate(
        lambda curves: np.hstack([curves.auc, *seen.table_at(curves, at)]),
        None if np.isnan(cutoff) else at.item(),
    )
    points = tuple(point(*np.hsplit(found, 5)) for found in every)
    return Reading(model, seen, cutoff, points, is_fixed=True)


def _without_unreviewed_side(model: Model, fit: Fit, cutoff: float) -> Fit:
    """A coarse score's rare level may borrow a rate, but not when it is all of one side of the cut-off."""
    cohort, charts = model.cohort, model.charts.scores
    if cohort.levels is None or fit.blind or not cohort.scores[0] < cutoff <= cohort.scores[-1]:
        return fit
    edge = float(cohort.share_below(cutoff))
    if cutoff > charts[-1]:
        return replace(fit, blind=(edge, 1))
    return replace(fit, blind=(0, edge)) if cutoff <= charts[0] else fit


def _deployable(model: Model, fit: Fit, target: Target, position: Floats) -> float:
    """The real score nearest the operating point that still meets the target."""
    if target.kind != "tpr":
        return model.cohort.cutoff(fit.axis.percentile_at(position)).item()
    whole = np.floor(position + 1e-9) if fit.axis.stepwise else position
    return model.cohort.quantile(fit.axis.percentile_at(whole)).item()


def _point(model: Model, fit: Fit, auc: Floats, positions: Floats, *cells: Floats) -> Point:
    table, percentile = Confusion(*cells), fit.axis.percentile_at(positions)
    point = Point(auc, table, percentile, percentile)
    if len(positions) == 1:
        return point
    # Another cohort would put the same score at another percentile. Part of that is in the masses.
    expected = fit.estimate.at(positions.T)
    seen = (table.fn + table.tn) / table.total - ((expected.fn + expected.tn) / expected.total).T
    unseen = np.sqrt(percentile * (1 - percentile) * (1 - fit.cohort_share) / model.cohort.size)
    shift = fit.cohort_share * seen + unseen * model.perturbation.normal
    return point._replace(population_percentile=np.clip(percentile + shift, 0, 1))
