import io
import re
from dataclasses import astuple

import pandas as pd
import pytest

import ssroc
from ssroc.paths import PAGES
from ssroc.stats.simulation.examples import EXAMPLES
from ssroc.workflow.examples import example_inputs
from tests.cohorts import fill_in

PAGE_NAMES = sorted(path.stem for path in PAGES.glob("*.py") if path.stem != "how_it_works")


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_page_works_with_every_example(app, example):
    app.set("selectbox", "Simulated example", example).click("Try an example")
    assert "Simulated data. " in app.text
    assert "Simulated data. It finds" in app.open("results").text
    for view in ("Every cut-off", "Precision-recall", "Decision curve"):
        app.test.session_state["view"] = view
        assert len(app.run().test.get("plotly_chart")) == (0 if EXAMPLES[example].score == "rule" else 2)
    for page in PAGE_NAMES:
        assert f"Simulated example: {example}" in app.open(page).text
    other = app.open("compare").widget("multiselect", "Other scores")
    assert "Differences from" in app.set("multiselect", "Other scores", other.options[:1]).text
    app.test.session_state["compare"] = "Groups"
    app.run().widget("selectbox", "Group column").set_value("sex")
    app.test.session_state["compare"] = "Groups"
    assert "Each group" in app.run().text


@pytest.mark.parametrize("page", ["results", "diagnostics", "compare", "report"])
def test_an_empty_page_offers_an_example(app, page):
    assert "No data are loaded yet" in app.open(page).text
    assert "No data are loaded yet" not in app.click("Try an example").text


def test_a_yes_no_rule_has_no_target_or_bandwidth(app):
    app.set("selectbox", "Simulated example", "A yes/no rule").click("Try an example")
    assert not app.test.sidebar.slider


def test_a_labeled_file_alone_gives_suproc_and_says_why(app, files):
    app.upload("Labeled", "a.csv", files[0].read_bytes()).click("At random from everyone")
    for page in ("results", "diagnostics"):
        assert "only supROC is given" in app.open(page).text


def test_bandwidth_goes_back_to_automatic(app, files, data):
    automatic = ssroc.analyze(*data).bandwidth
    app.load(*files).set("slider", "Bandwidth", 0.08)
    assert app.result.bandwidth == 0.08
    app.set("toggle", f"Automatic ({automatic:.3f})", True)
    assert app.result.bandwidth == automatic


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("tpr", {"tpr": 0.8}),
        ("ppv", {"ppv": 0.8}),
        ("youden", {"youden": True}),
        ("threshold", {"threshold": 0.74}),
    ],
)
def test_each_operating_point_reaches_the_library(app, files, data, kind, options):
    app.load(*files).open("results").set("selectbox", "Choose the cut-off by", kind)
    if kind == "threshold":
        app.set("number_input", "Cut-off score", 0.74)
    pd.testing.assert_frame_equal(app.result.to_frame(), ssroc.analyze(*data, **options).to_frame())


def test_an_unfamiliar_label_is_asked_about(app, files, data):
    frame = pd.read_csv(files[0])
    app.upload("Labeled", "a.csv", frame.assign(label=2 - frame.label).to_csv(index=False).encode())
    assert "One question" in app.text
    assert "not ready yet" in app.open("results").text
    app.open("data")
    assert not app.visit.data.is_ready
    first_is_case = next(iter(app.visit.data.problem.counts)) == "1"
    app.widget("selectbox", f"Meaning of value {1 if first_is_case else 2}").set_value("case")
    app.click("Use these meanings")
    assert app.visit.data.dataset.labels.tolist() == (data[1] == 1).tolist()
    assert "Ready." in app.upload("Unlabeled", "b.csv", files[1].read_bytes()).text


def test_a_column_can_be_changed(app, files):
    app.load(*files).set("selectbox", "Score column", "old_rule")
    assert app.result.analysis.recalibration.values.tolist() == [0, 1]


