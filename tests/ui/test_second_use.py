"""An answer holds only for the data that it was about."""

import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.present.report.contents import build_report
from ssroc.present.report.forms import to_html
from ssroc.ui.sites import sites_to_pool
from tests.cohorts import simulate
from tests.ui.test_rule import give_totals

FIRST, SECOND = (80, 20, 1, 99), (41, 59, 2, 98)
CELLS = ("Flagged, with the", "Flagged, without", "Not flagged, with the", "Not flagged, without")


def csv(frame):
    return frame.to_csv(index=False).encode()


def sheet(cells, first_id=1):
    rows = pd.DataFrame({"score": np.repeat([1, 1, 0, 0], cells), "label": np.repeat([1, 0, 1, 0], cells)})
    return rows if first_id is None else rows.assign(id=rows.index + first_id)


def remove(app, role):
    app.open("data").test.button(key=f"remove.{role}").click()
    return app.run()


def sensitivity(app):
    return app.result.estimates[app.result.analysis.main_method]["tpr"].estimate


def report(app):
    html = to_html(build_report(app.visit.validation)).decode()
    return unescape(re.sub(r"<script.*?</script>", "", html, flags=re.DOTALL))


def type_cells(app, cells):
    for label, count in zip(CELLS, cells, strict=True):
        app.widget("number_input", label).set_value(count)
    return app


@pytest.mark.parametrize("is_removed", [True, False])
@pytest.mark.parametrize("ids", [(1, 1), (1, 501), (None, None)])
def test_a_second_rules_sheet_is_asked_for_its_own_totals(app, ids, is_removed):
    give_totals(app.upload("Labeled", "first.csv", csv(sheet(FIRST, ids[0]))), 15_370, 1_999)
    (remove(app, "labeled") if is_removed else app).upload(
        "Labeled", "second.csv", csv(sheet(SECOND, ids[1]))
    )
    assert "true cases" not in app.open("results").text
    assert "say how they were picked" in app.click("A new study").text
    assert "Were all those charts read" not in give_totals(app, 15_369, 440).text
    assert sensitivity(app) == pytest.approx(440 * 0.41 / (440 * 0.41 + 14_929 * 0.02))
    assert "37.7%" in report(app)
    assert "The charts are weighted by “score”." in app.text


@pytest.mark.parametrize("first_id", [1, None])
def test_a_corrected_sheet_keeps_its_totals_and_takes_its_new_flags(app, first_id):
    give_totals(app.upload("Labeled", "v1.csv", csv(sheet(FIRST, first_id))), 15_370, 1_999)
    remove(app, "labeled").upload("Labeled", "v2.csv", csv(corrected := sheet((80, 22, 1, 97), first_id)))
    fresh = ssroc.analyze(ssroc.load(corrected, picked_by="score", cohort_size=15_370, cohort_flagged=1_999))
    pd.testing.assert_frame_equal(app.click("The same study").result.to_frame(), fresh.to_frame())


def test_the_very_same_files_come_back_with_their_answers_and_others_do_not(app, files):
    app.load(*files).set(
        "radio", "Charts were drawn", "So many flagged and so many not, or by bands of score"
    )
    app.set("selectbox", "Choose the cut-off by", "threshold").open("sites").set(
        "text_input", "Name of your", "North"
    )
    study, before = app.visit.study, app.result.to_frame()
    remove(remove(app, "labeled"), "cohort").load(*files)
    pd.testing.assert_frame_equal(app.result.to_frame(), before)
    assert app.visit.study == study
    assert remove(app, "labeled").visit.study.settings.strata == ()
    assert app.click("Put it back").visit.study == study
    remove(remove(app, "cohort"), "labeled").upload("Unlabeled", "other.csv", files[1].read_bytes() + b"\n")
    study = app.click("A new study").visit.study
    assert (study.settings.target.kind, study.settings.strata, study.site.name) == ("fpr", (), "")


def test_with_nothing_said_only_one_of_a_pair_meets_a_question(app, files):
    fewer = csv(pd.read_csv(files[0])[1:])
    assert (
        "149 reviewed"
        in app.upload("Labeled", "a.csv", files[0].read_bytes()).upload("Labeled", "b.csv", fewer).text
    )
    app.upload("Unlabeled", "c.csv", files[1].read_bytes()).upload("Labeled", "a.csv", files[0].read_bytes())
    assert app.click("A new study").visit.study.inputs.cohort is None


def test_a_cutoff_typed_for_an_example_does_not_reach_a_cohort(app, files):
    app.click("Try an example").set("selectbox", "Choose the cut-off by", "threshold").open("data")
    assert app.upload("Unlabeled", "c.csv", files[1].read_bytes()).visit.study.settings.target.kind == "fpr"
    assert app.widget("selectbox", "Cohort score column").value == "score"


