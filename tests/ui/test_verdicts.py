"""Any verdict can be reached and corrected, and none comes from anywhere but the draw."""

import io
import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from ssroc.workflow.adaptive import review_of
from ssroc.workflow.reading import caught_up, unread_by_list
from ssroc.workflow.rounds import handouts
from ssroc.workflow.study import Reading
from ssroc.workflow.verdicts import all_verdicts, verdicts_workbook
from tests.cohorts import simulate
from tests.ui.test_second_use import csv, report

IS_CASE = simulate(3150, 0)[1]
OTHER = {"Case": "Control", "Control": "Case"}


def truth(id):
    return "Case" if IS_CASE[int(id[3:])] else "Control"


@pytest.fixture
def start(owner, files, tmp_path):
    def begin(*settings):
        owner.upload("Unlabeled", "cohort.csv", files[1].read_bytes()).open("review")
        for setting in settings:
            owner.set(*setting)
        return owner.set("text_input", "Keep the study", str(tmp_path / "Gout 2026")).click("Start the")

    return begin


BY_LIST = "radio", "Verdicts are given", "In Excel or REDCap"


def read(app, charts=None, name=""):
    """Returns their ids."""
    unread = unread_by_list(app.visit.validation)[name][:charts]
    assert all(app.visit.give(Reading(*chart, truth(chart.id))) for chart in unread)
    app.run()
    return [chart.id for chart in unread]


def filled(app, **overruled):
    rows = pd.read_csv(io.BytesIO(handouts(app.visit.study.rounds[-1], "csv")[""]))
    return rows.assign(label=[overruled.get(id, truth(id)) for id in rows.id])


def correct(app, id, verdict, by="Ann"):
    app.set("text_input", "Search", id.lower()).click("Correct")
    app.widget("radio", "Verdict").set_value(verdict)
    app.widget("text_input", "Your name").set_value(by)
    return app.click("Save the correction")


def labels(app):
    dataset = caught_up(app.visit.validation).data.dataset
    return {
        id: "Case" if one else "Control"
        for id, one in zip(dataset.ids.to_pylist(), dataset.labels, strict=True)
    }


def workbook(app):
    entries, changes = all_verdicts(app.visit.validation), app.visit.study.changes
    return openpyxl.load_workbook(io.BytesIO(verdicts_workbook(entries, changes)))


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("where", ["page", "list"])
def test_a_verdict_is_corrected_after_a_restart_and_the_change_is_kept(start, run, tmp_path, where):
    app = start(*[BY_LIST] * (where == "list"))
    ids = read(app) if where == "page" else list((rows := filled(app)).id)
    if where == "list":
        app.upload("Filled-in", "w.csv", csv(rows))
    app.restart().click("Open").open("review").click("Find and correct")
    assert "type your name" in correct(app, ids[2], OTHER[truth(ids[2])], by=" ").text
    correct(app.click("Cancel"), ids[2], OTHER[truth(ids[2])])
    expected = {id: truth(id) for id in ids} | {ids[2]: OTHER[truth(ids[2])]}
    assert labels(app.restart().click("Open")) == expected
    (change,) = list(workbook(app)["Changes"].values)[1:]
    assert (change[0], *change[2:4], change[5]) == (ids[2], truth(ids[2]), OTHER[truth(ids[2])], "Ann")
    assert abs(pd.Timestamp(change[6]) - pd.Timestamp.now("UTC")) < pd.Timedelta("10min")
    assert "later corrected 1 verdict" in report(app)
    record = json.loads(run("analyze", tmp_path / "Gout 2026.ssroc", "--json")[1])
    assert record["counts"]["cases"] == list(expected.values()).count("Case")


def test_a_correction_holds_until_its_list_says_something_new(start):
    app = start(BY_LIST)
    id = (rows := filled(app)).id[0]
    correct(app.upload("Filled-in", "w.csv", csv(rows[:30])).click("Find and correct"), id, "Unsure")
    app.click("Back to the review").upload("Filled-in", "w.csv", csv(rows)).click("Replace it")
    assert id not in labels(app)
    app.upload("Filled-in", "w.csv", csv(filled(app, **{id: OTHER[truth(id)]}))).click("Replace it")
    assert labels(app)[id] == OTHER[truth(id)]
    assert list(app.visit.keeper.path.parent.glob("*earlier*")) == []
    assert [(one.verdict, one.by) for one in app.visit.study.changes] == [
        ("Unsure", "Ann"),
        (OTHER[truth(id)], "the file w.csv"),
    ]


