"""Logistic fits under several priors, weighted by their marginal likelihood."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.inference.perturbation import Perturbation
from ssroc.stats.recalibration.logistic import Binomial, Logistic
from ssroc.stats.recalibration.spline_basis import KERNEL_SHARE, ROUGHNESS, basis, normal_score, penalty

_BIN = 0.06  # of normal score: charts this close are pooled, so the cost does not grow with their number


class Prior(NamedTuple):
    penalty: Floats
    kernel_share: float
    """How much of this fit's weight the kernel takes over."""
    chance: float = 1


@dataclass(frozen=True, eq=False)
class PooledCharts:
    bins: Integers
    labels: Floats
    weights: Floats
    z: Floats
    """Each bin's mean normal score."""

    @classmethod
    def of(
        cls, sample: LabeledSample, cohort: Cohort, surrogates: Surrogates | None = None
    ) -> "PooledCharts":
        # Drawing charts by what the model is given leaves m as it is, so such strata need no weights here.
        is_given = sample.design.kind == "bands" or (
            surrogates and sample.design.surrogate in surrogates.names
        )
        weights = np.ones(len(sample)) if is_given else sample.weights
        weights = weights * effective_count(weights) / weights.sum()
        z = normal_score(cohort, sample.scores)
        _, bins = np.unique(np.round(z / _BIN), return_inverse=True)
        bands = [sample.design.band_of(sample.scores)] if sample.design.surrogate else []
        for values in (*surrogates.levels, *bands) if surrogates else ():
            _, bins = np.unique(values * len(bins) + bins, return_inverse=True)
        mean = np.bincount(bins, weights * z) / np.bincount(bins, weights)
        return cls(bins, sample.labels.astype(float), weights, mean)

    def binomial(self, terms: Floats) -> Binomial:
        cases, charts = (
            np.bincount(self.bins, self.weights * part).astype(float) for part in (self.labels, 1)
        )
        return Binomial(terms, cases, charts)


@dataclass(frozen=True, eq=False)
class SmoothFits:
    charts: PooledCharts
    priors: list[Prior]
    fits: list[Logistic]

    @classmethod
    def under(cls, priors: list[Prior], charts: PooledCharts, terms: Floats) -> "SmoothFits":
        """A prior that is smaller than the terms leaves out the last of them."""
        fits: list[Logistic] = []
        data, start = charts.binomial(terms), np.zeros(terms.shape[1])
        for prior in priors:
            size = len(prior.penalty)
            fits.append(Logistic.fit(data.with_first(size), prior.penalty, start[:size].copy()))
            start[:size] = fits[-1].mode
        return cls(charts, priors, fits)

    @classmethod
    def to(cls, sample: LabeledSample, cohort: Cohort) -> "SmoothFits":
        """A spline of each roughness, in the score alone."""
        charts = PooledCharts.of(sample, cohort)
        priors = [Prior(penalty(sd), share) for sd, share in zip(ROUGHNESS, KERNEL_SHARE, strict=True)]
        return cls.under(priors, charts, basis(charts.z))

    @cached_property
    def belief(self) -> Floats:
        chances = np.log([prior.chance for prior in self.priors])
        return np.asarray(softmax(chances + [fit.evidence for fit in self.fits]))

    @property
    def weights(self) -> Floats:
        """Each one's share in the estimate. The rest is the kernel's."""
        return np.asarray(self.belief * [1 - prior.kernel_share for prior in self.priors])

    @property
    def kernel_share(self) -> float:
        return max(1 - float(self.weights.sum()), 0)

    @cached_property
    def modes(self) -> Floats:
        return self._padded([fit.mode[None] for fit in self.fits])

    def risk(self, terms: Floats) -> Floats:
        """By the splines alone, with none of the kernel's chance wiggles."""
        return np.asarray(self.belief @ expit(self.modes @ terms.T))

    def draws(self, perturbation: Perturbation, shares: Floats, first: int = 0) -> Floats:
        """Coefficients for the replicates from `first` on, which are dealt to the fits by these shares."""
        seed = [perturbation.weight_seed, *b"spline"]  # shared, as the weights are, by scores being compared
        ends = first + np.round(np.append(0, np.cumsum(shares)) * perturbation.replicates).astype(int)
        charts, drawn = self.charts, []
        for fit, (start, end) in zip(
            self.fits, pairwise(np.minimum(ends, perturbation.replicates).tolist()), strict=True
        ):
            if start < end:
                terms = fit.data.terms[charts.bins]
                scores = terms * (charts.weights * (charts.labels - expit(terms @ fit.mode)))[:, None]
                gradients = np.vstack([block.normals @ scores for block in perturbation.blocks()])
                drawn.append(fit.draws(gradients, scores.T @ scores, slice(start, end), seed))
        return self._padded(drawn)

    def _padded(self, parts: list[Floats]) -> Floats:
        """As one table, with zeros for the terms that a fit left out."""
        table = np.zeros((sum(map(len, parts)), max(len(fit.mode) for fit in self.fits)))
        for part, end in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
            table[end - len(part) : end, : part.shape[1]] = part
        return table
