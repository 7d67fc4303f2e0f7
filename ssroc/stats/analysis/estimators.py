"""supROC and ssROC: the masses that each estimates, their draws, and the metrics at an operating point.

supROC's masses are the charts themselves. ssROC gives each patient a case mass m(S) and a control mass
1 - m(S). Both then take the same steps, which are those of `published.py`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.gaps import Sampling
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.intervals import Draws, Scale, Spread
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.policy import IntervalPolicy, PseudoObservations, Side, choose_policy
from ssroc.stats.published import Confusion, imputed_masses, npv, ppv, supervised_masses
from ssroc.stats.recalibration.base import Recalibration, Risk
from ssroc.stats.recalibration.choice import fit_risk
from ssroc.stats.recalibration.surrogates import SurrogateModel
from ssroc.stats.roc import METRICS, Masses, overall_metrics, table_metrics, unflagged_share
from ssroc.stats.settings import Interval, Target

Method = Literal["supROC", "ssROC"]
Resampled = Callable[[Block], Draws[Masses]]
Statistic = Callable[[Masses], Mapping[str, Floats]]

PATIENTS_PER_CHART = 10  # with fewer unlabeled patients than this, the cohort's own sampling matters
_EXACT_BELOW = 2_500  # in a cohort this small, a chart set aside from within a cell would show


@dataclass(frozen=True, eq=False)
class Axis:
    """Maps a position among the cells to a percentile of the cohort, and back."""

    positions: Floats
    percentiles: Floats
    earliest: Floats
    """The percentiles if a cut-off between two charts were just above the lower, and not at the upper."""
    stepwise: bool = False
    """Whether mass sits at single scores, as charts do, so that a real cut-off never splits a cell."""

    def percentile_at(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self.positions, self.percentiles))

    def position_at(self, percentiles: Floats) -> Floats:
        if self.stepwise:
            return np.where(np.isnan(percentiles), np.nan, np.searchsorted(self.percentiles, percentiles))
        return np.asarray(np.interp(percentiles, self.percentiles, self.positions))


@dataclass(frozen=True, eq=False)
class Fit:
    """One method's masses, and the means to draw them again."""

    axis: Axis
    estimate: Masses
    perturbation: Perturbation
    draw: Callable[[Block, PseudoObservations], Draws[Masses]]
    policy: IntervalPolicy
    cohort_share: float
    """The share of the cohort whose sampling the replicates' masses reflect."""
    unestimable: tuple[float, float] | None = None
    """The percentiles between which no chart says anything."""
    overall: dict[str, Draws[Floats]] = field(default_factory=dict)
    """The AUC and the prevalence, which no operating point moves."""

    def read(self, statistic: Statistic, prior: PseudoObservations) -> dict[str, Draws[Floats]]:
        """Draws of each thing that `statistic` names. Only one block's masses are held at a time."""
        blocks = self.perturbation.blocks(self.estimate.case_mass.shape[1])
        found = [Draws.combine(statistic, self.draw(block, prior)) for block in blocks]
        return {
            name: Draws(
                estimate,
                np.concatenate([part.replicates[name] for part in found]),
                np.concatenate([part.posterior[name] for part in found]),
                found[0].unsmoothed[name],
            )
            for name, estimate in found[0].estimate.items()
        }

    def prior_at(self, percentile: float = np.nan) -> PseudoObservations:
        """The pseudo-observations. With no cut-off, they split where as many are flagged as are cases."""
        return self.policy.prior(1 - self.estimate.prevalence.item() if np.isnan(percentile) else percentile)

    def with_overall(self, bias: Floats | float = 0) -> "Fit":
        """Add the draws of the AUC and the prevalence. `bias` is that of m in each cell."""
        found = self.read(overall_metrics, usual := self.prior_at())
        if (prior := self.policy.auc_prior(usual)) is not usual:
            found["auc"] = self.read(overall_metrics, prior)["auc"]
        # Smoothing lowers a nearly perfect AUC, by about as much as smoothing once more would.
        cases, controls = self.estimate.case_mass, self.estimate.control_mass
        shift = (
            Masses(cases + bias * (cases + controls), controls - bias * (cases + controls)).auc
            - self.estimate.auc
        )
        return replace(
            self, overall=found | {"auc": replace(found["auc"], posterior=found["auc"].posterior - shift)}
        )

    def table_at(self, masses: Masses, percentiles: Floats) -> Confusion:
        """The 2x2 table at fixed cut-offs, with NaN on any side that reaches into a range with no chart."""
        table = masses.at(self.axis.position_at(percentiles)[None])
        if self.unestimable is None:
            return table
        flagged = np.where(percentiles < self.unestimable[1], np.nan, 1)
        unflagged = np.where(percentiles > self.unestimable[0], np.nan, 1)
        if self.unestimable == (0, 1):  # even a side that holds no one here may hold patients
            flagged = unflagged = flagged * np.nan
        return Confusion(table.tp * flagged, table.fp * flagged, table.fn * unflagged, table.tn * unflagged)


