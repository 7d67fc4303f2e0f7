import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.stats.analysis.fitting import under_design
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.settings import Settings
from tests.cohorts import codes, simulate, table, transformed


def test_ordinary_data_raise_nothing(data):
    assert ssroc.analyze(*data).warnings == ()


@pytest.mark.parametrize(
    ("code", "arrays", "options"),
    [
        ("few_cases", simulate(prevalence=0.03), {}),
        ("few_controls", simulate(prevalence=0.97), {}),
        ("auc_below_half", simulate(shift=-1), {}),
        ("few_unlabeled", simulate(unlabeled=300), {}),
        ("no_unlabeled", simulate(unlabeled=0), {}),
        ("methods_disagree", simulate(), {"bandwidth": 1}),
        ("unusual_bandwidth", simulate(), {"bandwidth": 0.001}),
        ("unusual_bandwidth", simulate(), {"bandwidth": 0.07}),
        ("extreme_target", simulate(), {"fpr": 0.005}),
        ("extreme_target", simulate(), {"tpr": 0.98}),
        ("one_sided_charts", simulate(), {"threshold": simulate()[0].max() + 1e-6}),
    ],
)
def test_each_check_speaks_up(code, arrays, options):
    assert code in codes(ssroc.analyze(*arrays, **options))


@pytest.mark.parametrize(("kind", "value"), [("fpr", 0.005), ("tpr", 0.98)])
def test_the_target_advised_in_place_of_an_extreme_one_draws_no_warning(data, kind, value):
    (warning,) = (item for item in ssroc.analyze(*data, **{kind: value}).warnings if item.serious)
    advised = float(warning.message.split("Choose ")[1].split("%")[0]) / 100
    assert "extreme_target" not in codes(ssroc.analyze(*data, **{kind: advised}))


def test_a_strict_target_is_fine_where_the_top_scores_were_read_densely():
    scores, labels, _ = simulate(10_000, 0)
    top = scores >= 0.8
    read = np.where(top, np.cumsum(top), np.cumsum(~top)) <= 100
    assert (labels[read] == 0).sum() * 0.015 < 3
    assert "extreme_target" not in codes(
        ssroc.analyze(scores[read], labels[read], scores[~read], fpr=0.015, strata=[0.8])
    )


def test_phecaps_labels_are_not_a_random_sample(shared_data):
    data = ssroc.load(shared_data / "phecap_ehr_partial_labels.csv", score="main_ICD")
    result = ssroc.analyze(data.labeled_scores, data.labels, data.unlabeled_scores)
    assert {"not_random_sample", "unlabeled_range"} <= codes(result)
    assert table(result).estimate.isna().all()


@pytest.mark.parametrize("decimals", [9, 1, 0])
@pytest.mark.parametrize(("n", "unlabeled"), [(75, 2000), (150, 300)])
def test_random_samples_rarely_raise_an_alarm(n, unlabeled, decimals):
    alarms = 0
    for seed in range(1000):
        labeled, labels, rest = transformed(simulate(n, unlabeled, seed=seed), lambda s: s.round(decimals))
        sampling = under_design(
            LabeledSample.sort(labeled, labels == 1), Cohort.pool(labeled, rest), Settings()
        )[1]
        alarms += not sampling.is_simple or (decimals == 9 and bool(sampling.gaps))
    assert alarms <= 20


def test_reading_only_flagged_charts_gives_ppv_and_nothing_that_needs_the_rest():
    labeled, labels, unlabeled = simulate(500)
    flagged = labeled >= 0.65
    result = ssroc.analyze(labeled[flagged], labels[flagged], unlabeled, threshold=0.65)
    frame = result.to_frame().set_index(["metric", "method"]).estimate
    assert frame["ppv"].tolist() == pytest.approx([labels[flagged].mean()] * 2, abs=0.03)
    assert frame[["auc", "tpr", "fpr", "npv", "prevalence"]].isna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": np.zeros(150)}, "no cases"),
        ({"labels": np.ones(150)}, "no controls"),
        ({"labels": [0, 1]}, "150 labeled scores but 2 labels"),
        ({"labels": [1, 2] * 75}, "Labels must be 1 for a case"),
        ({"labels": pd.array([True, None] * 75)}, "labels|Labels"),
        ({"labeled_scores": [], "labels": []}, "no reviewed charts"),
        ({"labeled_scores": [np.nan] * 150}, "labeled scores must be finite"),
        ({"labeled_scores": ["high"] * 150}, "must all be numbers"),
        ({"labeled_scores": np.ones((150, 2))}, "one column"),
        ({"unlabeled_scores": [0.1, np.inf]}, "unlabeled scores must be finite.*position 1"),
        ({"unlabeled_counts": np.full(3000, 0.5)}, "whole numbers"),
        ({"fpr": 10}, "between 0 and 1.*use 0.1"),
        ({"fpr": 0}, "between 0 and 1"),
        ({"fpr": np.nan}, "between 0 and 1"),
        ({"fpr": 0.1, "threshold": 0.5}, "only one"),
        ({"bandwidth": 0}, "above 0"),
        ({"replicates": 10**9}, "replicates must be a whole number from"),
        ({"confidence": 95}, "confidence level"),
        ({"interval": "bca"}, "adjusted, logit, wald"),
        ({"rng": -1}, "seed"),
        ({"labeled_scores": np.zeros(100_002), "labels": [0, 1] * 50_001}, "limit is 100,000"),
        (
            {"labeled_scores": np.zeros(10_000), "labels": [0, 1] * 5000, "replicates": 10_000},
            "5,000 replicates",
        ),
    ],
)
def test_bad_input_says_what_to_do(data, change, message):
    arguments = dict(zip(("labeled_scores", "labels", "unlabeled_scores"), data, strict=True)) | change
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.analyze(**arguments)


def test_where_an_interval_may_not_hold_at_the_cutoff_it_is_said(data):
    labeled, labels, _ = data
    for flagged in (9, 10):
        found = codes(ssroc.analyze(*data, threshold=np.sort(labeled)[-flagged]))
        assert ("few_flagged" in found) == (flagged == 9)
    for missed in (0, 1, 2):
        found = codes(ssroc.analyze(*data, threshold=np.sort(labeled[labels == 1])[missed]))
        assert ("one_case_missed" in found) == (missed == 1)
    sharp = simulate(shift=4)
    cases = [(sharp, "spline"), (sharp, "kernel"), (data, "spline")]
    found = [codes(ssroc.analyze(*arrays, threshold=0.8, recalibration=kind)) for arrays, kind in cases]
    assert ["steep_rise" in own for own in found] == [True, False, False]


def test_an_adaptive_review_is_not_told_to_use_the_kernel():
    scores = np.random.default_rng(0).random(4000)
    review = ssroc.Review(scores, threshold=0.7, within={"tpr": 0.01})
    rows = review.next_charts(200)
    results = (
        review.record(rows, scores[rows] > 0.7).result,
        ssroc.analyze(scores[:200], scores[:200] > 0.7, scores[200:], threshold=0.7, recalibration="spline"),
    )
    told = [next(one.message for one in result.warnings if one.code == "steep_rise") for result in results]
    assert ["Use the kernel" in message for message in told] == [False, True]
