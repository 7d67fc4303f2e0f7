"""The tuning constants, and the default interval's pseudo-observations, label redrawing and df.

Reweighting the charts cannot move a rate where all the charts nearby agree, so the published replicates are
surest just where the evidence is thinnest. A pseudo-observation on each side of the cut-off makes them draws
from an approximate posterior. `choose_policy` settles its weight, the degrees of freedom and any Wilson
interval once for each estimator, from the design.

References
----------
Jeffreys H. An invariant form for the prior probability in estimation problems. Proc R Soc A.
1946;186:453-461.
Rubin DB. The Bayesian bootstrap. Ann Stat. 1981;9:130-134.
Berry G, Armitage P. Mid-P confidence intervals: a brief review. Statistician. 1995;44:417-423.
Korn EL, Graubard BI. Confidence intervals for proportions with small expected number of positive counts
estimated from survey data. Surv Methodol. 1998;24:193-201.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ssroc.stats.arrays import Booleans, Floats, ratio
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference.intervals import DegreesOfFreedom, Draws, Scale, Spread
from ssroc.stats.inference.perturbation import Block

# Tuning constants. Each was tuned by simulation, and none follows from theory. The table in docs/method.md
# says what each buys, as benchmarks/ablations.py measures it.

# The pseudo-observations' weight, in charts; it is otherwise 1.
UNEVEN_AUC_PRIOR = 2.25  # covers the AUC where an uneven design seldom meets a low-scoring case
ADAPTIVE_PRIOR = 2.0  # covers a review that stopped soon because it met few surprises
ADAPTIVE_SPLINE_PRIOR = 0.5  # times that in the splines' draws, which would otherwise be padded
ADAPTIVE_SURROGATE_PRIOR = 0.5  # times either with a surrogate, whose few errors it would swamp

# The kernel, where charts are sparse.
LEAST_RESIDUAL_DF = 0.25  # of the charts, so that a tiny bandwidth does not blow the interval up
ISOLATED = 4.0  # effective charts under the kernel; with fewer, a chart's label is partly redrawn
ISOLATED_NEIGHBOURS = 5  # distinct scores on each side, whose case rate it is redrawn from
ALONE = 1.5  # effective charts; with fewer at any flagged score, PPV has no Wilson interval

# The spline's priors.
ROUGHNESS = (0.7, 1.4, 2.5, 4, 8, 16)  # SDs of the change in the logit's slope over a unit of normal score
KERNEL_SHARE = (0, 0, 0.5, 1, 1, 1)  # of each such fit's weight goes to the kernel, which follows a step
MIDDLING_ROUGHNESS = 2.5  # where one roughness has to serve
SLOPE_SD, LEVEL_SD = 5.0, 10.0  # of the mean slope and level, which keep a fit finite if the charts separate

# The priors on a surrogate's effect on the logit.
NO_EFFECT_CHANCE = 0.5  # which makes a useless column cost little
EFFECT_SD = 4.0  # if it has one
COLUMN_SCALES, COLUMN_SCALE_CHANCES = (0.03, 0.3, 1), (0.8, 0.1, 0.1)  # of that SD, lest idle columns overfit
BAND_JUMP_SD = 1.5  # at each border between bands, so that a step at the cut-off is not smoothed away
FEWEST_IN_A_MIX = 16.0  # patients with a verdict; with fewer, draws would not show how the mix varies

# The priors of the joint fit of several rules, as SDs on the logit.
RULE_SDS = (0.15, 0.4, 1.0, 2.5)  # of each rule's own effect; the charts weigh these
VOTES_SD = 6.0  # of the effect of being flagged by all the rules, against none
FACTOR_SD, CELL_SD = 1.5, 1.0  # of each stratum's or machine label's own level, and of each busy cell's

# A corrected effect.
EFFECT_GROUP_SD = 1.0  # on the logit, of how far the score's or a machine label's effect differs by group
EFFECT_STRATUM_SD = 0.5  # likewise, of each sampling stratum's own level
EFFECT_ALONE_SD = 2.5  # of that, where the strata are all that the model knows
MODEL_VARIANCE_DF = 20.0  # what the working model's variance counts for, against the squared residuals

# Adaptive sampling.
UNFLAGGED_CUTS, FLAGGED_CUTS = (0.5, 0.8, 0.93), (0.5,)  # between strata, as shares of each side
NUMBER_CUTS = (0.6, 0.85)  # likewise, of a surrogate that is a number
EVEN_SHARE = 0.15  # of the charts go by the strata's sizes, so that a wrong model cannot starve any
WORKING_LEVEL, WORKING_SLOPE, WORKING_VERDICT = (0.0, 1.5), (1.5, 1.0), (4.0, 2.0)  # prior means and SDs
WORKING_BAND_SD, WORKING_GROUP_SD = 0.4, 0.5  # of each band's and group's own level, which saves charts
STOPPING_GUARD = 1.15  # times the goal: until the working model expects as little, no analysis is run
FORECAST_LUCK = 1.1  # the factor by which the verdicts to come may move the end
PLANNED_PADDING = {
    "rule": 1.0,
    "score": 0.6,
    "reader": 0.3,
}  # charts squared that small counts add, in a plan

# Pooling sites.
BORROWED_CHARTS = 8.0  # that each site takes at the rate of all the charts, which narrows the interval
MOST_BORROWED = 0.2  # of its weight, or a large site unlike the others would be pulled off its truth


class Smoothing(NamedTuple):
    """What the policy needs to know of a fitted recalibration."""

    df: float
    """The degrees of freedom of its kernel regression, times that regression's share in any blend."""
    has_surrogates: bool = False
    levels: Floats | None = None
    """The percentile at which each level starts, if nothing is smoothed across them."""
    highest_alone: float = -np.inf
    """The highest score whose risk rests on one chart or none."""


