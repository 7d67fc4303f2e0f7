import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from scipy.stats import norm
from sklearn.metrics import brier_score_loss

import ssroc
from tests.cohorts import simulate, transformed


def measures(result, method):
    return result.calibration().query("method == @method").set_index("metric")


def reference(scores, labels, weights=None):
    """scikit-learn and statsmodels. A chance for a label splits its patient into a case and a control."""
    weights = np.ones(len(scores)) if weights is None else weights
    twice, weights = np.tile(scores, 2), np.concatenate([weights * labels, weights * (1 - labels)])
    y, x = np.repeat([1, 0], len(scores)), logit(twice)
    model = {"family": sm.families.Binomial(), "var_weights": weights}
    return [
        brier_score_loss(y, twice, sample_weight=weights),
        weights @ y / (weights @ twice),
        sm.GLM(y, np.ones(len(y)), offset=x, **model).fit().params[0],
        sm.GLM(y, sm.add_constant(x), **model).fit().params[1],
    ]


def test_suproc_matches_scikit_learn_and_statsmodels(data):
    assert measures(ssroc.analyze(*data), "supROC").estimate.tolist() == pytest.approx(reference(*data[:2]))
    chances = np.where(data[0] > 0.5, 0.2, 0.1)
    weighted = ssroc.analyze(*data, probabilities=chances)
    assert measures(weighted, "supROC").estimate.tolist() == pytest.approx(reference(*data[:2], 1 / chances))


def test_ssroc_matches_them_on_a_literal_kernel_fit(data):
    labeled, labels, unlabeled = data
    result, everyone = ssroc.analyze(*data), np.sort(np.concatenate([labeled, unlabeled]))
    x, at = (np.searchsorted(everyone, own, side="right") / len(everyone) for own in (labeled, unlabeled))
    kernel = norm.pdf((at[:, None] - x) / result.bandwidth)
    expected = reference(unlabeled, kernel @ labels / kernel.sum(axis=1))
    assert measures(result, "ssROC").estimate.tolist() == pytest.approx(expected, rel=2e-3)


def test_standard_errors_match_the_sandwich_formula():
    scores, labels, _ = simulate(2000, 0)
    found = measures(ssroc.analyze(scores, labels, replicates=2000), "supROC").se
    fit = sm.GLM(labels, sm.add_constant(logit(scores)), family=sm.families.Binomial()).fit(cov_type="HC0")
    assert found["slope"] == pytest.approx(fit.bse[1], rel=0.07)
    assert found["brier"] == pytest.approx(np.std((labels - scores) ** 2) / np.sqrt(2000), rel=0.07)


@pytest.mark.parametrize("recalibration", ["kernel", "spline"])
def test_a_known_miscalibration_is_recovered(recalibration):
    rng = np.random.default_rng(0)
    odds = rng.normal(-1, 2, 40_000)
    labels = rng.random(3000) < expit(0.6 * odds[:3000] - 0.5)
    result = ssroc.analyze(expit(odds[:3000]), labels, expit(odds[3000:]), recalibration=recalibration)
    truth = reference(expit(odds), expit(0.6 * odds - 0.5))
    for method in ("supROC", "ssROC"):
        found = measures(result, method)
        assert ((found.lower < truth) & (truth < found.upper)).all()
        assert found.upper["slope"] - found.lower["slope"] < 0.2


def test_an_aggregated_cohort_gives_the_same(data):
    labeled, labels, unlabeled = transformed(data, lambda scores: scores.round(2))
    values, counts = np.unique(unlabeled, return_counts=True)
    first, second = (
        result.calibration().estimate.tolist()
        for result in (
            ssroc.analyze(labeled, labels, unlabeled),
            ssroc.analyze(labeled, labels, values, unlabeled_counts=counts),
        )
    )
    assert first == pytest.approx(second)


def test_scores_of_zero_and_one_go_halfway_to_the_next(data):
    scores = np.clip((2 * data[0] - 0.5).round(1), 0, 1)
    found = measures(ssroc.analyze(scores, data[1]), "supROC").estimate
    assert found.tolist()[2:] == pytest.approx(reference(np.clip(scores, 0.05, 0.95), data[1])[2:])


def test_what_is_no_probability_has_no_measures_and_separation_no_slope(data):
    for change in (lambda scores: 100 * scores, np.round):
        assert ssroc.analyze(*transformed(data, change)).calibration().empty
    found = ssroc.analyze(data[0], data[0] > 0.5, data[2]).calibration()
    assert found.metric[found.estimate.isna()].tolist() == ["slope", "slope"]
