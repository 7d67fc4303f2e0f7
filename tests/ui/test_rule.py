"""A yes/no rule on the pages."""

import pandas as pd

SHEET = b"code,label\n" + b"1,1\n" * 80 + b"1,0\n" * 20 + b"0,1\n" * 3 + b"0,0\n" * 97


def give_totals(app, size, flagged):
    app.widget("number_input", "Patients in the cohort").set_value(size)
    app.widget("number_input", "Of those, flagged").set_value(flagged)
    return app.click("Use these totals")


def test_a_sheet_alone_shows_no_sensitivity_until_its_design_is_known(app):
    app.upload("Labeled", "sheet.csv", SHEET.replace(b"code", b"score"))
    assert "Ready" not in app.text
    assert "true cases" not in app.open("results").text
    assert "does not fit" in give_totals(app, 4000, 50).text
    assert "finds about 79 of each 100" in give_totals(app, 4000, 491).text
    assert not any(words in app.text.partition("What the terms")[0] for words in ("≥", "AUC", "supROC"))


def test_a_score_with_no_cohort_is_asked_about_too(app, data):
    sheet = pd.DataFrame({"score": data[0], "label": data[1]}).to_csv(index=False).encode()
    assert "true cases" not in app.upload("Labeled", "sheet.csv", sheet).open("results").text
    app.click("I cannot say")
    assert all(words in app.text for words in ("true cases", "no cohort to check"))


def test_a_typed_table_needs_no_file(app):
    labels = ("Flagged, with the", "Flagged, without", "Not flagged, with the", "Not flagged, without")
    for label, count in zip(labels, (42, 8, 6, 94), strict=True):
        app.widget("number_input", label).set_value(count)
    app.click("Use this table").click("At random from everyone").open("results")
    assert "Sensitivity87.5%" in app.text.replace(" ", "").replace("\n", "")


def test_a_sheet_with_no_score_gives_ppv_by_group(app):
    app.upload("Labeled", "sheet.csv", b"site,label\n" + b"a,yes\n" * 50 + b"b,yes\n" * 30 + b"b,no\n" * 10)
    assert "About 89 of each 100 flagged" in app.click("Take every chart").open("results").text
    app.open("diagnostics").open("report").open("review").open("compare").set(
        "selectbox", "Group column", "site"
    )
    assert "PPV is 100.0% for “a” and 75.0% for “b”" in app.text
    app.open("data").upload("Labeled", "other.csv", SHEET.replace(b"code", b"score")).click("The same study")
    assert "100 flagged and 100 unflagged" in app.text


def test_such_a_study_is_planned_and_drawn(app):
    cohort = pd.DataFrame({"id": range(3000), "score": [1, 0, 0, 0, 0, 0] * 500})
    app.upload("Unlabeled", "cohort.csv", cohort.to_csv(index=False).encode()).open("review")
    assert "PPV within ±7.9 points" in app.set("radio", "Draw charts", "So many flagged and so many not").text
    app.set("number_input", "Unflagged charts", 50).click("Start the review")
    drawn = cohort.score[list(map(int, app.visit.study.rounds[0].ids))]
    assert drawn.value_counts().to_dict() == {1: 100, 0: 50}