def choose_policy(
    sample: LabeledSample, cohort: Cohort, smoothing: Smoothing | None = None
) -> "IntervalPolicy":
    """Settle every adjustment for ssROC with this `smoothing`, or with None for supROC."""
    design = sample.design
    # ssROC conditions on strata of the score and a surrogate, so their weights cost it no precision.
    is_conditioned = design.is_by_score_bands or design.surrogate is not None
    charts = len(sample) if is_conditioned else effective_count(sample.weights)
    prior = ADAPTIVE_PRIOR if design.is_adaptive else 1
    if smoothing is None:
        borders = cohort.share_below(design.cuts)
        return IntervalPolicy(
            sample, cohort, freedom_left(charts, design.strata_count), prior, prior, borders
        )
    used, has_surrogates, levels, highest_alone = smoothing
    if design.is_adaptive and has_surrogates:
        prior *= ADAPTIVE_SURROGATE_PRIOR
    return IntervalPolicy(
        sample,
        cohort,
        freedom_left(charts, used),
        prior,
        prior * (ADAPTIVE_SPLINE_PRIOR if design.is_adaptive else 1),
        borders=levels,
        wilson_ppv_above=np.inf if levels is not None or has_surrogates or design.cuts else highest_alone,
    )


def freedom_left(charts: float, used: float) -> DegreesOfFreedom:
    return DegreesOfFreedom(charts, max(charts - used, LEAST_RESIDUAL_DF * charts, 1))


