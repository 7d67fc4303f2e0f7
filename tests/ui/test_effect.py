import pytest

import ssroc
from ssroc.stats.simulation.examples import FALSE_ALARM
from tests.cohorts import drug_study

TABLE = drug_study()


def csv(table):
    return table.to_csv(index=False).encode()


@pytest.fixture
def loaded(app):
    app.upload("Labeled", "labeled.csv", csv(TABLE[:400][["id", "score", "label"]]))
    return app.upload("Unlabeled", "cohort.csv", csv(TABLE.drop(columns="label"))).open("effect")


def expected(**columns):
    found = ssroc.effect(TABLE.score[:400], TABLE.label[:400], TABLE.score[400:], **columns)
    return "{:.2f} times as high".format(found.estimates["corrected"]["risk_ratio"].estimate)


def test_one_choice_gives_the_ratio_and_each_change_is_followed(loaded):
    takes = (TABLE.drug == "yes").to_numpy()
    assert expected(exposure=takes) in loaded.set("selectbox", "Column of the exposure", "drug").text
    assert "Nothing here adjusts for confounding" in loaded.text
    assert expected(exposure=~takes) in loaded.set("selectbox", "Exposed patients have", "no").text
    assert expected(exposure=~takes, weight=TABLE.age) in loaded.set("selectbox", "Weights", "age").text
    assert expected(outcome=~takes) in loaded.set("radio", "The phenotype is", "The exposure").text
    assert "times as high" not in loaded.set("selectbox", "Column of the outcome", "age").text
    assert expected(outcome=TABLE.age >= 65) in loaded.set("number_input", "The outcome is a value", 65).text


def test_blanks_stop_it_until_they_are_left_out_for_that_column(loaded):
    loaded.set("selectbox", "Column of the exposure", "smoker")
    assert ("is blank for" in loaded.text, "times as high" in loaded.text) == (True, False)
    assert "times as high" in loaded.click("Leave them out").text
    assert not loaded.set("selectbox", "Column of the exposure", "drug").visit.study.effect.drop_blank


def test_a_sheet_gives_no_number_until_it_has_each_groups_totals(app):
    sheet = TABLE.groupby("rule").head(100)[["id", "rule", "drug", "site", "label"]]
    app.upload("Labeled", "sheet.csv", csv(sheet)).open("effect").set(
        "selectbox", "Column of the exposure", "drug"
    )
    assert "times as high" not in app.text
    totals = {name: (len(own), int(own.rule.sum())) for name, own in TABLE.groupby("drug")}
    for number, name in enumerate(("yes", "no"), 1):
        for box, total in zip(("Patients", "Flagged"), totals[name], strict=True):
            app.widget("number_input", f"{box} in group {number}").set_value(total)
    found = ssroc.effect(sheet.rule, sheet.label, exposure=sheet.drug, totals=totals)
    assert (
        f"{found.estimates['corrected']['risk_ratio'].estimate:.2f} times"
        in app.click("Use these totals").text
    )
    app.set("selectbox", "Column of the exposure", "site").set("multiselect", "Exposed patients have", ["a"])
    assert (app.visit.study.group_totals, "rests on them alone" in app.text) == ((), True)


def test_a_review_for_a_ratio_starts_from_the_cohort_alone(app):
    app.upload("Unlabeled", "cohort.csv", csv(TABLE[["id", "score", "drug"]])).open("review")
    app.set("radio", "What do you need to know?", "How large is an effect?")
    assert app.widget("button", "Start the review") is None
    assert "It will take about" in app.set("selectbox", "Column of the exposure", "drug").text
    assert "cohort itself is too small" in app.set("number_input", "Assumed prevalence", 1).text
    study = app.click("Start the review").visit.study
    assert (study.rounds[0].design.by, study.effect.exposure) == (("drug",), "drug")


def test_the_example_and_the_talk_show_a_conclusion_that_changes(app):
    app.set("selectbox", "Simulated example", FALSE_ALARM).click("Try an example")
    raw, corrected = (
        app.visit.validation.effect.estimates[key]["risk_ratio"] for key in ("uncorrected", "corrected")
    )
    assert corrected.lower < 1 < corrected.upper < raw.lower
    assert f"{corrected.estimate:.2f} times as high" in app.text
    app.test.query_params["step"] = "10"
    assert f"the ratio is {corrected.estimate:.2f}" in app.open("how_it_works").text


def test_a_review_keeps_the_weights_that_were_chosen_for_its_effect(loaded):
    loaded.set("selectbox", "Column of the exposure", "drug").click("Plan a review for this ratio")
    loaded.open("effect").set("selectbox", "Weights", "age").open("review")
    loaded.set("number_input", "Risk ratio within", 1.15).click("Start the review")
    assert (loaded.visit.study.goal.effect.exposure, loaded.visit.study.effect.weight) == ("drug", "age")
    assert "has another goal" in loaded.open("effect").set("selectbox", "Column of the exposure", "site").text