def fit_supervised(
    sample: LabeledSample, cohort: Cohort, perturbation: Perturbation, unestimable: tuple[float, float] | None
) -> Fit:
    """supROC, with the charts under their inverse probability weights."""
    scores = np.unique(sample.scores)
    top = cohort.share_below([cohort.scores[-1]]) if scores[-1] < cohort.scores[-1] else np.ones(1)
    percentiles = np.concatenate([[0], cohort.share_below(scores), top, [1]])
    earliest = np.concatenate([[0, 0], cohort.ecdf(scores), [1]])
    resampled = perturbation.kept(partial(_supervised_replicates, sample, cohort), len(scores) + 2)
    return Fit(
        Axis(np.arange(len(percentiles), dtype=float), percentiles, earliest, stepwise=True),
        _chart_masses(sample, np.ones((1, len(sample)))),
        perturbation,
        partial(_supervised_draws, sample, cohort, resampled),
        choose_policy(sample, cohort),
        cohort_share=len(sample) / cohort.size,
        unestimable=unestimable,
    ).with_overall()


def _supervised_replicates(sample: LabeledSample, cohort: Cohort, block: Block) -> Draws[Masses]:
    """With no prior yet. A rule that was drawn by its flag has the exact Beta draws of `Levels`."""
    estimate, replicates = (
        _chart_masses(sample, np.ones((1, len(sample)))),
        _chart_masses(sample, block.weights),
    )
    is_by_flag = sample.is_by_flag(cohort)
    return Draws(
        estimate,
        replicates,
        _chart_masses(sample, block.exponentials) if is_by_flag else replicates,
        estimate,
    )


def _supervised_draws(
    sample: LabeledSample, cohort: Cohort, resampled: Resampled, block: Block, prior: PseudoObservations
) -> Draws[Masses]:
    draws, sides = resampled(block), prior.sides(block)
    shapes = np.array(
        [_pseudo_observation_masses(sample, side, cohort.scores[0] == cohort.scores[-1]) for side in sides]
    )
    weights, labels = np.hstack([side.weight for side in sides]), np.hstack([side.label for side in sides])
    cases = draws.posterior.case_mass + (weights * labels) @ shapes
    return replace(
        draws, posterior=Masses(cases, draws.posterior.control_mass + (weights * (1 - labels)) @ shapes)
    )


def _chart_masses(sample: LabeledSample, G: Floats) -> Masses:
    cases, controls = supervised_masses(sample.labels, sample.design.reweighted(G))
    return Masses(_by_score(sample, cases), _by_score(sample, controls))


def _by_score(sample: LabeledSample, weights: Floats) -> Floats:
    """With an empty cell at each end of the cohort, for a cut-off that has no chart beyond it."""
    starts = np.flatnonzero(np.append(True, sample.scores[1:] != sample.scores[:-1]))
    masses = np.zeros((len(weights), len(starts) + 2))
    masses[:, 1:-1] = np.add.reduceat(weights, starts, axis=1) if len(starts) < len(sample) else weights
    return masses


def _pseudo_observation_masses(sample: LabeledSample, side: Side, is_constant: bool) -> Floats:
    """Spread a pseudo-observation over its side as the charts there are, with the weight of one of them."""
    charts, end = side.charts | is_constant, 0 if side.start == 0 else -1
    shape = _by_score(sample, (sample.weights * charts)[None])[0]
    if charts.any():
        return np.asarray(shape / effective_count(sample.weights[charts]))
    shape[end] = sample.weights[end]
    return np.asarray(shape)


def has_few_unlabeled(sample: LabeledSample, cohort: Cohort) -> bool:
    return cohort.size - len(sample) < PATIENTS_PER_CHART * len(sample)


def uses_all_scores(recalibration: Recalibration, sampling: Sampling) -> bool:
    """Whether the reviewed patients carry mass too. As published, only the unreviewed do."""
    is_small = has_few_unlabeled(recalibration.sample, recalibration.cohort)
    return is_small or not sampling.is_simple or recalibration.needs_every_patient()


