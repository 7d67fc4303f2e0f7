"""The published kernel regression, `m_hat`, with the steps that ssroc puts around it.

Before it: bands of score are pulled apart, and isolated charts' labels are redrawn for the adjusted interval.
Around it: each run of points is handed only the charts within its reach, which changes nothing but the cost.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, block_slices, nearest
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import Design
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.published import BANDWIDTH_RATE, K, bandwidth, m_hat
from ssroc.stats.recalibration.isolated import redrawn_labels
from ssroc.stats.recalibration.risk import Reviews, Risk

# Narrower than any gap between two percentiles, so each level of a coarse score keeps its own case rate.
NO_SMOOTHING = 1e-14
_WIDEST = 1e4  # the fit is flat long before this
_REACH = 9  # bandwidths; past this a chart's weight is under 1e-17 of the nearest chart's
_POINTS_AT_ONCE = 128
_LEVERAGE_PROBES = 200


def automatic_bandwidth(sample: LabeledSample, cohort: Cohort) -> float:
    """If the charts all share one score, sigma is that of a uniform percentile."""
    x = cohort.ecdf(sample.scores)
    return bandwidth(float(np.cov(x, aweights=sample.weights) if x[0] < x[-1] else 1 / 12) ** 0.5, len(x))


@dataclass(frozen=True)
class Kernel:
    bandwidth: float
    redraws_labels: bool = False

    @property
    def cells(self) -> int:
        """Enough cells for the fit to be close to straight within each."""
        return int(np.clip(8 / self._h, 160, 4000))

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        x, points = self._placed(sample.design, x, points, sample.weights)
        totals, squares = self._sums(x, points, sample.weights)
        support = totals**2 / squares
        m, at_charts = self._m(points, x, sample.labels, sample.weights[None])[0], nearest(points, x)
        return Risk(
            m,
            partial(self._replicates, sample, x, points, support[at_charts]),
            support,
            self._degrees_of_freedom(x, sample.weights),
            self._m(points, x, m[at_charts], sample.weights[None])[0] - m,
        )

    def smoother(
        self, sample: LabeledSample, x: Floats, points: Floats
    ) -> Callable[[Floats, Floats], Floats]:
        """The same regression for any values of the charts, given those and rows of perturbation weights."""
        x, points = self._placed(sample.design, x, points, sample.weights)
        return partial(self._perturbed, points, x, sample.weights)

    def _perturbed(self, points: Floats, x: Floats, weights: Floats, values: Floats, G: Floats) -> Floats:
        return self._smoothed(points, x, values, G * weights)

    def refit(self, sample: LabeledSample, reviews: Reviews) -> Floats:
        weights = reviews.weights
        points, _ = self._placed(sample.design, reviews.points, reviews.points, weights)
        # The faint tail hands a cell that is out of every chart's reach to the nearest ones.
        tail = 1e-100 / (1 + np.abs(points[:, None] - points) * 1e6) ** 8
        kernel = weights[:, None] * (K(points, points, self._h) + tail)
        return np.asarray(reviews.cases @ kernel / ((reviews.cases + reviews.controls) @ kernel))

    def _replicates(
        self, sample: LabeledSample, x: Floats, points: Floats, support: Floats, block: Block
    ) -> Floats:
        labels = redrawn_labels(sample, support, block) if self.redraws_labels else sample.labels
        return self._m(points, x, labels, block.weights * sample.weights)

    def _m(self, points: Floats, x: Floats, labels: Floats | Booleans, weights: Floats) -> Floats:
        m = self._smoothed(points, x, labels, weights)
        return np.clip(m, 0, 1, out=m)

    def _smoothed(self, points: Floats, x: Floats, values: Floats | Booleans, weights: Floats) -> Floats:
        m = np.empty((len(weights), len(points)))
        for run, near in self._within_reach(x, points):
            m[:, run] = m_hat(points[run], x[near], values[..., near], self._h, weights[:, near])
        return m

    def _placed(self, design: Design, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        is_banded = design.kind == "bands" and self._h > NO_SMOOTHING
        return self._pull_bands_apart(x, points, weights) if is_banded else (x, points)

    @property
    def _h(self) -> float:
        return float(np.clip(self.bandwidth, NO_SMOOTHING, _WIDEST))

    def _within_reach(self, x: Floats, points: Floats) -> Iterator[tuple[slice, slice]]:
        """Runs of points, each with the charts that bear on it."""
        reach = np.abs(x[nearest(x, points)] - points) * (1 + 1e-9) + _REACH * self._h
        for start in range(0, len(points), _POINTS_AT_ONCE):
            run = slice(start, start + _POINTS_AT_ONCE)
            first, end = np.searchsorted(x, [(points - reach)[run].min(), (points + reach)[run].max()])
            for part in block_slices(len(points[run]), end - first):
                yield slice(start + part.start, start + part.stop), slice(first, end)

    def _pull_bands_apart(self, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Smooth within each band alone, with the bandwidth of a random sample as dense as that band.

        Across a border, one chart of a sparse band would outweigh all those of a dense band beside it.
        """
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

    def _sums(self, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """At each point, the sum of the charts' weights under the kernel, and of their squares."""
        totals, squares = np.empty((2, len(points)))
        for run, near in self._within_reach(x, points):
            kernel = K(x[near], points[run], self._h)
            totals[run], squares[run] = weights[near] @ kernel, weights[near] ** 2 @ kernel**2
        return totals, squares

    def _degrees_of_freedom(self, x: Floats, weights: Floats) -> float:
        """2 tr(H) - tr(HH'), H being the smoother matrix at the charts, from evenly spaced rows of H."""
        rows = slice(None, None, -(-len(x) // _LEVERAGE_PROBES))
        totals, squares = self._sums(x, x[rows], weights)
        return float(len(x) * np.mean(2 * weights[rows] / totals - squares / totals**2))
