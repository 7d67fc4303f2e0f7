import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.stats import binom
from sklearn.metrics import roc_auc_score

import ssroc
from ssroc.stats.inference.intervals import percentile_interval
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


def wilson(hits, confidence=0.95):
    return list(stats.binomtest(int(hits.sum()), len(hits)).proportion_ci(confidence, method="wilson"))


@pytest.mark.parametrize("confidence", [0.95, 0.8])
@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_suprocs_rates_at_a_fixed_cutoff_have_wilsons_interval(data, direction, confidence):
    found = table(ssroc.analyze(*data, threshold=0.6, direction=direction, confidence=confidence), "supROC")
    flagged, case = (data[0] >= 0.6) == (direction == "higher"), data[1] == 1
    rates = {"tpr": flagged[case], "fpr": flagged[~case], "specificity": ~flagged[~case]}
    for key, hits in (rates | {"ppv": case[flagged], "npv": ~case[~flagged], "prevalence": case}).items():
        assert [found.lower[key], found.upper[key]] == pytest.approx(wilson(hits, confidence))


@pytest.mark.parametrize("method", ["supROC", "ssROC"])
def test_a_rule_drawn_by_its_flag_has_wilsons_ppv_and_a_mid_p_npv(method):
    scores, labels = np.repeat([0, 1], 50), np.repeat([0, 1, 0, 1], [48, 2, 11, 39])
    found = table(
        ssroc.analyze(scores, labels, np.repeat([0, 1], [4500, 500]), strata=[1], replicates=10_000), method
    )
    assert [found.lower.ppv, found.upper.ppv] == pytest.approx(wilson(labels[50:]))
    tails = [
        binom.cdf(2, 50, 1 - end) - binom.pmf(2, 50, 1 - end) / 2
        for end in (found.lower.npv, found.upper.npv)
    ]
    assert tails == pytest.approx([0.025, 0.975], abs=0.006)
    assert found.lower.tpr < 0.5 < wilson(scores[labels == 1])[0]


@pytest.mark.parametrize("errors", [0, 3])
def test_without_wilson_a_proportion_gets_about_jeffreys_interval(errors):
    scores, labels = np.repeat([0, 1], [160, 40]), np.repeat([0, 1], [160 + errors, 40 - errors])
    chances = np.where(scores, 0.2, 0.1)
    found = table(ssroc.analyze(scores, labels, probabilities=chances, replicates=10_000), "supROC")
    lower, upper = stats.beta(40.5 - errors, errors + 0.5).interval(0.95)
    assert [found.lower.ppv, found.upper.ppv] == pytest.approx([lower, upper], abs=0.012)


def test_percentiles_are_numpys_and_carry_on_past_too_few_draws():
    draws, z = np.random.default_rng(0).standard_normal((500, 400)), stats.norm.ppf(0.98)
    expected = np.quantile(draws, [0.02, 0.98], axis=0, method="median_unbiased")
    assert percentile_interval(draws, z) == pytest.approx(expected)
    assert percentile_interval(draws[:20], 3).mean(axis=1) == pytest.approx([-3, 3], abs=0.15)


@pytest.mark.parametrize("options", [{}, {"recalibration": "spline"}, {"strata": [0.5]}], ids=str)
def test_the_operating_point_moves_neither_the_aucs_interval_nor_the_prevalences(data, options):
    first, *others = (
        ssroc.analyze(*data, **options, **point).to_frame().query("metric in ('auc', 'prevalence')")
        for point in ({"fpr": 0.1}, {"fpr": 0.01}, {"tpr": 0.95}, {"threshold": 0.4})
    )
    for other in others:
        pd.testing.assert_frame_equal(first, other)


@pytest.mark.parametrize("options", [{}, {"recalibration": "spline"}, {"interval": "logit"}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_bands_never_fall(seed, options):
    for _, band in ssroc.analyze(*simulate(seed=seed), **options).curve("roc").groupby("method"):
        assert (band[["lower", "upper"]].diff().dropna() >= 0).all(axis=None)
        assert band.estimate.between(band.lower - 1e-12, band.upper + 1e-12).all()


def test_the_intervals_are_narrower_than_the_textbooks_or_level_with_them():
    def widths(seed):
        kernel, spline = (
            ssroc.analyze(*simulate(seed=seed), threshold=0.69, recalibration=kind)
            for kind in ("kernel", "spline")
        )
        tables = table(kernel, "supROC"), table(kernel), table(spline)
        return [(found.upper - found.lower)[["tpr", "ppv"]] for found in tables]

    textbook, kernel, spline = np.mean([widths(seed) for seed in range(12)], axis=0)
    assert (kernel / textbook < [0.95, 1]).all()
    assert (spline / textbook < [0.8, 0.95]).all()


def test_a_nearly_perfect_auc_is_not_ruled_out_by_the_kernels_blur():
    truth = stats.norm.cdf(3.6 / np.sqrt(2))
    found = [
        table(ssroc.analyze(*simulate(100, shift=3.6, seed=seed), replicates=200)).loc["auc"]
        for seed in range(40)
    ]
    assert np.mean([row.estimate for row in found]) < truth - 0.003
    assert sum(row.upper >= truth for row in found) >= 37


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


def test_ppv_allows_for_any_rate_at_a_flagged_level_that_no_one_reviewed():
    scores, labels = np.repeat([0, 1, 2], [60, 40, 20]), np.repeat([1, 0] * 3, [3, 57, 10, 30, 19, 1])
    found = table(ssroc.analyze(scores, labels, np.repeat([0, 1, 2, 3], [1600, 1100, 140, 140]), threshold=2))
    assert found.lower.ppv < 0.5


@pytest.mark.parametrize("method", ["supROC", "ssROC"])
def test_what_the_cohort_fixes_has_no_width(data, method):
    everyone = table(ssroc.analyze(*data, threshold=-9), method).loc[["tpr", "fpr"]]
    constant = table(ssroc.analyze(*transformed(data, np.zeros_like)), method).loc["auc"]
    assert (everyone[["lower", "upper"]] == 1).all(axis=None)
    assert [constant.lower, constant.upper] == [0.5, 0.5]


def test_the_auc_allows_for_three_unseen_cases_in_a_thinly_read_band():
    """The rule of three: with no case among a band's charts, three are still plausible."""
    scores, cohort = np.append(np.linspace(0, 0.79, 100), np.linspace(0.8, 1, 100)), np.linspace(0, 1, 9000)
    labels = np.isin(np.arange(200), np.arange(150, 200, 4))
    found = table(ssroc.analyze(scores, labels, cohort, strata=[0.8]), "supROC")
    labels[[25, 50, 75]] = True
    assert found.lower.auc < roc_auc_score(labels, scores, sample_weight=np.repeat([4, 1], 100))