def fit_semi_supervised(
    recalibration: Recalibration, sampling: Sampling, perturbation: Perturbation
) -> tuple[Fit, Risk, SurrogateModel | None]:
    """ssROC, with the fitted m that it rests on, and the model of any surrogates."""
    sample, cohort = recalibration.sample, recalibration.cohort
    set_aside = np.empty(0) if uses_all_scores(recalibration, sampling) else sample.scores
    exact = len(set_aside) and cohort.size <= _EXACT_BELOW
    grid = Grid.over(cohort, cohort.size if exact else recalibration.cell_count)
    imputed_below = np.append(cohort.count_below(grid.lowest), cohort.size)
    imputed_below -= np.append(np.searchsorted(set_aside, grid.lowest), len(set_aside))
    occupied = np.diff(imputed_below) > 0
    patients = np.diff(imputed_below)[occupied].astype(float)
    risk, model = fit_risk(recalibration, grid[occupied], perturbation)
    is_small = has_few_unlabeled(sample, cohort)
    resampled = perturbation.kept(partial(_imputed_replicates, risk, patients, is_small), len(patients))
    fit = Fit(
        _axis(grid, imputed_below, cohort, set_aside),
        _cohort_masses(risk.estimate[None], patients),
        perturbation,
        partial(_imputed_draws, risk, resampled),
        choose_policy(sample, cohort, risk.smoothing),
        cohort_share=1,
        unestimable=sampling.unestimable,
    )
    return fit.with_overall(risk.bias), risk, model


class _Resampled(NamedTuple):
    m: Floats
    patients: Floats
    """In each cell, as another cohort might have them."""
    without_prior: Draws[Masses]


def _imputed_replicates(risk: Risk, patients: Floats, is_small: bool, block: Block) -> _Resampled:
    m, recounted = risk.replicates(block), block.recount(patients)
    estimate, unsmoothed = (_cohort_masses(own[None], patients) for own in (risk.estimate, risk.unsmoothed))
    replicates = _cohort_masses(m, recounted if is_small else patients)
    return _Resampled(m, recounted, Draws(estimate, replicates, replicates, unsmoothed))


def _imputed_draws(
    risk: Risk, resampled: Callable[[Block], _Resampled], block: Block, prior: PseudoObservations
) -> Draws[Masses]:
    found = resampled(block)
    return replace(
        found.without_prior, posterior=_cohort_masses(risk.posterior(block, found.m, prior), found.patients)
    )


def _cohort_masses(m: Floats, patients: Floats) -> Masses:
    return Masses(*imputed_masses(m, patients))


def _axis(grid: Grid, imputed_below: Integers, cohort: Cohort, set_aside: Floats) -> Axis:
    """Percentiles count every patient, while positions pass over the charts that carry no mass."""
    bounds = np.append(cohort.count_below(grid.lowest), cohort.size)
    ranks = np.concatenate([bounds, cohort.count_below(set_aside), cohort.count_at_most(set_aside)])
    skipped = [np.searchsorted(set_aside, set_aside, side=side) for side in ("left", "right")]
    passed = ranks - np.concatenate([bounds - imputed_below, *skipped])
    ranks, first = np.unique(ranks, return_index=True)
    edges, percentiles = np.unique(imputed_below), ranks / cohort.size
    return Axis(np.interp(passed[first], edges, np.arange(len(edges))), percentiles, percentiles)


class Estimate(NamedTuple):
    """NaN means that it cannot be estimated. What the user or the cohort fixes has no width."""

    estimate: float
    se: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """One method's draws of every metric, at one cut-off or target."""

    fit: Fit
    cutoff: float
    """The score to deploy, higher meaning case; NaN if there is none."""
    draws: dict[str, Draws[Floats]]
    """By metric. The threshold's are its percentile in this cohort."""
    is_fixed: bool
    """Whether the cut-off is given, so that every draw is read at the same score."""

    def spread_at(self, keys: tuple[str, ...], confidence: float) -> Spread:
        """All that the intervals of these metrics need. They must be of one scale."""
        scale: Scale = "ratio" if METRICS[keys[0]].scale == "ratio" else "fraction"
        return self.fit.policy.spread(
            self.draws, keys, scale, self.cutoff if self.is_fixed else None, confidence
        )

    def intervals(self, keys: tuple[str, ...], interval: Interval, confidence: float) -> dict[str, Estimate]:
        """Each metric's estimate, standard error and interval. The threshold's are of its percentile."""
        found: dict[str, Estimate] = {}
        ratios = [key for key in keys if METRICS[key].scale == "ratio"]
        for group in filter(None, ([key for key in keys if key not in ratios], ratios)):
            spread = self.spread_at(tuple(group), confidence)
            lower, upper, _ = spread.bounds(interval, confidence)
            # Rounding alone must not make an interval out of something that is fixed.
            exact = np.isclose(lower, upper, rtol=1e-9, atol=1e-9)
            centre = np.where(exact, spread.estimate.round(12), spread.estimate)
            rows = np.array([centre, spread.se, *np.where(exact, centre, (lower, upper))])
            found |= {key: Estimate(*row) for key, row in zip(group, rows.T.tolist(), strict=True)}
        return {key: found[key] for key in keys}