def test_a_reader_finds_only_their_own_verdicts(start):
    app = start(("number_input", "Readers", 2))
    first, second = read(app, name="Reviewer 1"), read(app, 20, "Reviewer 2")
    theirs = next(id for id in first if id not in second)
    app.click("Reviewer 2").click("Find and correct")
    assert app.widget("selectbox", "Whose") is None
    assert not any(id in app.open("data").text for id in first[:5])
    app.open("review")
    assert "0 of 20 verdicts" in app.set("text_input", "Search", theirs).text
    assert "MRN" not in app.click("Back to the review").click("Change reader").click("Find and correct").text
    assert "1 of 24" in app.set("selectbox", "Whose", "Reviewer 1").set("text_input", "Search", theirs).text


def test_the_workbook_of_verdicts_comes_back_as_corrections(start):
    ids = read(app := start())
    book = workbook(app)
    book["Verdicts"]["B2"] = OTHER[truth(ids[0])]
    correct(app.click("Find and correct"), ids[1], OTHER[truth(ids[1])])  # after it was downloaded
    assert "changes 1 of them" in app.open("data").upload("Labeled", "v.xlsx", saved(book)).text
    app.click("Make these corrections")
    assert [id for id, verdict in labels(app).items() if verdict != truth(id)] == ids[:2]
    assert app.visit.validation.agreement is None
    book["Verdicts"]["C4"] = "Seen again"
    assert f"the note on {ids[2]}" in app.upload("Labeled", "v.xlsx", saved(book)).text
    app.click("Cancel")
    book["Verdicts"].append(["MRN003000", "Case"])
    assert "no verdict for 1 row" in app.upload("Labeled", "v.xlsx", saved(book)).text


def test_so_does_one_from_release_0_3_in_the_terminal(start, run, tmp_path):
    ids = read(app := start())
    rows = [(id, OTHER[truth(id)] if id == ids[0] else truth(id), "", "", 0, 1) for id in ids]
    columns = ["patient id", "verdict", "note", "reader", "is final", "wave"]
    pd.DataFrame(rows, columns=columns).to_excel(
        path := tmp_path / "v.xlsx", sheet_name="Verdicts", index=False
    )
    _, out, err = run("analyze", app.visit.keeper.path, "--worklist", path, "--json")
    assert (json.loads(out)["agreement"], "changes 1 verdict" in err) == (None, True)
    assert json.loads(out)["counts"]["cases"] == [row[1] for row in rows].count("Case")


@pytest.mark.parametrize("answer", ["The list’s", "Those given in the page"])
def test_a_readers_list_after_the_page_is_no_second_reviewer(start, answer):
    id = read(app := start(), 8)[0]
    app.set(*BY_LIST).upload("Filled-in", "w.csv", csv(filled(app, **{id: OTHER[truth(id)]}))).click(answer)
    assert (labels(app)[id] == truth(id), len(labels(app))) == (answer != "The list’s", 20)
    assert app.visit.validation.agreement is None


def test_a_list_is_checked_against_the_draw(start, run, files, tmp_path):
    rows = filled(app := start(BY_LIST))
    assert "Gout 2026-wave-1-worklist.xlsx" in [offer.name for offer in app.visit.downloads.offers.values()]
    cases = [id for id in pd.read_csv(files[1]).id if truth(id) == "Case" and id not in set(rows.id)]
    added = csv(pd.concat([rows, pd.DataFrame({"id": cases[:25], "label": "Case"})]))
    assert "w.csv, row 52" in app.upload("Filled-in", "w.csv", added).text
    assert (
        "25 patients on this list had never been drawn"
        in app.open("data").upload("Labeled", "w.csv", added).text
    )
    assert app.visit.study.inputs.labeled is None

    run("sample", files[1], "--charts", 40, "--seed", 5, "--output", other := tmp_path / "other.csv")
    pd.read_csv(other).assign(label=lambda own: own.id.map(truth)).to_csv(other, index=False)
    assert "40 charts that this study never drew" in app.upload("Labeled", "o.csv", other.read_bytes()).text
    app.click("Cancel").upload("Labeled", "w.csv", csv(rows))
    given = "analyze", app.visit.keeper.path, "--worklist", other
    assert "never drew" in run(*given, "--report", tmp_path / "r.html")[2]
    assert "the study had not drawn" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "never drew" not in run(*given, "--drawn-elsewhere")[2]
    app.upload("Labeled", "o.csv", other.read_bytes()).click("It was drawn for this study")
    assert "never drew" not in app.restart().click("Open").open("results").text

    (tmp_path / "added.csv").write_bytes(added)
    assert "25 charts that this study never drew" in run("analyze", tmp_path / "added.csv", files[1])[2]


