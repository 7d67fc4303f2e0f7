"""The published recalibration: Gaussian kernel regression of the label on the score's percentile."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, block_slices, nearest
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.recalibration.risk import Risk

# Narrower than any gap between two percentiles, so each level of a coarse score keeps its own case rate.
NO_SMOOTHING = 1e-14
_WIDEST = 1e4  # the fit is flat long before this
_REACH = 9  # bandwidths; past this a chart's weight is under 1e-17 of the nearest chart's
_RATE = 0.45
_POINTS_AT_ONCE = 128
_LEVERAGE_PROBES = 200
_ISOLATED = 4  # charts under the kernel
_NEIGHBOURS = 5  # distinct scores on each side


def automatic_bandwidth(x: Floats, weights: Floats) -> float:
    """sd(x) / n^0.45, taking the sd of a uniform percentile if the charts all share one score."""
    variance = np.cov(x, aweights=weights) if x[0] < x[-1] else 1 / 12
    return float(np.sqrt(variance) / len(x) ** _RATE)


@dataclass(frozen=True)
class Kernel:
    bandwidth: float

    @property
    def cells(self) -> int:
        """Enough cells for the fit to be close to straight within each."""
        return int(np.clip(8 / self._width, 160, 4000))

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        if sample.design.kind == "bands" and self._width > NO_SMOOTHING:
            x, points = self._pull_bands_apart(x, points, sample.weights)
        cases, total, squares = self._sums(sample, x, points, sample.weights[None])
        support = total[0] ** 2 / squares
        replicates = partial(self._replicates, sample, x, points, support[nearest(points, x)])
        model_df = self._degrees_of_freedom(x, sample.weights)
        return Risk(np.clip(cases[0] / total[0], 0, 1), replicates, support, model_df)

    def _replicates(
        self, sample: LabeledSample, x: Floats, points: Floats, support: Floats, block: Block
    ) -> Floats:
        weights = block.weights * sample.weights
        cases, total, _ = self._sums(sample, x, points, weights)
        if (isolated := support < _ISOLATED).any():
            doubt = _label_doubt(sample, isolated, support[isolated], block)
            cases += self._smooth(x[isolated], weights[:, isolated] * doubt, points, _distance(x, points))[0]
        cases /= total
        return np.clip(cases, 0, 1, out=cases)

    def _sums(
        self, sample: LabeledSample, x: Floats, points: Floats, weights: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Over the cases and over all charts, and the first row's sum of squares."""
        (cases, case_squares), (controls, control_squares) = (
            self._smooth(x[rows], weights[:, rows], points, _distance(x, points))
            for rows in (sample.labels, ~sample.labels)
        )
        return cases, cases + controls, case_squares + control_squares

    @property
    def _width(self) -> float:
        return float(np.clip(self.bandwidth, NO_SMOOTHING, _WIDEST))

    def _pull_bands_apart(self, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Smooth within each band alone, with the bandwidth of a random sample as dense as that band.

        Across a border, one chart of a sparse band would outweigh all those of a dense band beside it.
        """
        # Neighbouring bands that are equally dense need no border.
        starts = np.append(0, 1 + np.flatnonzero(~np.isclose(weights[1:], weights[:-1], rtol=1e-9)))
        weights = weights[starts]
        # A border lies between two charts, and nearer the one from the denser band.
        borders = x[starts[1:] - 1] + np.diff(x)[starts[1:] - 1] * weights[:-1] / (weights[:-1] + weights[1:])
        stretch = weights**-_RATE
        gap = 2 * (stretch.max() + _REACH * self._width)

        def moved(values: Floats) -> Floats:
            band = np.searchsorted(borders, values)
            return np.asarray(band * gap + (values - np.append(0, borders)[band]) * stretch[band])

        return moved(x), moved(points)

    def _weigh(self, x: Floats, points: Floats, distance: Floats) -> Floats:
        # Relative to the nearest chart, so that a tiny bandwidth or a gap in the labels cannot give 0 / 0.
        exponent = (distance**2 - (x[:, None] - points) ** 2) / (2 * self._width**2)
        return np.exp(np.maximum(exponent, -(_REACH**2))) * (exponent > -(_REACH**2))

    def _smooth(self, x: Floats, weights: Floats, points: Floats, distance: Floats) -> tuple[Floats, Floats]:
        """The kernel-weighted sum of each row of weights, and the first row's sum of squares."""
        sums, squares = np.zeros((len(weights), len(points))), np.zeros(len(points))
        reach = distance * (1 + 1e-9) + _REACH * self._width
        for start in range(0, len(points), _POINTS_AT_ONCE):
            block = slice(start, start + _POINTS_AT_ONCE)
            first, end = np.searchsorted(x, [(points - reach)[block].min(), (points + reach)[block].max()])
            for part in block_slices(end - first, _POINTS_AT_ONCE):
                near = slice(first + part.start, first + part.stop)
                kernel = self._weigh(x[near], points[block], distance[block])
                sums[:, block] += weights[:, near] @ kernel
                squares[block] += weights[0, near] ** 2 @ kernel**2
        return sums, squares

    def _degrees_of_freedom(self, x: Floats, weights: Floats) -> float:
        """2 tr(H) - tr(HH'), H being the smoother matrix at the charts, from evenly spaced rows of H."""
        rows = slice(None, None, -(-len(x) // _LEVERAGE_PROBES))
        totals, squares = self._smooth(x, weights[None], x[rows], np.zeros(len(x[rows])))
        return float(len(x) * np.mean(2 * weights[rows] / totals - squares / totals**2))


def _distance(x: Floats, points: Floats) -> Floats:
    """From each point to the nearest chart."""
    return np.abs(x[nearest(x, points)] - points)


def _label_doubt(sample: LabeledSample, isolated: Booleans, support: Floats, block: Block) -> Floats:
    """How far each replicate moves each isolated chart's label.

    A chart alone under the kernel sets m by itself, so its weight cancels and the replicates would not vary.
    That is the rule when most patients share one score, since the automatic bandwidth is then tiny.
    Such a label is redrawn from the case rate of the charts next to it in rank, wholly if it is quite alone.
    """
    _, level, counts = np.unique(sample.scores, return_inverse=True, return_counts=True)
    votes = np.minimum(counts, 2)  # so that one large tie does not speak for its neighbours
    window = np.ones(2 * _NEIGHBOURS + 1)
    cases, total = (
        np.convolve(values, window)[_NEIGHBOURS:-_NEIGHBOURS]
        for values in (votes * np.bincount(level, sample.labels) / counts, votes)
    )
    rate = ((cases + 0.5) / (total + 1))[level[isolated]]
    redrawn = block.uniform("isolated", len(rate)) < rate
    isolation = np.sqrt(np.minimum((_ISOLATED - support) / (_ISOLATED - 1), 1))
    return np.asarray(isolation * (1.0 * redrawn - sample.labels[isolated]))
