import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import ssroc
from ssroc.stats import arrays
from ssroc.stats.analysis.diagnostics import risk_by_verdict
from tests.cohorts import codes, machine_read, table

CUTOFF = 0.65
RATES = ["auc", "tpr", "fpr", "ppv", "npv", "prevalence"]


def analyze(scores, labels, verdicts, n=150, **options):
    if verdicts is not None:
        verdicts = pd.DataFrame(verdicts) if isinstance(verdicts, dict) else verdicts
        options |= {"labeled_surrogates": verdicts[:n], "unlabeled_surrogates": verdicts[n:]}
    return ssroc.analyze(scores[:n], labels[:n], scores[n:], **{"threshold": CUTOFF} | options)


def truth(scores, labels, cutoff=CUTOFF):
    flagged, case = scores >= cutoff, labels == 1
    rates = flagged[case], flagged[~case], case[flagged], ~case[~flagged], case
    return pd.Series([roc_auc_score(labels, scores), *map(np.mean, rates)], RATES)


def widths(result):
    found = table(result).loc[RATES]
    return found.upper - found.lower


def test_for_a_rule_it_is_the_case_rate_in_each_cell_of_flag_by_verdict():
    scores, labels, verdicts = machine_read(2000, 40_000, accuracy=0.85)
    flags = (scores >= CUTOFF).astype(int)
    frame = pd.DataFrame({"flag": flags, "verdict": verdicts, "label": labels})
    rates = frame[:2000].groupby(["flag", "verdict"]).label.mean().rename("risk")
    risk = frame.join(rates, on=["flag", "verdict"]).groupby("flag").risk.mean()
    found = table(analyze(flags, labels, verdicts, 2000, threshold=1)).estimate
    assert [found.ppv, found.npv] == pytest.approx([risk[1], 1 - risk[0]], abs=0.001)
    assert abs(frame[:2000].query("flag == 1").label.mean() - risk[1]) > 0.004


READERS = {
    "good": lambda scores, verdicts, rng: verdicts,
    "copies the flag": lambda scores, verdicts, rng: scores >= CUTOFF,
    "good only if flagged": lambda scores, verdicts, rng: np.where(
        scores >= CUTOFF, verdicts, rng.random(len(scores)) < 0.5
    ),
    "reversed if flagged": lambda scores, verdicts, rng: np.where(scores >= CUTOFF, 1 - verdicts, verdicts),
    "a probability": lambda scores, verdicts, rng: expit(rng.normal(4 * verdicts - 2)),
    "with a third answer": lambda scores, verdicts, rng: np.where(
        rng.random(len(scores)) < 0.2, "unclear", np.where(verdicts, "yes", "no")
    ),
    "read at random, charts too": lambda scores, verdicts, rng: np.where(
        rng.random(len(scores)) < 0.5, verdicts, np.nan
    ),
    "read only if flagged": lambda scores, verdicts, rng: np.where(scores >= CUTOFF, verdicts, np.nan),
    "unread if it would say no": lambda scores, verdicts, rng: np.where(
        (verdicts == 0) & (rng.random(len(scores)) < 0.6), np.nan, verdicts
    ),
}


@pytest.mark.parametrize("reader", READERS)
def test_with_many_charts_any_reader_leads_to_the_truth(reader):
    scores, labels, verdicts = machine_read(4000, 60_000, accuracy=0.9)
    verdicts = READERS[reader](scores, verdicts, np.random.default_rng(2))
    found = table(analyze(scores, labels, verdicts, 4000, replicates=100)).loc[RATES]
    assert ((found.estimate - truth(scores, labels)).abs() < 3 * found.se).all()
    assert found.se.max() < 0.016


def test_a_good_reader_cuts_the_error_and_noise_leaves_it():
    errors = []
    for seed in range(40):
        scores, labels, verdicts = machine_read(seed=seed)
        columns = verdicts, np.random.default_rng(seed).normal(size=len(scores)), None
        found = [
            table(analyze(scores, labels, one, recalibration="spline", replicates=20)) for one in columns
        ]
        errors.append([(one.estimate - truth(scores, labels))[["tpr", "ppv"]] for one in found])
    good, noise, alone = np.square(errors).mean(axis=0)
    assert (good < alone / 2).all()
    assert noise == pytest.approx(alone, rel=0.1)


