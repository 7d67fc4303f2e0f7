"""One method's metrics at one operating point."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats
from ssroc.stats.inference.intervals import Spread
from ssroc.stats.published import ROUNDING, Confusion, ppv, se
from ssroc.stats.recalibration.isolated import ALONE
from ssroc.stats.roc.fit import Fit, Method
from ssroc.stats.roc.masses import CumulativeMasses
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.roc.operating_points import OperatingPoint, locate, value_of
from ssroc.stats.settings import Interval, Target


class Estimate(NamedTuple):
    """NaN means that it cannot be estimated. What the user or the cohort fixes has no width."""

    estimate: float
    se: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class MethodResult:
    analysis: Analysis
    fit: Fit
    cutoff: float
    """The score to deploy, higher meaning case; NaN if there is none."""
    points: tuple[OperatingPoint, ...]
    """Of the estimate, the replicates, the unsmoothed estimate and the posterior."""
    overall: dict[str, Floats]
    """The posterior of the AUC and the prevalence, which is the same at any operating point."""
    is_fixed: bool
    """Whether the cut-off is given, so that every replicate is read at the same score."""

    def spread(self, *keys: str) -> Spread:
        """For metrics of one scale. The threshold is read on the percentile scale."""
        values = np.hstack([value_of(self._stacked, key) for key in keys])
        evaluated = np.split(values, np.cumsum([len(point.auc) for point in self.points[:-1]]))
        for column, key in enumerate(keys):
            if key in self.overall:
                evaluated[-1][:, column, None] = self.overall[key]
        spread = self.fit.spread(evaluated, "ratio" if METRICS[keys[0]].scale == "ratio" else "fraction")
        denominators = np.array([self._denominators.get(key, np.nan) for key in keys], dtype=float)
        if "ppv" in keys and self.is_fixed and self._is_smoothed and self._is_like_a_proportion:
            # A mean over few charts: Wilson's interval covers as well as the percentiles, and is narrower.
            counts = spread.effective_counts(self.analysis.settings.confidence)
            denominators[keys.index("ppv")] = counts[keys.index("ppv")]
        return replace(spread, denominators=denominators)

    @cached_property
    def _stacked(self) -> OperatingPoint:
        """All the points' rows as one, so that each metric is worked out once."""
        parts = [np.broadcast_arrays(auc, *table, *percentiles) for auc, table, *percentiles in self.points]
        auc, *cells, percentile, population = map(np.concatenate, zip(*parts, strict=True))
        return OperatingPoint(auc, Confusion(*cells), percentile, population)

    @property
    def _is_smoothed(self) -> bool:
        is_plain_rule = self.analysis.cohort.is_rule and self.analysis.surrogate_model is None
        return not (self.fit.axis.stepwise or is_plain_rule)

    @property
    def _is_like_a_proportion(self) -> bool:
        """Not if some flagged patients' risk rests on one chart or none, or on a level's few verdicts."""
        analysis, cells = self.analysis, self.analysis.calibration
        if any(gap.highest >= self.cutoff for gap in analysis.sampling.gaps):
            return False
        if analysis.surrogate_model and analysis.cohort.levels is not None:
            return False
        return cells is None or not (cells.risk.support[cells.scores >= self.cutoff] < ALONE).any()

    @cached_property
    def _denominators(self) -> dict[str, int]:
        """For each metric that is a plain proportion of some charts, how many those are."""
        sample, cohort = self.analysis.sample, self.analysis.cohort
        flagged = int(np.count_nonzero(sample.scores >= self.cutoff))
        counts: dict[str, int] = {}
        if self.is_fixed and not self._is_smoothed and sample.design.kind != "weights":
            cuts, edge = cohort.share_below(sample.design.cuts), cohort.share_below(self.cutoff)
            # Within one band, charts are a simple random sample.
            if not ((edge < cuts) & (cuts < 1)).any():
                counts["ppv"] = flagged
            if not ((cuts > 0) & (cuts < edge)).any():
                counts["npv"] = len(sample) - flagged
        if self.fit.axis.stepwise and sample.design.kind == "random":
            counts["prevalence"] = len(sample)
            if self.is_fixed and cohort.scores[0] < self.cutoff <= cohort.scores[-1]:
                counts |= {"tpr": sample.cases, "fpr": sample.controls, "specificity": sample.controls}
        return counts

    def replicates(self, key: str) -> Floats:
        values = self.spread(key).replicates[:, 0]
        if key != "threshold":
            return values
        scores = np.full(len(values), self.cutoff) if self.is_fixed else self.analysis.cohort.cutoff(values)
        return self.analysis.as_given(scores)

    def estimates(self, keys: tuple[str, ...], interval: Interval | None = None) -> dict[str, Estimate]:
        settings = self.analysis.settings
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
        cohort, score = self.analysis.cohort, float(self.analysis.as_given(self.cutoff))
        if np.isnan(self.cutoff):
            return Estimate(*[np.nan] * 4)
        if self.is_fixed:
            return Estimate(score, 0.0, score, score)
        ends = [cohort.quantile(percentile.lower), cohort.cutoff(percentile.upper), self.cutoff]
        lower, _, upper = np.sort(self.analysis.as_given(np.array(ends))).tolist()
        replicates = self.replicates("threshold")
        unit = np.abs(replicates).max() or 1  # so that neither huge nor tiny scores upset the squares
        return Estimate(score, float(se(replicates[:, None] / unit)[0] * unit), lower, upper)


