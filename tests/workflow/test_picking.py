"""How charts were picked is a fact about the past, whatever becomes of the score."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import precision_score, recall_score

import ssroc
from tests.cohorts import codes, table


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    """100 + 100 charts by `code`. The patients whom `either` adds are mostly controls."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    truth = rng.random(4000) < 0.12
    code = rng.random(4000) < np.where(truth, 0.75, 0.03)
    either = code | (rng.random(4000) < np.where(truth, 0.5, 0.07))
    frame = pd.DataFrame({"id": [f"P{row}" for row in range(4000)], "code": code * 1, "either": either * 1})
    frame["site"], frame["risk"] = rng.choice(["north", "south"], 4000), rng.normal(2.0 * truth).round(4)
    frame["label"] = pd.Series(truth * 1, dtype="Int64").where(frame.groupby("code").cumcount() < 100)
    frame.to_csv("data.csv", index=False)
    return frame


def by_hand(cohort, flag="either", strata=("code",)):
    groups = cohort.groupby(list(strata)).label
    read = cohort.assign(weight=groups.transform("size") / groups.transform("count")).dropna()
    given = read.label.astype(int), read[flag]
    return [score(*given, sample_weight=read.weight) for score in (recall_score, precision_score)]


def estimates(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return pd.DataFrame(json.loads(out)["estimates"])


def rates(run, *arguments):
    found = estimates(run, "analyze", *arguments).query("method == 'supROC'").set_index("metric").estimate
    return found[["tpr", "ppv"]].tolist()


@pytest.mark.parametrize("strata", [["code"], ["code", "site"]])
def test_each_chart_stands_for_its_stratums_patients(run, cohort, strata):
    flags = [word for column in strata for word in ("--picked-by", column)]
    assert rates(run, "data.csv", "--score", "either", *flags) == pytest.approx(
        by_hand(cohort, strata=strata)
    )
    misread = rates(run, "data.csv", "--score", "either", "--strata", 1)
    assert misread[1] > by_hand(cohort)[1] + 0.05


@pytest.mark.parametrize("said", ["code", "code>=1", "CODE <= 0"])
def test_strata_that_the_score_keeps_apart_are_its_bands(cohort, said):
    by_column = ssroc.analyze(ssroc.load(cohort, score="code", picked_by=said))
    typed = ssroc.analyze(ssroc.load(cohort, score="code"), strata=[1])
    pd.testing.assert_frame_equal(by_column.to_frame(), typed.to_frame())


def test_a_cohort_given_as_counts_has_strata_too(cohort):
    counts = cohort[cohort.label.isna()].value_counts(["code", "either"]).reset_index()
    data = ssroc.load(
        cohort.dropna().drop(columns="id"), counts, score="either", count="count", picked_by="code"
    )
    assert table(ssroc.analyze(data), "supROC").estimate[["tpr", "ppv"]].tolist() == pytest.approx(
        by_hand(cohort)
    )


def test_strata_with_no_chart_are_told_or_refused(cohort):
    def analyse(share):
        site = cohort.site.mask(cohort.label.isna() & (cohort.index > 4000 * (1 - share)), "east")
        return ssroc.analyze(ssroc.load(cohort.assign(site=site), score="code", picked_by=["code", "site"]))

    assert "unread_strata" in codes(analyse(0.02))
    with pytest.raises(ssroc.InputError, match="no reviewed chart"):
        analyse(0.2)
    for said, message in {"risk": "too many", "absent": "no column"}.items():
        with pytest.raises(ssroc.InputError, match=message):
            ssroc.load(cohort, score="code", picked_by=said)


@pytest.mark.parametrize("order", [("code", "either", "risk"), ("risk", "either", "code")])
def test_each_score_has_one_interval_alone_and_in_a_comparison(run, cohort, order):
    scores = [word for name in order for word in ("--score", name)]
    compared = estimates(run, "compare", "data.csv", *scores, "--picked-by", "code")
    # By ssROC, the two rules are fitted jointly.
    for name, rows in compared.query("method == 'supROC' or score == 'risk'").groupby("score"):
        alone = estimates(run, "analyze", "data.csv", "--score", name, "--picked-by", "code")
        both = rows.merge(alone, on=["method", "metric"])
        assert len(both) == len(rows)
        for column in ("estimate", "lower", "upper"):
            assert both[f"{column}_x"].tolist() == pytest.approx(both[f"{column}_y"].tolist(), rel=1e-9)


def test_another_score_keeps_the_bands_typed_for_the_first(run, cohort):
    run("analyze", "data.csv", "--score", "code", "--strata", 1, "--save-study", "s.ssroc")
    assert rates(run, "s.ssroc", "--score", "either", "--save-study", "s.ssroc") == pytest.approx(
        by_hand(cohort)
    )
    assert rates(run, "s.ssroc", "--score", "code") == pytest.approx(by_hand(cohort, "code"))


@pytest.mark.parametrize("said", [("--strata", 1), ("--picked-by", "code")])
def test_a_new_version_of_the_rule_keeps_the_old_one_as_the_strata(run, cohort, said):
    cohort[["id", "label"]].dropna().to_csv("read.csv", index=False)
    versions = {"old": cohort.code, "new": cohort.either, "newer": cohort.either | (cohort.risk > 2)}
    for name, flags in versions.items():
        cohort[["id"]].assign(code=flags * 1)[::-1].to_csv(f"{name}.csv", index=False)
    run("analyze", "read.csv", "old.csv", "--cohort-score", "code", *said, "--save-study", "s.ssroc")
    for name in ("new", "newer", "old"):
        expected = by_hand(cohort.assign(either=versions[name] * 1))
        assert rates(run, "s.ssroc", f"{name}.csv", "--save-study", "s.ssroc") == pytest.approx(expected)
        assert rates(run, "s.ssroc") == pytest.approx(expected)


def test_a_version_that_only_adds_patients_changes_nothing_about_the_strata(run, cohort):
    cohort[["id", "label"]].dropna().to_csv("read.csv", index=False)
    cohort[["id", "code"]][:3500].to_csv("old.csv", index=False)
    cohort[["id", "code"]].to_csv("new.csv", index=False)
    run("analyze", "read.csv", "old.csv", "--cohort-score", "code", "--strata", 1, "--save-study", "s.ssroc")
    assert rates(run, "s.ssroc", "new.csv") == pytest.approx(by_hand(cohort, "code"))


@pytest.fixture
def drawn(run, cohort):
    """The flagged were read first, and then ssroc drew from the unflagged."""
    cohort.query("code == 1")[["id", "label"]].dropna().to_csv("read.csv", index=False)
    cohort.drop(columns="label").to_csv("cohort.csv", index=False)
    given = "read.csv", "cohort.csv", "--cohort-score", "code", "--strata", 1
    assert run("sample", *given, "--charts", 100, "--output", "w.csv")[0] == 0
    rows = pd.read_csv("w.csv")
    rows["label"] = (cohort.set_index("id").risk[rows.id] > 1.8).to_numpy() * 1
    rows.to_csv("w.csv", index=False)
    labels = pd.concat([pd.read_csv("read.csv"), rows]).set_index("id").label
    return cohort.assign(label=cohort.id.map(labels))


@pytest.mark.parametrize("is_released", [False, True])
def test_a_worklist_keeps_its_strata_under_another_score(run, drawn, is_released):
    if is_released:  # it does not name the column
        text = Path("w.csv").read_text(encoding="utf-8")
        Path("w.csv").write_text(
            text.replace("worklist/4", "worklist/1").replace(" score=code by=", ""), "utf-8"
        )
    found = rates(run, "read.csv", "cohort.csv", "--cohort-score", "either", "--worklist", "w.csv")
    assert found == pytest.approx(by_hand(drawn))


def test_a_worklist_is_not_reread_under_a_new_version(run, drawn):
    drawn[["id"]].assign(code=drawn.either).to_csv("new.csv", index=False)
    flags = "--cohort-score", "code", "--worklist", "w.csv"
    assert "drawn from other scores" in run("analyze", "read.csv", "new.csv", *flags)[2]
    run("analyze", "read.csv", "cohort.csv", *flags, "--save-study", "s.ssroc")
    assert rates(run, "s.ssroc", "new.csv") == pytest.approx(by_hand(drawn))


def test_a_later_round_records_the_columns(run, cohort):
    run("sample", "data.csv", "--score", "risk", "--picked-by", "code", "--charts", 30, "--output", "w.csv")
    rows = pd.read_csv("w.csv").assign(label=0)
    more = cohort.assign(label=cohort.label.mask(cohort.id.isin(rows.id), 0))
    found = ssroc.analyze(ssroc.load(cohort, score="either", worklists=rows))
    assert table(found, "supROC").estimate[["tpr", "ppv"]].tolist() == pytest.approx(by_hand(more))


def test_a_version_4_study_opens_whole(run, cohort):
    """Of this same simulated cohort, whose rule was widened after its charts were picked."""
    shutil.copy(Path(__file__).with_name("version-4.ssroc"), "s.ssroc")
    assert rates(run, "s.ssroc", "--report", "r.html") == pytest.approx(by_hand(cohort))
    assert "ssroc analyze study.ssroc" in Path("r.html").read_text(encoding="utf-8")


def test_a_group_is_weighted_by_its_own_strata_and_needs_a_chart_in_each(run, cohort):
    flags = "data.csv", "--score", "either", "--picked-by", "code", "--group", "site"
    found = estimates(run, "subgroups", *flags).query("method == 'supROC' and group == 'south'")
    own = found.set_index("metric").estimate[["tpr", "ppv"]].tolist()
    assert own == pytest.approx(by_hand(cohort.query("site == 'south'")))
    cohort.assign(label=cohort.label.mask(cohort.eval("site == 'south' and code == 0"))).to_csv("data.csv")
    assert estimates(run, "subgroups", *flags).query("group == 'south'").estimate.isna().all()
    assert "south: A stratum has no reviewed chart" in run("subgroups", *flags)[2]
    status, _, told = run("subgroups", *flags, "--reference", "south")
    assert (status, "south: A stratum has no reviewed chart" in told) == (2, True)


def test_the_report_names_the_columns(run, cohort):
    run("analyze", "data.csv", "--score", "risk", "--picked-by", "code", "--report", "r.html")
    assert "at random within 2 strata of “code”" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("scores", [("code", "either"), ("either", "code")])
def test_a_column_has_not_changed_by_becoming_or_ceasing_to_be_the_score(run, cohort, scores):
    cohort.drop(columns="id").to_csv("data.csv", index=False)
    run("analyze", "data.csv", "--score", scores[0], "--picked-by", "code", "--save-study", "a.ssroc")
    assert rates(run, "a.ssroc", "--score", scores[1]) == pytest.approx(by_hand(cohort, scores[1]))


@pytest.mark.parametrize("name", ["alpha", "zeta"])
def test_a_small_unread_stratum_is_like_the_rest_however_it_is_spelt(run, cohort, name):
    cohort.loc[3850:, "site"] = name
    cohort.to_csv("data.csv", index=False)
    found = rates(run, "data.csv", "--score", "either", "--picked-by", "code", "--picked-by", "site")
    assert found == pytest.approx(by_hand(cohort[:3850], strata=["code", "site"]))


@pytest.mark.parametrize(
    ("rows", "value", "by", "said"),
    [
        (slice(0), "north", "risk>=50", "all on one side"),
        (slice(0), "north", "risk>1", "as in"),
        (slice(2000, None), "east", "site", 'has "east" in'),
        (slice(2000, None), None, "site", "has no value in"),
        (slice(0, 20), None, "site", "21 patients have no value"),
    ],
)
def test_a_column_that_cannot_be_what_was_meant_is_told(run, cohort, rows, value, by, said):
    cohort.loc[rows, "site"] = value
    cohort.to_csv("data.csv", index=False)
    assert said in run("analyze", "data.csv", "--score", "either", "--picked-by", by)[2]


def test_one_chart_that_stands_for_much_of_the_cohort_is_warned_of(cohort):
    def warned():
        return codes(ssroc.analyze(ssroc.load(cohort, score="either", picked_by=["code", "site"])))

    assert "heavy_chart" not in warned()
    cohort.loc[cohort.query("site == 'south' and code == 0").index[1:], "label"] = pd.NA
    assert "heavy_chart" in warned()


def test_patients_whom_a_wider_rule_adds_count_though_none_was_read(cohort):
    cohort.loc[cohort.eval("either > code"), "label"] = pd.NA
    result = ssroc.analyze(ssroc.load(cohort, score="either", picked_by="code"))
    stands_for = cohort.groupby("code").label.agg(lambda labels: len(labels) / labels.count())
    gamma, labels = np.random.default_rng(0).gamma, cohort.query("code == 1").label.dropna()
    cases, controls = (
        stands_for[1] * gamma(count, size=10**5) + stands_for[0] * gamma(0.5, size=10**5)
        for count in (labels.sum(), 100 - labels.sum())
    )
    expected = np.quantile(cases / (cases + controls), 0.025)
    for method in ("supROC", "ssROC"):
        assert table(result, method).lower["ppv"] == pytest.approx(expected, abs=0.03)


def test_a_small_unread_stratum_is_small_in_a_cohort_of_counts_too(cohort):
    cohort.loc[3850:, "site"], cohort["risk"] = "east", cohort.risk.round(1)
    counts = cohort[cohort.label.isna()].value_counts(["risk", "code", "site"]).reset_index()
    data = ssroc.load(cohort.dropna(), counts, score="risk", count="count", picked_by=["code", "site"])
    assert "unread_strata" in codes(ssroc.analyze(data))


@pytest.mark.parametrize("place", ["both files", "the review sheet"])
def test_a_group_is_one_however_it_is_spelt_and_wherever_its_column_is(run, cohort, place):
    cohort["sex"] = np.array(["Male", "Female", "male ", "Male", "FEMALE", "Female"])[cohort.index % 6]
    cohort[["id", "label", "sex"]].dropna().to_csv("read.csv", index=False)
    cohort[["id", "code", "either", *["sex"] * (place == "both files")]].to_csv("all.csv", index=False)
    flags = "--score", "either", "--picked-by", "code", "--group", "sex", "--reference", "female", "--json"
    record = json.loads(run("subgroups", "read.csv", "all.csv", *flags)[1])
    assert (list(record["counts_by_group"]), record["settings"]["reference"]) == (
        ["Female", "Male"],
        "Female",
    )
    codes = [item["code"] for item in record["warnings"]]
    assert ("groups_of_charts" in codes, "blank_group" in codes) == (place == "the review sheet", False)
    if place == "the review sheet":
        weights = cohort.groupby("code").label.transform(lambda labels: len(labels) / labels.count())
        flagged = cohort.assign(weight=weights).dropna().query("either == 1 and sex in ['Male', 'male ']")
        found = pd.DataFrame(record["estimates"]).set_index(["group", "method", "metric"]).estimate
        assert found["Male", "supROC", "ppv"] == pytest.approx(
            np.average(flagged.label, weights=flagged.weight)
        )
