"""What is shown as an example gains as its setting usually does."""

import numpy as np
import pandas as pd
from scipy.special import expit
from scipy.stats import norm

import ssroc
from ssroc.stats.simulation.examples import EXAMPLES
from ssroc.stats.simulation.experiment import Scene, experiment, illustration
from ssroc.stats.simulation.reviews import summarise
from tests.cohorts import table


def width_ratios(result):
    def widths(reading, method):
        found = table(reading, method).loc[["tpr", "ppv"]]
        return (found.upper - found.lower).to_numpy()

    return np.concatenate([widths(own, "ssROC") / widths(own, "supROC") for own in (result, result.deployed)])


def assert_typical(result, charts, prevalence, auc):
    others = []
    for seed in range(60):
        rng = np.random.default_rng([7, seed])
        labels = rng.random(5000) < prevalence
        scores = expit(rng.normal(np.sqrt(2) * norm.ppf(auc) * labels))
        others.append(
            width_ratios(ssroc.analyze(scores[:charts], labels[:charts], scores[charts:], replicates=200))
        )
    ranks = (np.array(others) < width_ratios(result)).mean(axis=0)
    assert ((ranks > 0.15) & (ranks < 0.85)).all(), ranks


def test_the_first_example():
    example = next(iter(EXAMPLES.values()))
    charts, cohort = example.tables()
    result = ssroc.analyze(charts.score, charts.label, cohort.score.drop(charts.index))
    assert_typical(result, example.charts, example.prevalence, example.auc)


def test_the_talks_review():
    result = illustration(Scene())
    assert_typical(result, 150, 0.3, norm.cdf(np.sqrt(2)))
    found = table(result).loc["tpr"]
    assert 0.2 < abs(found.estimate - norm.sf(norm.isf(0.1) - 2)) / found.se < 1.5


def test_the_experiment_holds_the_truth_and_each_stage_narrows():
    scene = Scene(fpr=0.2)
    trials = pd.concat([list(experiment(scene, stage, 1))[-1][1] for stage in ("kernel", "spline", "reader")])
    found = summarise(trials.query("metric == 'tpr'").reset_index()).set_index("method")
    assert np.allclose(found.truth, norm.sf(norm.isf(0.2) - 2))
    assert found.adjusted_width[["supROC", "kernel", "spline", "reader"]].is_monotonic_decreasing
    assert found.adjusted_coverage.min() >= 0.9
