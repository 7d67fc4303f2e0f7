import json
import re
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader
from sklearn.metrics import cohen_kappa_score

from ssroc.workflow.briefing import briefing_for
from ssroc.workflow.loading import as_file
from ssroc.workflow.study import Reading
from ssroc.workflow.study_file import open_study, to_bytes
from ssroc.workflow.validation import Validation
from tests.cohorts import drug_study

TABLE = drug_study().drop(columns="smoker")
TABLE["index_date"] = pd.date_range("2020-01-01", periods=len(TABLE)).astype(str)
PPV = ("--assumed-ppv=0.8", "--within=ppv=0.1", "--unobtainable=0.2")
BOTH = ("--assumed-ppv=0.6", "--assumed-sensitivity=0.9", "--share-flagged=0.4", "--threshold=1.2")


@pytest.fixture(autouse=True)
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.drop(columns="label").to_csv("cohort.csv", index=False)


def record(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def fill(path, charts=None):
    listed = pd.read_csv(path)
    labels = TABLE.set_index("id").label[listed.id].to_numpy()
    column = "label" if "label" in listed else "verdict"
    listed.assign(**{column: pd.Series(labels[:charts], dtype="Int64")}).to_csv(path, index=False)
    return listed


def test_the_json_has_the_charts_to_read_and_to_request(run):
    found = record(run, "plan", *PPV)["protocol"]
    assert (found["charts_to_read"], found["charts_to_request"]) == (60, 75)
    assert record(run, "plan", "--assumed-ppv=0.8", "--width=0.2")["protocol"]["charts_to_read"] == 60
    assert found["adaptive"]["expected"] < found["adaptive"]["most"]
    older = record(run, "plan", "--prevalence=0.2", "--auc=0.9")
    assert older["protocol"]["assumed"]["sensitivity"] == pytest.approx(0.70, abs=0.01)  # of a binormal score


def test_the_share_flagged_can_come_from_totals_a_prevalence_or_the_cohort(run):
    rates, share = BOTH[:2], TABLE.rule.mean()
    ways = [
        [f"--share-flagged={share}"],
        [f"--cohort-size={len(TABLE)}", f"--cohort-flagged={TABLE.rule.sum()}"],
        [f"--prevalence={share * 0.6 / 0.9}"],
        ["cohort.csv", "--score=rule"],
    ]
    assert len({record(run, "plan", *way, *rates)["protocol"]["charts_to_read"] for way in ways}) == 1


def test_an_impossible_plan_says_what_is_within_reach(run):
    status, _, err = run("plan", *PPV, "--cohort-size=400", "--cohort-flagged=50", "--protocol=p.pdf")
    assert (status, Path("p.pdf").exists()) == (2, False)
    assert "40 flagged charts. With those, expect to know PPV within +/-12 points" in err


def test_help_describes_only_a_few_flags(run, capsys):
    for flag, (least, most) in {"--help": (4, 10), "--help-all": (60, 200)}.items():
        with pytest.raises(SystemExit):
            run("plan", flag)
        assert least <= len(re.findall(r"^  --", capsys.readouterr().out, re.M)) <= most


def test_the_protocol_has_every_part_in_each_form_and_marks_its_blanks(run):
    forms = [f"--protocol=p.{suffix}" for suffix in ("pdf", "docx", "html")]
    assert run("plan", *PPV, *forms, "--study-phenotype=<b>gout", "--split=2")[0] == 0
    texts = [
        " ".join(page.extract_text() for page in PdfReader("p.pdf").pages),
        " ".join(line.text for line in docx.Document("p.docx").paragraphs),
        Path("p.html").read_text().replace("&lt;b&gt;", "<b>"),
    ]
    parts = (
        "Objective|Case definition|Sampling|Sample size|Blinding|Second readers|Stopping "
        "rule|Analysis|References"
    )
    for text in map(" ".join, map(str.split, texts)):
        for words in (
            *parts.split("|"),
            "read 60 flagged",
            "about half or more",
            "for <b>gout",
            "TO COMPLETE: what counts",
        ):
            assert words in text


def test_a_fixed_plan_is_drawn_and_the_report_lists_each_departure(run):
    planned = record(run, "plan", *BOTH, "--save-study=s.ssroc")["protocol"]["fixed"]["to_request"]
    assert (
        run("sample", "s.ssroc", "cohort.csv", "--score=score", "--output=w.csv", "--save-study=s.ssroc")[0]
        == 0
    )
    assert TABLE.set_index("id").rule[fill("w.csv").id].value_counts().sort_index().tolist() == list(
        planned.values()
    )
    assert record(run, "analyze", "s.ssroc", "--worklist=w.csv", "--report=r.html")["departures"] == []
    text = Path("r.html").read_text()
    assert all(words in text for words in ("no departure", "is no registration", "own record shows"))
    fill("w.csv", 90)
    found = record(run, "analyze", "s.ssroc", "--worklist=w.csv", "--threshold=2", "--confidence=0.9")[
        "departures"
    ]
    assert [one["item"] for one in found] == [
        "Cut-off",
        "Confidence level",
        "Unflagged charts sought",
        "Flagged charts sought",
    ]
    assert (
        sum(
            int(one["done"].removesuffix(", as the review is still open, or stopped early"))
            for one in found[2:]
        )
        == 90
    )
    assert "can no longer be kept" in run("plan", "s.ssroc", "--assumed-ppv=0.7", "--save-study=s.ssroc")[2]


def test_a_definition_that_was_changed_and_put_back_is_a_departure(run):
    run("plan", *PPV, "--case-definition=Two tests", "--save-study=s.ssroc")
    run("sample", "s.ssroc", "cohort.csv", "--score=rule", "--output=w.csv", "--save-study=s.ssroc")
    study = open_study(as_file("s.ssroc")).validation.study
    for place, id in enumerate(study.rounds[0].lists[""]):
        team = replace(study.team, definition="One test" if place < 10 else "Two tests")
        study = replace(study, team=team).with_readings(
            Reading(1, "", id, "Case" if place % 5 else "Control")
        )
    Path("s.ssroc").write_bytes(to_bytes(Validation(study)))
    (found,) = record(run, "analyze", "s.ssroc")["departures"]
    assert found == {"item": "Case definition", "planned": "Two tests", "done": "One test; then Two tests"}


def test_a_plan_for_missed_cases_refuses_a_list_of_the_flagged(run):
    TABLE[TABLE.rule == 1][["id", "rule"]].to_csv("flagged.csv", index=False)
    run("plan", *BOTH[:3], "--save-study=s.ssroc")
    files = "flagged.csv", "--score=rule"
    assert "lists only flagged patients" in run("sample", "s.ssroc", *files, "--output=w.csv")[2]
    assert "lists only flagged patients" in run("plan", *files, *BOTH[:3])[2]


def test_an_adaptive_plan_sets_the_goal_and_its_maximum(run):
    most = record(run, "plan", *BOTH, "--adaptive", "--save-study=s.ssroc")["protocol"]["charts_to_request"]
    run("sample", "s.ssroc", "cohort.csv", "--score=score", "--output=w.csv", "--save-study=s.ssroc")
    fill("w.csv")
    found = record(run, "analyze", "s.ssroc", "--worklist=w.csv")
    assert (found["review"]["within"], found["review"]["most"]) == ({"ppv": 0.1, "tpr": 0.1}, most)
    assert [one["item"] for one in found["departures"]] == ["Stopping"]


def test_a_version_13_study_opens_with_its_plan():
    protocol = open_study(as_file(Path(__file__).with_name("version-13.ssroc"))).validation.study.protocol
    assert (protocol.charts.to_request, protocol.definition, protocol.readers) == ((0, 75), "Simulated", 2)


@pytest.mark.parametrize("output", [["w.csv"], ["w.xlsx"], ["w.csv", "--redcap"]], ids=str)
def test_lists_carry_chosen_columns_and_the_definition(run, output):
    said = "--show-readers=index_date", "--show-readers=age", "--case-definition==1 <b>flare"
    assert run("sample", "cohort.csv", "--score=score", "--charts=60", *said, "--output", *output)[0] == 0
    listed = pd.read_excel("w.xlsx", engine="openpyxl") if output == ["w.xlsx"] else pd.read_csv("w.csv")
    ids = listed["patient_id" if output[1:] else "id"]
    assert TABLE.set_index("id").index_date[ids].tolist() in listed.T.to_numpy().tolist()
    if output[1:]:
        assert "A case: =1 &lt;b&gt;flare" in Path("w-dictionary.csv").read_text()
    elif output == ["w.xlsx"]:
        assert openpyxl.load_workbook("w.xlsx")["Instructions"]["A1"].value == "A case: =1 <b>flare"
    else:  # and they are not taken for a score when the list comes back
        assert fill("w.csv").iloc[0, -1] == "'=1 <b>flare"
        assert (
            record(run, "analyze", "w.csv", "cohort.csv", "--cohort-score=score")["counts"]["labeled"] == 60
        )


def test_readers_are_never_shown_a_score_a_flag_or_a_machine_label(run):
    rng = np.random.default_rng(0)
    disguised = {
        "index": TABLE.score * 7 + 50,
        "band": pd.qcut(TABLE.score, 4, list("wxyz")),
        "first_code": TABLE.index_date.where(TABLE.score > 3.2),  # only the flagged have one
        "other": rng.random(len(TABLE)),
    }
    TABLE.drop(columns="label").assign(**disguised, gpt_answer=rng.choice(list("ab"), len(TABLE))).to_csv(
        "cohort.csv", index=False
    )
    draw = "sample", "cohort.csv", "--score=score", "--charts=60", "--output=w.csv"
    for column in ("score", "rule", "gpt_answer", *disguised):
        assert "cannot be shown" in run(*draw, "--show-readers", column)[2]
    run(*draw, "--show-readers=site", "--save-study=s.ssroc")
    validation = open_study(as_file("s.ssroc")).validation
    assert briefing_for(validation, [TABLE.id[3]]).columns == {"site": {TABLE.id[3]: TABLE.site[3]}}
    study = replace(validation.study, inputs=validation.study.inputs.with_choices(surrogate=("site",)))
    assert briefing_for(Validation(study), [TABLE.id[3]]).columns == {}


@pytest.fixture
def three_readers():
    """They split on middling scores, where one of them dissents."""
    charts = TABLE[:400][["id", "score", "label"]]
    dissenter = np.where(charts.score.between(-0.2, 1.2), np.random.default_rng(0).integers(3, size=400), -1)
    readers = {f"reviewer_{number}": charts.label ^ (dissenter == number) for number in range(3)}
    charts.drop(columns="label").assign(**readers).to_csv("charts.csv", index=False)
    return pd.DataFrame(readers), [
        "analyze",
        "charts.csv",
        "cohort.csv",
        *(f"--reviewer={name}" for name in readers),
    ]


def test_a_majority_settles_splits_only_if_that_is_chosen(run, three_readers):
    readers, command = three_readers
    dropped, settled = record(run, *command), record(run, *command, "--majority")
    assert dropped["unresolved"]["count"] == (readers.nunique(axis=1) > 1).sum()
    assert "not_random_sample" not in [one["code"] for one in dropped["warnings"]]
    assert "use --majority" in run(*command)[2]
    assert (settled["counts"]["labeled"], settled["counts"]["cases"]) == (400, TABLE.label[:400].sum())


def test_split_charts_are_not_taken_for_a_cohort(run, three_readers):
    command = [word for word in three_readers[1] if word != "cohort.csv"]
    assert "design_assumed" in [one["code"] for one in record(run, *command)["warnings"]]


def test_agreement_is_given_for_each_reader_and_pair(run, three_readers):
    readers, command = three_readers
    found = {tuple(one["readers"]): one["kappa"] for one in record(run, *command)["agreement_by_reader"]}
    first, second, third = (readers[name] for name in readers)
    assert len(found) == 6
    assert found["reviewer_0", "reviewer_2"] == pytest.approx(cohen_kappa_score(first, third))
    assert found["reviewer_1",] == pytest.approx(cohen_kappa_score([*second, *second], [*first, *third]))
    agreed = ((second == first).mean() + (second == third).mean()) / 2
    assert re.search(rf"reviewer_1 and the others +400 +{agreed:.1%}", run(*command)[1])
