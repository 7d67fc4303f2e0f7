"""One method's metrics at one operating point."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats
from ssroc.stats.data.gaps import Sampling
from ssroc.stats.data.labeled import effective_count
from ssroc.stats.inference.intervals import Draws, Freedom, Scale, Spread
from ssroc.stats.published import ROUNDING, npv, ppv, se
from ssroc.stats.recalibration.isolated import ALONE
from ssroc.stats.roc.fit import Fit, Method
from ssroc.stats.roc.masses import Masses
from ssroc.stats.roc.metrics import METRICS, table_metrics, unflagged_share
from ssroc.stats.settings import Target

_RECENTRED = ("tpr", "fpr", "specificity", "ppv", "npv", "f1", "prevalence")
_TOWARD_THE_ESTIMATE = 0.75
_PPV_HELD_BACK, _PPV_HEAVY = 0.2, 1.5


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
    draws: dict[str, Draws[Floats]]
    """By metric. The threshold's are its percentile in this cohort."""
    is_fixed: bool
    """Whether the cut-off is given, so that every draw is read at the same score."""

    @property
    def is_whole(self) -> bool:
        """Whether there is a whole ROC curve."""
        return self.fit.unestimable is None and self.analysis.sample.has_both

    def spread(self, *keys: str) -> Spread:
        """For metrics of one scale."""
        draws = Draws.combine(lambda *columns: np.hstack(columns), *(self.draws[key] for key in keys))
        scale: Scale = "ratio" if METRICS[keys[0]].scale == "ratio" else "fraction"
        out_of = self._plain_proportions()
        return Spread(draws, self._freedom(keys), scale, np.array([out_of.get(key, np.nan) for key in keys]))

    def _freedom(self, keys: tuple[str, ...]) -> Freedom:
        """A review that is aimed at PPV has a few heavy unflagged charts, which do not bear on it."""
        sample, whole = self.analysis.sample, self.fit.freedom
        if keys != ("ppv",) or not (sample.is_aimed and self.is_fixed):
            return whole
        is_flagged = sample.scores >= self.cutoff
        charts = effective_count(sample.weights[is_flagged])
        # So many flagged charts make PPV precise enough for the smoothing across the cut-off to show.
        held_back = _PPV_HELD_BACK * max(charts - _PPV_HEAVY * whole.charts, 0)
        return Freedom(charts, whole.used * is_flagged.mean() + held_back) if charts > whole.charts else whole

    def _plain_proportions(self) -> dict[str, float]:
        """For each metric that is a share of charts which all count alike, how many those are."""
        sample, borders = self.analysis.sample, self.fit.borders
        if borders is None:
            return self._smoothed_ppv()
        borders, edge = borders[borders % 1 > 0], self.analysis.cohort.share_below(self.cutoff)
        found: dict[str, float] = {} if len(borders) else {"prevalence": len(sample)}
        if self.is_fixed:
            flagged = int(np.count_nonzero(sample.scores >= self.cutoff))
            found |= {} if (borders > edge).any() else {"ppv": flagged}
            # Wilson's interval fails so near 100% as the NPV of a rule drawn by its flag usually is.
            is_by_flag = sample.is_by_flag(self.analysis.cohort)
            found |= {} if (borders < edge).any() or is_by_flag else {"npv": len(sample) - flagged}
            if not len(borders) and 0 < edge < 1:
                found |= {"tpr": sample.cases, "fpr": sample.controls, "specificity": sample.controls}
        return found

    def _smoothed_ppv(self) -> dict[str, float]:
        """It is nearly such a share, unless some flagged patients' risk rests on one chart or none."""
        analysis, risk, draws = self.analysis, self.analysis.risk, self.draws["ppv"].posterior
        if not (self.is_fixed and risk and analysis.sampling == Sampling()) or analysis.surrogate_model:
            return {}
        if (risk.support[risk.cells.lowest >= self.cutoff] < ALONE).any() or not draws.var() > 0:
            return {}
        level = analysis.settings.confidence
        expansion = self.fit.freedom.deviates(level) / ndtri((1 + level) / 2)
        return {"ppv": draws.mean() * (1 - draws.mean()) / draws.var() / expansion**2}

    def replicates(self, key: str) -> Floats:
        values = self.draws[key].replicates[:, 0].copy()
        if key != "threshold":
            return values
        scores = np.full(len(values), self.cutoff) if self.is_fixed else self.analysis.cohort.cutoff(values)
        return self.analysis.as_given(scores)

    def estimates(self, keys: tuple[str, ...]) -> dict[str, Estimate]:
        settings = self.analysis.settings
        found: dict[str, Estimate] = {}
        ratios, apart = [key for key in keys if METRICS[key].scale == "ratio"], ["ppv"] * ("ppv" in keys)
        for group in ([key for key in keys if key not in ratios + apart], ratios, apart):
            if group:
                spread = self.spread(*group)
                lower, upper, _ = spread.bounds(settings.interval, settings.confidence)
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
    """Read at the target itself where there is a curve to meet it on, and otherwise at a real cut-off."""
    fit, cohort = analysis.fits[method], analysis.cohort
    if target.kind == "threshold":
        return _read_fixed(analysis, method, analysis.settings.sign * target.value)
    if cohort.is_rule:
        return _read_fixed(analysis, method, float(cohort.scores[-1]))
    if fit.unestimable is not None or (target.kind == "ppv" and highest_ppv(fit) < target.value - ROUNDING):
        return _read_fixed(analysis, method, np.nan)
    position = fit.estimate.locate(target)
    cutoff = _deployable(analysis, fit, target, position)
    if not analysis.recalibration.smooths:  # and a level that no one reviewed is no place for a cut-off
        return _read_fixed(analysis, method, min(cutoff, float(analysis.sample.scores[-1])))
    prior = fit.prior_at(fit.axis.percentile_at(position).item())
    draws = fit.read(partial(_at_target, fit, target), prior) | analysis.overall[method]
    # The charts cannot say where between two of them the cut-off lies, and no draw moves it there.
    earliest = np.interp(draws["position"].unsmoothed, fit.axis.positions, fit.axis.earliest)
    draws["threshold"] = replace(draws["threshold"], unsmoothed=earliest)
    draws["threshold_percentile"] = _in_any_cohort(analysis, fit, draws)
    return MethodResult(analysis, fit, cutoff, draws, is_fixed=False)