@dataclass(frozen=True, eq=False)
class IntervalPolicy:
    """One estimator's adjustments, under one design."""

    sample: LabeledSample
    cohort: Cohort
    freedom: DegreesOfFreedom
    prior_weight: float
    """Of a pseudo-observation, in charts."""
    spline_prior_weight: float
    """The same, in the draws that come from a spline."""
    borders: Floats | None
    """The percentiles of the borders between strata or levels; None if the charts are smoothed."""
    wilson_ppv_above: float = np.inf
    """A smoothed PPV has Wilson's interval at a fixed cut-off above this score, if there is one."""

    def prior(self, percentile: float) -> "PseudoObservations":
        """The pseudo-observations on each side of this percentile."""
        return PseudoObservations(
            self.sample, self.cohort, percentile, self.prior_weight, self.spline_prior_weight
        )

    def auc_prior(self, usual: "PseudoObservations") -> "PseudoObservations":
        """Those for the AUC, which are the `usual` ones themselves unless the design is uneven."""
        if self.sample.design.is_simple_random or self.cohort.is_rule:
            return usual
        factor = 1 + (UNEVEN_AUC_PRIOR - 1) * (1 - self.sample.design.evenness)
        return replace(usual, weight=factor * usual.weight, spline_weight=factor * usual.spline_weight)

    def spread(
        self,
        draws: dict[str, Draws[Floats]],
        keys: tuple[str, ...],
        scale: Scale,
        cutoff: float | None,
        confidence: float,
    ) -> Spread:
        """Gather all that these metrics' intervals need. `cutoff` is None unless it is held fixed."""
        columns = Draws.combine(lambda *own: np.hstack(own), *(draws[key] for key in keys))
        design, plain = self.sample.design, {} if self.borders is None else self._denominators(cutoff)
        # Wilson's interval fails so near 100% as the NPV of a rule that was sampled by its flag usually is.
        wilson = {
            key: size
            for key, size in plain.items()
            if key != "npv" or not self.sample.is_by_flag(self.cohort)
        }
        if cutoff is not None and cutoff > self.wilson_ppv_above:
            wilson["ppv"] = self._matched_size(draws["ppv"].posterior, confidence)
        sizes, counts = (
            np.array([own.get(key, np.nan) for key in keys])
            for own in (wilson, {} if design.is_weighted else plain)
        )
        return Spread(
            columns, self.freedom, scale, sizes, design.evenness if design.is_weighted else 1, counts
        )

    def _matched_size(self, posterior: Floats, confidence: float) -> float:
        """Moment-matched effective sample size for a rate's Wilson interval (Korn and Graubard, 1998)."""
        expansion = self.freedom.critical_value(confidence) / ndtri((1 + confidence) / 2)
        mean, variance = posterior.mean(), posterior.var()
        return float(mean * (1 - mean) / variance / expansion**2) if variance > 0 else np.nan

    def _denominators(self, cutoff: float | None) -> dict[str, float]:
        """For each metric that is a plain proportion of charts, its denominator."""
        assert self.borders is not None
        sample, borders = self.sample, self.borders[self.borders % 1 > 0]
        found: dict[str, float] = {} if len(borders) else {"prevalence": len(sample)}
        if cutoff is None:
            return found
        edge, flagged = self.cohort.share_below(cutoff), int(np.count_nonzero(sample.scores >= cutoff))
        if not (borders > edge).any():
            found["ppv"] = flagged
        if not (borders < edge).any():
            found["npv"] = len(sample) - flagged
        if not len(borders) and 0 < edge < 1:
            found |= {"tpr": sample.cases, "fpr": sample.controls, "specificity": sample.controls}
        return found


class Side(NamedTuple):
    """One side of a cut-off: its percentiles, its charts, and its pseudo-observation in each draw."""

    start: float
    end: float
    charts: Booleans
    weight: Floats
    label: Floats

    def among(self, cells: Grid) -> slice:
        """The cells that start on this side."""
        return slice(*np.searchsorted(cells.starts, [self.start, self.end]))


