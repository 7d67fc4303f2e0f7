"""Recalibration by Bayesian logistic regression on a natural spline in the score's normal score.

A smooth fit is what saves charts, and it is wrong where the risk rises in a step. So fits from nearly
straight to very rough are weighted by their marginal likelihood, and as far as the data call for a rough
one, the kernel takes over: it follows a step with less bias than any spline here.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit, softmax

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.recalibration.kernel import Kernel
from ssroc.stats.recalibration.risk import Reviews, Risk
from ssroc.stats.recalibration.smooth_fits import SmoothFits
from ssroc.stats.recalibration.spline_basis import KERNEL_SHARE, ROUGHNESS, basis, normal_score_at, penalty


@dataclass(frozen=True)
class Spline:
    kernel: Kernel
    cohort: Cohort

    @property
    def cells(self) -> int:
        return self.kernel.cells

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        smooth, local = SmoothFits.to(sample, self.cohort), self.kernel.fit(sample, x, points, perturbation)
        at_points, share = basis(normal_score_at(self.cohort, points)), smooth.kernel_share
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
        refitted, rows = self.kernel.refit(sample, reviews), np.flatnonzero(picks < len(ROUGHNESS))
        refitted[rows] = np.clip(m + m * (1 - m) * (modes[picks[rows], rows] @ terms.T - logit(m)), 0, 1)
        return refitted


@dataclass(frozen=True, eq=False)
class _Draws:
    smooth: SmoothFits
    perturbation: Perturbation

    @cached_property
    def coefficients(self) -> Floats:
        """Of the replicates that are dealt to a spline."""
        return self.smooth.draws(self.perturbation, self.smooth.weights)


def _replicates(draws: _Draws, at_points: Floats, local: Risk, block: Block) -> Floats:
    m, smooth = local.replicates(block), draws.coefficients[block.rows]
    m[: len(smooth)] = expit(smooth @ at_points.T)
    return m
