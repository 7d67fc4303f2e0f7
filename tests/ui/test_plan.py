from ssroc.present.plan.sizes import size_sentence
from ssroc.workflow import study_file
from ssroc.workflow.study import Reading
from tests.cohorts import drug_study
from tests.ui.test_second_use import report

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
    assert "it can no longer change" in app.open("plan").text
    assert (app.widget("button", "Keep this plan"), app.visit.study.protocol) == (None, kept)


def test_once_charts_are_drawn_the_page_gives_the_kept_plan_and_no_other(app):
    app.open("plan").set("checkbox", "Missed cases", True).set("radio", "Design", "Adaptive")
    app.set("checkbox", "A model or another source", True).click("Keep this plan")
    planned = size_sentence(app.visit.study.protocol)
    app.open("data").upload("Unlabeled", "cohort.csv", COHORT).open("review").set("selectbox", "", "rule")
    assert "The plan counts on a machine label" in app.text
    assert planned in app.click("Start the review").open("plan").text
    assert not app.widget("number_input", "Expected PPV")


def test_a_planned_rules_report_credits_the_record_and_speaks_of_the_flagged(app):
    app.open("plan").click("Keep this plan").open("data").upload("Unlabeled", "cohort.csv", COHORT)
    (drawn,) = app.open("review").set("selectbox", "", "rule").click("Start the review").visit.study.rounds
    ((name, ids),) = drawn.lists.items()
    for place, id in enumerate(ids):
        app.visit.give(Reading(drawn.design.round, name, id, "Case" if place % 5 else "Control"))
    text = report(app.open("results"))
    assert ("The study’s own record shows" in text, "from the flagged patients only" in text) == (True, True)
    assert not any(words in text for words in ("By the authors’ account", "bands of score"))
