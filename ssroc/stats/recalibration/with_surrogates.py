"""Recalibration with surrogates: m(S, W), averaged over the cohort's verdicts W at each score.

As with the plain spline, the kernel takes over from the rough fits. It is then corrected by how far the
verdicts on the charts under it differ from the cohort's, so with a useless surrogate it is the plain kernel.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.grid import Grid
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.prior import AIMED_STRENGTH
from ssroc.stats.recalibration.kernel import Kernel, KernelRisk
from ssroc.stats.recalibration.spline import Blend
from ssroc.stats.recalibration.spline_basis import normal_score_at, score_at_ecdf
from ssroc.stats.recalibration.surrogate_model import SurrogateModel
from ssroc.stats.recalibration.verdict_mix import VerdictMix

_AIMED_STRENGTH = 0.5  # where most charts confirm a verdict, a whole imagined one would swamp what they show


def fit_with_surrogates(
    plain: Kernel, model: SurrogateModel, cells: Grid, perturbation: Perturbation
) -> Blend:
    # A small cohort may ask for every patient, which is too fine for a mix of verdicts.
    cohort, smooth = plain.cohort, model.smooth
    grid = Grid.over(cohort, plain.cell_count)
    cell, z = grid.cell_of(score_at_ecdf(cohort, cells.ecdf)), normal_score_at(cohort, grid.ecdf)
    local, mix = plain.local(grid), VerdictMix.over(grid, plain.sample, model)
    imputation = _Imputation(model, mix, mix.designs(model, z), z, local)

    ones, rough = np.ones((len(smooth.fits), len(plain.sample))), smooth.belief - smooth.weights
    means = imputation.mean(smooth.modes, ones)
    m = smooth.weights @ means + rough @ imputation.corrected(local.estimate, means, smooth.modes, ones)
    at_charts, at_cells = smooth.belief @ model.at_charts(smooth.modes), smooth.belief @ means
    errors = plain.sample.labels - at_charts
    unsmoothed = at_cells[cell] + plain.unsmoothed(cells, errors, np.zeros(len(cell)))

    # The kernel's draws need coefficients too: the best fit would leave too small residuals.
    own = smooth.draws(perturbation, smooth.weights)
    left = (rough + 1e-300) / (rough + 1e-300).sum() * (1 - len(own) / perturbation.replicates)
    drawn = np.vstack([own, smooth.draws(perturbation, left, len(own))])
    draw = partial(imputation.replicates, drawn, len(own), cell)
    on_cells = replace(local, cells=cells, support=local.support[cell], blur=local.blur[cell])
    # A good verdict explains most labels, so what is left to learn rests on a few charts of the rarer one.
    scarcity = len(plain.sample) / min(plain.sample.cases, plain.sample.controls) - 2
    m, df = np.clip(m, 0, 1)[cell], smooth.kernel_share * local.df + 2 * scarcity
    df += plain.held_back * len(plain.sample)
    strengths = (_AIMED_STRENGTH / AIMED_STRENGTH, 1 / AIMED_STRENGTH) if plain.sample.is_aimed else (1, 1)
    added = at_charts - at_cells[grid.cell_of(plain.sample.scores)]
    own_parts = {"estimate": m, "unsmoothed": unsmoothed, "added": added, "df": df, "strengths": strengths}
    return Blend.of(on_cells, **own_parts, spline_draws=len(own), draw=draw)


@dataclass(frozen=True, eq=False)
class _Imputation:
    """Arrays have a row for each row of coefficients, and a column for each cell."""

    model: SurrogateModel
    mix: VerdictMix
    designs: list[Floats]
    z: Floats
    local: KernelRisk

    def mean(self, coefficients: Floats, G: Floats, block: Block | None = None) -> Floats:
        """Of m(S, W) over each cell's patients."""
        cases, patients = np.zeros((2, len(coefficients), len(self.z)))
        for kind, design in enumerate(self.designs):
            counts = self.mix.counts(kind, block)
            cases += counts * expit(coefficients @ design.T)
            patients += counts
        m = cases / patients
        if not (is_read := self.model.own.is_read).all():
            # The fit is calibrated on the charts' blend of read and unread, so the cohort gets that blend.
            unread = expit(coefficients @ self.model.design(self.z, None).T)
            m += self.local.smoother((~is_read).astype(float), G) * (unread - m)
        return np.asarray(m)

    def corrected(self, kernel: Floats, mean: Floats, coefficients: Floats, G: Floats) -> Floats:
        """The kernel, plus what the verdicts add in the cohort, less what they add among its charts."""
        model, charts = self.model, self.model.smooth.charts
        in_cohort = mean - model.by_score_alone(coefficients, self.z)
        alone = model.by_score_alone(coefficients, charts.z)[:, charts.bins]
        in_charts = self.local.smoother(model.at_charts(coefficients) - alone, G)
        return _as_risks(kernel + in_cohort - in_charts, self.local.cells.shares)

    def replicates(self, drawn: Floats, spline_draws: int, wanted: Integers, block: Block) -> Floats:
        coefficients, own = drawn[block.rows], len(range(spline_draws)[block.rows])
        m, rest = self.mean(coefficients, block.weights, block), block.skipping(own)
        m[own:] = self.corrected(self.local.replicates(rest), m[own:], coefficients[own:], rest.weights)
        return m[:, wanted]


def _as_risks(m: Floats, shares: Floats) -> Floats:
    """Within 0 and 1. What falls outside is settled with the cells beside it: to drop it would be a bias."""
    for _ in ("cases", "controls"):
        below = np.cumsum(m * shares, axis=1)
        total = np.maximum(below[:, -1:], 0)
        rising = np.maximum.accumulate(below, axis=1) + np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
        m = 1 - np.diff(np.clip(rising[:, :-1] / 2, 0, total), axis=1, prepend=0, append=total) / shares
    return np.clip(m, 0, 1)
