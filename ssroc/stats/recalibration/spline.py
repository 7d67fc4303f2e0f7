"""Recalibration by Bayesian logistic regression on a natural spline in the score's normal score.

A smooth fit is what saves charts, and it is wrong where the risk rises in a step. So fits from nearly
straight to very rough are weighted by their marginal likelihood, and as far as the data call for a rough
one, the kernel takes over: it follows a step with less bias than any spline here.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit, softmax

from ssroc.stats.arrays import Floats
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.labeled import effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.prior import AIMED_STRENGTH, Prior
from ssroc.stats.recalibration.kernel import Kernel, KernelRisk
from ssroc.stats.recalibration.risk import Reviews, Risk
from ssroc.stats.recalibration.smooth_fits import SmoothFits
from ssroc.stats.recalibration.spline_basis import (
    KERNEL_SHARE,
    ROUGHNESS,
    Curve,
    basis,
    normal_score_at,
    penalty,
)

_AIMED_HELD_BACK = 0.14  # of the charts: the kernel's draws do not show that the verdicts steered the review


@dataclass(frozen=True, eq=False)
class Spline(Kernel):
    fewest_pooled: ClassVar[float] = 16  # with fewer patients, draws would not show how verdicts' mix varies

    def fit(self, cells: Grid, perturbation: Perturbation) -> "Blend":
        smooth, local = SmoothFits.to(self.sample, self.cohort), self.local(cells)
        terms = basis(normal_score_at(self.cohort, cells.ecdf))
        drawn = smooth.draws(perturbation, smooth.weights)
        m = smooth.weights @ expit(smooth.modes @ terms.T) + smooth.kernel_share * local.estimate
        draw = partial(_replicates, drawn, terms, local)
        df = local.df * (1 + smooth.kernel_share) / 2  # a spline counts as half a kernel
        strengths = 1.0, 1.0
        if self.sample.is_aimed:  # smoothness keeps a lucky run from narrowing the splines' draws
            df = _AIMED_HELD_BACK * smooth.kernel_share * effective_count(self.sample.weights)
            strengths = 1 / AIMED_STRENGTH, 1
        return Blend.of(local, estimate=m, df=df, spline_draws=len(drawn), draw=draw, strengths=strengths)

    def curves(self) -> list[Curve]:
        """A good surrogate leaves few surprises to judge the roughness by, so the labels alone advise on it.

        Their advice is sharpened, and leans to smooth unless they clearly show a step.
        """
        belief = SmoothFits.to(self.sample, self.cohort).belief ** 2 / ROUGHNESS
        return list(map(Curve, ROUGHNESS, belief / belief.sum(), KERNEL_SHARE, KERNEL_SHARE))

    def refit(self, reviews: Reviews) -> Floats:
        """One Newton step from the truth. Each review picks a fit, or the kernel, by its own evidence."""
        terms, m = basis(normal_score_at(self.cohort, reviews.points)), np.clip(reviews.risk, 1e-9, 1 - 1e-9)
        charts, penalties = reviews.cases + reviews.controls, np.array([penalty(sd) for sd in ROUGHNESS])
        information = charts.mean(axis=0) * m * (1 - m)
        hessians = (terms.T * information) @ terms + penalties
        gradients = (reviews.cases - charts * m + information * logit(m)) @ terms
        modes = gradients @ np.linalg.inv(hessians)
        evidence = (
            np.vecdot(modes, gradients).T + np.linalg.slogdet(penalties)[1] - np.linalg.slogdet(hessians)[1]
        )
        shares = np.cumsum(softmax(evidence / 2, axis=1) * (1 - KERNEL_SHARE), axis=1)
        picks = np.count_nonzero(shares < np.linspace(0, 1, len(shares))[:, None], axis=1)
        refitted, rows = super().refit(reviews), np.flatnonzero(picks < len(ROUGHNESS))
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
    strengths: tuple[float, float]
    """What the imagined charts' weight is multiplied by, in the splines' draws and in the kernel's."""

    @classmethod
    def of(cls, local: KernelRisk, **own: Any) -> "Blend":
        return cls(**{item.name: getattr(local, item.name) for item in fields(Risk)} | own, local=local)

    def replicates(self, block: Block) -> Floats:
        return self.draw(block)

    def posterior(self, block: Block, replicates: Floats, prior: Prior) -> Floats:
        own, (smooth, rough) = len(range(self.spline_draws)[block.rows]), map(prior.times, self.strengths)
        m = super().posterior(block, replicates, smooth)
        m[own:] = self.local.posterior(block.skipping(own), replicates[own:], rough)
        return m
