"""Reviews that were not a simple random sample."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, rankdata
from sklearn.metrics import precision_score, recall_score, roc_auc_score

import ssroc
from tests import literal
from tests.cohorts import codes, simulate, table, transformed


@pytest.fixture
def half_flagged():
    """75 charts from each side of 0.75, the rest of the cohort, and each chart's chance of being picked."""
    scores, labels, _ = simulate(8000, 0)
    flagged = scores >= 0.75
    rows = np.concatenate([np.flatnonzero(side)[:75] for side in (flagged, ~flagged)])
    chances = 75 / np.where(flagged[rows], flagged.sum(), (~flagged).sum())
    return (scores[rows], labels[rows], np.delete(scores, rows)), chances


@pytest.mark.parametrize("how", ["strata", "probabilities"])
def test_both_methods_honour_the_design(half_flagged, how):
    (labeled, labels, unlabeled), chances = half_flagged
    design = {"strata": [0.75]} if how == "strata" else {"probabilities": chances}
    result = ssroc.analyze(labeled, labels, unlabeled, threshold=0.6, **design)
    weights = {"sample_weight": 1 / chances}
    expected = {
        "auc": roc_auc_score(labels, labeled, **weights),
        "tpr": recall_score(labels, labeled >= 0.6, **weights),
        "ppv": precision_score(labels, labeled >= 0.6, **weights),
    }
    assert table(result, "supROC").estimate[list(expected)].to_dict() == pytest.approx(expected)
    scores = np.concatenate([labeled, unlabeled])
    x, m = rankdata(scores) / len(scores), np.empty(len(scores))
    for band in (scores >= 0.75, scores < 0.75):
        own = band[:150]
        h = result.bandwidth * (np.mean(1 / chances[own]) / np.mean(1 / chances)) ** 0.45
        kernel = norm.pdf((x[band, None] - x[:150][own]) / h)
        m[band] = kernel @ labels[own] / kernel.sum(axis=1)
    expected = literal.roc_metrics(scores, m, 1 - m, scores, threshold=0.6)
    if how == "probabilities":  # they look like bands, but only the user can say so
        expected = literal.ssroc(labeled, labels, unlabeled, threshold=0.6, weights=1 / chances, pooled=True)
    assert table(result).estimate[list(expected)].to_dict() == pytest.approx(expected, abs=0.003)
    assert codes(result) - {"all_scores_used"} == (
        set() if how == "strata" else {"probabilities_follow_score"}
    )


def test_probabilities_that_vary_from_chart_to_chart_weight_the_kernel(data):
    chances = np.random.default_rng(0).uniform(0.02, 0.05, 150)
    result = ssroc.analyze(*data, probabilities=chances)
    expected = literal.ssroc(*data, bandwidth=result.bandwidth, weights=1 / chances, pooled=True)
    assert table(result).estimate[list(expected)].to_dict() == pytest.approx(expected, abs=0.0005)


@pytest.mark.parametrize("recalibration", ["kernel", "spline"])
def test_half_flagged_is_unbiased_when_few_are_flagged(recalibration):
    errors = []
    for seed in range(40):
        scores, labels, _ = simulate(10_000, 0, prevalence=0.02, shift=1.8, seed=seed)
        flagged = scores >= (cut := np.sort(scores)[-200])
        rows = np.concatenate([np.flatnonzero(side)[:75] for side in (flagged, ~flagged)])
        options = {"strata": [cut], "threshold": cut, "recalibration": recalibration, "replicates": 20}
        found = table(ssroc.analyze(scores[rows], labels[rows], np.delete(scores, rows), **options)).estimate
        errors.append([found["ppv"] - labels[flagged].mean(), found["npv"] - 1 + labels[~flagged].mean()])
    assert (np.abs(np.mean(errors, axis=0)) < [0.02, 0.005]).all()


