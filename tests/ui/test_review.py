"""The Review page's other ways. The card itself needs a browser."""

import io

import pandas as pd
import pytest

from ssroc.workflow.loading import as_file
from ssroc.workflow.rounds import handouts
from ssroc.workflow.study_file import open_study
from tests.cohorts import fill_in_workbook, simulate

IS_CASE = simulate(3150, 0)[1]


@pytest.fixture
def begun(owner, files, tmp_path):
    """A kept study whose first list is out."""
    owner.upload("Unlabeled", "cohort.csv", files[1].read_bytes()).open("review")
    owner.set("radio", "Verdicts are given", "In Excel or REDCap")
    assert (
        "a folder that exists"
        in owner.set("text_input", "Keep the study", "no/where").click("Start the").text
    )
    return owner.set("text_input", "Keep the study", str(tmp_path / "s")).click("Start the")


def filled(app):
    sheet = pd.read_csv(io.BytesIO(handouts(app.visit.study.rounds[-1], "csv")[""]))
    labels = sheet.id.map(lambda id: int(IS_CASE[int(id[3:])]))
    return sheet.assign(label=labels).to_csv(index=False).encode()


def kept(tmp_path):
    return open_study(as_file(tmp_path / "s.ssroc")).validation.study


def test_a_list_is_saved_as_it_comes_back_and_a_bad_one_is_turned_away(begun, tmp_path):
    (bad := tmp_path / "w.xlsx").write_bytes(handouts(drawn := begun.visit.study.rounds[0], "xlsx")[""])
    fill_in_workbook(bad, {drawn.lists[""][0]: "hmm"})
    assert "not clearly a verdict" in begun.upload("Filled-in", bad.name, bad.read_bytes()).text
    assert kept(tmp_path).inputs.labeled is None
    assert "50 charts read" in begun.upload("Filled-in", "w.csv", filled(begun)).text
    assert kept(tmp_path).inputs.labeled.name == "w.csv"


def test_a_cut_off_that_was_only_explored_is_neither_saved_nor_taken_up_unnoticed(begun, tmp_path):
    begun.upload("Filled-in", "w.csv", filled(begun)).open("results").set("number_input", "FPR target", 30)
    assert "drawn for the cut-off for 10% FPR" in begun.open("review").set("number_input", "Readers", 2).text
    assert (kept(tmp_path).team.size, kept(tmp_path).settings.target.value) == (2, 0.1)
    begun.click("Go back to that cut-off").click("Next wave")
    assert kept(tmp_path).rounds[1].design.purpose.value == 0.1


@pytest.mark.parametrize(
    ("answer", "rounds", "name"), [("The same", 1, "other.csv"), ("A new", 0, "cohort.csv")]
)
def test_another_cohort_does_not_take_over_the_review_unasked(begun, files, tmp_path, answer, rounds, name):
    begun.open("data").upload("Unlabeled", "other.csv", files[1].read_bytes() + b"\n")
    assert begun.visit.study.inputs.cohort.name == "cohort.csv"
    study = begun.click(answer).visit.study
    assert (study.inputs.cohort.name, len(study.rounds)) == ("other.csv", rounds)
    assert (kept(tmp_path).inputs.cohort.name, len(kept(tmp_path).rounds)) == (name, 1)


@pytest.mark.parametrize("is_recent", [True, False])
def test_an_uploaded_study_carries_on_in_its_own_file(begun, tmp_path, is_recent):
    begun.click("Yes, clear").open("data")
    if not is_recent:
        (tmp_path / "ssroc/recent.json").unlink()
    begun.upload("Labeled", "s.ssroc", (path := tmp_path / "s.ssroc").read_bytes())
    if not is_recent:
        begun.set("text_input", "Keep the study", str(path)).click("Keep it there")
    assert f"Saved in {path}" in begun.text


def test_a_score_with_an_odd_name_can_be_chosen(app, files):
    cohort = pd.read_csv(files[1]).rename(columns={"score": "v2 *x*"})
    app.upload("Unlabeled", "cohort.csv", cohort.to_csv(index=False).encode()).open("review")
    (box,) = (box for box in app.test.selectbox if box.key.startswith("answer."))
    assert "It will take about" in app.set("selectbox", box.label, "v2 *x*").text


def test_results_says_that_a_review_is_short_of_its_goal(begun, tmp_path):
    begun.upload("Filled-in", "list.csv", filled(begun))
    assert "the goal had not been met" in begun.open("results").text
