"""A yes/no rule: a sheet and two totals, a list of the flagged, tallies, PPV alone, and drawing by quota."""

import json
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint

import ssroc
from tests.cohorts import codes, table

BY_FLAG = "--score", "code", "--picked-by", "code"


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    """With sheet.csv, of 100 flagged charts and 100 unflagged, and cohort.csv, which has no labels."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    truth = rng.random(4000) < 0.15
    code = rng.random(4000) < np.where(truth, 0.7, 0.03)
    frame = pd.DataFrame({"id": np.arange(4000) + 5000, "code": code * 1, "label": truth * 1})
    frame["either"] = (code | (rng.random(4000) < np.where(truth, 0.9, 0.15))) * 1
    frame["site"] = rng.choice(["north", "south"], 4000)
    frame["reader"] = np.where(truth ^ (rng.random(4000) < 0.04), "yes", "no")
    frame.groupby("code").head(100).to_csv("sheet.csv", index=False)
    frame.drop(columns="label").to_csv("cohort.csv", index=False)
    return frame


def totals(cohort):
    return "--cohort-size", len(cohort), "--cohort-flagged", cohort.code.sum()


def record(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def estimates(found, method="supROC"):
    return {row["metric"]: row["estimate"] for row in found["rule"]["estimates"] if row["method"] == method}


def report(run, *arguments):
    status, _, err = run(*arguments, "--report", "r.html")
    assert status == 0, err
    html = re.sub(r"<(style|svg).*?</\1>", "", Path("r.html").read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())


def begg_and_greenes(sheet, cohort):
    """Bayes' rule, from the share flagged and each side's share of cases."""
    flagged, (missed, ppv) = cohort.code.mean(), sheet.groupby("code").label.mean()
    prevalence = flagged * ppv + (1 - flagged) * missed
    specificity = (1 - flagged) * (1 - missed) / (1 - prevalence)
    found = {"tpr": flagged * ppv / prevalence, "specificity": specificity, "prevalence": prevalence}
    return found | {"ppv": ppv, "npv": 1 - missed}


@pytest.mark.parametrize("method", ["supROC", "ssROC"])
def test_a_sheet_and_two_totals_give_begg_and_greenes(run, cohort, method):
    found = record(run, "analyze", "sheet.csv", *BY_FLAG, *totals(cohort))
    expected = begg_and_greenes(pd.read_csv("sheet.csv"), cohort)
    assert {key: estimates(found, method)[key] for key in expected} == pytest.approx(expected)
    assert found["rule"] == record(run, "analyze", "sheet.csv", "cohort.csv", *BY_FLAG)["rule"]


def test_load_brings_the_totals_as_counts(cohort):
    data = ssroc.load(
        "sheet.csv", score="code", picked_by="code", cohort_size=4000, cohort_flagged=np.int64(500)
    )
    assert (data.unlabeled_scores.tolist(), data.unlabeled_counts.tolist()) == ([0, 1], [3400, 400])
    assert ssroc.analyze(data).flagged == 500
    with pytest.raises(ssroc.InputError, match="direction"):
        ssroc.analyze(data, direction="lower")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--cohort-size 4000", "both totals"),
        ("--cohort-size 4000 --cohort-flagged 99", "does not fit"),
        ("--cohort-size 500 --cohort-flagged 491", "does not fit"),
        ("--cohort-size 0 --cohort-flagged 491", "above 0"),
        ("--cohort-size 4000 --cohort-flagged 491 --only site=north", "filter"),
        ("--cohort-size 4000 --cohort-flagged 491 --picked-by either", "one yes/no rule"),
        ("cohort.csv --cohort-size 4000 --cohort-flagged 491", "gives the totals already"),
        ("cohort.csv --flagged-only", "for every chart"),
        ("--flagged-only", "for every chart"),
    ],
)
def test_totals_that_cannot_be_right_are_refused(run, cohort, flags, said):
    status, _, err = run("analyze", "sheet.csv", *flags.split(), *BY_FLAG)
    assert (status, said in err) == (2, True), err


@pytest.mark.parametrize(
    ("flags", "is_warned"), [((), True), (("--picked-at-random",), False), (("cohort.csv",), False)]
)
def test_with_no_cohort_and_nothing_said_the_design_is_doubted(run, cohort, flags, is_warned):
    found = record(run, "analyze", "sheet.csv", *flags, "--score", "code")
    assert ("design_assumed" in [item["code"] for item in found["warnings"]]) == is_warned


def test_the_report_says_random_only_if_the_user_did(run, cohort, files):
    for given in (("sheet.csv", "--score", "code"), files):
        assert "random sample" not in report(run, "analyze", *given)
        assert "simple random sample" in report(run, "analyze", *given, "--picked-at-random")


def test_a_rules_report_tells_the_design_and_reproduces(run, cohort):
    flags = "analyze", "sheet.csv", *BY_FLAG, *totals(cohort)
    text, truth = report(run, *flags), begg_and_greenes(pd.read_csv("sheet.csv"), cohort)
    assert all(words in text for words in ("100 flagged and 100 unflagged", "Begg and Greenes", "STARD"))
    assert not any(words in text for words in ("AUC", "≥", "supROC"))
    assert f"misses about {4000 * truth['prevalence'] * (1 - truth['tpr']):.0f} " in text
    at_half = truth["tpr"] / (truth["tpr"] + 1 - truth["specificity"])
    assert re.search(rf" {at_half:.0%} \([^)]+\) This assumes", text)
    command = shlex.split(re.search(r"ssroc (analyze .*?) --report", text)[1])
    assert record(run, *command)["rule"] == record(run, *flags)["rule"]


def test_without_totals_only_the_predictive_values_are_known(run, cohort):
    found = estimates(record(run, "analyze", "sheet.csv", *BY_FLAG))
    assert [key for key, value in found.items() if value is not None] == ["threshold", "ppv", "npv"]


def test_the_totals_stay_with_the_flag_under_another_score(run, cohort):
    whole = record(run, "analyze", "sheet.csv", "cohort.csv", "--score", "either", "--picked-by", "code")
    run("analyze", "sheet.csv", *BY_FLAG, *totals(cohort), "--save-study", "s.ssroc")
    found = estimates(record(run, "analyze", "s.ssroc", "--score", "either"))
    assert [found[key] for key in ("tpr", "ppv")] == pytest.approx(
        [estimates(whole)[key] for key in ("tpr", "ppv")]
    )


@pytest.mark.parametrize("said", [(), ("--picked-by", "code"), ("--strata", 1)])
def test_the_totals_weight_the_charts_in_each_group(run, cohort, said):
    flags = "sheet.csv", "--score", "code", *said, *totals(cohort), "--group", "site"
    found = pd.DataFrame(record(run, "subgroups", *flags)["estimates"]).set_index(["group", "metric"])
    cases = pd.read_csv("sheet.csv").query("label == 1 and site == 'north'").code.value_counts()
    cases *= cohort.code.value_counts()
    assert found.estimate["north", "tpr"] == pytest.approx(cases[1] / cases.sum())


def test_unflagged_charts_alone_are_not_taken_as_flagged(run, cohort):
    pd.read_csv("sheet.csv").query("code == 0").to_csv("sheet.csv", index=False)
    assert "the cohort's size" in run("analyze", "sheet.csv", *BY_FLAG)[2]


def test_comparing_rules_ends_in_a_plain_conclusion(run, cohort):
    flags = "sheet.csv", "--score", "code", "--score", "either", "--picked-by", "code", *totals(cohort)
    out = " ".join(run("compare", *flags)[1].split())
    assert '"either" finds more of the true cases than "code". "code" is right about more' in out
    assert '"code" has lower sensitivity' in out
    alone = run("analyze", "sheet.csv", *BY_FLAG, *totals(cohort))[1]
    assert all(cell in out for cell in re.findall(r"[\d.]+% \([\d.]+% to [\d.]+%\)", alone)[:3])


@pytest.mark.parametrize("flags", [("--flagged-only",), ("--score", "flag")])
@pytest.mark.parametrize("cases", [133, 150])
def test_flagged_charts_give_ppv_and_nothing_else(run, tmp_path, flags, cases):
    sheet = pd.DataFrame({"label": np.arange(150) < cases, "flag": 1})
    sheet[["label", *flags[1:]]].to_csv(path := tmp_path / "charts.csv", index=False)
    rows = [row for row in record(run, "analyze", path, *flags)["estimates"] if row["estimate"] is not None]
    assert [row["metric"] for row in rows] == ["threshold", "ppv"]
    assert (rows[1]["lower"], rows[1]["upper"]) == pytest.approx(
        proportion_confint(cases, 150, method="wilson")
    )
    out = " ".join(run("analyze", path, *flags)[1].split())
    assert "To know its sensitivity, read some unflagged charts" in out
    assert not any(words in out for words in ("Sensitivity", "cannot be estimated", "NPV"))


def test_ppv_by_group_needs_no_controls(run, tmp_path):
    tallies = {"I21": (50, 50), "I50": (46, 60), "I63": (2, 3)}
    rows = [(name, row < cases) for name, (cases, charts) in tallies.items() for row in range(charts)]
    pd.DataFrame(rows, columns=["code", "label"]).to_csv(path := tmp_path / "charts.csv", index=False)
    flags = "subgroups", path, "--flagged-only", "--group", "code"
    found = {row["group"]: row for row in record(run, *flags)["estimates"] if row["metric"] == "ppv"}
    for name, counts in tallies.items():
        ends = found[name]["lower"], found[name]["upper"]
        assert ends == pytest.approx(proportion_confint(*counts, method="wilson"))
    assert "ensitivity" not in run(*flags)[1]


def test_groups_of_flagged_charts_in_a_whole_cohort(run, cohort):
    (sheet := pd.read_csv("sheet.csv").query("code == 1")).to_csv("flagged.csv", index=False)
    found = record(run, "subgroups", "flagged.csv", "cohort.csv", *BY_FLAG, "--group", "site")["estimates"]
    ppv = {row["group"]: row["estimate"] for row in found if row["metric"] == "ppv"}
    assert ppv == pytest.approx(sheet.groupby("site").label.mean().to_dict())


def test_a_surrogate_narrows_ppv_alone(cohort):
    flagged = cohort.query("code == 1")
    files = flagged[["id", "label"]][:100], flagged[["id", "reader"]]
    plain, helped = (
        table(ssroc.analyze(ssroc.load(*files, flagged_list=True, surrogate=name)))
        for name in (None, "reader")
    )
    assert helped.lower["ppv"] < flagged.label.mean() < helped.upper["ppv"]
    assert (helped.upper - helped.lower)["ppv"] < 0.85 * (plain.upper - plain.lower)["ppv"]
    assert np.isnan(helped.estimate["tpr"])


@pytest.fixture
def omop(cohort):
    """Definition 1 is `code`, with a second episode for some patients, and definition 2 is `either`."""
    rows = [cohort.query("code == 1")] * 2 + [cohort.query("either == 1")]
    ids = pd.concat([rows[0].id, rows[1].id[:50], rows[2].id], keys=[1, 1, 2]).droplevel(1)
    frame = ids.rename("subject_id").rename_axis("cohort_definition_id").reset_index().assign(age=50)
    frame.to_csv("omop.csv", index=False)
    pd.read_csv("sheet.csv")[["id", "label"]].set_axis(["subject_id", "label"], axis=1).to_csv(
        "l.csv", index=False
    )
    return "analyze", "l.csv", "omop.csv"


def test_an_omop_table_is_asked_about_and_absence_is_not_flagged(run, cohort, omop):
    assert "--flagged-list" in run(*omop)[2]
    assert 'Use --definition with "1" or "2"' in run(*omop, "--flagged-list")[2]
    listed, sheet = (*omop, "--flagged-list", "--definition", 1), pd.read_csv("sheet.csv")
    found = estimates(record(run, *listed, "--cohort-size", 4000, "--picked-by", "flagged"))
    expected = begg_and_greenes(sheet, cohort)
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    unsized = record(run, *listed)
    assert unsized["counts"] == {"labeled": 200, "cases": sheet.label.sum(), "unlabeled": 0}
    assert unsized["warnings"][0]["code"] == "design_assumed"


def test_tallies_are_the_charts_that_they_count(data):
    charts = pd.DataFrame({"score": data[0].round(1), "label": data[1]})
    tallies = charts.value_counts().rename("n").reset_index()
    one, other = (ssroc.analyze(ssroc.load(frame)) for frame in (charts, tallies))
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame())
    assert len(ssroc.load(tallies, chart_count="(no column)").labels) == len(tallies)
    assert len(ssroc.load(charts.assign(n=3)).labels) == len(charts)


def test_tallies_by_site_are_asked_about_and_blank_labels_are_the_cohort():
    text = b"score,label,site,n\n1,1,a,8\n1,1,b,9\n1,0,a,3\n0,0,a,20\n0,1,b,0\n1,,a,30\n0,,a,400\n"
    with pytest.raises(ssroc.InputError, match="could say how many"):
        ssroc.load(text)
    result = ssroc.analyze(ssroc.load(text, chart_count="n"))
    assert (result.counts, result.flagged, "design_assumed" in codes(result)) == ((40, 17, 430), 50, False)
    with pytest.raises(ssroc.InputError, match="whole number"):
        ssroc.load(text.replace(b",9", b",2.5"), chart_count="n")


def filled(path, cohort):
    drawn = pd.read_csv(path).drop(columns="label").merge(cohort)
    drawn[["id", "label", "ssroc_design"]].to_csv(path, index=False)
    return drawn


def test_so_many_flagged_and_so_many_not_there_and_back(run, cohort):
    flags = "--score", "code", "--flagged", 60, "--unflagged", 90, "--output", "w.csv"
    status, _, told = run("sample", "cohort.csv", *flags, "--assumed-ppv", 0.5)
    drawn = filled("w.csv", cohort)
    assert (status, drawn.code.value_counts().to_dict()) == (0, {0: 90, 1: 60})
    assert drawn.code.diff().abs().sum() > 40  # the order does not give the flag away
    width = 2 * float(re.search(r"PPV within \+/-([\d.]+) points", told)[1])
    assert width == pytest.approx(100 * np.ptp(proportion_confint(30, 60, method="wilson")), abs=1)
    found = record(run, "analyze", "w.csv", "cohort.csv", "--score", "code")
    assert estimates(found)["tpr"] == pytest.approx(begg_and_greenes(drawn, cohort)["tpr"])
    run("sample", "w.csv", "cohort.csv", "--score", "code", "--flagged", 20, "--output", "more.csv")
    more = filled("more.csv", cohort)
    assert (more.code.sum(), more.id.isin(drawn.id).sum()) == (20, 0)
    assert (
        "are left to draw"
        in run("sample", "cohort.csv", "--score", "code", "--flagged", 900, "--output", "x.csv")[2]
    )


def test_so_many_in_each_group_are_weighted_by_its_size(run, cohort):
    cohort["site"] = np.where(cohort.either, "small", "large")
    cohort[["id", "code", "site"]].to_csv("cohort.csv", index=False)
    run("sample", "cohort.csv", "--score", "code", "--charts", 40, "--each", "site", "--output", "w.csv")
    drawn = filled("w.csv", cohort)
    assert drawn.site.value_counts().tolist() == [40, 40]
    prevalence = drawn.groupby("site").label.mean() @ cohort.site.value_counts(normalize=True)
    found = record(run, "analyze", "w.csv", "cohort.csv", "--score", "code")
    assert estimates(found)["prevalence"] == pytest.approx(prevalence)


def test_more_can_be_drawn_when_every_chart_is_a_case(run, cohort):
    cohort.query("code == 1")[["id"]].to_csv("list.csv", index=False)
    assert run("sample", "list.csv", "--flagged-list", "--flagged", 30, "--output", "w.csv")[0] == 0
    first = filled("w.csv", cohort.assign(label=1))
    assert "PPV 100.0% (88.6% to 100.0%)" in report(run, "analyze", "w.csv", "list.csv", "--flagged-list")
    status, _, err = run("sample", "w.csv", "list.csv", "--flagged-list", "--charts", 30, "--output", "m.csv")
    assert (status, pd.read_csv("m.csv").id.isin(first.id).sum()) == (0, 0), err


def test_one_missed_case_in_a_hundred_leaves_room_for_a_rule_that_misses_few():
    """At 1 missed in 1,000 unflagged, a tenth of such reviews meet one."""
    labels = np.concatenate([np.arange(100) < 80, np.arange(100) < 1])
    counted = {"unlabeled_counts": [900, 98_900], "strata": [1], "replicates": 4000}
    found = table(ssroc.analyze(np.repeat([1, 0], 100), labels, [1, 0], **counted))
    assert found.upper["npv"] > 0.9992
    assert found.upper["tpr"] > 0.91


def test_a_version_5_study_opens_whole(run, cohort):
    saved = record(run, "analyze", Path(__file__).with_name("version-5.ssroc"))
    assert saved["rule"] == record(run, "analyze", "sheet.csv", *BY_FLAG, *totals(cohort))["rule"]