@pytest.mark.parametrize("was_wrong", [True, False])
def test_totals_do_not_stay_with_a_column_unasked(app, was_wrong):
    rows = sheet(SECOND).rename(columns={"score": "code"}).assign(score=np.arange(200) % 2)
    give_totals(app.upload("Labeled", "a.csv", csv(rows)), 15_369, 440).set(
        "selectbox", "Score column", "code"
    )
    if was_wrong:
        give_totals(app.click("It was the wrong column"), 15_369, 440)
        assert sensitivity(app) == pytest.approx(0.377, abs=0.0005)
    else:
        app.click("Another algorithm")
    assert f"weighted by “{'code' if was_wrong else 'score'}”" in app.open("results").text


def test_a_typed_table_keeps_its_cells_and_is_not_cited_as_a_file(app):
    type_cells(app, FIRST).click("Use this table").click("At random from everyone").open("results").open(
        "data"
    )
    assert tuple(app.widget("number_input", label).value for label in CELLS) == FIRST
    type_cells(app, SECOND).click("Use this table").click("The same study")
    assert sensitivity(app) == pytest.approx(41 / 43)
    assert not any(word in app.text + report(app) for word in (".csv", "SHA-256"))


def test_a_sites_typed_table_can_be_edited(app):
    app.open("sites").widget("text_input", "Name of that site").set_value("North")
    app.widget("number_input", "Patients in its cohort").set_value(5000)
    app.widget("number_input", "Of those, flagged").set_value(30)
    assert "does not fit 30 flagged of 5,000" in type_cells(app, FIRST).click("Add this table").text
    app.widget("number_input", "Of those, flagged").set_value(300)
    app.click("Add this table").click("Edit")
    assert app.widget("number_input", CELLS[0]).value == 80
    (site,) = type_cells(app, SECOND).click("Use these changes").visit.pool.summaries
    assert (site.site, site.patients, site.accuracy["ppv"].estimate) == ("North", 5000, 0.41)


def test_the_pool_follows_the_study_and_keeps_its_last_summary_after_it(app):
    def pooled():
        return {site.site: site.accuracy["ppv"].estimate for site in sites_to_pool(app.visit)}

    give_totals(app.upload("Labeled", "v1.csv", csv(sheet(FIRST))), 15_370, 1_999)
    app.open("sites").set("text_input", "Name of your site", "North").click("Pool it here")
    app.open("data").upload("Labeled", "v2.csv", csv(sheet((70, 30, 1, 99)))).click("The same study")
    assert pooled() == {"North": 0.7}
    give_totals(app.upload("Labeled", "b.csv", csv(sheet(SECOND))).click("A new study"), 15_369, 440)
    app.open("sites").set("text_input", "Name of your site", "South").click("Pool it here")
    assert (pooled(), "2 sites" in app.text) == ({"North": 0.7, "South": 0.41}, True)
    again = json.dumps(ssroc.analyze(*sheet(FIRST, None).T.to_numpy()).summary("north")).encode()
    assert "has replaced" in app.set("file_uploader", "Summaries", [("n.json", again, "text/plain")]).text
    assert pooled() == {"north": 0.8, "South": 0.41}


def test_how_charts_were_chosen_is_asked_once(app, files):
    app.load(*files).open("report")
    assert app.widget("text_input", "How charts were chosen") is None
    assert "in a way that was not stated" in report(app)
    app.set("text_input", "How, in your own words", "Every tenth")
    assert "chosen as the authors describe (“Every tenth”)" in report(app)
    app.set("text_input", "How, in your own words", "").click("They were drawn at random")
    assert "simple random sample" in report(app)
    assert app.widget("radio", "Charts were drawn").value == "At random from everyone"


def test_a_group_that_only_the_review_sheet_has_is_offered(app, files):
    charts = pd.read_csv(files[0]).assign(ward=["A", "b", "a", "B", "A", "B"] * 25)
    app.upload("Labeled", "a.csv", csv(charts)).upload("Unlabeled", "c.csv", files[1].read_bytes())
    app.test.session_state["compare"] = "Groups"
    app.open("compare").widget("selectbox", "Group column").set_value("ward")
    app.test.session_state["compare"] = "Groups"
    assert "Only the reviewed charts have a group" in app.run().text
    cases = {name: own.cases for name, own in app.visit.validation.groups.counts.items()}
    assert cases == {"A": simulate()[1][::2].sum(), "B": simulate()[1][1::2].sum()}


def test_the_headline_of_a_comparison_follows_the_chosen_method(app, files):
    app.load(*files).open("compare").set("multiselect", "Other scores", ["old_rule"])
    auc = app.visit.validation.scores.differences.query("metric == 'auc'").set_index("method").estimate
    said = {method: f"AUC is {abs(auc[method]):.3f}" for method in ("ssROC", "supROC")}
    assert [words in app.text for words in said.values()] == [True, False]
    assert [words in app.set("radio", "Method", "supROC").text for words in said.values()] == [False, True]


def test_a_pooled_site_is_still_pooled_after_a_restart(owner, files, tmp_path):
    owner.load(*files).set("text_input", "Keep the study", str(tmp_path / "s")).click("Keep it there")
    owner.open("sites").click("Use the cut-off").set("text_input", "Name of your", "North").click(
        "Pool it here"
    )
    assert [site.site for site in sites_to_pool(owner.restart().click("Open").visit)] == ["North"]
