"""Logistic regression with a normal prior: its mode, its marginal likelihood, and draws from its posterior.

References
----------
Tierney L, Kadane JB. Accurate approximations for posterior moments and marginal densities. J Am Stat Assoc.
1986;81:82-86.
Neal RM. MCMC using Hamiltonian dynamics. In: Handbook of Markov Chain Monte Carlo. CRC Press; 2011.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ssroc.stats.arrays import Floats, block_slices

_MOST_STEPS = 50
# The lengths of the Hamiltonian moves. After a quarter turn, a normal posterior's draw is its momentum.
_TURNS = (1.2, 1.8, 1.5, 2.0, np.pi / 2)
_LEAPFROG_STEPS = 3


@dataclass(frozen=True, eq=False)
class Binomial:
    """Charts pooled into rows that share their terms."""

    terms: Floats
    cases: Floats
    charts: Floats

    def with_first(self, terms: int) -> "Binomial":
        return Binomial(np.ascontiguousarray(self.terms[:, :terms]), self.cases, self.charts)

    def log_likelihood(self, logits: Floats) -> Floats:
        softplus = np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))
        return np.asarray(logits @ self.cases - softplus @ self.charts)

    def residuals(self, logits: Floats) -> Floats:
        """In single precision, since they only steer a move, which Metropolis' test then corrects."""
        return np.asarray(
            self.cases - self.charts / 2 - self.charts / 2 * np.tanh(logits / 2, dtype=np.float32)
        )


@dataclass(frozen=True, eq=False)
class Logistic:
    data: Binomial
    penalty: Floats
    """The prior's precision."""
    mode: Floats
    hessian: Floats
    evidence: float
    """Laplace's approximation to the log marginal likelihood (Tierney and Kadane, 1986)."""

    @classmethod
    def fit(cls, data: Binomial, penalty: Floats, start: Floats, centre: Floats | float = 0) -> "Logistic":
        """Newton's method, with step halving. `centre` is the prior's mean, which `draws` takes to be 0."""

        def objective(coefficients: Floats) -> float:
            apart = coefficients - centre
            return float(data.log_likelihood(data.terms @ coefficients) - apart @ penalty @ apart / 2)

        mode, best = start, objective(start)
        for _ in range(_MOST_STEPS):
            m = expit(data.terms @ mode)
            hessian = (data.terms.T * (data.charts * m * (1 - m))) @ data.terms + penalty
            step = np.linalg.solve(
                hessian, (data.cases - data.charts * m) @ data.terms - penalty @ (mode - centre)
            )
            while (reached := objective(mode + step)) < best - 1e-9:
                step /= 2
            mode, best = mode + step, reached
            if np.abs(step).max() < 0.01:
                break
        evidence = best + (np.linalg.slogdet(penalty)[1] - np.linalg.slogdet(hessian)[1]) / 2
        return cls(data, penalty, mode, hessian, float(evidence))

    def draws(
        self, gradients: Floats, covariance: Floats, rows: slice, seed: list[int], dtype: type = np.float64
    ) -> Floats:
        """Coefficients for some replicates, by Hamiltonian Monte Carlo (Neal, 2011) with one chain each.

        A normal approximation would not do: its upper tail is far too heavy where the charts are all
        controls. `gradients` are how every replicate's weights move the likelihood, and must be normal with
        this `covariance`. They drive the chains, so a draw stays paired with other methods' replicate.
        """
        rng = np.random.default_rng(seed)
        # In these coordinates the normal approximation is standard.
        spread = np.linalg.inv(np.linalg.cholesky(self.hessian))
        pushes = gradients + rng.standard_normal(gradients.shape) @ np.linalg.cholesky(self.penalty).T
        values, axes = np.linalg.eigh(spread @ (covariance + self.penalty) @ spread.T)
        normals = pushes @ (spread.T @ (axes / np.sqrt(np.maximum(values, 1e-12))) @ axes.T)
        # Earlier moves borrow from other replicates; the last takes the chain's own.
        momenta: list[Floats] = [
            np.roll(normals, shift, axis=0)[rows].astype(dtype) for shift in reversed(range(len(_TURNS)))
        ]
        # From the mode, since the normal approximation's far tail would trap a chain.
        chains, position = _Whitened(self, spread, dtype), np.zeros_like(momenta[0])
        for turn, momentum in zip(_TURNS, momenta, strict=True):
            slack = rng.exponential(size=len(gradients))[rows]
            for part in block_slices(len(position), len(self.data.charts)):
                position[part] = chains.move(
                    position[part], momentum[part], turn / _LEAPFROG_STEPS, slack[part]
                )
        return np.asarray(self.mode + position @ spread)


class _Whitened:
    """The log posterior, at offsets from the mode that `spread` turns into coefficients."""

    def __init__(self, fit: Logistic, spread: Floats, dtype: type) -> None:
        self.data = Binomial(*(own.astype(dtype) for own in vars(fit.data).values()))
        self.logits: Floats = (fit.data.terms @ fit.mode).astype(dtype)
        self.terms: Floats = (spread @ fit.data.terms.T).astype(dtype)
        self.pull: Floats = (spread @ fit.penalty @ fit.mode).astype(dtype)
        self.penalty: Floats = (spread @ fit.penalty @ spread.T).astype(dtype)

    def log_posterior(self, position: Floats) -> Floats:
        prior = np.vecdot(position, self.pull + position @ self.penalty / 2)
        return np.asarray(self.data.log_likelihood(self.logits + position @ self.terms) - prior)

    def gradient(self, position: Floats) -> Floats:
        residuals = self.data.residuals(self.logits + position @ self.terms)
        return np.asarray(residuals @ self.terms.T - self.pull - position @ self.penalty)

    def move(self, start: Floats, initial: Floats, step: float, slack: Floats) -> Floats:
        """Take leapfrog steps from this momentum, then Metropolis' test against exponential draws."""
        position, momentum = start, initial
        for _ in range(_LEAPFROG_STEPS):
            position = position + step / 2 * momentum
            momentum = momentum + step * self.gradient(position)
            position = position + step / 2 * momentum
        gain = self.log_posterior(position) - self.log_posterior(start)
        gain -= (np.vecdot(momentum, momentum) - np.vecdot(initial, initial)) / 2
        return np.where((gain > -slack)[:, None], position, start)
