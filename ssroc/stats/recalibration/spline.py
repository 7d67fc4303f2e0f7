"""Recalibration by penalized logistic regression on a natural spline in the score's normal score.

A smooth fit is what saves charts, and it is wrong where the risk rises in a step. So fits from nearly
straight to very rough are weighted by their marginal likelihood, and as far as the data call for a rough
one, the kernel takes over: it follows a step with less bias than any spline here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri, softmax

from ssroc.stats.arrays import Floats
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.recalibration.kernel import Kernel
from ssroc.stats.recalibration.risk import Risk

_KNOTS = np.linspace(-2.9, 2.9, 25)
# Prior standard deviations of the change in the logit's slope over one unit of normal score.
_ROUGHNESS = np.array([0.1, 0.4, 1, 2, 4, 8, 16, 32])
_KERNEL_SHARE = np.array([0, 0, 0, 0.7, 1, 1, 1, 1])
# Weak priors on the mean slope and level, which keep a fit finite when the charts separate.
_SLOPE_SD, _LEVEL_SD = 5, 10
_MOST_STEPS = 50


class _Fitted(NamedTuple):
    coefficients: Floats
    penalty: Floats
    hessian: Floats
    evidence: float


@dataclass(frozen=True)
class Spline:
    kernel: Kernel

    @property
    def cells(self) -> int:
        return self.kernel.cells

    def fit(self, sample: LabeledSample, x: Floats, points: Floats, perturbation: Perturbation) -> Risk:
        # Drawing charts by this very score leaves m as it is, so strata need no weights here.
        weights = np.ones(len(x)) if sample.design.kind == "bands" else sample.weights
        weights = weights * effective_count(weights) / weights.sum()
        basis, at_points, labels = _basis(x), _basis(points), sample.labels.astype(float)
        fits: list[_Fitted] = []
        for roughness in _ROUGHNESS:
            start = fits[-1].coefficients if fits else np.zeros(len(_KNOTS))
            fits.append(_fit(basis, labels, weights, _penalty(roughness), start))
        belief = softmax([fit.evidence for fit in fits])

        draws = _posterior_draws(fits, belief, basis, labels, weights, perturbation)
        estimate = belief @ expit(np.array([fit.coefficients for fit in fits]) @ at_points.T)
        model_df = belief @ [
            len(_KNOTS) - np.trace(np.linalg.solve(fit.hessian, fit.penalty)) for fit in fits
        ]

        local, share = self.kernel.fit(sample, x, points, perturbation), float(belief @ _KERNEL_SHARE)
        return Risk(
            estimate + share * (local.estimate - estimate),
            partial(_replicates, draws, at_points, local, share),
            local.support,
            float(model_df + share * (local.model_df - model_df)),
        )


def _replicates(draws: Floats, at_points: Floats, local: Risk, share: float, block: Block) -> Floats:
    smooth = expit(draws[block.rows] @ at_points.T)
    return np.asarray(smooth + share * (local.replicates(block) - smooth))


@cache
def _cardinal_splines() -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline  # slow to import, and most analyses do without

    return CubicSpline(_KNOTS, np.eye(len(_KNOTS)), bc_type="natural")


def _basis(x: Floats) -> Floats:
    """Each coefficient is the logit of m at one knot."""
    return np.asarray(_cardinal_splines()(np.clip(ndtri(x), _KNOTS[0], _KNOTS[-1])))


@cache
def _penalty(roughness: float) -> Floats:
    identity, step = np.eye(len(_KNOTS)), _KNOTS[1] - _KNOTS[0]
    bends = np.diff(identity, 2, axis=0) / step**1.5 / roughness
    slope = np.diff(identity, axis=0).mean(axis=0) / step / _SLOPE_SD
    terms = np.vstack([bends, slope, identity.mean(axis=0) / _LEVEL_SD])
    return np.asarray(terms.T @ terms)


def _fit(basis: Floats, labels: Floats, weights: Floats, penalty: Floats, start: Floats) -> _Fitted:
    """Newton's method with step halving, and Laplace's approximation to the marginal likelihood."""

    def objective(coefficients: Floats) -> float:
        logits = basis @ coefficients
        return float(
            weights @ (labels * logits - np.logaddexp(0, logits)) - coefficients @ penalty @ coefficients / 2
        )

    coefficients, best = start, objective(start)
    for _ in range(_MOST_STEPS):
        m = expit(basis @ coefficients)
        hessian = (basis.T * (weights * m * (1 - m))) @ basis + penalty
        step = np.linalg.solve(hessian, basis.T @ (weights * (labels - m)) - penalty @ coefficients)
        while (reached := objective(coefficients + step)) < best - 1e-9:
            step /= 2
        coefficients, best = coefficients + step, reached
        if np.abs(step).max() < 0.01:
            break
    evidence = best + (np.linalg.slogdet(penalty)[1] - np.linalg.slogdet(hessian)[1]) / 2
    return _Fitted(coefficients, penalty, hessian, float(evidence))


def _posterior_draws(
    fits: list[_Fitted],
    belief: Floats,
    basis: Floats,
    labels: Floats,
    weights: Floats,
    perturbation: Perturbation,
) -> Floats:
    """One Newton step under each replicate's weights, so that it stays paired with supROC's.

    Perturbing the penalty too makes these draws from the approximate posterior, which allows for the bias
    of smoothing.
    """
    rng = np.random.default_rng(perturbation.seed_for("spline"))
    chosen = rng.choice(len(fits), perturbation.replicates, p=belief)
    residuals = weights * (labels - expit(np.array([fit.coefficients for fit in fits]) @ basis.T))
    draws = np.vstack(
        [((block.weights - 1) * residuals[chosen[block.rows]]) @ basis for block in perturbation.blocks()]
    )
    for index in np.unique(chosen):
        fit, gradients = fits[index], draws[chosen == index]
        prior = rng.standard_normal(gradients.shape) @ np.linalg.cholesky(fit.penalty).T
        draws[chosen == index] = fit.coefficients + np.linalg.solve(fit.hessian, (gradients + prior).T).T
    return draws