def test_a_workbook_asks_for_its_sheet(app, files):
    frame, workbook = pd.read_csv(files[0]), io.BytesIO()
    with pd.ExcelWriter(workbook, engine="openpyxl") as writer:
        frame[:40].to_excel(writer, sheet_name="pilot", index=False)
        frame.to_excel(writer, sheet_name="all", index=False)
    app.upload("Labeled", "a.xlsx", workbook.getvalue())
    assert not app.visit.data.is_ready
    assert "150 reviewed charts" in app.set("selectbox", "Sheet", "all").text
    assert "40 reviewed charts" in app.set("selectbox", "Sheet", "pilot").text


def test_a_file_that_raises_a_question_leaves_the_earlier_data_in_use(app, files):
    before = app.load(*files).result.to_frame()
    app.upload("Labeled", "bad.csv", b"score,label\n0.1,0\n0.2,1\n0.3,7\n").click("The same study")
    assert "question" in app.text
    assert "not in use yet" in app.open("results").text
    pd.testing.assert_frame_equal(app.result.to_frame(), before)
    assert "Ready." in app.open("data").click("Go back").text


def test_an_upload_never_mixes_with_an_example(app, files):
    app.click("Try an example").open("data").upload("Labeled", "mine.csv", files[0].read_bytes())
    assert app.result.counts.unlabeled == 0
    assert not app.visit.validation.is_simulated


def test_a_plan_and_a_first_worklist_need_no_labels(app, files):
    app.upload("Unlabeled", "cohort.csv", files[1].read_bytes()).open("review")
    charts = int(re.search(r"take about (\d+)", app.text)[1])
    assert (
        int(re.search(r"take about (\d+)", app.set("number_input", "PPV within", 5).text)[1]) > 1.5 * charts
    )
    app.set("radio", "Verdicts are given", "In Excel or REDCap")
    assert "Wave 1: 50 charts. 0 of 50 done" in app.click("Start the review").text
    assert (app.visit.study.goal.within["ppv"], app.visit.study.settings.recalibration) == (0.05, "spline")
    assert "Wave 1" not in app.click("Yes, end it").text


def test_the_design_and_the_spline_reach_the_library(app, files, data):
    app.load(*files).set("selectbox", "Recalibration", "spline")
    app.set("radio", "Charts were drawn", "So many flagged and so many not, or by bands of score").set(
        "text_input", "Cut-off that they", "0.7 0.3"
    )
    expected = ssroc.analyze(*data, recalibration="spline", strata=[0.3, 0.7])
    pd.testing.assert_frame_equal(app.result.to_frame(), expected.to_frame())
    assert "decimal point" in app.open("results").set("text_input", "Cut-off that they", "0,5").text


def test_counts_lead_to_results_and_to_a_comparison_with_the_icd_count(app, shared_data):
    name = "phecap_ehr_partial_labels.csv"
    app.upload("Labeled", name, (shared_data / name).read_bytes()).click("Make scores")
    assert "181 reviewed charts" in app.text
    assert len(app.test.get("plotly_chart")) == 3
    assert "do not look like a random sample" in app.open("results").text
    assert "may be biased" in app.click("At random from everyone").text
    assert "Differences from main_ICD (supROC)" in app.open("data").click("Compare with the plain").text


def test_a_worklist_in_the_labeled_box_adds_to_the_labels(app, run, files, tmp_path):
    run("sample", *files, "--charts", 40, "--output", worklist := tmp_path / "worklist.csv")
    fill_in(worklist)
    assert (
        "190 reviewed charts" in app.load(*files).upload("Labeled", worklist.name, worklist.read_bytes()).text
    )


def test_swapped_files_are_recognised_and_removing_the_labels_removes_them(app, files):
    assert "150 reviewed charts" in app.load(*reversed(files)).text
    assert app.click("Remove").visit.study.inputs.labeled is None


def test_counts_can_be_scored_before_the_labels_arrive(app):
    labeled, cohort = map(astuple, example_inputs("Raw counts, scored by PheNorm").files)
    app.upload("Unlabeled", *cohort).click("Make scores").upload("Labeled", *labeled)
    assert "200 reviewed charts" in app.text
    assert app.visit.validation.score_name == "score"
    assert "Differences from icd" in app.click("Compare with the plain ICD count").text


