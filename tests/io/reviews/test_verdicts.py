import json

import numpy as np
import pandas as pd
import pypdf
import pytest
from sklearn.metrics import cohen_kappa_score, roc_auc_score
from statsmodels.stats.inter_rater import cohens_kappa

import ssroc
from ssroc.stats.data.loaded import agreement
from tests.cohorts import table

# id, score, two reviewers, a final verdict, and the label that follows
CHARTS = pd.DataFrame(
    [
        ("a", 0.9, "yes", "yes", None, True),
        ("b", 0.8, "yes", None, None, True),
        ("c", 0.7, "yes", "no", None, None),
        ("d", 0.6, "no", "yes", "no", False),
        ("e", 0.5, "unsure", "yes", None, None),
        ("f", 0.4, "no", "no", "yes", True),
        ("g", 0.3, None, "unavailable", None, None),
        ("h", 0.2, "no", "no", None, False),
        ("i", 0.1, None, "no", None, False),
    ],
    columns=["id", "score", "ann", "bo", "final", "expected"],
)
COHORT = pd.concat([CHARTS[["id", "score"]], pd.DataFrame({"id": list("xyz"), "score": 0.45})])
WIDE = CHARTS.drop(columns="expected")
LONG = WIDE.melt(["id", "score"], var_name="reviewer", value_name="verdict").dropna()
DOUBLE = LONG.assign(id=LONG.id + LONG.reviewer.map({"ann": "--1", "bo": "--2", "final": ""})).drop(
    columns="reviewer"
)


@pytest.mark.parametrize("has_scores", [True, False])
@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (WIDE, {"reviewer": ["ann", "bo"], "label": "final"}),
        (WIDE, {"reviewer": ["ann", "bo"]}),
        (LONG, {}),
        (LONG.sample(frac=1, random_state=0), {"reviewer": "reviewer", "label": "verdict"}),
        (
            LONG.replace("final", "Cy").rename(columns={"reviewer": "who"}),
            {"read_by": "who", "adjudicator": "cy"},
        ),
        (DOUBLE, {}),
    ],
)
def test_every_layout_resolves_alike(frame, options, has_scores):
    data = ssroc.load(frame if has_scores else frame.drop(columns="score"), COHORT, **options)
    expected = CHARTS.dropna(subset="expected")
    assert dict(zip(data.labeled_scores, data.labels, strict=True)) == dict(
        zip(expected.score, expected.expected, strict=True)
    )
    assert data.unlabeled_scores.tolist() == [0.7, 0.5, 0.3, 0.45, 0.45, 0.45]
    assert data.agreement[:3] == (5, 2, pytest.approx(cohen_kappa_score([1, 1, 0, 0, 0], [1, 0, 1, 0, 0])))
    assert "(reviewers disagree: 1; unsure: 1; unavailable: 1)" in data.warnings[0].message
    assert all(sum(group.count for group in file.groups) == file.rows_read for file in data.files)


def test_a_reviewers_later_round_replaces_their_earlier_one():
    again = pd.DataFrame([("c", 0.7, "bo", "yes", 2)], columns=[*LONG, "round"])
    data = ssroc.load(pd.concat([again, LONG.assign(round=1)]), COHORT)
    assert (0.7 in data.labeled_scores, data.agreement.disagreements) == (True, 1)


def test_the_ranges_match_a_count_by_hand(run, tmp_path):
    WIDE.to_csv(path := tmp_path / "charts.csv", index=False)
    flags = "--reviewer", "ann", "--reviewer", "bo", "--label", "final", "--threshold", 0.5
    record = json.loads(run("analyze", path, *flags, "--json", "--report", tmp_path / "r.pdf")[1])
    found = {
        row["metric"]: (row["worst"], row["best"])
        for row in record["unresolved"]["estimates"]
        if row["method"] == "supROC"
    }
    # Resolved: 2 true and 1 false flag, 1 miss and 2 rightly cleared. Unresolved: 2 flagged, and 1 not.
    assert record["unresolved"]["count"] == 3
    for key, ends in {
        "ppv": (2 / 5, 4 / 5),
        "tpr": (2 / 4, 4 / 5),
        "npv": (2 / 4, 3 / 4),
        "fpr": (3 / 5, 1 / 4),
    }.items():
        assert found[key] == pytest.approx(ends)
    assert found["auc"][0] == pytest.approx(roc_auc_score([1, 1, 0, 0, 0, 1, 1, 0, 0], WIDE.score))
    first_page = " ".join(pypdf.PdfReader(tmp_path / "r.pdf").pages[0].extract_text().split())
    assert all(words in first_page for words in ("3 of the 9 charts read", "At worst and at best", "kappa"))


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_values_that_are_left_out_are_unresolved_and_ssroc_has_their_range(run, files, direction):
    sign = 1 if direction == "higher" else -1
    charts, cohort = (
        pd.read_csv(path).eval("score = @sign * score", local_dict={"sign": sign}) for path in files
    )
    charts.assign(label=charts.label.mask(charts.index < 10, 9)).to_csv(files[0], index=False)
    cohort.to_csv(files[1], index=False)
    options = {"threshold": sign * 0.6, "direction": direction, "strata": [sign * 0.4]}
    flags = f"--threshold={sign * 0.6}", "--direction", direction, f"--strata={sign * 0.4}"
    record = json.loads(run("analyze", *files, "--leave-out", 9, *flags, "--json")[1])
    assert (record["unresolved"]["count"], record["counts"]["unlabeled"], record["agreement"]) == (
        10,
        3010,
        None,
    )
    found = pd.DataFrame(record["unresolved"]["estimates"]).query("method == 'ssROC'").set_index("metric")
    against = charts.label.mask(charts.index < 10, (sign * charts.score < 0.6).astype(int))
    expected = table(ssroc.analyze(charts.score, against, cohort.score[150:], **options)).estimate
    assert found.worst.tolist() == pytest.approx(expected[found.index].tolist())


