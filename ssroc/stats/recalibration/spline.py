"""Recalibration by Bayesian logistic regression on a natural cubic spline in the score's normal score.

A smooth fit is what saves charts, and it is wrong where the risk rises in a step. So fits from nearly
straight to very rough are averaged by their marginal likelihood, and as far as the data call for a rough
one, the kernel takes over: it follows a step with less bias than any spline here.

References
----------
Eilers PHC, Marx BD. Flexible smoothing with B-splines and penalties. Stat Sci. 1996;11:89-121.
Hoeting JA, Madigan D, Raftery AE, Volinsky CT. Bayesian model averaging: a tutorial. Stat Sci.
1999;14:382-417.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri, softmax

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.inference import policy
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.policy import PseudoObservations
from ssroc.stats.recalibration.base import Recalibration, Reviews, Risk
from ssroc.stats.recalibration.kernel import KernelRisk, NadarayaWatson
from ssroc.stats.recalibration.logistic import Binomial, Logistic

KNOTS = np.linspace(-2.9, 2.9, 15)
_BIN = 0.06  # of normal score: charts this close are pooled, so the cost does not grow with their number


def normal_score(cohort: Cohort, scores: Floats) -> Floats:
    """Of the middle of a tie, which keeps a large one apart from the scores just above it."""
    return np.asarray(np.clip(ndtri(cohort.midrank(scores)), KNOTS[0], KNOTS[-1]))


def normal_score_at(cohort: Cohort, points: Floats) -> Floats:
    """The same, at values of the empirical CDF."""
    return normal_score(cohort, score_at_ecdf(cohort, points))


def score_at_ecdf(cohort: Cohort, points: Floats) -> Floats:
    return cohort.score_at(np.round(points * cohort.size) - 1)


def basis(z: Floats) -> Floats:
    """At normal scores. Each coefficient is the logit of m at one knot."""
    return np.asarray(_cardinal_splines()(z))


@cache
def _cardinal_splines() -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline  # slow to import, and most analyses do without

    return CubicSpline(KNOTS, np.eye(len(KNOTS)), bc_type="natural")


@cache
def penalty(roughness: float) -> Floats:
    """The prior's precision: on second differences (Eilers and Marx, 1996), the mean slope and the level."""
    identity, step = np.eye(len(KNOTS)), KNOTS[1] - KNOTS[0]
    bends = np.diff(identity, 2, axis=0) / step**1.5 / roughness
    slope = np.diff(identity, axis=0).mean(axis=0) / step / policy.SLOPE_SD
    terms = np.vstack([bends, slope, identity.mean(axis=0) / policy.LEVEL_SD])
    return np.asarray(terms.T @ terms)


class SplinePrior(NamedTuple):
    penalty: Floats
    kernel_share: float
    """How much of this fit's weight the kernel takes over."""
    chance: float = 1


@dataclass(frozen=True, eq=False)
class PooledCharts:
    bins: Integers
    labels: Floats
    weights: Floats
    z: Floats
    """Each bin's mean normal score."""

    @classmethod
    def of(
        cls, sample: LabeledSample, cohort: Cohort, surrogates: Surrogates | None = None
    ) -> "PooledCharts":
        # Drawing charts by what the model is given leaves m as it is, so such strata need no weights here.
        is_given = sample.design.is_by_score_bands or (
            surrogates and sample.design.surrogate in surrogates.names
        )
        weights = np.ones(len(sample)) if is_given else sample.weights
        weights = weights * effective_count(weights) / weights.sum()
        z = normal_score(cohort, sample.scores)
        _, bins = np.unique(np.round(z / _BIN), return_inverse=True)
        bands = [sample.design.band_of(sample.scores)] if sample.design.surrogate else []
        for values in (*surrogates.levels, *bands) if surrogates else ():
            _, bins = np.unique(values * len(bins) + bins, return_inverse=True)
        mean = np.bincount(bins, weights * z) / np.bincount(bins, weights)
        return cls(bins, sample.labels.astype(float), weights, mean)

    def binomial(self, terms: Floats) -> Binomial:
        cases, charts = (
            np.bincount(self.bins, self.weights * part).astype(float) for part in (self.labels, 1)
        )
        return Binomial(terms, cases, charts)