def test_a_compared_score_has_its_own_direction_and_cutoff(app, files):
    for path in files:
        pd.read_csv(path).eval("low = 100 - 100 * score").to_csv(path, index=False)
    app.load(*files).open("compare").set("multiselect", "Other scores", ["low"])
    app.set("selectbox", "Direction of algorithm 2", "lower").set(
        "number_input", "Cut-off of algorithm 2", 40
    )
    assert "“low” at the cut-off low ≤ 40" in app.text
    assert "below one half" not in app.text


def test_running_out_of_memory_leaves_the_settings_in_reach(app, files, monkeypatch):
    app.load(*files).open("results")
    with monkeypatch.context() as patch:
        patch.setattr("ssroc.stats.analysis.entry.fit_analysis", lambda *_: bytearray(2**60))
        assert "ran out of memory" in app.set("number_input", "Replicates", 9000).text
    assert "of each 100 flagged" in app.set("number_input", "Replicates", 100).text


def test_several_questions_are_asked_in_turn(app, files):
    cohort = pd.read_csv(files[1]).assign(id=lambda frame: frame.id.str[3:])
    review = pd.read_csv(files[0]).assign(id=range(150))[["id", "label"]]
    cohort.loc[200:210, "score"] = -999
    app.upload("Unlabeled", "b.csv", pd.concat([cohort, cohort[:1]]).to_csv(index=False).encode())
    app.upload("Labeled", "a.csv", review.to_csv(index=False).encode())
    assert "The first of 2 questions." in app.text
    app.click("Count them as missing").set("selectbox", "Rows that share an id", "merge").click(
        "Restore the ids"
    )
    assert app.result.counts[::2] == (150, 2989)


def test_swapped_files_that_could_be_analysed_change_places(app, files):
    review = pd.read_csv(files[0])[["id", "label"]].rename(columns={"label": "Reviewer verdict"})
    app.upload("Labeled", "b.csv", pd.read_csv(files[1])[["id", "old_rule"]].to_csv(index=False).encode())
    app.upload("Unlabeled", "a.csv", review.to_csv(index=False).encode())
    assert "150 reviewed charts" in app.text
    assert "look swapped" in app.click("Undo that").text
    assert "150 reviewed charts" in app.click("Swap the files").text


def test_ids_written_differently_are_matched_by_score_in_one_click(app, files):
    review = pd.read_csv(files[0]).assign(id=lambda frame: "MRN " + frame.id)
    app.upload("Unlabeled", "b.csv", files[1].read_bytes())
    app.upload("Labeled", "a.csv", review.to_csv(index=False).encode())
    assert "would be counted twice" in app.text
    assert app.click("Match them by score").result.counts[::2] == (150, 3000)


def test_a_surrogate_that_a_new_file_lacks_can_be_dropped(app, files):
    app.load(*files).set("multiselect", "Machine labels", ["reader"])
    assert app.result.analysis.surrogate_model
    assert app.widget("slider", "Bandwidth") is None
    for box, path in zip(("Labeled", "Unlabeled"), files, strict=True):
        app.upload(box, path.name, path.read_bytes().replace(b"reader", b"other")).click("The same study")
    assert "No file has a column" in app.text
    assert app.click("Do without it").result.analysis.surrogate_model is None


def test_reviewers_columns_are_chosen_on_the_data_page(app, files):
    charts = pd.read_csv(files[0]).rename(columns={"label": "reviewer_1"}).eval("reviewer_2 = reviewer_1")
    charts.loc[:5, "reviewer_2"] = 1 - charts.reviewer_1
    charts.to_csv(files[0], index=False)
    app.load(*files).set("multiselect", "A column for each reviewer", ["reviewer_1", "reviewer_2"])
    assert "agreed on 144" in app.text
    assert "the 6 unresolved charts would put PPV from" in app.open("results").text
    assert "6 charts with an unsure verdict, or with two that differ" in app.open("review").text