def test_kappa_of_two_cardiologists(run, shared_data):
    path = shared_data / "ecg_two_cardiologists.csv"
    frame, flags = pd.read_csv(path), ("--reviewer", "reviewer_1", "--reviewer", "reviewer_2", "--json")
    settled, open_ = (
        json.loads(run("analyze", path, *flags, "--label", label)[1]) for label in ("label", "(no column)")
    )
    expected = cohens_kappa(pd.crosstab(frame.reviewer_1, frame.reviewer_2).to_numpy())
    assert (
        settled["agreement"]
        == open_["agreement"]
        == pytest.approx(
            {
                "pairs": 827,
                "disagreements": 30,
                "kappa": 0.868004,
                "lower": expected.kappa_low,
                "upper": expected.kappa_upp,
            },
            abs=1e-6,
        )
    )
    assert [(one["unresolved"]["count"], one["counts"]["cases"]) for one in (settled, open_)] == [
        (0, 146),
        (30, 121),
    ]


@pytest.mark.parametrize("counts", [[[40, 3], [9, 20]], [[5, 12], [2, 81]], [[10, 10], [10, 10]]])
def test_kappas_interval_is_that_of_statsmodels(counts):
    expected = cohens_kappa(np.array(counts))
    found = agreement(np.array(counts, dtype=float), counts[0][1] + counts[1][0])
    assert found[2:] == pytest.approx((expected.kappa, expected.kappa_low, expected.kappa_upp))


def test_a_few_charts_in_perfect_agreement_do_not_claim_certainty():
    assert agreement(np.diag([14.0, 6]), 0)[2:] == pytest.approx((1, 0.72, 1), abs=0.01)
    assert np.isnan(agreement(np.diag([20.0, 0]), 0).kappa)


def test_only_a_plain_name_is_taken_for_the_final_verdict():
    frame = WIDE.drop(columns="final").assign(is_final="yes", final_prediction="yes")
    assert ssroc.load(frame, reviewer=["ann", "bo"]).labels.tolist() == [True, True, False, False, False]


def test_unsure_is_never_the_other_value_that_means_a_control():
    assert ssroc.load(b"score,label\n1,sick\n2,unsure\n", case="sick").labels.tolist() == [True]


def test_a_third_reader_can_settle_charts_that_have_sampling_probabilities(run, tmp_path):
    WIDE.assign(chance=0.5).to_csv(path := tmp_path / "charts.csv", index=False)
    flags = "--reviewer", "ann", "--reviewer", "bo", "--probability", "chance"
    run("sample", path, *flags, "--unresolved", "--output", third := tmp_path / "third.csv")
    rows = pd.read_csv(third).assign(verdict=["Case", "Control"])
    data = ssroc.load(path, reviewer=["ann", "bo"], probability="chance", worklists=rows)
    assert (rows.id.tolist(), data.labels[[2, 4]].tolist(), len(data.probabilities)) == (
        ["c", "e"],
        [True, False],
        8,
    )


def test_three_reviewers_count_each_chart_once():
    frame = WIDE.assign(cy=["yes", "no", "yes", *[None] * 6])
    assert ssroc.load(frame, reviewer=["ann", "bo", "cy"]).agreement[:2] == (6, 3)


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (WIDE, {"reviewer": ["ann", "dee"]}, "no reviewer’s column"),
        (WIDE, {"reviewer": ["ann", "bo"], "label": "bo"}, "two purposes"),
        (WIDE.replace("unsure", "maybe"), {"reviewer": ["ann", "bo"]}, "maybe"),
        (LONG, {"adjudicator": "dee"}, "No row names"),
        (
            WIDE[2:3].drop(columns="final"),
            {"reviewer": ["ann", "bo"]},
            "Every chart read so far is unresolved",
        ),
        (LONG, {"repeated_ids": "merge"}, "Labels conflict"),
        (WIDE, {"reviewer": ["ann", "bo"], "surrogate": "bo"}, "cannot also be a machine label"),
    ],
)
def test_what_is_unclear_is_asked(frame, options, words):
    with pytest.raises(ssroc.InputError, match=words):
        ssroc.load(frame, COHORT, **options)
