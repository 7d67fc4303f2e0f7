"""The sampler at the size that it runs at, against one that shares nothing with it."""

import numpy as np
import pytest
from scipy.special import expit, log_expit

import ssroc
from ssroc.stats.recalibration.spline import SmoothFits
from tests.cohorts import machine_read, simulate

DRAWS, LEVELS = 4000, [0.025, 0.5, 0.975]


def metropolis(fit, rng, chains=1500, steps=700):
    """A random walk, with no gradient and no normal approximation but to size its steps."""
    terms, cases, charts = fit.data.terms, fit.data.cases, fit.data.charts

    def height(points):
        logits = points @ terms.T
        likelihood = log_expit(logits) @ charts - logits @ (charts - cases)
        return likelihood - ((points @ fit.penalty) * points).sum(axis=1) / 2

    step = np.linalg.cholesky(np.linalg.inv(fit.hessian)).T * 2.38 / np.sqrt(len(fit.mode))
    points, kept = np.tile(fit.mode, (chains, 1)), []
    heights = height(points)
    for index in range(steps):
        tried = points + rng.standard_normal(points.shape) @ step
        moves = (reached := height(tried)) - heights > np.log(rng.random(chains))
        points[moves], heights[moves] = tried[moves], reached[moves]
        kept += [points.copy()] * (index >= 400 and index % 50 == 49)
    return np.vstack(kept)


def splines(arrays, roughness):
    analysis = ssroc.analyze(*arrays, replicates=DRAWS).analysis
    return analysis, SmoothFits.to(analysis.sample, analysis.cohort), roughness


def with_a_surrogate():
    scores, labels, verdicts = machine_read()
    read = {"labeled_surrogates": verdicts[:150], "unlabeled_surrogates": verdicts[150:]}
    analysis = ssroc.analyze(scores[:150], labels[:150], scores[150:], replicates=DRAWS, **read).analysis
    return analysis, analysis.surrogate_model.smooth, -1


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: splines(simulate(), 2), 15),
        (lambda: splines(simulate(prevalence=0.04), 1), 15),
        (lambda: splines(simulate(shift=4), 2), 15),
        (with_a_surrogate, 16),
    ],
    ids=["usual", "rare", "nearly separated", "surrogate"],
)
def test_the_draws_have_the_posteriors_quantiles(make, size):
    analysis, smooth, index = make()
    fit, shares = smooth.fits[index], np.eye(len(smooth.fits))[index]
    assert len(fit.mode) == size
    z, charts = smooth.charts.z, fit.data.charts
    sides = np.array([z < 0, z < 0.8, z >= 0.8, z < 9]) * charts

    def rates(coefficients):
        """What the intervals are made of: the mean risk over ranges of score."""
        return expit(coefficients @ fit.data.terms.T) @ (sides.T / sides.sum(axis=1))

    exact = rates(metropolis(fit, np.random.default_rng(0)))
    found = np.quantile(rates(smooth.draws(analysis.perturbation, shares)), LEVELS, axis=0)
    # Under the exact posterior, each of our quantiles should cut off its own share.
    below = (exact < found[:, None]).mean(axis=1)
    # The tail towards no risk is long, and five moves reach a little short of its end.
    assert (np.abs(below - np.array(LEVELS)[:, None]) < [[0.02], [0.04], [0.01]]).all(), below
