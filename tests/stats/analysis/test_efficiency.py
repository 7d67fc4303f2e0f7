import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import ssroc
from ssroc.present.diagnostics import efficiency_table
from ssroc.present.results.tables import comparison_table
from tests import literal
from tests.cohorts import simulate


def test_it_is_steady_and_near_the_literal_methods_ratio_of_squared_errors():
    found = []
    for seed in range(400):
        labeled, labels, unlabeled = simulate(unlabeled=1500, seed=seed)
        usual = literal.roc_metrics(labeled, labels, 1 - labels, labeled)
        found.append([usual["tpr"], literal.ssroc(labeled, labels, unlabeled)["tpr"]])
    supervised, semi = np.mean((np.array(found) - stats.norm.sf(stats.norm.isf(0.1) - 1.6)) ** 2, axis=0)
    shown = np.array(
        [ssroc.analyze(*simulate(seed=seed), replicates=20).relative_efficiency["tpr"] for seed in range(10)]
    )
    assert np.median(shown) == pytest.approx(supervised / semi, rel=0.15)
    assert shown == pytest.approx(supervised / semi, rel=0.3)


def test_a_rule_gains_on_prevalence_the_variance_that_it_explains_and_nothing_on_ppv():
    scores, labels = np.repeat([0, 1], [700, 300]), np.repeat([0, 1, 0, 1], [630, 70, 60, 240])
    found = ssroc.analyze(scores, labels, np.tile(scores, 50), replicates=20).relative_efficiency
    assert found["prevalence"] == pytest.approx(1 / (1 - np.corrcoef(scores, labels)[0, 1] ** 2), rel=0.12)
    assert found["ppv"] == pytest.approx(1)


def test_bands_that_already_use_the_score_leave_less_to_gain(data):
    plain, banded = (
        ssroc.analyze(*data, strata=cuts).relative_efficiency for cuts in (None, [0.3, 0.5, 0.7])
    )
    assert banded["prevalence"] < 1.15 < 1.3 < plain["prevalence"]


def test_the_spline_is_worth_more_and_the_seed_changes_nothing(data):
    kernel = ssroc.analyze(*data).relative_efficiency
    assert "fpr" not in kernel
    assert ssroc.analyze(*data, rng=5, replicates=50).relative_efficiency == kernel
    assert ssroc.analyze(*data, recalibration="spline").relative_efficiency["tpr"] > 1.15 * kernel["tpr"]


def test_it_is_rounded(data):
    result = ssroc.analyze(*data)
    ratio = result.relative_efficiency["tpr"]
    row = next(row for row in efficiency_table(result).rows if row[0] == "Sensitivity")
    assert row[2] == f"{ratio:.1f}"


def test_it_is_left_off_where_the_methods_estimate_different_things():
    scores, labels, _ = simulate(6000, 0)
    read = np.random.default_rng(1).random(6000) < 0.2 * expit(8 * (scores - 0.8))
    result = ssroc.analyze(scores[read], labels[read], scores[~read])
    shown = comparison_table(result)
    assert result.relative_efficiency == {}
    assert shown.header == ["Metric", "supROC", "ssROC"]
    assert efficiency_table(result) is None


def test_strata_with_no_chart_change_little(data):
    labeled, labels, unlabeled = data
    read = labeled > 0.12
    plain, *others = (
        ssroc.analyze(labeled[read], labels[read], unlabeled, strata=cuts).relative_efficiency
        for cuts in ([0.5], [0.12, 0.5], [-9, 0.5, 9])
    )
    assert others == [pytest.approx(plain, rel=0.15)] * 2


def test_there_is_no_gain_from_a_few_unreviewed_patients_and_no_figure_for_a_perfect_score():
    found = ssroc.analyze(*simulate(unlabeled=3)).relative_efficiency
    assert found["prevalence"] == pytest.approx(1, abs=0.1)
    assert found["threshold_percentile"] < 1.35
    assert ssroc.analyze(*simulate(shift=12)).relative_efficiency == {}
