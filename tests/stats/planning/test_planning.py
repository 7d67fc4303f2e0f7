import json

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.present.planning import plan_sentence
from ssroc.stats.planning import widths
from ssroc.stats.planning.allocation import allocate, with_spline
from ssroc.stats.planning.like_the_pilot import LikeThisReader
from ssroc.stats.planning.widths import plan_from_assumptions, plan_from_labels
from ssroc.stats.settings import Settings
from ssroc.stats.simulation.readers import Reader
from tests.cohorts import machine_read, simulate, table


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


def test_a_plan_says_how_many_charts_a_surrogate_saves(run, files, monkeypatch):
    monkeypatch.setattr(widths, "_LARGEST_REVIEW", 400)
    monkeypatch.setattr(widths, "_REVIEWS_PER_SIZE", 10)
    monkeypatch.setattr(widths, "_SIZES", 3)
    goal = "plan", "--metric", "ppv", "--width", 0.16
    assumed = "--surrogate-sensitivity", 0.95, "--surrogate-specificity", 0.95
    for source in ((*files, "--surrogate", "reader"), ("--prevalence", 0.3, "--auc", 0.87, *assumed)):
        record = json.loads(run(*goal, *source, "--json")[1])
        helped, alone = (pd.DataFrame(record["widths"])[name] for name in ("ssROC", "ssROC, no surrogate"))
        assert 0.4 < (helped / alone).median() < 0.8
    assert "both its assumed" in run(*goal, *files, *assumed[:2])[2]
    assert "Give either" in run(*goal, *files, "--surrogate", "reader", *assumed)[2]


@pytest.mark.parametrize(
    ("width", "words"),
    [
        (0.1, "saves about 300 charts"),
        (0.06, "saves at least 720 charts"),
        (0.2, "saves at least 50"),
        (0.5, "saves no"),
    ],
)
def test_the_saving_is_the_difference_in_charts(width, words):
    charts = pd.Index(range(50, 1001), name="charts")
    scales = {"supROC": 3, "ssROC": 1, "ssROC, targeted": 1, "ssROC, no surrogate": 2}
    table = pd.DataFrame({name: scale / np.sqrt(charts + 0.5) for name, scale in scales.items()}, charts)
    assert words in plan_sentence(widths.Plan("ppv", 0.95, 0, table), width)


def test_the_simulated_readers_are_as_accurate_as_stated_and_as_the_pilot_shows():
    scores, labels, verdicts = machine_read(2000, 30_000, accuracy=0.9)
    is_case, rng = labels == 1, np.random.default_rng(0)
    says = Reader(0.9, 0.82)(scores, is_case, rng)
    assert [says[is_case].mean(), says[~is_case].mean()] == pytest.approx([0.9, 0.18], abs=0.01)
    assert scores[is_case & (says == 0)].mean() < scores[is_case].mean() - 0.1
    pilot = ssroc.analyze(
        scores[:2000],
        labels[:2000],
        scores[2000:],
        labeled_surrogates=verdicts[:2000],
        unlabeled_surrogates=verdicts[2000:],
        replicates=20,
    )
    says = LikeThisReader.of(pilot.analysis)(scores, is_case, rng) > 0
    assert [says[is_case].mean(), says[~is_case].mean()] == pytest.approx([0.9, 0.1], abs=0.025)