@pytest.mark.parametrize(
    "written",
    [
        lambda verdicts: 1 - verdicts,
        lambda verdicts: verdicts == 1,
        lambda verdicts: np.where(verdicts, "Present", "absent"),
        lambda verdicts: pd.Series(np.where(verdicts, 1, 2), dtype="Int64"),
        lambda verdicts: pd.Categorical(np.where(verdicts, " YES", "n")),
        lambda verdicts: [("1", "0", "yes", "No")[int(1 - v) + 2 * (i % 2)] for i, v in enumerate(verdicts)],
        lambda verdicts: {"model": verdicts},
    ],
)
def test_the_words_and_the_direction_of_the_verdicts_change_nothing(written):
    scores, labels, verdicts = machine_read()
    expected = analyze(scores, labels, verdicts).to_frame()
    pd.testing.assert_frame_equal(analyze(scores, labels, written(verdicts)).to_frame(), expected)


def test_nor_do_the_order_of_rows_the_direction_of_the_score_or_the_size_of_blocks(monkeypatch):
    scores, labels, verdicts = machine_read()
    scores, verdicts[100:2000] = scores.round(2), np.nan
    expected = table(analyze(scores, labels, verdicts)).loc[RATES, "estimate":]
    rng = np.random.default_rng(0)
    rows = np.append(rng.permutation(150), 150 + rng.permutation(3000))
    found = [
        analyze(scores[rows], labels[rows], verdicts[rows]),
        analyze(-scores, labels, verdicts, threshold=-CUTOFF, direction="lower"),
    ]
    monkeypatch.setattr(arrays, "NUMBERS_AT_ONCE", 9000)
    for result in [*found, analyze(scores, labels, verdicts)]:
        pd.testing.assert_frame_equal(table(result).loc[RATES, "estimate":], expected)


def test_counts_by_score_and_verdict_are_the_same_as_a_row_a_patient():
    scores, labels, verdicts = machine_read()
    scores, verdicts[2000:] = scores.round(2), np.nan
    counts = pd.DataFrame({"s": scores, "w": verdicts})[150:].value_counts(dropna=False).reset_index()
    found = ssroc.analyze(
        scores[:150],
        labels[:150],
        counts.s,
        unlabeled_counts=counts["count"],
        labeled_surrogates=verdicts[:150],
        unlabeled_surrogates=counts.w.to_numpy(),
        threshold=CUTOFF,
    )
    expected = analyze(scores, labels, verdicts)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert found.warnings == expected.warnings
    assert found.surrogates[0].taken_as_true == expected.surrogates[0].taken_as_true


def test_rows_of_a_table_that_count_no_one(data):
    rng = np.random.default_rng(0)
    for _ in range(20):
        values = np.tile(np.arange(12), 250)
        counts = rng.integers(1, 9, 3000) * (values < 11)
        given = {"labeled_surrogates": rng.integers(0, 11, 150), "unlabeled_surrogates": values}
        found = ssroc.analyze(*data, unlabeled_counts=counts, replicates=20, **given)
        assert table(found).estimate.notna().all()


def test_the_order_of_the_columns_changes_nothing():
    scores, labels, verdicts = machine_read()
    columns = {"a": verdicts, "b": np.cos(np.arange(len(scores))) + verdicts}
    frames = (analyze(scores, labels, one).to_frame() for one in (columns, dict(reversed(columns.items()))))
    pd.testing.assert_frame_equal(*frames)


def test_suproc_is_untouched():
    scores, labels, verdicts = machine_read()
    frames = (table(analyze(scores, labels, one), "supROC") for one in (verdicts, None))
    pd.testing.assert_frame_equal(*frames)


def test_the_fewer_are_read_the_wider_the_interval():
    scores, labels, verdicts = machine_read(unlabeled=20_000, accuracy=0.98)
    found = [
        widths(analyze(scores, labels, np.where(np.arange(len(scores)) < 150 + read, verdicts, np.nan)))
        for read in (20_000, 1000, 200)
    ]
    found.append(widths(analyze(scores, labels, None, recalibration="spline")))
    assert (np.diff([one.prevalence for one in found]) > 0.002).all()


