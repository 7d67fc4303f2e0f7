"""Recalibration with surrogates: m(S, W), averaged over the cohort's verdicts W at each score.

As with the plain spline, the kernel takes over from the rough fits. It is then corrected by how far the
verdicts on the charts under it differ from the cohort's, so with a useless surrogate it is the plain kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.recalibration.kernel import Kernel
from ssroc.stats.recalibration.risk import Reviews, Risk
from ssroc.stats.recalibration.spline import Spline
from ssroc.stats.recalibration.spline_basis import normal_score_at, score_at_ecdf
from ssroc.stats.recalibration.surrogate_model import SurrogateModel
from ssroc.stats.recalibration.verdict_mix import VerdictMix


@dataclass(frozen=True)
class WithSurrogates:
    kernel: Kernel
    cohort: Cohort
    model: SurrogateModel

    @property
    def cells(self) -> int:
        return self.kernel.cells

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        # A small cohort may ask for every patient, which is too fine for a mix of verdicts.
        grid, model = Grid.over(self.cohort, self.cells), self.model
        cell = grid.cell_of(score_at_ecdf(self.cohort, points))
        local, smooth = self.kernel.fit(sample, x, grid.ecdf, perturbation), model.smooth
        imputation = _Imputation(
            model,
            VerdictMix.over(grid, sample, self.cohort, model),
            normal_score_at(self.cohort, grid.ecdf),
            np.diff(grid.edges),
            local,
            self.kernel.smoother(sample, x, grid.ecdf),
            perturbation,
            cell,
        )
        ones = np.ones((len(smooth.fits), len(sample)))
        means = imputation.mean(smooth.modes, ones)
        corrected = imputation.corrected(local.estimate, means, smooth.modes, ones)
        # What is left to chance rests on a few disagreements, so these splines get a kernel's caution.
        model_df = (1 - model.idle_share) * local.model_df
        if self.cohort.levels is not None:  # about what a kernel uses up on any other score
            model_df += smooth.weights.sum() * np.sqrt(len(sample))
        return Risk(
            np.clip(smooth.weights @ means + (smooth.belief - smooth.weights) @ corrected, 0, 1)[cell],
            imputation.replicates,
            local.support[cell],
            model_df,
            local.bias[cell],
            round(model.idle_share * perturbation.replicates),
            (smooth.belief @ model.at_charts(smooth.modes), (smooth.belief @ means)[cell]),
        )

    def refit(self, sample: LabeledSample, reviews: Reviews) -> Floats:
        """For reviews whose cases have had the luck of their verdicts taken out."""
        plain = self.kernel if self.cohort.levels is not None else Spline(self.kernel, self.cohort)
        return plain.refit(sample, reviews)


@dataclass(frozen=True, eq=False)
class _Imputation:
    """Arrays have a row for each row of coefficients, and a column for each cell."""

    model: SurrogateModel
    mix: VerdictMix
    z: Floats
    shares: Floats
    local: Risk
    smoother: Callable[[Floats, Floats], Floats]
    perturbation: Perturbation
    wanted: Integers
    """The cell of each point that was asked for."""

    def mean(self, coefficients: Floats, G: Floats, block: Block | None = None) -> Floats:
        """Of m(S, W) over each cell's patients."""
        cases, patients = np.zeros((2, len(coefficients), len(self.z)))
        for kind, design in enumerate(self._designs):
            counts = self.mix.counts(kind, block)
            cases += counts * expit(coefficients @ design.T)
            patients += counts
        m = cases / patients
        if not (is_read := self.model.own.is_read).all():
            # The fit is calibrated on the charts' blend of read and unread, so the cohort gets that blend.
            unread = expit(coefficients @ self.model.design(self.z, None).T)
            m += self.smoother((~is_read).astype(float), G) * (unread - m)
        return np.asarray(m)

    def corrected(self, kernel: Floats, mean: Floats, coefficients: Floats, G: Floats) -> Floats:
        """The kernel, plus what the verdicts add in the cohort, less what they add among its charts."""
        model, charts = self.model, self.model.smooth.charts
        in_cohort = mean - model.by_score_alone(coefficients, self.z)
        in_charts = (
            model.at_charts(coefficients) - model.by_score_alone(coefficients, charts.z)[:, charts.bins]
        )
        return _as_risks(kernel + in_cohort - self.smoother(in_charts, G), self.shares)

    def replicates(self, block: Block) -> Floats:
        is_whole = block.rows == slice(0, self.perturbation.replicates)
        return (self._all_replicates if is_whole else self._replicates(block))[:, self.wanted]

    @cached_property
    def _all_replicates(self) -> Floats:
        """Kept where they fit in one block, since every table and curve reads them again."""
        return self._replicates(next(self.perturbation.blocks()))

    def _replicates(self, block: Block) -> Floats:
        coefficients = np.vstack(self._draws)[block.rows]
        m = self.mean(coefficients, block.weights, block)
        if (first := max(len(self._draws[0]) - block.rows.start, 0)) < len(m):
            rest = block.skipping(first)
            m[first:] = self.corrected(
                self.local.replicates(rest), m[first:], coefficients[first:], rest.weights
            )
        return m

    @cached_property
    def _designs(self) -> list[Floats]:
        return self.mix.designs(self.model, self.z)

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        """For the splines' replicates, then the kernel's: the best fit would leave too small residuals."""
        smooth, count = self.model.smooth, self.perturbation.replicates
        own = smooth.draws(self.perturbation, smooth.weights)
        rough = smooth.belief - smooth.weights + 1e-300
        return own, smooth.draws(self.perturbation, rough / rough.sum() * (1 - len(own) / count), len(own))


def _as_risks(m: Floats, shares: Floats) -> Floats:
    """Within 0 and 1. What falls outside is settled with the cells beside it: to drop it would be a bias."""
    for _ in ("cases", "controls"):
        below = np.cumsum(m * shares, axis=1)
        total = np.maximum(below[:, -1:], 0)
        rising = np.maximum.accumulate(below, axis=1) + np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
        m = 1 - np.diff(np.clip(rising[:, :-1] / 2, 0, total), axis=1, prepend=0, append=total) / shares
    return np.clip(m, 0, 1)