@pytest.mark.parametrize("how", ["analyze", "compare", "subgroups"])
def test_a_few_heavy_charts_keep_their_weight(how):
    """Eight charts from a clinic: so few runs of equal weight that they could pass for bands of score."""
    labeled, labels, unlabeled = data = simulate()
    chances = np.where(np.arange(150) < 8, 8 / 900, 142 / 2100)
    expected = literal.ssroc(*data, threshold=0.6, weights=1 / chances, pooled=True)
    options = {"threshold": 0.6, "probabilities": chances}
    if how == "analyze":
        result = ssroc.analyze(*data, **options)
    elif how == "compare":
        own, rest = ({"a": part, "b": 1 - part} for part in (labeled, unlabeled))
        result = ssroc.compare(own, labels, rest, **options).results["a"]
    else:
        groups = {"labeled_groups": np.repeat([0, 1], 150), "unlabeled_groups": np.repeat([0, 1], 3000)}
        options["probabilities"] = np.tile(chances, 2)
        result = ssroc.subgroups(*(np.tile(part, 2) for part in data), **groups, **options).results["0"]
    assert table(result).estimate[list(expected)].to_dict() == pytest.approx(expected, abs=0.0005)
    assert codes(result) <= {"all_scores_used"}


def test_strata_outside_the_scores_are_pointed_out(data):
    labeled, labels, unlabeled = data
    own, rest = ({"a": part, "b": part**2} for part in (labeled, unlabeled))
    groups = {"labeled_groups": np.arange(150) % 2, "unlabeled_groups": np.arange(3000) % 2}
    for strata, is_outside in (([0.5, 50], True), ([0.5], False)):
        for found in (
            ssroc.analyze(*data, strata=strata),
            ssroc.compare(own, labels, rest, strata=strata),
            ssroc.subgroups(*data, **groups, strata=strata),
        ):
            assert ("strata_outside_scores" in codes(found)) == is_outside


def test_strata_without_a_cohort_are_refused(data):
    for restrict in (False, True):
        with pytest.raises(ssroc.InputError, match="Add the unlabeled file"):
            ssroc.analyze(*data[:2], strata=[0.5], restrict=restrict)
    with pytest.raises(ssroc.InputError, match="Add the unlabeled file"):
        ssroc.compare({"a": data[0], "b": -data[0]}, data[1], strata=[0.5])


def test_an_undeclared_design_is_noticed_and_leads_to_the_setting(half_flagged):
    warning = ssroc.analyze(*half_flagged[0]).warnings[0]
    assert warning.code == "not_random_sample"
    assert "How charts were chosen" in warning.message


def test_strata_mean_the_same_for_a_reversed_score(half_flagged):
    data = transformed(half_flagged[0], lambda s: np.floor(100 * s))
    higher = ssroc.analyze(*data, strata=[75])
    lower = ssroc.analyze(*transformed(data, np.negative), strata=[-75], direction="lower")
    pd.testing.assert_frame_equal(table(higher).drop("threshold"), table(lower).drop("threshold"))


def test_an_unreviewed_stratum_leaves_ppv_or_a_restricted_cohort(half_flagged):
    (labeled, labels, unlabeled), _ = half_flagged
    data = labeled[:75], labels[:75], unlabeled
    result = ssroc.analyze(*data, strata=[0.75], threshold=0.75)
    for method in ("supROC", "ssROC"):
        assert table(result, method).estimate["ppv"] == pytest.approx(labels[:75].mean(), abs=0.02)
        assert table(result, method).estimate[["auc", "tpr", "npv"]].isna().all()
    restricted = ssroc.analyze(*data, strata=[0.75], restrict=True)
    by_hand = ssroc.analyze(*data[:2], unlabeled[unlabeled >= 0.75], strata=[0.75])
    pd.testing.assert_frame_equal(restricted.to_frame(), by_hand.to_frame())
    assert "restricted_cohort" in codes(restricted)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probabilities": np.full(150, 2.0)}, "at most 1"),
        ({"probabilities": np.linspace(0.1, 0.2, 150), "strata": [0.5]}, "not both"),
        ({"strata": [np.nan]}, "finite"),
        ({"recalibration": "spline", "bandwidth": 0.1}, "own smoothness"),
        ({"recalibration": "loess"}, "kernel, spline"),
    ],
)
def test_bad_designs_are_refused(data, options, message):
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.analyze(*data, **options)
