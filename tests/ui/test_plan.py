from ssroc.workflow import study_file
from tests.cohorts import drug_study

TABLE = drug_study()
COHORT = TABLE[["id", "rule"]].assign(index_date="2020-01-31").to_csv(index=False).encode()


def test_the_answer_follows_each_change_with_no_file(app):
    assert "read 60 flagged charts." in app.open("plan").text
    assert "Request 75 flagged charts" in app.set("number_input", "Unobtainable", 20).text
    assert "read 147 flagged" in app.set("radio", "What do you need", "Is it good enough?").text
    assert "Lower the performance goal" in app.set("number_input", "Expected PPV", 65).text
    app.set("number_input", "Expected PPV", 80).set("radio", "What do you need", "How good is it?")
    assert "unflagged" in app.set("checkbox", "Missed cases", True).text
    assert "and at most" in app.set("radio", "Design", "Adaptive").text
    assert "out of reach" in app.set("number_input", "Patients in the cohort", 200).text
    assert (
        "a factor of 1.3"
        in app.set("number_input", "Patients in the cohort", None)
        .set("radio", "What do", "How large is a risk ratio?")
        .text
    )
    assert app.visit.study.protocol is None


def test_a_kept_plan_outlives_a_restart_and_a_wrong_file_and_starts_the_review(app):
    app.open("plan").set("number_input", "Unobtainable", 20).click("Keep this plan")
    saved = study_file.to_bytes(app.visit.validation)
    app.restart().upload("Labeled", "plan.ssroc", saved).upload("Unlabeled", "wrong.csv", COHORT).click(
        "Remove"
    )
    app.upload("Unlabeled", "cohort.csv", COHORT + b"\n")
    assert "forgets the plan" in app.text
    app.click("The same study").open("review")
    app.set("selectbox", "", "rule")
    assert "Your plan. To know PPV within ±10 points, read 60" in app.text
    (drawn,) = app.click("Start the review").visit.study.rounds
    assert TABLE.set_index("id").rule[list(drawn.ids)].tolist() == [1] * 75
    assert app.widget("multiselect", "Also show").options == ["index_date"]

    kept = app.visit.study.protocol
    assert "cannot be kept in this study" in app.open("plan").set("number_input", "Expected PPV", 50).text
    assert (app.widget("button", "Keep this plan"), app.visit.study.protocol) == (None, kept)
