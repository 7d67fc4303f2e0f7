"""A study outlasts changes to its files."""

from dataclasses import replace

import pandas as pd
import pytest

from ssroc.workflow import study_file
from ssroc.workflow.rounds import draw_round, handouts
from tests.cohorts import fill_in


def csv(frame):
    return frame.to_csv(index=False).encode()


@pytest.fixture
def filled(app, files, tmp_path):
    """Makes a worklist from what is loaded, with its first rows done."""
    app.load(*files)

    def make(charts=50, done=None):
        drawn = draw_round(app.visit.validation, charts, targeted=True)
        (path := tmp_path / "w.csv").write_bytes(handouts(drawn, "csv")[""])
        return fill_in(path, done)

    return make


def test_a_corrected_file_keeps_answers_settings_details_and_comparisons(app, files):
    frame = pd.read_csv(files[0]).eval("label = 2 - label")
    app.upload("Labeled", "v1.csv", csv(frame)).widget("selectbox", "Meaning of value 1").set_value("case")
    app.click("Use these meanings").upload("Unlabeled", "cohort.csv", files[1].read_bytes())
    app.open("compare").set("multiselect", "Other scores", ["old_rule"]).open("report").set(
        "text_input", "Phenotype", "Gout"
    )
    app.set("selectbox", "Choose the cut-off by", "threshold").set("number_input", "Cut-off score", 0.61)
    before = app.visit.study
    app.open("data").upload("Labeled", "v2 corrected.csv", csv(frame[:-1])).click("The same study")
    app.upload("Unlabeled", "newer.csv", files[1].read_bytes())
    assert "149 reviewed charts" in app.text
    assert replace(app.visit.study, inputs=before.inputs) == before
    assert (before.details.phenotype, before.scores.others, app.result.cutoff) == (
        "Gout",
        ("old_rule",),
        0.61,
    )


def test_what_no_longer_fits_is_dropped(app, files, data):
    frame = pd.read_csv(files[0])
    app.upload("Labeled", "v1.csv", csv(frame.eval("label = label + 1")))
    app.widget("selectbox", "Meaning of value 1").set_value("control")
    app.widget("selectbox", "Meaning of value 2").set_value("case")
    app.click("Use these meanings")
    app.set("selectbox", "Choose the cut-off by", "threshold")
    app.upload("Labeled", "v2.csv", csv(frame.rename(columns={"score": "probability"})))
    app.click("The same study")
    assert (app.result.counts.cases, app.result.target.kind) == (data[1].sum(), "fpr")


def test_a_worklist_of_the_same_name_adds_and_keeps_the_comparison(app, filled):
    app.open("compare").set("multiselect", "Other scores", ["old_rule"]).open("data")
    app.upload("Labeled", "w.csv", csv(filled())).upload("Labeled", "w.csv", csv(filled()))
    assert "250 reviewed charts" in app.text
    assert "w (2).csv" in app.text
    assert app.visit.study.scores.others == ("old_rule",)


@pytest.mark.parametrize(("answer", "charts"), [("Replace it", 180), ("Add to it", 200), ("Cancel", 180)])
def test_an_overlapping_worklist_asks_first(app, filled, answer, charts):
    rows = filled()
    app.upload("Labeled", "w.csv", csv(rows.assign(label=rows.label.where(rows.index < 30))))
    app.upload("Labeled", "w.csv", csv(rows.assign(label=rows.label.where(rows.index >= 20))))
    assert "Replacing would drop 20 labels" in app.text
    assert app.result.counts.labeled == 180
    assert app.click(answer).result.counts.labeled == charts
    assert app.visit.dilemma is None


def test_a_repeated_id_in_a_cohort_alone_can_be_answered_on_review(app, files):
    cohort = pd.read_csv(files[1])
    app.upload("Unlabeled", "cohort.csv", csv(pd.concat([cohort, cohort[:3]]))).open("review")
    assert "more than one row" in app.text
    assert "It will take about" in app.set("selectbox", "Rows that share an id", "merge").text


def test_a_cohort_in_the_labeled_box_can_be_moved(app, files):
    app.upload("Labeled", "cohort.csv", files[1].read_bytes()).open("review")
    assert "It will take about" in app.click("Use this file as the cohort").text


def test_a_filter_is_stated_and_can_be_taken_back(app, files):
    app.load(*files).widget("selectbox", "Only patients whose").set_value("old_rule")
    app.widget("text_input", "Value").set_value("1")
    flagged = pd.read_csv(files[1]).old_rule.sum()
    text = app.click("Apply filter").open("results").text
    assert "Only patients whose old_rule is at least 1" in text
    assert f"of {flagged:,} patients" in text
    app.open("data").test.button(key="remove.filter.0").click()
    assert app.run().result.counts.unlabeled == 3000


def test_opening_a_study_loses_nothing_unasked(app, run, files, tmp_path):
    odd = "--fpr", 0.001, "--bandwidth", 0.5, "--confidence", 0.97, "--replicates", 33
    run("analyze", *files, *odd, "--save-study", path := tmp_path / "s.ssroc")
    before = app.load(*files).visit.study
    assert "damaged" in app.upload("Labeled", "s.ssroc", path.read_bytes()[:-50]).text
    assert "not saved" in app.upload("Unlabeled", "s.ssroc", path.read_bytes()).text
    assert app.visit.study == before
    app.click("Open it anyway").open("results").open("review")
    assert study_file.to_bytes(app.visit.validation) == path.read_bytes()


def test_probabilities_are_not_dropped_with_a_file_that_lacks_them(app, files):
    app.upload("Labeled", "a.csv", csv(pd.read_csv(files[0]).eval("p = 0.1 + score / 2")))
    app.set("radio", "Charts were drawn", "With known probabilities").set(
        "selectbox", "Sampling probability", "p"
    )
    assert (
        'no column "p"' in app.upload("Labeled", "b.csv", files[0].read_bytes()).click("The same study").text
    )
    assert app.result.analysis.sampling.by_design
