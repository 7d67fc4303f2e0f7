import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ssroc
from ssroc.stats.inference.perturbation import Perturbation
from tests import literal
from tests.cohorts import simulate, table, transformed

SHAPES = {
    "continuous": lambda s: s,
    "small ties": lambda s: s.round(3),
    "heavy ties": lambda s: np.maximum(s, 0.4).round(2),
}
OPTIONS = [
    {},
    {"fpr": 0.013},
    {"threshold": 0.7},
    {"threshold": 0.95},
    {"bandwidth": 0.008},
    {"bandwidth": 0.3},
]


def assert_matches_literal(data, **options):
    expected = literal.ssroc(*data, **options)
    found = table(ssroc.analyze(*data, replicates=20, **options)).estimate
    assert found[list(expected)].to_dict() == pytest.approx(expected, abs=0.0005)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("n", "unlabeled"), [(75, 10_000), (400, 6000), (200, 400)])
def test_matches_the_literal_implementation(n, unlabeled, shape, options):
    assert_matches_literal(transformed(simulate(n, unlabeled, seed=n), SHAPES[shape]), **options)


@pytest.mark.parametrize("name", ["hba1c_diabetes", "cotinine_smoking", "creatinine_kidney"])
def test_matches_it_on_real_cohorts(shared_data, name):
    cohort = pd.read_csv(shared_data / f"nhanes_{name}.csv").sample(frac=1, random_state=0)
    scores, labels = cohort.score.to_numpy(), cohort.label.to_numpy()
    assert_matches_literal((scores[:150], labels[:150], scores[150:]))


def test_each_replicate_is_the_literal_estimate_under_its_weights(data):
    order = np.argsort(data[0])
    result = ssroc.analyze(*data, replicates=20)
    for index, weights in enumerate(next(result.analysis.perturbation.blocks()).weights[:3]):
        labeled, labels = data[0][order], data[1][order]
        semi = literal.ssroc(labeled, labels, data[2], bandwidth=result.bandwidth, weights=weights)
        supervised = literal.roc_metrics(labeled, weights * labels, weights * (1 - labels), labeled)
        for key in ("auc", "tpr", "ppv"):
            assert result.replicates("ssROC", key)[index] == pytest.approx(semi[key], abs=0.0005)
            assert result.replicates("supROC", key)[index] == pytest.approx(supervised[key], abs=1e-9)


def test_weights_are_four_times_a_beta():
    weights = next(Perturbation.draw(500, 200, 0).blocks()).weights.ravel()
    assert stats.kstest(weights / 4, stats.beta(0.5, 1.5).cdf).pvalue > 0.01


RESCALINGS = [np.exp, np.log, lambda s: 1e9 * s - 7, lambda s: s**5, lambda s: 1e-200 * s]


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.sampled_from(RESCALINGS), st.integers(1, 6), st.sampled_from([0, 100, 3000]))
def test_row_order_and_increasing_rescalings_change_nothing(seed, rescale, decimals, unlabeled):
    data = transformed(simulate(60, unlabeled, seed=seed), lambda s: s.round(decimals) + 0.1)
    rng = np.random.default_rng(seed)
    order = rng.permutation(60)
    other = rescale(data[0][order]), data[1][order] == 1, rescale(rng.permutation(data[2]))
    first, second = (ssroc.analyze(*arrays, replicates=50).to_frame() for arrays in (data, other))
    is_score = first.metric == "threshold"
    pd.testing.assert_frame_equal(first[~is_score], second[~is_score])
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(rescale(first.loc[is_score, ends]), second.loc[is_score, ends])


def test_reversing_the_direction_mirrors_the_threshold(data):
    higher = table(ssroc.analyze(*data))
    lower = table(ssroc.analyze(*transformed(data, np.negative), direction="lower"))
    pd.testing.assert_frame_equal(higher.drop("threshold"), lower.drop("threshold"))
    assert (-lower.loc["threshold", ["estimate", "upper", "lower"]]).tolist() == higher.loc[
        "threshold", ["estimate", "lower", "upper"]
    ].tolist()


@pytest.mark.parametrize("decimals", [0, 2, 4])
def test_counts_give_the_same_result_as_the_rows_they_stand_for(data, decimals):
    labeled, labels, unlabeled = transformed(data, lambda s: s.round(decimals))
    scores, counts = np.unique(unlabeled, return_counts=True)
    counted = ssroc.analyze(labeled, labels, [*scores, 7], unlabeled_counts=[*counts, 0])
    pd.testing.assert_frame_equal(counted.to_frame(), ssroc.analyze(labeled, labels, unlabeled).to_frame())
    assert counted.counts.unlabeled == 3000


def test_the_seed_moves_intervals_and_not_estimates(data):
    first, again, other = (ssroc.analyze(*data, rng=seed).to_frame() for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again)
    assert first.estimate.tolist() == pytest.approx(other.estimate.tolist(), abs=1e-12)
    assert not first.lower.equals(other.lower)


@pytest.mark.parametrize("bandwidth", [1e-300, 1e-6, 1e300])
def test_an_extreme_bandwidth_and_a_gap_in_the_labels_give_numbers(data, bandwidth):
    labeled, labels, unlabeled = data
    kept = (labeled < 0.3) | (labeled > 0.7)
    frame = ssroc.analyze(labeled[kept], labels[kept], unlabeled, bandwidth=bandwidth).to_frame()
    assert np.isfinite(frame[["estimate", "se", "lower", "upper"]]).all(axis=None)