def highest_ppv(fit: Fit) -> float:
    return float(np.nanmax(ppv(fit.estimate.vertices())))


def _at_target(fit: Fit, target: Target, masses: Masses) -> dict[str, Floats]:
    positions = masses.locate(target)
    where = {"position": positions, "threshold": fit.axis.percentile_at(positions)}
    return table_metrics(masses.at(positions)) | where


def _read_fixed(analysis: Analysis, method: Method, cutoff: float) -> MethodResult:
    fit = analysis.fits[method]
    at = np.array([np.nan if np.isnan(cutoff) else analysis.cohort.share_below(cutoff)])
    seen = replace(fit, unestimable=fit.unestimable or analysis.recalibration.blind_side(cutoff))

    def metrics(masses: Masses) -> dict[str, Floats]:
        percentiles = np.full((len(masses.case_mass), 1), at)
        where = {"threshold": percentiles, "threshold_percentile": percentiles}
        found = table_metrics(seen.table_at(masses, at))
        if analysis.cohort.is_partial:  # each side's own rate needs no totals
            sides = replace(fit, unestimable=None).table_at(masses, at)
            found |= {"ppv": ppv(sides), "npv": npv(sides)}
            where["threshold_percentile"] = percentiles * np.nan
        return found | where

    draws, overall = fit.read(metrics, fit.prior_at(at.item())), analysis.overall[method]
    is_known = {
        "auc": fit.unestimable is None,
        "prevalence": not np.isnan(draws["prevalence"].estimate.item()),
    }
    for key, own in overall.items():
        draws[key] = own if is_known[key] else Draws.combine(partial(np.multiply, np.nan), own)
    if analysis.sample.is_aimed and method == "ssROC":
        draws |= {key: _recentred(draws[key]) for key in _RECENTRED}
    return MethodResult(analysis, seen, cutoff, draws, is_fixed=True)


def _recentred(draws: Draws[Floats]) -> Draws[Floats]:
    """An aimed review reads few charts where cases are rare, and there the prior adds too many of them."""
    shift = np.nan_to_num(draws.estimate - np.median(draws.posterior))
    return replace(draws, posterior=np.clip(draws.posterior + _TOWARD_THE_ESTIMATE * shift, 0, 1))


def _deployable(analysis: Analysis, fit: Fit, target: Target, position: Floats) -> float:
    """The real score nearest the operating point that still meets the target."""
    if target.kind != "tpr":
        return analysis.cohort.cutoff(fit.axis.percentile_at(position)).item()
    whole = np.floor(position + 1e-9) if fit.axis.stepwise else position
    return analysis.cohort.quantile(fit.axis.percentile_at(whole)).item()


def _in_any_cohort(analysis: Analysis, fit: Fit, draws: dict[str, Draws[Floats]]) -> Draws[Floats]:
    """Another cohort would put the same score at another percentile. Not in the paper, which takes N as vast.

    Part of that variation is already in the masses.
    """

    def moved(percentile: Floats, positions: Floats, unflagged: Floats) -> Floats:
        if len(positions) == 1:
            return percentile
        in_masses = unflagged - unflagged_share(fit.estimate.at(positions.T)).T
        remainder = np.sqrt(percentile * (1 - percentile) * (1 - fit.cohort_share) / analysis.cohort.size)
        return np.clip(percentile + fit.cohort_share * in_masses + remainder * fit.perturbation.normal, 0, 1)

    return Draws.combine(moved, draws["threshold"], draws["position"], draws["unflagged"])
