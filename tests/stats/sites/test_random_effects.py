"""The reference numbers are those of R's metafor 4.8.0: rma(method="REML", test="adhoc"), pi.type="Riley"."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import chi2_contingency

from ssroc.stats.sites.pooled import RandomEffects, chance_if_alike

# The thirteen BCG trials of Colditz et al. (1994): vaccinated with and without tuberculosis, then controls.
BCG = np.array(
    [
        [4, 6, 3, 62, 33, 180, 8, 505, 29, 17, 186, 5, 27],
        [119, 300, 228, 13536, 5036, 1361, 2537, 87886, 7470, 1699, 50448, 2493, 16886],
        [11, 29, 11, 248, 47, 372, 10, 499, 45, 65, 141, 3, 29],
        [128, 274, 209, 12619, 5761, 1079, 619, 87892, 7232, 1600, 27197, 2338, 17825],
    ]
)


def test_the_bcg_trials_come_out_as_in_metafor():
    a, b, c, d = BCG
    model = RandomEffects.fit(np.log(a / (a + b) / (c / (c + d))), 1 / a - 1 / (a + b) + 1 / c - 1 / (c + d))
    assert model.spread**2 == pytest.approx(0.313243, abs=1e-4)
    assert model.average == pytest.approx([-0.714532, -1.108444, -0.320621], abs=1e-4)
    assert model.new[1:] == pytest.approx([-2.009058, 0.579993], abs=1e-4)


def test_sites_that_agree_by_luck_get_the_usual_error_and_promise_little_of_a_new_one():
    model = RandomEffects.fit(np.array([0.9, 1.1, 1, 1.05, 0.8]), np.array([0.1, 0.2, 0.15, 0.3, 0.12]))
    assert model.average == pytest.approx([0.94, 0.459106, 1.420894], abs=1e-4)
    assert model.new[1] < 0.388784 - 0.4  # metafor takes the spread for exactly 0


def test_the_floor_is_remls_standard_error_which_one_large_site_hardly_lowers():
    # With k equal variances v, REML is the sample variance less v, whose variance is 2 v^2 / (k - 1).
    assert RandomEffects.fit(np.zeros(4), np.full(4, 0.3)).hidden ** 4 == pytest.approx(2 * 0.3**2 / 3)
    # With two sites it is half their squared difference less a constant.
    assert RandomEffects.fit(np.zeros(2), np.array([0.001, 0.3])).hidden ** 4 == pytest.approx(0.301**2 / 2)


def test_with_many_charts_rates_come_out_as_metafors_logits():
    charts = np.array([1000, 1000, 1000, 900, 1000, 800])
    model = RandomEffects.of_rates(np.array([830, 640, 750, 702, 881, 590]) / charts, charts)
    assert expit(model.average) == pytest.approx([0.77854, 0.67766, 0.85462], abs=0.001)
    assert expit(model.new[1:]) == pytest.approx([0.45178, 0.93749], abs=0.002)


def test_many_small_sites_at_or_near_100_percent_are_not_pulled_toward_a_half():
    rates = np.random.default_rng(0).binomial(15, 0.97, 60) / 15
    assert expit(RandomEffects.of_rates(rates, np.full(60, 15)).mean) == pytest.approx(
        rates.mean(), abs=0.003
    )
    estimate, lower, upper = expit(RandomEffects.of_rates(np.ones(5), np.full(5, 20)).average)
    assert 0.5 < lower < 0.97 < estimate < upper < 1


def test_the_test_of_a_difference_is_pearsons():
    right, charts = np.array([83, 64, 120]), np.array([100, 100, 150])
    expected = chi2_contingency([right, charts - right]).pvalue
    assert chance_if_alike(right / charts, charts) == pytest.approx(expected, rel=0.03)