@dataclass(frozen=True, eq=False)
class SmoothFits:
    charts: PooledCharts
    priors: list[SplinePrior]
    fits: list[Logistic]

    @classmethod
    def under(cls, priors: list[SplinePrior], charts: PooledCharts, terms: Floats) -> "SmoothFits":
        """A prior that is smaller than the terms leaves out the last of them."""
        fits: list[Logistic] = []
        data, start = charts.binomial(terms), np.zeros(terms.shape[1])
        for prior in priors:
            size = len(prior.penalty)
            fits.append(Logistic.fit(data.with_first(size), prior.penalty, start[:size].copy()))
            start[:size] = fits[-1].mode
        return cls(charts, priors, fits)

    @classmethod
    def to(cls, sample: LabeledSample, cohort: Cohort) -> "SmoothFits":
        """A spline of each roughness, in the score alone."""
        charts = PooledCharts.of(sample, cohort)
        priors = [
            SplinePrior(penalty(sd), share)
            for sd, share in zip(policy.ROUGHNESS, policy.KERNEL_SHARE, strict=True)
        ]
        return cls.under(priors, charts, basis(charts.z))

    @cached_property
    def belief(self) -> Floats:
        chances = np.log([prior.chance for prior in self.priors])
        return np.asarray(softmax(chances + [fit.evidence for fit in self.fits]))

    @property
    def weights(self) -> Floats:
        """Each one's share in the estimate. The rest is the kernel's."""
        return np.asarray(self.belief * [1 - prior.kernel_share for prior in self.priors])

    @property
    def kernel_share(self) -> float:
        return max(1 - float(self.weights.sum()), 0)

    @cached_property
    def modes(self) -> Floats:
        return self._padded([fit.mode[None] for fit in self.fits])

    def risk(self, terms: Floats) -> Floats:
        """By the splines alone, with none of the kernel's chance wiggles."""
        return np.asarray(self.belief @ expit(self.modes @ terms.T))

    def draws(self, perturbation: Perturbation, shares: Floats, first: int = 0) -> Floats:
        """Coefficients for the replicates from `first` on, which are dealt to the fits by these shares."""
        seed = [perturbation.weight_seed, *b"spline"]  # shared, as the weights are, by scores being compared
        ends = first + np.round(np.append(0, np.cumsum(shares)) * perturbation.replicates).astype(int)
        charts, drawn = self.charts, []
        for fit, (start, end) in zip(
            self.fits, pairwise(np.minimum(ends, perturbation.replicates).tolist()), strict=True
        ):
            if start < end:
                terms = fit.data.terms[charts.bins]
                scores = terms * (charts.weights * (charts.labels - expit(terms @ fit.mode)))[:, None]
                gradients = np.vstack([block.normals @ scores for block in perturbation.blocks()])
                drawn.append(fit.draws(gradients, scores.T @ scores, slice(start, end), seed))
        return self._padded(drawn)

    def _padded(self, parts: list[Floats]) -> Floats:
        """As one table, with zeros for the terms that a fit left out."""
        table = np.zeros((sum(map(len, parts)), max(len(fit.mode) for fit in self.fits)))
        for part, end in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
            table[end - len(part) : end, : part.shape[1]] = part
        return table


@dataclass(frozen=True, eq=False)
class Spline(Recalibration):
    regression: NadarayaWatson
    """It stands in for the rough splines."""
    name = "spline"

    def fit(self, cells: Grid, perturbation: Perturbation) -> "Blend":
        smooth, local = SmoothFits.to(self.sample, self.cohort), self.kernel_fit(cells)
        terms = basis(normal_score_at(self.cohort, cells.ecdf))
        drawn = smooth.draws(perturbation, smooth.weights)
        m = smooth.weights @ expit(smooth.modes @ terms.T) + smooth.kernel_share * local.estimate
        smoothing = local.smoothing._replace(df=smooth.kernel_share * local.smoothing.df)
        draw = partial(_replicates, drawn, terms, local)
        return Blend.of(local, estimate=m, smoothing=smoothing, spline_draws=len(drawn), draw=draw)

    def kernel_fit(self, cells: Grid) -> KernelRisk:
        """The part of the fit that a model with surrogates shares."""
        return self.regression.fit(cells)

    @property
    def cell_count(self) -> int:
        return self.regression.cell_count

    def refit(self, reviews: Reviews) -> Floats:
        """One Newton step from the truth. Each review picks a fit, or the kernel, by its own evidence."""
        terms, m = basis(normal_score_at(self.cohort, reviews.points)), np.clip(reviews.risk, 1e-9, 1 - 1e-9)
        charts, penalties = (
            reviews.cases + reviews.controls,
            np.array([penalty(sd) for sd in policy.ROUGHNESS]),
        )
        information = charts.mean(axis=0) * m * (1 - m)
        hessians = (terms.T * information) @ terms + penalties
        gradients = (reviews.cases - charts * m + information * logit(m)) @ terms
        modes = gradients @ np.linalg.inv(hessians)
        evidence = (
            np.vecdot(modes, gradients).T + np.linalg.slogdet(penalties)[1] - np.linalg.slogdet(hessians)[1]
        )
        shares = np.cumsum(softmax(evidence / 2, axis=1) * (1 - np.array(policy.KERNEL_SHARE)), axis=1)
        picks = np.count_nonzero(shares < np.linspace(0, 1, len(shares))[:, None], axis=1)
        refitted, rows = self.regression.refit(reviews), np.flatnonzero(picks < len(policy.ROUGHNESS))
        refitted[rows] = np.clip(m + m * (1 - m) * (modes[picks[rows], rows] @ terms.T - logit(m)), 0, 1)
        return refitted


def _replicates(drawn: Floats, terms: Floats, local: Risk, block: Block) -> Floats:
    own = drawn[block.rows]
    return np.vstack([expit(own @ terms.T), local.replicates(block.skipping(len(own)))])


@dataclass(frozen=True, eq=False)
class Blend(Risk):
    """Splines and the kernel, with the draws dealt out by their weights: the splines' first."""

    local: KernelRisk
    spline_draws: int
    draw: Callable[[Block], Floats]

    @classmethod
    def of(cls, local: KernelRisk, **own: Any) -> "Blend":
        return cls(**{item.name: getattr(local, item.name) for item in fields(Risk)} | own, local=local)

    def replicates(self, block: Block) -> Floats:
        return self.draw(block)

    def posterior(self, block: Block, replicates: Floats, prior: PseudoObservations) -> Floats:
        own = len(range(self.spline_draws)[block.rows])
        m = super().posterior(block, replicates, prior.for_splines)
        m[own:] = self.local.posterior(block.skipping(own), replicates[own:], prior)
        return m
