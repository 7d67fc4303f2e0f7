import numpy as np
import pytest

import ssroc
from ssroc.stats.planning.allocation import allocate, with_spline
from ssroc.stats.planning.widths import plan_from_assumptions, plan_from_labels
from ssroc.stats.settings import Settings
from tests.cohorts import simulate, table


def test_targeting_ppv_reads_flagged_charts_but_some_of_every_band(data):
    result = ssroc.analyze(*data, threshold=0.75)
    allocation = allocate(with_spline(result.analysis), 200, "ppv")
    drawn = allocation.draw(data[2], np.random.default_rng(0))
    assert len(set(drawn)) == 200
    assert np.mean(data[2][drawn] >= 0.75) > 0.7 > 3 * np.mean(data[2] >= 0.75)
    everyone = np.concatenate([data[0], data[2][drawn]])
    assert np.bincount(np.searchsorted(allocation.cuts, everyone, side="right")).min() >= 4


def test_a_plan_for_prevalence_agrees_with_the_binomial_formula():
    plan = plan_from_assumptions(0.3, 0.9, Settings(), "prevalence", cohort_size=1500)
    needed = plan.charts_for(0.1)
    assert needed["supROC"] == pytest.approx(0.3 * 0.7 * (2 * 1.96 / 0.1) ** 2, rel=0.2)
    assert needed["ssROC"] < needed["supROC"]
    assert plan.charts_for(0.001)["ssROC"] is None


def test_a_plan_from_labels_predicts_the_width_then_obtained():
    plan = plan_from_labels(ssroc.analyze(*simulate(150, 1000), threshold=0.6).analysis, "ppv")
    found = [
        table(ssroc.analyze(*simulate(400, 750, seed=seed), threshold=0.6)).loc["ppv"] for seed in range(15)
    ]
    assert plan.widths.loc[400, "ssROC"] == pytest.approx(
        np.median([row.upper - row.lower for row in found]), rel=0.2
    )