def at_cutoff(fit: Fit, cutoff: float, blind_side: tuple[float, float] | None = None) -> OperatingPoint:
    """Read every draw at one score. `blind_side` is a side of it with no reviewed chart."""
    cohort, seen = fit.policy.cohort, replace(fit, unestimable=fit.unestimable or blind_side)
    at = np.array([np.nan if np.isnan(cutoff) else cohort.share_below(cutoff)])

    def metrics(masses: Masses) -> dict[str, Floats]:
        percentiles = np.full((len(masses.case_mass), 1), at)
        where = {"threshold": percentiles, "threshold_percentile": percentiles}
        found = table_metrics(seen.table_at(masses, at))
        if cohort.is_partial:  # each side's own rate needs no totals
            sides = replace(fit, unestimable=None).table_at(masses, at)
            found |= {"ppv": ppv(sides), "npv": npv(sides)}
            where["threshold_percentile"] = percentiles * np.nan
        return found | where

    draws = fit.read(metrics, fit.prior_at(at.item()))
    is_known = {
        "auc": fit.unestimable is None,
        "prevalence": not np.isnan(draws["prevalence"].estimate.item()),
    }
    for key, own in fit.overall.items():
        draws[key] = own if is_known[key] else Draws.combine(partial(np.multiply, np.nan), own)
    return OperatingPoint(seen, cutoff, draws, is_fixed=True)


def at_target(fit: Fit, target: Target) -> OperatingPoint:
    """Read each draw where its own curve meets the target."""

    def metrics(masses: Masses) -> dict[str, Floats]:
        positions = masses.locate(target)
        where = {"position": positions, "threshold": fit.axis.percentile_at(positions)}
        return table_metrics(masses.at(positions)) | where

    prior = fit.prior_at(fit.axis.percentile_at(fit.estimate.locate(target)).item())
    draws = fit.read(metrics, prior) | fit.overall
    # The charts cannot say where between two of them the cut-off lies, and no draw moves it there.
    earliest = np.interp(draws["position"].unsmoothed, fit.axis.positions, fit.axis.earliest)
    draws["threshold"] = replace(draws["threshold"], unsmoothed=earliest)
    draws["threshold_percentile"] = _add_cohort_sampling_error(fit, draws)
    return OperatingPoint(fit, deployable_cutoff(fit, target), draws, is_fixed=False)


def deployable_cutoff(fit: Fit, target: Target) -> float:
    """The real score nearest the operating point that still meets the target."""
    cohort, position = fit.policy.cohort, fit.estimate.locate(target)
    if target.kind != "tpr":
        return cohort.cutoff(fit.axis.percentile_at(position)).item()
    whole = np.floor(position + 1e-9) if fit.axis.stepwise else position
    return cohort.quantile(fit.axis.percentile_at(whole)).item()


def highest_ppv(fit: Fit) -> float:
    return float(np.nanmax(ppv(fit.estimate.vertices())))


def _add_cohort_sampling_error(fit: Fit, draws: dict[str, Draws[Floats]]) -> Draws[Floats]:
    """Add the cohort's own sampling error to the threshold's percentile, less what the masses already hold.

    The paper takes the cohort as vast, and leaves that out.
    """

    def moved(percentile: Floats, positions: Floats, unflagged: Floats) -> Floats:
        if len(positions) == 1:
            return percentile
        in_masses = unflagged - unflagged_share(fit.estimate.at(positions.T)).T
        remainder = np.sqrt(percentile * (1 - percentile) * (1 - fit.cohort_share) / fit.policy.cohort.size)
        return np.clip(percentile + fit.cohort_share * in_masses + remainder * fit.perturbation.normal, 0, 1)

    return Draws.combine(moved, draws["threshold"], draws["position"], draws["unflagged"])