@dataclass(frozen=True, eq=False)
class PseudoObservations:
    """Jeffreys' prior for the case rate on each side of a cut-off, in the Bayesian bootstrap.

    Each side gets one more chart, with an exponential weight and a Beta(1/2, 1/2) label.
    """

    sample: LabeledSample
    cohort: Cohort
    percentile: float
    weight: float
    spline_weight: float

    @property
    def for_splines(self) -> "PseudoObservations":
        return replace(self, weight=self.spline_weight)

    def added_to(self, m: Floats, cells: Grid, block: Block) -> Floats:
        """Move the draws of m, of shape (draws, cells), as far as one more chart on each side would."""
        parts = []
        for side in self.sides(block):
            charts = effective_count(self.sample.weights[side.charts])
            parts.append(add_pseudo_observation(m[:, side.among(cells)], charts, side.weight, side.label))
        return np.hstack(parts)

    def sides(self, block: Block) -> list[Side]:
        """The unflagged side and the flagged one, with a row for each of the block's draws."""
        sample, cohort, whole = self.sample, self.cohort, block.perturbation
        # The split moves to the nearest edge of a tie, so that each tie lies on one side.
        score = cohort.quantile(self.percentile)
        edges = np.array([cohort.share_below(score), cohort.ecdf(score)])
        split = float(edges[np.argmin(np.abs(edges - self.percentile) + (edges % 1 == 0))])  # nor at 0 or 1
        is_below = cohort.share_below(sample.scores) < split
        weights, labels = whole.prior_weights[:, block.rows], whole.prior_labels[:, block.rows]
        if sample.is_by_flag(cohort):  # 0 or 1 at even odds: mid-P (Berry and Armitage, 1995)
            labels = labels.round()
        weights = self.weight * weights * self._scales(split, is_below)[:, None, None]
        return list(map(Side, (0, split), (split, 1), (is_below, ~is_below), weights, labels))

    def _scales(self, split: float, is_below: Booleans) -> Floats:
        """Scale each side's to the largest sampling weight among the strata that straddle the cut-off.

        By chance, such a stratum may have no chart on one side.
        """
        sample, cohort, design = self.sample, self.cohort, self.sample.design
        if design.is_by_score_bands:
            edges = np.array([0, *cohort.share_below(design.cuts), 1])
            shares = np.diff([np.minimum(edges, split), np.maximum(edges, split)])
            shares = shares[:, design.band_of(sample.scores)]
        elif design.members:
            below = np.array([one.count_below(cohort.quantile(split)) for one in design.members])
            shares = (
                np.array([below, [one.size for one in design.members] - below])[:, design.strata]
                / cohort.size
            )
        else:
            return np.ones(2)
        heaviest = (np.minimum(shares * len(sample), sample.weights) * shares.all(axis=0)).max(axis=1)
        own = sample.weights * np.array([is_below, ~is_below])
        return np.fmax(ratio(heaviest * own.sum(axis=1), (own**2).sum(axis=1)), 1)


def add_pseudo_observation(m: Floats, charts: float | Floats, weight: Floats, label: Floats) -> Floats:
    """Add one observation of this weight and label to rates `m` that rest on so many `charts`."""
    share = weight / (charts + weight)
    moved = m * (1 - share)
    moved += share * label
    return np.asarray(moved)


def redrawn_labels(sample: LabeledSample, support: Floats, block: Block) -> Floats | Booleans:
    """Redraw the labels of isolated charts from their neighbours' case rate: wholly, if one is quite alone.

    `support` is the effective number of charts under each one's kernel. A chart alone there sets m by
    itself, so its weight cancels and the replicates would not vary. That is usual when most patients share
    one score, since the automatic bandwidth is then tiny.
    """
    if not (isolated := support < ISOLATED).any():
        return sample.labels
    _, level, counts = np.unique(sample.scores, return_inverse=True, return_counts=True)
    votes = np.minimum(counts, 2)  # so that one large tie does not speak for its neighbours
    window = np.ones(2 * ISOLATED_NEIGHBOURS + 1)
    cases, total = (
        np.convolve(values, window)[ISOLATED_NEIGHBOURS:-ISOLATED_NEIGHBOURS]
        for values in (votes * np.bincount(level, sample.labels) / counts, votes)
    )
    rate = ((cases + 0.5) / (total + 1))[level[isolated]]
    redrawn = block.uniform("isolated", len(rate)) < rate
    isolation = np.sqrt(np.minimum((ISOLATED - support[isolated]) / (ISOLATED - 1), 1))
    labels = np.tile(sample.labels.astype(float), (len(redrawn), 1))
    labels[:, isolated] += isolation * (redrawn - labels[:, isolated])
    return labels