@pytest.mark.parametrize("charts", [0, 6])
def test_the_card_passes_over_patients_who_have_left_the_cohort(start, files, charts):
    given = read(app := start(), charts)
    cohort = pd.read_csv(files[1])
    smaller = cohort[(cohort.index % 3 == 0) | (cohort.score > 0.6) | cohort.id.isin(given)]
    app.open("data").upload("Unlabeled", "smaller.csv", csv(smaller)).click("The same study")
    assert "no longer in the cohort" in app.open("review").text
    assert set(given + read(app)) == app.visit.study.rounds[0].ids & set(smaller.id)
    read(app.click("Next wave"))
    assert "Warning" not in app.open("data").text
    assert app.result.analysis.sample.design.is_by_score_bands


def test_a_changed_goal_outlasts_a_restart(start):
    read(app := start())
    app.set("number_input", "PPV within", 7.0).set("number_input", "FPR target", 5.0)
    assert "but for" not in app.text
    study = app.restart().click("Open").visit.study
    assert (study.goal.within["ppv"], study.settings.target.value) == (0.07, 0.05)
    assert (
        "but for the settings"
        in app.open("results").set("number_input", "FPR target", 30.0).open("review").text
    )


@pytest.mark.parametrize("is_from_format_8", [False, True])
def test_a_settled_question_is_worked_out_again_after_corrections(start, is_from_format_8):
    app = start(("radio", "What do you need", "Is it good enough?"), ("number_input", "PPV at least", 40.0))
    while read(app) and app.widget("button", "Next wave"):
        app.click("Next wave")
    assert "PPV is at least 40%" in app.text
    visit = app.click("Enough").visit
    look = replace(visit.study.look, basis=None) if is_from_format_8 else visit.study.look
    cases = [one for one in visit.study.readings if one.verdict == "Case"]
    visit.edit(look=look)
    for one in cases[: 2 * len(cases) // 3]:
        visit.give(replace(one, verdict="Control"))
    assert app.open("review").result.deployed.estimates["ssROC"]["ppv"].estimate < 0.4
    assert "PPV is at least 40%." not in app.text + report(app)


def test_a_goal_is_judged_on_adjusted_intervals_whatever_is_shown(start):
    read(app := start())
    read(app.click("Next wave"))
    validation = app.visit.validation
    wald = validation.of(validation.study.with_options(interval="wald"))
    assert review_of(wald).state.estimates == review_of(validation).state.estimates
    assert wald.result.deployed.estimates["ssROC"]["ppv"] not in review_of(wald).state.estimates.values()


@pytest.mark.parametrize("where", ["page", "list"])
def test_a_labeled_file_is_asked_about_and_costs_no_verdict(start, files, where):
    app = start(*[BY_LIST] * (where == "list"))
    ids = read(app) if where == "page" else list((rows := filled(app)).id)
    if where == "list":
        app.upload("Filled-in", "w.csv", csv(rows))
    earlier = pd.read_csv(files[0]).query("id not in @ids")
    app.open("data").upload("Labeled", "earlier.csv", csv(earlier)).click("The same study")
    assert set(labels(app)) == {*ids, *earlier.id}


def test_a_list_counts_as_a_second_readers_only_if_the_user_says_so(start):
    rows = filled(app := start(BY_LIST))
    other = filled(app, **{rows.id[0]: OTHER[truth(rows.id[0])]})
    app.upload("Filled-in", "w.csv", csv(rows)).upload("Filled-in", "v.csv", csv(other))
    assert app.widget("button", "Add to it") is None
    assert app.click("Another person").visit.validation.agreement.pairs == 50


def test_a_refusal_that_follows_a_question_has_the_page_to_itself(start, files):
    rows = filled(app := start(BY_LIST))
    stranger = next(id for id in pd.read_csv(files[1]).id if id not in set(rows.id))
    added = pd.concat([rows, pd.DataFrame({"id": [stranger], "label": "Case"})])
    app.upload("Filled-in", "w.csv", csv(rows)).upload("Filled-in", "w.csv", csv(added)).click("Replace it")
    assert ("never been drawn" in app.text, "has been added" in app.text, "goal" in app.text) == (
        True,
        False,
        False,
    )


def test_verdicts_wait_for_a_cohort_that_was_removed(start):
    ids = read(app := start(), 5)
    app.open("data").test.button(key="remove.cohort").click()
    assert "add the cohort that they were drawn from" in app.run().text
    assert list(labels(app.click("Put it back"))) == ids
