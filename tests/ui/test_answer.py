"""The first screen, the question of how charts were picked, and the talk."""

import re
from types import SimpleNamespace

import pandas as pd
import pytest

import ssroc
from ssroc.present.report.contents import build_report
from ssroc.present.results.rule import cases_paragraph
from ssroc.workflow.rounds import handouts
from tests.cohorts import fill_in, simulate, table


@pytest.fixture
def review(app, files):
    """Loads so many charts flagged at 0.7, and so many not."""
    cohort = pd.read_csv(files[1]).assign(label=simulate(3150, 0)[1], flag=lambda own: 1 * (own.score >= 0.7))

    def load(score, flagged, unflagged):
        sides = ((1, flagged), (0, unflagged))
        charts = pd.concat(cohort[cohort.flag == side].sample(count, random_state=0) for side, count in sides)
        charts[["id", score, "site", "label"]].to_csv(files[0], index=False)
        cohort[["id", score, "site"]].to_csv(files[1], index=False)
        for box, path in zip(("Labeled", "Unlabeled"), files, strict=True):
            if app.open("data").upload(box, path.name, path.read_bytes()).widget("button", "The same study"):
                app.click("The same study")
        return app.open("results")

    load.sensitivity = cohort.flag[cohort.label == 1].mean()
    return load


def report_words(app):
    sections = build_report(app.visit.validation).sections
    return " ".join(getattr(block, "text", "") for section in sections for block in section.blocks)


def test_the_other_reading_takes_the_place_of_the_first(app, files, data):
    result = ssroc.analyze(*data)
    first, other = (
        "{lower:.1%} to {upper:.1%}".format(**table(own).loc["ppv"]) for own in (result.deployed, result)
    )
    text = app.load(*files).open("results").text
    assert (first in text, other in text) == (True, False)
    text = app.set("radio", "Reading", "At 10% FPR").text
    assert (first in text, other in text, "finds its own cut-off" in text) == (False, True, True)


def test_the_target_and_the_bandwidth_can_be_typed(app, files, data):
    app.load(*files).set("number_input", "FPR target", 0.1).set("number_input", "Bandwidth", 0.0455)
    expected = ssroc.analyze(*data, fpr=0.001, bandwidth=0.0455)
    pd.testing.assert_frame_equal(app.open("results").result.to_frame(), expected.to_frame())
    assert app.set("slider", "FPR target", 7.5).widget("number_input", "FPR target").value == 7.5


@pytest.mark.parametrize("score", ["score", "flag"])
def test_100_and_100_is_asked_about_first_and_mended_in_one_click(review, score):
    app = review(score, 100, 100)
    for page in ("diagnostics", "compare", "report", "review", "results"):
        assert "100 of the 200 charts" in app.open(page).text
        assert "Sensitivity" not in app.text
    assert "Warning" not in app.click("100 at random from the flagged, and 100 from").text
    for method in ("supROC", "ssROC"):
        found = table(app.result, method).loc["tpr"]
        assert found.lower < review.sensitivity < found.upper


def test_charts_taken_as_random_keep_their_warning_and_a_new_file_is_asked_about(review):
    assert "may be biased" in review("score", 100, 100).click("At random from everyone").text
    assert "100 of the 180 charts" in review("score", 100, 80).text


@pytest.mark.parametrize("score", ["score", "flag"])
def test_flagged_charts_give_ppv_and_a_button_that_completes_the_review(review, score, tmp_path):
    app = review(score, 100, 0)
    if score == "score":
        app.click("At random from the flagged patients only")
    first_screen = app.text.partition("What the terms mean")[0]
    assert "PPV" in first_screen
    assert not any(words in first_screen for words in ("Sensitivity", "cannot be estimated", "Warning"))
    (drawn,) = app.click("Draw 100 unflagged charts").visit.study.rounds
    assert (simulate(3150, 0)[0][[int(id[3:]) for id in drawn.ids]] < 0.7).sum() == 100
    assert "showed no scores" not in report_words(app)
    how = "drawn at random" if score == "score" else "not stated"
    assert f"{how} from the flagged patients only" in report_words(app).replace("stated,", "stated")
    (path := tmp_path / "w.csv").write_bytes(handouts(drawn, "csv")[""])
    fill_in(path)
    assert (
        "Warning"
        not in app.open("review")
        .set("radio", "Verdicts are given", "In Excel or REDCap")
        .upload("Filled-in", "w.csv", path.read_bytes())
        .open("results")
        .text
    )
    found = table(app.result, "supROC").loc["tpr"]
    assert found.lower < review.sensitivity < found.upper
    assert "100 of the 200 charts were read from lists that showed no scores" in report_words(app)


