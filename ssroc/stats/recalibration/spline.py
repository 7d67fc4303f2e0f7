"""Recalibration by Bayesian logistic regression on a natural spline in the score's normal score.

A smooth fit is what saves charts, and it is wrong where the risk rises in a step. So fits from nearly
straight to very rough are weighted by their marginal likelihood, and as far as the data call for a rough
one, the kernel takes over: it follows a step with less bias than any spline here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise, starmap

import numpy as np
from scipy.special import expit, logit, ndtri, softmax

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.recalibration.kernel import Kernel
from ssroc.stats.recalibration.logistic import Binomial, Logistic
from ssroc.stats.recalibration.risk import Reviews, Risk

_KNOTS = np.linspace(-2.9, 2.9, 15)
# Prior standard deviations of the change in the logit's slope over one unit of normal score.
_ROUGHNESS = np.array([0.7, 1.4, 2.5, 4, 8, 16])
_KERNEL_SHARE = np.array([0, 0, 0.5, 1, 1, 1])
# Weak priors on the mean slope and level, which keep a fit finite when the charts separate.
_SLOPE_SD, _LEVEL_SD = 5, 10
_BIN = 0.06  # of normal score: charts this close are pooled, so the cost does not grow with their number


@dataclass(frozen=True)
class Spline:
    kernel: Kernel
    cohort: Cohort

    @property
    def cells(self) -> int:
        return self.kernel.cells

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        smooth, local = SmoothFits.to(sample, self.cohort), self.kernel.fit(sample, x, points, perturbation)
        at_points, share = basis(self.cohort, points), smooth.kernel_share
        return Risk(
            smooth.weights @ expit(smooth.modes @ at_points.T) + share * local.estimate,
            partial(_replicates, _Draws(smooth, perturbation), at_points, local),
            local.support,
            share * local.model_df,
            local.bias,
            round((1 - share) * perturbation.replicates),
        )

    def refit(self, sample: LabeledSample, reviews: Reviews) -> Floats:
        """One Newton step from the truth. Each review picks a fit, or the kernel, by its own evidence."""
        terms, m = basis(self.cohort, reviews.points), np.clip(reviews.risk, 1e-9, 1 - 1e-9)
        charts, penalties = reviews.cases + reviews.controls, np.array([_penalty(sd) for sd in _ROUGHNESS])
        information = charts.mean(axis=0) * m * (1 - m)
        hessians = (terms.T * information) @ terms + penalties
        gradients = (reviews.cases - charts * m + information * logit(m)) @ terms
        modes = gradients @ np.linalg.inv(hessians)
        evidence = (
            np.vecdot(modes, gradients).T + np.linalg.slogdet(penalties)[1] - np.linalg.slogdet(hessians)[1]
        )
        shares = np.cumsum(softmax(evidence / 2, axis=1) * (1 - _KERNEL_SHARE), axis=1)
        picks = np.count_nonzero(shares < np.linspace(0, 1, len(shares))[:, None], axis=1)
        refitted, rows = self.kernel.refit(sample, reviews), np.flatnonzero(picks < len(_ROUGHNESS))
        refitted[rows] = np.clip(m + m * (1 - m) * (modes[picks[rows], rows] @ terms.T - logit(m)), 0, 1)
        return refitted


@dataclass(frozen=True, eq=False)
class SmoothFits:
    """A spline of each roughness, and the charts that they were fitted to."""

    fits: list[Logistic]
    bins: Integers
    labels: Floats
    chart_weights: Floats

    @classmethod
    def to(cls, sample: LabeledSample, cohort: Cohort) -> "SmoothFits":
        # Drawing charts by this very score leaves m as it is, so strata need no weights here.
        weights = np.ones(len(sample)) if sample.design.kind == "bands" else sample.weights
        weights = weights * effective_count(weights) / weights.sum()
        z, labels = _normal_score(cohort, sample.scores), sample.labels.astype(float)
        _, bins = np.unique(np.round(z / _BIN), return_inverse=True)
        charts, cases, moment = (np.bincount(bins, weights * part) for part in (1, labels, z))
        data = Binomial(_cardinal_splines()(moment / charts), cases.astype(float), charts.astype(float))
        fits: list[Logistic] = []
        for roughness in _ROUGHNESS:
            fits.append(Logistic.fit(data, _penalty(roughness), fits[-1].mode if fits else 0 * _KNOTS))
        return cls(fits, bins, labels, weights)

    @property
    def belief(self) -> Floats:
        return np.asarray(softmax([fit.evidence for fit in self.fits]))

    @property
    def weights(self) -> Floats:
        """Each one's share in the estimate. The rest is the kernel's."""
        return np.asarray(self.belief * (1 - _KERNEL_SHARE))

    @property
    def kernel_share(self) -> float:
        return max(1 - float(self.weights.sum()), 0)

    @property
    def modes(self) -> Floats:
        return np.array([fit.mode for fit in self.fits])

    def dealt(self, count: int) -> list[tuple[Logistic, slice]]:
        """The first of so many rows, by the fits' shares. The others are the kernel's."""
        ends = np.round(np.append(0, np.cumsum(self.weights)) * count).astype(int).tolist()
        parts = zip(self.fits, starmap(slice, pairwise(ends)), strict=True)
        return [(fit, rows) for fit, rows in parts if rows.start < rows.stop]

    def risk(self, terms: Floats) -> Floats:
        """By the splines alone, with none of the kernel's chance wiggles."""
        return np.asarray(self.belief @ expit(self.modes @ terms.T))