def method_result(analysis: Analysis, method: Method, target: Target) -> MethodResult:
    """A coarse score is read at the real cut-off nearest the target; any other, at the target itself."""
    fit, cohort = analysis.fits[method], analysis.cohort
    if target.kind == "threshold":
        return _read_fixed(analysis, fit, analysis.settings.sign * target.value)
    if cohort.is_rule:
        return _read_fixed(analysis, fit, float(cohort.scores[-1]))
    if fit.unestimable is not None or (target.kind == "ppv" and highest_ppv(fit) < target.value - ROUNDING):
        return _read_fixed(analysis, fit, np.nan)
    position = locate(fit.estimate, target)
    cutoff = _deployable(analysis, fit, target, position)
    if cohort.levels is not None:
        # A level that no one reviewed is no place for a cut-off.
        return _read_fixed(analysis, fit, min(cutoff, float(analysis.sample.scores[-1])))

    def at_target(masses: CumulativeMasses) -> Floats:
        positions = locate(masses, target)
        return np.hstack([masses.auc, positions, *masses.at(positions)])

    every, overall = fit.evaluate_overall(at_target, fit.axis.percentile_at(position).item())
    estimate, replicates, unsmoothed, posterior = (
        _point(analysis, fit, *np.hsplit(found, 6)) for found in every
    )
    if fit.axis.stepwise:
        # The charts cannot say where between two of them the cut-off lies, and no replicate moves it there.
        earliest = fit.axis.earliest_at(position)
        unsmoothed = unsmoothed._replace(percentile=earliest, population_percentile=earliest)
    return MethodResult(
        analysis, fit, cutoff, (estimate, replicates, unsmoothed, posterior), overall, is_fixed=False
    )


def highest_ppv(fit: Fit) -> float:
    return float(np.nanmax(ppv(fit.estimate.vertices())))


def _read_fixed(analysis: Analysis, fit: Fit, cutoff: float) -> MethodResult:
    at = np.array([np.nan if np.isnan(cutoff) else analysis.cohort.share_below(cutoff)])
    estimable = _without_unreviewed_side(analysis, fit, cutoff)

    def point(auc: Floats, *table: Floats) -> OperatingPoint:
        return OperatingPoint(
            auc if fit.unestimable is None else np.nan * auc, Confusion(*table), at[None], at[None]
        )

    every, overall = fit.evaluate_overall(
        lambda masses: np.hstack([masses.auc, *estimable.table_at(masses, at)]), at.item()
    )
    points = tuple(point(*np.hsplit(found, 5)) for found in every)
    return MethodResult(analysis, estimable, cutoff, points, overall, is_fixed=True)


def _without_unreviewed_side(analysis: Analysis, fit: Fit, cutoff: float) -> Fit:
    """A coarse score's rare level may borrow a rate, but not when it is all of one side of the cut-off."""
    cohort, sample = analysis.cohort, analysis.sample.scores
    if cohort.levels is None or fit.unestimable or not cohort.scores[0] < cutoff <= cohort.scores[-1]:
        return fit
    edge = float(cohort.share_below(cutoff))
    if cutoff > sample[-1]:
        return replace(fit, unestimable=(edge, 1))
    return replace(fit, unestimable=(0, edge)) if cutoff <= sample[0] else fit


def _deployable(analysis: Analysis, fit: Fit, target: Target, position: Floats) -> float:
    """The real score nearest the operating point that still meets the target."""
    if target.kind != "tpr":
        return analysis.cohort.cutoff(fit.axis.percentile_at(position)).item()
    whole = np.floor(position + 1e-9) if fit.axis.stepwise else position
    return analysis.cohort.quantile(fit.axis.percentile_at(whole)).item()


def _point(analysis: Analysis, fit: Fit, auc: Floats, positions: Floats, *cells: Floats) -> OperatingPoint:
    table, percentile = Confusion(*cells), fit.axis.percentile_at(positions)
    point = OperatingPoint(auc, table, percentile, percentile)
    return point if len(positions) == 1 else _allow_for_cohort(analysis, fit, point, positions)


def _allow_for_cohort(
    analysis: Analysis, fit: Fit, point: OperatingPoint, positions: Floats
) -> OperatingPoint:
    """Another cohort would put the same score at another percentile. Not in the paper, which takes N as vast.

    Part of that variation is already in the masses. Only the cut-off's percentile is affected.
    """
    table, percentile = point.table, point.percentile
    expected = fit.estimate.at(positions.T)
    in_masses = (table.fn + table.tn) / table.total - ((expected.fn + expected.tn) / expected.total).T
    remainder = np.sqrt(percentile * (1 - percentile) * (1 - fit.cohort_share) / analysis.cohort.size)
    shift = fit.cohort_share * in_masses + remainder * analysis.perturbation.normal
    return point._replace(population_percentile=np.clip(percentile + shift, 0, 1))
