import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binomtest
from sklearn.metrics import precision_score, recall_score, roc_auc_score

import ssroc
from tests.cohorts import codes, machine_read
from tests.stats.recalibration.test_surrogates import CUTOFF, analyze


def about_surrogates(result):
    return {code.removeprefix("surrogate_") for code in codes(result) if code.startswith("surrogate_")}


def blanked(verdicts, rows):
    verdicts = verdicts.copy()
    verdicts[rows] = np.nan
    return verdicts


@pytest.mark.parametrize(
    ("change", "expected", "words"),
    [
        (lambda s, y, w: blanked(w, slice(1000, None)), {"partial"}, "850 of the 3,000"),
        (
            lambda s, y, w: blanked(w, (np.arange(len(w)) >= 150) & (s < 0.4)),
            {"part_not_random"},
            "random part",
        ),
        (lambda s, y, w: blanked(w, slice(90, 150)), {"missing_for_charts"}, "60 of the 150"),
        (lambda s, y, w: blanked(w, slice(145)), {"unused"}, "only 5 of the 150"),
        (lambda s, y, w: blanked(w, slice(150, None)), {"unused"}, "no unreviewed patient has"),
        (lambda s, y, w: blanked(w, slice(200, None)), {"unused"}, "only 50 unreviewed"),
        (lambda s, y, w: 0 * w, {"unused"}, "same value for everyone"),
        (lambda s, y, w: y, {"matches_label"}, "all 150 charts"),
        (lambda s, y, w: s / 2 - y, {"matches_label"}, "all 150 charts"),
        (
            lambda s, y, w: np.append(w[:150], np.maximum(w, np.arange(len(w)) % 3 == 0)[150:]),
            {"differs"},
            "by hand",
        ),
        (lambda s, y, w: w + np.cos(np.arange(len(w))) + (np.arange(len(w)) < 150), {"differs"}, "by hand"),
        (lambda s, y, w: blanked(w, np.flatnonzero(y)[:8]), {"missing_for_charts"}, "are biased"),
        (lambda s, y, w: np.where(np.arange(len(w)) < 1000, w.astype(str), "Pending"), {"partial"}, "850 of"),
        (
            lambda s, y, w: np.where(np.arange(len(w)) < 1000, w.astype(str), "skipped"),
            {"value_unmet"},
            "“skipped”",
        ),
        (
            lambda s, y, w: {"a": blanked(w, slice(1500, None)), "b": blanked(w, slice(150, 1500))},
            {"unused", "partial"},
            "“a” was not used: too few patients have a value both",
        ),
    ],
)
def test_each_fault_is_named(change, expected, words):
    scores, labels, verdicts = machine_read()
    result = analyze(scores, labels, change(scores, labels, verdicts), replicates=20)
    assert about_surrogates(result) == expected
    assert words in " ".join(item.message for item in result.warnings)
    if expected == {"unused"}:
        pd.testing.assert_frame_equal(
            result.to_frame(), analyze(scores, labels, None, replicates=20).to_frame()
        )


def test_a_sound_partial_reading_seldom_raises_a_warning():
    found = []
    for seed in range(60):
        scores, labels, verdicts = machine_read(accuracy=0.9, seed=seed)
        found.append(
            about_surrogates(analyze(scores, labels, blanked(verdicts, slice(800, None)), replicates=20))
        )
    assert found.count({"partial"}) >= 58


@pytest.mark.parametrize("design", ["by verdict", "bands within the part read", "top scores read"])
def test_sound_designs_are_not_said_to_differ(design):
    scores, labels, verdicts = machine_read(0, 1200 if design == "by verdict" else 12_000)
    is_read = np.arange(len(scores)) < 1200
    chances = np.where(verdicts == 1 if design == "by verdict" else scores >= CUTOFF, 0.6, 0.1)
    options, is_picked = (
        {"strata": [CUTOFF]},
        is_read & (np.random.default_rng(5).random(len(scores)) < chances),
    )
    if design == "by verdict":
        options = {"probabilities": chances[is_picked]}
    elif design == "top scores read":
        options, is_picked = {}, np.arange(len(scores)) < 400
        is_read = is_picked | (scores > np.quantile(scores, 0.95))
    order = np.argsort(~is_picked, kind="stable")
    given = scores[order], labels[order], blanked(verdicts, ~is_read)[order]
    expected = {"by verdict": set(), "top scores read": {"part_not_random"}}.get(design, {"partial"})
    assert about_surrogates(analyze(*given, is_picked.sum(), replicates=20, **options)) == expected


def test_a_bandwidth_is_said_to_be_unused():
    assert "bandwidth_unused" in codes(analyze(*machine_read(), bandwidth=0.05))


def test_its_accuracy_and_the_naive_figures_match_a_count():
    scores, labels, verdicts = machine_read(accuracy=0.85)
    chances = expit(np.random.default_rng(0).normal(3 * verdicts - 1.5))
    columns = {"words": np.where(verdicts, "Ja", "Nein"), "chance": chances, "count": (20 * chances).round()}
    words, chance, count = analyze(scores, labels, columns).surrogates
    flagged = scores >= CUTOFF
    for found, says in ((words, verdicts == 1), (chance, chances >= 0.5)):
        hits = says[:150][labels[:150] == 1]
        wilson = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
        assert found.estimates["tpr"][2:] == pytest.approx(tuple(wilson))
        assert found.estimates["specificity"].estimate == pytest.approx(
            1 - says[:150][labels[:150] == 0].mean()
        )
        assert [found.taken_as_true[key] for key in ("tpr", "ppv", "auc")] == pytest.approx(
            [recall_score(says, flagged), precision_score(says, flagged), roc_auc_score(says, scores)]
        )
    assert count.estimates["auc"].estimate == pytest.approx(
        roc_auc_score(labels[:150], columns["count"][:150])
    )
    assert count.taken_as_true == {}


@pytest.mark.parametrize(
    ("labeled", "unlabeled", "words"),
    [
        (None, np.ones(3000), "labeled_surrogates as well"),
        (np.ones(149), np.ones(3000), "150 labeled scores but 149"),
        (np.ones(150), np.ones(10), "3,000 unlabeled scores but 10"),
        (np.ones((150, 2)), np.ones((3000, 2)), "by name"),
        ({"a": np.ones(150)}, {"b": np.ones(3000)}, "same columns"),
        (dict.fromkeys("abcdef", np.ones(150)), dict.fromkeys("abcdef", np.ones(3000)), "1 to 5"),
        ([f"note {i}" for i in range(150)], np.ones(3000), "at most 10 categories"),
        (np.full(150, np.inf), np.ones(3000), "infinite"),
        (pd.Series(np.ones(150))[::-1], np.ones(3000), "different orders"),
    ],
)
def test_bad_columns_are_refused(data, labeled, unlabeled, words):
    with pytest.raises(ssroc.InputError, match=words):
        ssroc.analyze(
            pd.Series(data[0]), *data[1:], labeled_surrogates=labeled, unlabeled_surrogates=unlabeled
        )
