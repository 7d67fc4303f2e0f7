"""Nadaraya-Watson regression of the label on the score's percentile, and the two recalibrations that are it.

The regression itself is the published `m_hat`. Around it, bands of score are smoothed apart, and each run of
points is handed only the charts within its reach, which changes nothing but the cost.

References
----------
Nadaraya EA. On estimating regression. Theory Probab Appl. 1964;9:141-142.
Watson GS. Smooth regression analysis. Sankhya A. 1964;26:359-372.
Hastie TJ, Tibshirani RJ. Generalized Additive Models. Chapman and Hall; 1990, section 3.5.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, block_slices, nearest
from ssroc.stats.data.cohort import Cohort, Grid
from ssroc.stats.data.gaps import Gap, Sampling
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.inference import policy
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.policy import PseudoObservations, Smoothing, add_pseudo_observation, redrawn_labels
from ssroc.stats.published import BANDWIDTH_RATE, K, bandwidth, m_hat
from ssroc.stats.recalibration.base import Recalibration, Reviews, Risk

# Narrower than any gap between two percentiles, so each level of a coarse score keeps its own case rate.
_NO_SMOOTHING = 1e-14
_WIDEST = 1e4  # the fit is flat long before this
_REACH = 9  # bandwidths; past this a chart's weight is under 1e-17 of the nearest chart's
_POINTS_AT_ONCE = 128
_LEVERAGE_PROBES = 200
MOST_LEVELS = 10


def automatic_bandwidth(sample: LabeledSample, cohort: Cohort) -> float:
    """If the charts all share one score, sigma is that of a uniform percentile."""
    x = cohort.ecdf(sample.scores)
    return bandwidth(float(np.cov(x, aweights=sample.weights) if x[0] < x[-1] else 1 / 12) ** 0.5, len(x))


@dataclass(frozen=True, eq=False)
class NadarayaWatson:
    """The regression, for these charts and this cohort."""

    sample: LabeledSample
    cohort: Cohort
    bandwidth: float
    redraws_labels: bool
    """Whether isolated charts' labels are redrawn in the replicates. As published, they are not."""

    @property
    def cell_count(self) -> int:
        return int(np.clip(8 / self._h, 160, 4000))

    def fit(self, cells: Grid) -> "KernelRisk":
        sample, ones = self.sample, np.ones((1, len(self.sample)))
        x, points = self._separate_bands(self.cohort.ecdf(sample.scores), cells.ecdf, sample.weights)
        totals, squares = self._sums(x, points)
        support, at_charts = totals**2 / squares, nearest(points, x)
        smoother = partial(self._smoothed, x, points)
        m = np.clip(smoother(sample.labels, ones)[0], 0, 1)
        unsmoothed, bias = self.unsmoothed(cells, sample.labels, m), smoother(m[at_charts], ones)[0] - m
        alone = float(cells.lowest[support < policy.ALONE].max(initial=-np.inf))
        smoothing = Smoothing(self._degrees_of_freedom(x), highest_alone=alone)
        support_at_charts = support[at_charts] if self.redraws_labels else None
        return KernelRisk(sample, cells, m, unsmoothed, support, bias, smoothing, smoother, support_at_charts)

    def unsmoothed(self, cells: Grid, values: Floats | Booleans, otherwise: Floats) -> Floats:
        """The charts' mean value at the nearest reviewed score. Weights blend it to `otherwise`."""
        design = self.sample.design
        scores, level = np.unique(self.sample.scores, return_inverse=True)
        rates = np.bincount(level, values) / np.bincount(level)
        found = rates[nearest(self.cohort.midrank(scores), cells.middles)]
        return otherwise + design.evenness * (found - otherwise) if design.is_weighted else found

    def refit(self, reviews: Reviews) -> Floats:
        """The m that each review would give under the design of these charts."""
        weights = reviews.weights
        points, _ = self._separate_bands(reviews.points, reviews.points, weights)
        # The faint tail hands a cell that is out of every chart's reach to the nearest ones.
        tail = 1e-100 / (1 + np.abs(points[:, None] - points) * 1e6) ** 8
        kernel = weights[:, None] * (K(points, points, self._h) + tail)
        return np.asarray(reviews.cases @ kernel / ((reviews.cases + reviews.controls) @ kernel))

    def _smoothed(self, x: Floats, points: Floats, values: Floats | Booleans, G: Floats) -> Floats:
        m, weights = np.empty((len(G), len(points))), G * self.sample.weights
        for run, near in self._within_reach(x, points):
            m[:, run] = m_hat(points[run], x[near], values[..., near], self._h, weights[:, near])
        return m

    @property
    def _h(self) -> float:
        return float(np.clip(self.bandwidth, _NO_SMOOTHING, _WIDEST))

    def _within_reach(self, x: Floats, points: Floats) -> Iterator[tuple[slice, slice]]:
        """Runs of points, each with the charts that bear on it."""
        reach = np.abs(x[nearest(x, points)] - points) * (1 + 1e-9) + _REACH * self._h
        for start in range(0, len(points), _POINTS_AT_ONCE):
            run = slice(start, start + _POINTS_AT_ONCE)
            first, end = np.searchsorted(x, [(points - reach)[run].min(), (points + reach)[run].max()])
            for part in block_slices(len(points[run]), end - first):
                yield slice(start + part.start, start + part.stop), slice(first, end)

    def _separate_bands(self, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Smooth within each band alone, with the bandwidth of a random sample as dense as that band.

        Across a border, one chart of a sparse band would outweigh all those of a dense band beside it.
        """
        if not self.sample.design.is_by_score_bands or self._h == _NO_SMOOTHING:
            return x, points
        # Neighbouring bands that are equally dense need no border.
        starts = np.append(0, 1 + np.flatnonzero(~np.isclose(weights[1:], weights[:-1], rtol=1e-9)))
        weights = weights[starts]
        # A border lies between two charts, and nearer the one from the denser band.
        borders = x[starts[1:] - 1] + np.diff(x)[starts[1:] - 1] * weights[:-1] / (weights[:-1] + weights[1:])
        stretch = weights**-BANDWIDTH_RATE
        gap = 2 * (stretch.max() + _REACH * self._h)

        def moved(values: Floats) -> Floats:
            band = np.searchsorted(borders, values)
            return np.asarray(band * gap + (values - np.append(0, borders)[band]) * stretch[band])

        return moved(x), moved(points)

    def _sums(self, x: Floats, points: Floats) -> tuple[Floats, Floats]:
        """At each point, the sum of the charts' weights under the kernel, and of their squares."""
        (totals, squares), weights = np.empty((2, len(points))), self.sample.weights
        for run, near in self._within_reach(x, points):
            kernel = K(x[near], points[run], self._h)
            totals[run], squares[run] = weights[near] @ kernel, weights[near] ** 2 @ kernel**2
        return totals, squares

    def _degrees_of_freedom(self, x: Floats) -> float:
        """2 tr(H) - tr(HH') for the smoother matrix H (Hastie and Tibshirani, 1990), from some rows."""
        rows = slice(None, None, -(-len(x) // _LEVERAGE_PROBES))
        totals, squares = self._sums(x, x[rows])
        return float(len(x) * np.mean(2 * self.sample.weights[rows] / totals - squares / totals**2))


@dataclass(frozen=True, eq=False)
class KernelRisk(Risk):
    smoother: Callable[[Floats | Booleans, Floats], Floats]
    """The same regression for any values of the charts, under each row of G."""
    support_at_charts: Floats | None
    """None if the replicates are to be as published."""

    def replicates(self, block: Block) -> Floats:
        support = self.support_at_charts
        labels = self.sample.labels if support is None else redrawn_labels(self.sample, support, block)
        return np.clip(self.smoother(labels, block.weights), 0, 1)

    def posterior(self, block: Block, replicates: Floats, prior: PseudoObservations) -> Floats:
        if self.sample.design.is_weighted:
            replicates = self._rescaled(block, replicates.copy(), prior)
        return super().posterior(block, replicates, prior)

    def _rescaled(self, block: Block, m: Floats, prior: PseudoObservations) -> Floats:
        """In every other draw, move each side's m until its mean is the weighted charts' own case rate.

        A heavy chart cannot count for more than the patients near it, so uneven weights bias the kernel.
        """
        weights, shares = self.sample.design.reweighted(block.weights), self.cells.shares
        for side in (side for side in prior.sides(block) if side.charts.any()):
            own = side.among(self.cells)
            rate = (weights @ (side.charts & self.sample.labels) / (weights @ side.charts))[:, None]
            mean = np.clip(m[:, own] @ shares[own] / shares[own].sum(), 1e-9, 1 - 1e-9)[:, None]
            is_moved = np.arange(block.rows.start, block.rows.stop)[:, None] % 2
            rate = mean + is_moved * (1 - self.sample.design.evenness) * (rate - mean)
            lowered, raised = m[:, own] * rate / mean, 1 - (1 - m[:, own]) * (1 - rate) / (1 - mean)
            m[:, own] = np.where(rate < mean, lowered, raised)
        return m


@dataclass(frozen=True, eq=False)
class Kernel(Recalibration):
    """The published recalibration."""

    regression: NadarayaWatson
    name = "kernel"

    def fit(self, cells: Grid, perturbation: Perturbation) -> Risk:
        return self.regression.fit(cells)

    def refit(self, reviews: Reviews) -> Floats:
        return self.regression.refit(reviews)

    @property
    def cell_count(self) -> int:
        return self.regression.cell_count

    @property
    def bandwidth(self) -> float:
        return self.regression.bandwidth


@dataclass(frozen=True, eq=False)
class Levels(Recalibration):
    """For a score with few `values`, such as a yes/no rule: m is each level's share of cases."""

    values: Floats
    redraws_labels: bool
    name = "levels"
    smooths = False

    @property
    def regression(self) -> NadarayaWatson:
        """The published kernel, too narrow to reach from one level to the next."""
        return NadarayaWatson(self.sample, self.cohort, _NO_SMOOTHING, self.redraws_labels)

    def fit(self, cells: Grid, perturbation: Perturbation) -> Risk:
        return self.kernel_fit(cells)

    def kernel_fit(self, cells: Grid) -> "LevelsRisk":
        """The fit, which a model with surrogates shares."""
        risk = self.regression.fit(cells)
        smoothing = risk.smoothing._replace(df=max(len(self.values) - 2, 0), levels=cells.starts)
        own: dict[str, Any] = vars(risk) | {"smoothing": smoothing}
        return LevelsRisk(**own)

    def refit(self, reviews: Reviews) -> Floats:
        return self.regression.refit(reviews)

    @property
    def cell_count(self) -> int:
        return self.regression.cell_count

    def unreviewed_ranges(self, empty_strata: tuple[Gap, ...]) -> Sampling:
        scores, cohort = self.sample.scores, self.cohort
        missing = np.setdiff1d(self.values, scores)
        ranks = zip(cohort.count_below(missing), cohort.count_at_most(missing), strict=True)
        gaps = tuple(Gap.of_ranks(cohort, start, end) for start, end in ranks)
        can_borrow = not gaps or (sum(gap.share for gap in gaps) <= SMALL_GAP and scores[0] < scores[-1])
        return Sampling(gaps, None if can_borrow else (gaps[0].start, gaps[-1].end), "unlabeled_level")

    def blind_side(self, cutoff: float) -> tuple[float, float] | None:
        """A rare level may borrow a rate, but not when it is all of one side."""
        edge, scores = float(self.cohort.share_below(cutoff)), self.sample.scores
        if not 0 < edge < 1 or scores[0] < cutoff <= scores[-1]:
            return None
        return (edge, 1) if cutoff > scores[-1] else (0, edge)

    def needs_every_patient(self) -> bool:
        """Or a level that was reviewed in full would have no mass."""
        levels, reviewed = np.unique(self.sample.scores, return_counts=True)
        return bool((self.cohort.count_at_most(levels) - self.cohort.count_below(levels) == reviewed).any())

    def bins(self, usual: Floats) -> Floats:
        return self.values


class LevelsRisk(KernelRisk):
    def posterior(self, block: Block, replicates: Floats, prior: PseudoObservations) -> Floats:
        """Jeffreys' Beta(cases + 1/2, controls + 1/2), exactly, for a level that is a whole side; or mid-P.

        Levels share their side's pseudo-observation by their patients; one with few charts takes more of it.
        """
        sample, shares = self.sample, self.cells.shares
        weights = sample.weights[:, None] * (sample.scores[:, None] == self.cells.lowest)
        weights *= weights.sum(axis=0) / np.maximum((weights**2).sum(axis=0), 1e-300)  # to count as charts
        cases, charts = (block.exponentials * sample.labels) @ weights, block.exponentials @ weights
        m = cases / np.maximum(charts, 1e-300)
        for side in prior.sides(block):
            own = side.among(self.cells)
            share = np.maximum(shares[own] / shares[own].sum(), 1 / (1 + weights[:, own].sum(axis=0)))
            m[:, own] = add_pseudo_observation(m[:, own], charts[:, own], share * side.weight, side.label)
        return np.asarray(m)
