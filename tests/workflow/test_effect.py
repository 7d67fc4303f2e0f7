import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.reviews.worklist import parse_design
from ssroc.workflow.loading import as_file
from ssroc.workflow.study_file import open_study
from tests.cohorts import drug_study
from tests.test_project import examples_in_the_docs

TABLE = drug_study()
SHEET = TABLE.groupby("rule").head(100)[["id", "rule", "drug", "label"]]
TOTALS = [f"--totals={name}={len(own)},{own.rule.sum()}" for name, own in TABLE.groupby("drug")]


@pytest.fixture
def paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE[:400][["id", "score", "label"]].to_csv("labeled.csv", index=False)
    TABLE.drop(columns="label").to_csv("cohort.csv", index=False)
    SHEET.to_csv("sheet.csv", index=False)
    return "labeled.csv", "cohort.csv"


def record(run, *arguments):
    status, out, err = run("effect", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def ratio(found, method="corrected"):
    return pd.DataFrame(found["estimates"]).set_index(["method", "metric"]).estimate[method, "risk_ratio"]


@pytest.mark.parametrize(
    ("text", "exposed"),
    [
        ("drug", TABLE.drug == "yes"),
        ("DRUG=No", TABLE.drug == "no"),
        ("site=a|c", TABLE.site.isin(["a", "c"])),
        ("site!=a", TABLE.site != "a"),
        ("age>60", TABLE.age > 60),
        ("age<=60", TABLE.age <= 60),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_command_reads_a_column_or_a_condition(run, paths, text, exposed):
    expected = ssroc.effect(
        TABLE.score[:400], TABLE.label[:400], TABLE.score[400:], exposure=exposed.to_numpy()
    )
    found = pd.DataFrame(record(run, *paths, "--exposure", text)["estimates"])
    pd.testing.assert_frame_equal(found, expected.to_frame())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--exposure"),
        (["--exposure", "site"], "has 3"),
        (["--exposure", "nothing"], "Choose one of"),
        (["--exposure", "age>1,5"], "needs a number"),
        (["--exposure", "age>200"], "one side"),
        (["--exposure", "smoker"], "--drop-blank"),
        (["--outcome", "drug", "--weight", "age"], "phenotype to be the outcome"),
        (["--exposure", "drug", "--weight", "score"], "negative"),
        (["--exposure", "drug", *TOTALS], "for a rule"),
        (["--exposure", "drug", "--export", "cohort.csv"], "one of the input files"),
    ],
)
def test_bad_input_says_what_to_do(run, paths, arguments, message):
    status, out, err = run("effect", *paths, *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.usefixtures("paths")
def test_a_sheet_needs_each_groups_totals_and_they_lapse_with_the_column(run):
    assert "--totals" in run("effect", "sheet.csv", "--exposure", "drug", "--picked-by", "rule")[2]
    found = record(run, "sheet.csv", "--exposure", "drug", *TOTALS, "--save-study", "s.ssroc")
    with_cohort = record(
        run, "sheet.csv", "cohort.csv", "--score=rule", "--picked-by=rule", "--exposure=drug"
    )
    assert (ratio(found), found["warnings"]) == (pytest.approx(ratio(with_cohort)), [])
    assert ratio(record(run, "s.ssroc", "--exposure", "drug=no")) == pytest.approx(1 / ratio(found))
    study = open_study(as_file("s.ssroc")).validation.study
    assert study.with_effect(type(study.effect)("site")).group_totals == ()


@pytest.mark.usefixtures("paths")
def test_flagged_charts_alone_say_how_far_the_assumption_must_fail(run):
    TABLE[TABLE.rule == 1][:600][["id", "drug", "label"]].to_csv("flagged.csv", index=False)
    said = "flagged.csv", "--flagged-only", "--exposure=drug", *TOTALS
    found = pd.DataFrame(record(run, *said)["estimates"]).set_index(["method", "metric"])
    lower, upper = found.loc["corrected", "risk_ratio"][1:]
    _, out, err = run("effect", *said)
    assert "assumes that the algorithm finds the same share" in err
    assert lower < 1 < upper
    assert (
        f'higher risk with "drug = yes" if sensitivity with "drug = yes" were under {lower:.2f} times'
        in " ".join(out.split())
    )


def test_the_manuals_regression_runs_on_the_export(run, paths):
    found = record(run, *paths, "--exposure", "drug", "--export", "pseudo.csv")
    assert "holds patient data" in run("effect", *paths, "--exposure=drug", "--export=again.csv")[2]
    rows = pd.read_csv("pseudo.csv").merge(TABLE, on="id")
    assert (rows.exposure == (rows.drug == "yes")).all()
    assert (rows.label_x.notna() == (rows.sampling_weight > 0)).all()
    (code,), names = examples_in_the_docs("py"), {}
    exec(code, names)
    assert np.exp(names["fit"].params["exposure"]) == pytest.approx(ratio(found), rel=0.03)


def test_the_report_has_the_effect_its_methods_and_its_command(run, paths):
    said = ["--exposure", "drug", "--weight", "age", "--person-time", "years"]
    found = record(run, *paths, *said, "--report", "report.html", "--report", "report.pdf")
    text = re.sub(r"<script.*?</script>|<[^>]+>", "", Path("report.html").read_text(), flags=re.S)
    for words in (
        "augmented inverse probability",
        "weighted by “age”",
        "Rate ratio",
        f"{ratio(found):.2f} (",
    ):
        assert words in text
    assert "SIM0" not in text
    command = shlex.split(re.search(r"ssroc effect [^\n]*?--person-time years", text)[0])
    assert record(run, *command[2:])["estimates"] == found["estimates"]


@pytest.mark.usefixtures("paths")
@pytest.mark.parametrize("column", ["drug", "age>60", "site=a|c"])
def test_lists_alone_carry_a_review_for_a_ratio_to_its_end(run, column):
    goal = ["--score=score", "--threshold=1.2", "--exposure", column, "--within", "risk_ratio=1.5"]
    status, out, _ = run("sample", "cohort.csv", *goal, "--output", "1.csv")
    assert (status, "assumes a prevalence" in " ".join(out.split())) == (0, True)
    for wave in range(1, 12):
        listed = pd.read_csv(f"{wave}.csv")
        listed.assign(label=TABLE.set_index("id").label[listed.id].to_numpy()).to_csv(
            f"{wave}.csv", index=False
        )
        files = ["1.csv", "cohort.csv", *(f"--worklist={number}.csv" for number in range(2, wave + 1))]
        if "The goal was met" in run("sample", *files, "--output", f"{wave + 1}.csv")[1]:
            break
    found = (
        pd.DataFrame(record(run, *files)["estimates"])
        .set_index(["method", "metric"])
        .loc["corrected", "risk_ratio"]
    )
    exposed = TABLE.eval({"drug": "drug == 'yes'", "site=a|c": "site != 'b'"}.get(column, column))
    assert 1.2 < np.sqrt(found.upper / found.lower) <= 1.5
    assert found.lower < TABLE.label[exposed].mean() / TABLE.label[~exposed].mean() < found.upper


@pytest.mark.usefixtures("paths")
def test_a_cohort_that_is_too_small_is_said_to_be(run):
    said = "--score=score", "--exposure=drug", "--within=risk_ratio=1.03", "--output=1.csv"
    out = " ".join(run("sample", "cohort.csv", *said)[1].split())
    assert re.search(r"cohort itself is too small .* all 6,000 charts read, .* a factor of 1\.1", out)


def test_a_version_12_study_and_a_version_6_list_open_whole():
    validation = open_study(as_file(Path(__file__).with_name("version-12.ssroc"))).validation
    study = validation.study
    design = parse_design("", pd.read_csv(io.BytesIO(study.inputs.labeled.content)).ssroc_design[0])
    assert design.text().startswith("ssroc-worklist/6 ")
    assert design.purpose.effect == study.goal.effect == study.effect
    assert (study.effect.exposure, study.effect.weight, study.goal.within) == (
        "drug",
        "age",
        {"risk_ratio": 1.5},
    )
    assert sum(own.labeled for own in validation.effect.counts.values()) == 80


def test_where_the_files_disagree_the_cohorts_group_stands_and_it_is_told(run, paths):
    expected = ratio(record(run, *paths, "--exposure=drug"))
    charts = TABLE[:400][["id", "score", "label", "drug"]]
    charts.assign(drug=charts.drug.mask(charts.index < 30, "yes")).to_csv(paths[0], index=False)
    found = record(run, *paths, "--exposure=drug")
    assert ratio(found) == expected
    assert f"for {(charts.drug[:30] == 'no').sum()} reviewed patients" in found["warnings"][0]["message"]


@pytest.mark.usefixtures("paths")
def test_the_groups_totals_are_the_cohorts_too(run):
    record(run, "sheet.csv", "--exposure=drug", *TOTALS, "--save-study", "s.ssroc")
    result = open_study(as_file("s.ssroc")).validation.result
    assert (result.cohort_size, result.flagged, result.design.is_by_score_bands) == (
        len(TABLE),
        TABLE.rule.sum(),
        True,
    )
    assert "add up to" in run("effect", "s.ssroc", "--cohort-size=50000")[2]


def test_a_value_may_hold_a_bar_or_a_sign(run, paths):
    TABLE.drop(columns="label").replace({"site": {"b": "=b", "c": "a|=b"}}).to_csv(paths[1], index=False)
    for text, site in {"site = a|=b": "c", "site = =b": "b"}.items():
        found = record(run, *paths, "--exposure", text)
        assert (
            found["counts_by_group"][found["groups"]["index"]]["labeled"] == (TABLE.site[:400] == site).sum()
        )
