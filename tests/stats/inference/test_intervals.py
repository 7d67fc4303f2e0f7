import numpy as np
import pytest
from scipy import special, stats

import ssroc
from tests import literal
from tests.cohorts import codes, simulate, table, transformed


def test_published_intervals_follow_their_formulas(data):
    z = stats.norm.ppf(0.95)
    wald, logit = (ssroc.analyze(*data, interval=kind, confidence=0.9) for kind in ("wald", "logit"))
    replicates, row = wald.replicates("ssROC", "tpr"), table(wald).loc["tpr"]
    assert row.se == pytest.approx(replicates.std(ddof=1))
    assert [row.lower, row.upper] == pytest.approx(row.estimate + np.array([-z, z]) * row.se)
    ends = special.logit(row.estimate) + np.array([-z, z]) * special.logit(replicates).std(ddof=1)
    assert table(logit).loc["tpr", ["lower", "upper"]].tolist() == pytest.approx(special.expit(ends))


def test_relative_efficiency_is_the_ratio_of_variances(data):
    result = ssroc.analyze(*data)
    variances = [result.replicates(method, "ppv").var() for method in ("supROC", "ssROC")]
    assert result.relative_efficiency["ppv"] == pytest.approx(variances[0] / variances[1])
    assert "fpr" not in result.relative_efficiency


@pytest.mark.parametrize("method", ["supROC", "ssROC"])
def test_no_errors_in_twenty_gives_about_the_exact_binomial_bound(method):
    scores = np.repeat([0, 1], [80, 20])
    result = ssroc.analyze(scores, scores, np.tile(scores, 50), replicates=10_000)
    exact = stats.binomtest(20, 20).proportion_ci().low
    assert table(result, method).loc["ppv", ["estimate", "lower", "upper"]].tolist() == pytest.approx(
        [1, exact, 1], abs=0.02
    )


@pytest.mark.parametrize("interval", ["adjusted", "logit", "wald"])
@pytest.mark.parametrize("options", [{}, {"threshold": 0.9}, {"youden": True}], ids=str)
def test_perfect_separation_still_has_intervals(interval, options):
    result = ssroc.analyze(*simulate(shift=12), interval=interval, **options)
    fixed = ["threshold", "threshold_percentile"] if "threshold" in options else [] if options else ["fpr"]
    frame = result.to_frame().set_index("metric").drop(fixed)
    assert (frame.upper > frame.lower).all()
    assert frame.estimate.between(frame.lower, frame.upper).all()
    assert "perfect_separation" in codes(result)
    assert ("interval_substituted" in codes(result)) == (interval != "adjusted")


def test_one_low_scoring_case_does_not_blow_up_the_band():
    labeled, labels, unlabeled = simulate(shift=3.5)
    labels[np.argsort(labeled)[15]] = 1
    band = ssroc.analyze(labeled, labels, unlabeled).curve("roc").query("0.3 < fpr < 0.7")
    assert (band.estimate < 0.995).all()
    assert (band.lower > 0.75).all()


def test_a_count_whose_levels_each_agree_is_not_taken_for_certain():
    labeled = np.array([0] * 130 + [1] * 12 + [2, 12])
    labels = np.array([1] * 12 + [0] * 130 + [1, 0])
    unlabeled = np.repeat(np.arange(13), [8800, 800, 250, 60, 30, 20, 10, 10, 5, 5, 4, 3, 3])
    ppv = table(ssroc.analyze(labeled, labels, unlabeled, threshold=1)).loc["ppv"]
    assert ppv.lower < 1 / 14 < ppv.estimate < ppv.upper


def test_a_small_cohorts_own_sampling_is_in_the_standard_error():
    """With as many unlabeled as labeled, the errors over many data sets are the independent measure."""
    rows = [
        table(ssroc.analyze(*simulate(200, 200, shift=4, seed=seed), replicates=100)).loc["prevalence"]
        for seed in range(150)
    ]
    assert np.mean([row.se for row in rows]) == pytest.approx(
        np.std([row.estimate for row in rows]), rel=0.15
    )


@pytest.mark.parametrize("seed", range(3))
def test_charts_alone_under_the_kernel_still_have_a_binomial_standard_error(seed):
    """Mostly zero, as counts in health records are, so the automatic bandwidth is tiny."""
    data = transformed(simulate(150, 5000, prevalence=0.1, seed=seed), lambda s: np.maximum(s - 0.78, 0))
    result = ssroc.analyze(*data, threshold=1e-9)
    ratio = table(result).se["ppv"] / table(result, "supROC").se["ppv"]
    assert 0.6 < ratio < 1.7


def test_smoothing_a_sharp_step_does_not_rule_out_a_perfect_score():
    found = table(ssroc.analyze(*simulate(shift=12), fpr=0.02))
    assert found.estimate["tpr"] < 0.99
    assert found.upper[["auc", "tpr"]].tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize("interval", ["logit", "wald"])
def test_the_published_replicates_only_reweight_the_charts(interval):
    """With so narrow a kernel the adjusted interval redraws labels. The published ones must not."""
    labeled, labels, unlabeled = data = simulate(75)
    result = ssroc.analyze(*data, interval=interval, bandwidth=0.005, replicates=20)
    order, weights = np.argsort(labeled), next(result.analysis.perturbation.blocks()).weights
    expected = [
        literal.ssroc(labeled[order], labels[order], unlabeled, bandwidth=0.005, weights=row)["auc"]
        for row in weights
    ]
    assert result.replicates("ssROC", "auc") == pytest.approx(expected, abs=0.0005)
    assert "isolated_charts" in codes(result)
    assert table(ssroc.analyze(*data, bandwidth=0.005, replicates=20)).se["auc"] > 1.2 * np.std(expected)
