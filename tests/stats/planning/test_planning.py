import json

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.stats.simulation.populations import Reader
from tests.cohorts import machine_read, simulate, table


def planned(run, *arguments):
    status, out, err = run("plan", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def test_targeting_ppv_reads_flagged_charts_but_some_of_every_band(run, files, tmp_path):
    run(
        "sample",
        *files,
        "--threshold",
        0.75,
        "--metric",
        "ppv",
        "--charts",
        200,
        "--output",
        tmp_path / "w.csv",
    )
    scores = pd.read_csv(files[1], index_col="id").score
    drawn = scores[pd.read_csv(tmp_path / "w.csv").id]
    assert drawn.index.nunique() == 200
    assert np.mean(drawn >= 0.75) > 0.7 > 3 * np.mean(scores >= 0.75)
    assert "purpose" not in (tmp_path / "w.csv").read_text()  # so it is analysed as the earlier charts were


@pytest.mark.parametrize(
    ("metric", "textbook"),
    # At an AUC of 0.9 and an FPR of 10%, sensitivity is 0.702.
    [("prevalence", 0.3 * 0.7), ("tpr", 0.702 * 0.298 / 0.3)],
)
def test_a_plan_for_suproc_agrees_with_the_binomial_formula(run, metric, textbook):
    assumed = "--prevalence", 0.3, "--auc", 0.9, "--metric", metric
    needed = planned(run, *assumed, "--width", 0.1)["charts_needed"]
    assert needed["supROC"] == pytest.approx(textbook * (2 * 1.96 / 0.1) ** 2, rel=0.03)
    assert needed["ssROC, targeted"] < needed["ssROC"] < needed["supROC"]
    assert planned(run, *assumed, "--width", 0.001)["charts_needed"]["ssROC"] is None


def test_a_plan_from_labels_predicts_the_width_then_obtained(run, files):
    widths = pd.DataFrame(planned(run, *files, "--threshold", 0.6, "--metric", "ppv")["widths"])
    found = [
        table(ssroc.analyze(*simulate(400, 2750, seed=seed), threshold=0.6)).loc["ppv"] for seed in range(15)
    ]
    assert np.interp(400, widths.charts, widths.ssROC) == pytest.approx(
        np.median([row.upper - row.lower for row in found]), rel=0.15
    )


def test_a_plan_says_what_a_surrogate_saves(run, files):
    goal = "--metric", "ppv", "--width", 0.16
    assumed = "--surrogate-sensitivity", 0.95, "--surrogate-specificity", 0.95
    sources = (
        (*files, "--surrogate", "reader"),
        (*files, *assumed),
        ("--prevalence", 0.3, "--auc", 0.87, *assumed),
    )
    for source in sources:
        widths = pd.DataFrame(planned(run, *goal, *source)["widths"])
        assert 0.4 < (widths["ssROC"] / widths["ssROC, no surrogate"])[0] < 0.8
    assert "both its assumed" in run("plan", *goal, *files, *assumed[:2])[2]
    assert "Give either" in run("plan", *goal, *files, "--surrogate", "reader", *assumed)[2]


def test_the_simulated_reader_is_as_accurate_as_stated():
    scores, labels, _ = machine_read(2000, 30_000)
    is_case = labels == 1
    says = Reader(0.9, 0.82)(scores, is_case, np.random.default_rng(0))
    assert [says[is_case].mean(), says[~is_case].mean()] == pytest.approx([0.9, 0.18], abs=0.01)
    assert scores[is_case & (says == 0)].mean() < scores[is_case].mean() - 0.1