def test_idle_columns_do_not_spoil_a_good_one():
    ratios = []
    for seed in range(8):
        scores, labels, verdicts = machine_read(seed=seed)
        noise = dict(zip("abcd", np.random.default_rng([seed, 9]).normal(size=(4, len(scores))), strict=True))
        result = analyze(scores, labels, noise | {"good": verdicts}, replicates=200)
        ratios.append(widths(result) / widths(analyze(scores, labels, verdicts, replicates=200)))
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.06)
    assert set(risk_by_verdict(result.analysis)) == {("good", "0"), ("good", "1")}


@pytest.mark.parametrize("design", ["bands", "by verdict", "by verdict, partly read"])
def test_charts_that_were_not_drawn_at_random(design):
    scores, labels, verdicts = machine_read(0, 60_000, accuracy=0.85)
    chances = np.where(scores >= CUTOFF if design == "bands" else verdicts == 1, 0.1, 0.02)
    is_read = np.arange(len(scores)) < (9000 if "partly" in design else len(scores))
    chances *= 5 if "partly" in design else 1
    is_picked = is_read & (np.random.default_rng(3).random(len(scores)) < chances)
    order, n = np.argsort(~is_picked, kind="stable"), is_picked.sum()
    scores, labels, verdicts = scores[order], labels[order], np.where(is_read, verdicts, np.nan)[order]
    options = {"strata": [CUTOFF]} if design == "bands" else {"probabilities": chances[order][:n]}
    result = analyze(scores, labels, verdicts, n, replicates=100, **options)
    found = table(result).loc[RATES]
    assert ((found.estimate - truth(scores, labels)).abs() < 3 * found.se).all()
    assert found.se.ppv < table(result, "supROC").se.ppv
    assert "surrogate_differs" not in codes(result)


def test_the_risk_at_each_verdict_follows_bayes_rule():
    scores, labels, verdicts = machine_read(5000, 20_000, accuracy=0.9)
    curves = risk_by_verdict(analyze(scores, labels, verdicts, 5000, replicates=20).analysis)
    for name, ratio in {"1": 9, "0": 1 / 9}.items():
        curve = curves["surrogate", name].query("0.1 < percentile < 0.9")
        latent = np.log(curve.score / (1 - curve.score))
        odds = 0.3 / 0.7 * np.exp(1.6 * (latent - 0.3)) * ratio
        assert curve.estimate.tolist() == pytest.approx((odds / (1 + odds)).tolist(), abs=0.06)


def test_comparisons_and_groups_use_it():
    scores, labels, verdicts = machine_read(300, 6000)
    rng = np.random.default_rng(4)
    both = pd.DataFrame({"new": scores, "old": scores + rng.normal(0, 0.3, len(scores))})
    both.loc[[3, 500], "old"] = np.nan
    sites = rng.choice(["north", "south"], len(scores))
    given = {"labeled_surrogates": verdicts[:300], "unlabeled_surrogates": verdicts[300:]}
    groups = {"labeled_groups": sites[:300], "unlabeled_groups": sites[300:], "threshold": CUTOFF}
    for run in (
        lambda **more: ssroc.compare(both[:300], labels[:300], both[300:], **more),
        lambda **more: ssroc.subgroups(scores[:300], labels[:300], scores[300:], **groups, **more),
    ):
        helped, alone = (
            found.differences.query("method == 'ssROC' and metric == 'auc'").eval("upper - lower").item()
            for found in (run(**given), run(recalibration="spline"))
        )
        assert helped < 0.85 * alone
    north = run(**given).results["north"]
    rows = sites == "north"
    own = analyze(scores[rows], labels[rows], verdicts[rows], rows[:300].sum())
    assert table(north).estimate.tolist() == pytest.approx(table(own).estimate.tolist(), abs=0.002)


def test_a_result_survives_pickling():
    result = analyze(*machine_read())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).curve("roc"), result.curve("roc"))