def test_the_terminal_says_which_flags_mend_the_design(review, run, files):
    review("score", 100, 100)
    _, out, err = run("analyze", *files)
    assert "may be biased" in " ".join(out.split()[:30])
    assert "use --strata 0.7 --threshold 0.7." in err
    assert "use --strata 0.7 --threshold 0.7." in run("subgroups", *files, "--group", "site")[2]


def test_the_report_page_edits_the_study(app, files):
    app.load(*files).open("report").set("multiselect", "Columns that describe", ["site"])
    app.set("checkbox", "Hide small", True).set("radio", "When was", "In advance")
    assert "site: north" in app.text
    assert vars(app.visit.study.reporting) == {
        "prespecified": True,
        "characteristic": ("site",),
        "hide_under": 11,
    }
    assert app.set("slider", "FPR target", 20.0).widget("radio", "When was").value == "Not stated"


def test_the_talk_follows_its_sidebar_and_leaves_the_study_alone(app, files):
    study = app.load(*files).set("slider", "FPR target", 20.0).visit.study
    assert "sensitivity at 20% FPR" in app.open("how_it_works").click("Next").text
    assert "sensitivity at 5% FPR" in app.set("slider", "FPR target", 5.0).text
    before = app.click("Next").test.get("plotly_chart")[0].proto.spec
    assert app.set("slider", "Bandwidth", 0.1).test.get("plotly_chart")[0].proto.spec != before
    app.set("selectbox", "Charts read", 75).click("Next").click("Next")
    assert "From the same 75 charts" in app.text
    assert "A spline draws" in app.click("Next").text
    assert "a machine reads every chart" in app.click("Next").text
    assert "On average, intervals for sensitivity" in app.click("Next").click("Run 100 reviews").text
    assert "+ spline" in " ".join(app.click("Add the spline").text.split())
    assert app.widget("button", "Add a machine reader")
    assert app.visit.study == study


def test_a_rule_never_misses_more_than_have_the_condition():
    flags, labels = [1] * 5 + [0] * 145, [1, 1, 1, 0, 0] + [1] * 26 + [0] * 119
    result = ssroc.analyze(flags, labels, [0, 1], unlabeled_counts=[1305, 45])
    numbers = [int(one) for one in re.findall(r"to (\d+)\)", cases_paragraph(result).text)]
    assert numbers[1] <= numbers[0]


def test_a_second_target_reuses_the_fits_and_gives_what_a_fresh_analysis_does(app, files, data):
    def roc():
        return app.test.get("plotly_chart")[0].proto.spec

    fits = app.load(*files).open("results").result.analysis.fits
    for options in ({"tpr": 0.9}, {"threshold": 0.4}, {"fpr": 0.2}, {"fpr": 0.2, "confidence": 0.8}):
        app.visit.set(**options)
        assert (app.run().result.analysis.fits is fits) == ("tpr" in options)
        pd.testing.assert_frame_equal(app.result.to_frame(), ssroc.analyze(*data, **options).to_frame())
        drawn = roc()
        app.visit.validation.memory.clear()
        assert (app.run() and roc()) == drawn
        fits = app.result.analysis.fits


def test_recalibration_is_under_advanced_and_the_pages_use_the_fields_terms(app, files):
    (advanced,) = (one for one in app.load(*files).open("results").test.expander if one.label == "Advanced")
    assert "Recalibration" in [box.label for box in advanced.selectbox]
    assert all(term in app.text for term in ("95% CI", "LR+", "LR−"))
    assert "surrogate" not in (app.text + app.open("data").text + app.open("diagnostics").text).lower()


def test_only_windows_is_warned_of_a_virtual_desktop(owner, files, monkeypatch):
    owner.load(*files)
    for platform in ("linux", "win32"):
        monkeypatch.setattr("ssroc.ui.persistence.sys", SimpleNamespace(platform=platform))
        assert ("virtual desktop" in owner.run().text) == (platform == "win32")