@dataclass(frozen=True, eq=False)
class _Draws:
    smooth: SmoothFits
    perturbation: Perturbation

    @cached_property
    def coefficients(self) -> Floats:
        """Of the replicates that are dealt to a spline."""
        smooth, perturbation = self.smooth, self.perturbation
        seed = [perturbation.weight_seed, *b"spline"]  # shared, as the weights are, by scores being compared
        terms, drawn = smooth.fits[0].data.terms[smooth.bins], [np.empty((0, len(_KNOTS)))]
        for fit, rows in smooth.dealt(perturbation.replicates):
            scores = terms * (smooth.chart_weights * (smooth.labels - expit(terms @ fit.mode)))[:, None]
            gradients = np.vstack([(block.weights - 1) @ scores for block in perturbation.blocks()])
            drawn.append(fit.draws(gradients, scores.T @ scores, rows, seed))
        return np.vstack(drawn)


def _replicates(draws: _Draws, at_points: Floats, local: Risk, block: Block) -> Floats:
    m, smooth = local.replicates(block), draws.coefficients[block.rows]
    m[: len(smooth)] = expit(smooth @ at_points.T)
    return m


@cache
def _cardinal_splines() -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline  # slow to import, and most analyses do without

    return CubicSpline(_KNOTS, np.eye(len(_KNOTS)), bc_type="natural")


def _normal_score(cohort: Cohort, scores: Floats) -> Floats:
    """Of the middle of a tie, which keeps a large one apart from the scores just above it."""
    return np.asarray(np.clip(ndtri(cohort.midrank(scores)), _KNOTS[0], _KNOTS[-1]))


def basis(cohort: Cohort, points: Floats) -> Floats:
    """At values of the empirical CDF. Each coefficient is the logit of m at one knot."""
    scores = cohort.score_at(np.round(points * cohort.size) - 1)
    return np.asarray(_cardinal_splines()(_normal_score(cohort, scores)))


@cache
def _penalty(roughness: float) -> Floats:
    identity, step = np.eye(len(_KNOTS)), _KNOTS[1] - _KNOTS[0]
    bends = np.diff(identity, 2, axis=0) / step**1.5 / roughness
    slope = np.diff(identity, axis=0).mean(axis=0) / step / _SLOPE_SD
    terms = np.vstack([bends, slope, identity.mean(axis=0) / _LEVEL_SD])
    return np.asarray(terms.T @ terms)
