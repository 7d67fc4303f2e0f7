"""Many rules on Compare, and many phenotypes on their own page."""

import pandas as pd
import pytest

from ssroc.present.phenotypes import panel_report
from ssroc.present.report.forms import to_html
from ssroc.present.small_counts import ALL_SHOWN
from ssroc.workflow.panel import panel_of
from ssroc.workflow.shared_review import rows_of
from tests.stats.comparing.test_rules import cohort
from tests.workflow.test_phenotypes import COHORT, IDS, LABELS, NAMES, TRUTH, verdicts


def content(frame):
    return frame.to_csv(index=False).encode()


def test_every_rule_is_added_at_once_sorted_and_then_a_pair_is_told(app):
    frame, _ = cohort(1, 12)
    app.upload(
        "Labeled",
        "a.csv",
        content(frame.assign(label=frame.truth[:200]).drop(columns="truth").rename(columns={"r0": "score"})),
    )
    app.open("compare").click("Add all 11")
    assert ("Of 12 rules" in app.text, "” against “" in app.text) == (True, False)
    assert "The rules, by PPV (ssROC, all rules jointly)" in app.set("selectbox", "Sort by", "ppv").text
    assert "“r2” against “r5”" in app.set("multiselect", "Two to compare", ["r2", "r5"]).text


def test_a_study_of_one_score_is_offered_nothing(app, files):
    assert "phenotypes" not in app.load(*files).text


def test_ribeiros_figures_are_four_actions_away(app, shared_data):
    app.upload("Labeled", "ecg.csv", (shared_data / "ecg_six_findings.csv").read_bytes()).click(
        "Validate all 6"
    )
    app.open("phenotypes").click("At random from everyone").set(
        "selectbox", "The algorithm’s columns", "*_flag"
    )
    for figure in ("92.9%", "86.7%", "0.897", "76.9%", "0.870", "97.3%", "94.7%", "0.960"):
        assert figure in app.text


def test_each_phenotype_opens_and_keeps_its_own_cut_off(app):
    app.upload("Labeled", "a.csv", content(LABELS)).upload("Unlabeled", "b.csv", content(COHORT))
    app.click("Validate all 3").open("phenotypes")
    for number, name in [*enumerate(NAMES)] * 2:
        app.open("phenotypes").test.button(f"open.{number}").click()
        app.run()
        assert (app.visit.validation.score_name, app.result.counts.cases) == (
            f"{name}_score",
            TRUTH[name][:150].sum(),
        )
        if name == "gout":
            app.visit.set(threshold=1.25)
    app.open("phenotypes").set("number_input", "FPR target for all", 20)
    members = panel_of(app.visit.validation).members
    assert [(one.result.target.kind, one.result.target.value) for one in members.values()] == [
        ("threshold", 1.25),
        ("fpr", 0.2),
        ("fpr", 0.2),
    ]
    assert "2 phenotypes." in app.click("Remove it").text


def test_one_card_takes_every_verdict_and_a_list_adds_to_them(app):
    flags = pd.DataFrame(
        {"mrn": IDS, **{f"{name}_flag": 1 * (COHORT[f"{name}_score"] > 1.5) for name in NAMES}}
    )
    app.upload("Unlabeled", "b.csv", content(flags)).open("phenotypes")
    app.set("multiselect", "Each phenotype’s", list(flags)[1:]).click("Draw up to 300")
    ids = pd.Series(app.visit.study.phenotypes.review.ids)
    assert "Give every phenotype a verdict" in app.click("Save, and go").text
    for place in range(2):
        assert f"Patient {ids[place]}" in app.text
        for number in range(3):
            app.widget("radio", f"Verdict {number + 1}").set_value("Unsure")
        app.click("Save, and go")
    listed = pd.read_csv(pd.io.common.BytesIO(app.visit.study.inputs.labeled.content)).assign(**verdicts(ids))
    assert "differs on 6 verdicts" in app.upload("The list, filled in", "list.csv", content(listed)).text
    assert "Every chart has been read" in app.click("The earlier ones").text
    members = panel_of(app.visit.validation).members
    assert [one.result.counts.labeled for one in members.values()] == [298] * 3
    assert members["gout"].result.estimates["ssROC"]["prevalence"].estimate == pytest.approx(0.15, abs=0.05)

    # On the Data page too, a list only adds to the verdicts, and nothing else takes their place.
    read = app.visit.study.inputs.labeled
    app.open("data").upload("Labeled", "few.csv", content(listed[5:20]))
    assert "remove.labeled" not in [button.key for button in app.test.button]
    assert "is not this review’s list" in app.upload("Labeled", "a.csv", content(LABELS)).text
    assert (app.visit.study.inputs.labeled, "That forgets the charts" in app.text) == (read, True)


def test_no_verdict_is_taken_while_the_cohort_is_removed(app):
    flags = COHORT[["mrn"]].assign(**{f"{name}_flag": 1 * (COHORT[f"{name}_score"] > 1.5) for name in NAMES})
    app.upload("Unlabeled", "b.csv", content(flags)).open("phenotypes")
    app.set("multiselect", "Each phenotype’s", list(flags)[1:]).click("Draw up to 300")
    listed = rows_of(app.visit.validation)
    listed = listed.assign(**verdicts(listed.mrn))
    app.upload("The list, filled in", "few.csv", content(listed[:200])).open("data").click("Remove")
    assert "Put it back on the Data page" in app.open("phenotypes").text
    assert "Put the removed file back" in app.open("data").upload("Labeled", "all.csv", content(listed)).text
    assert app.click("Put it back").result.counts.labeled == 200
    assert app.upload("Labeled", "all.csv", content(listed)).result.counts.labeled == len(listed)


def test_another_score_takes_no_cut_off_and_brings_no_phenotype_back(app):
    both = COHORT.assign(**{f"{name}_prob": COHORT[f"{name}_score"] / 20 + 0.5 for name in NAMES})
    app.upload("Labeled", "a.csv", content(LABELS)).upload("Unlabeled", "b.csv", content(both))
    app.click("Validate all 3").open("phenotypes").click("Remove it")
    app.visit.set(threshold=0.6)
    assert "Each phenotype (ssROC)" in app.open("phenotypes").text
    other = "*_prob" if app.visit.validation.score_name.endswith("score") else "*_score"
    assert "2 phenotypes." in app.set("selectbox", "The algorithm’s columns", other).text
    assert "Each phenotype at 10% FPR" in app.text


def three_phenotypes(app):
    app.upload("Labeled", "a.csv", content(LABELS)).upload("Unlabeled", "b.csv", content(COHORT))
    return app.click("Validate all").open("phenotypes")


def test_the_table_has_one_confidence_level_whatever_one_phenotype_is_set_to(app):
    before = panel_of(three_phenotypes(app).visit.validation)
    app.open("results").set("selectbox", "Confidence level", 0.8).open("phenotypes")
    after = panel_of(app.visit.validation)
    pd.testing.assert_frame_equal(after.to_frame(), before.to_frame())
    assert ("With 95% CIs" in app.text, app.result.settings["confidence"]) == (True, 0.8)


def test_a_renamed_phenotype_is_still_the_one_that_is_edited(app):
    names = [one.name for one in three_phenotypes(app).visit.study.phenotypes.items]
    app.set("selectbox", "Phenotype", names[1]).set("text_input", "Name", "Other").click("Remove it")
    assert [one.name for one in app.visit.study.phenotypes.items] == [names[0], names[2]]


def test_the_report_of_all_has_the_shared_answers_and_the_cohorts_size(app):
    three_phenotypes(app).open("report").set("text_input", "Setting", "A simulated hospital")
    html = to_html(panel_report(panel_of(app.visit.validation), ALL_SHOWN)).decode()
    assert ("A simulated hospital" in html, f">{len(COHORT):,}<" in html) == (True, True)


def test_a_target_for_all_is_saved_for_all(owner, tmp_path):
    three_phenotypes(owner).set("text_input", "Keep the study", str(tmp_path / "s")).click("Keep it there")
    owner.set("number_input", "FPR target for all", 5).restart().click("Open")
    assert [one.result.target.value for one in panel_of(owner.visit.validation).members.values()] == [
        0.05
    ] * 3


def test_a_phenotype_keeps_its_confidence_level_and_cannot_take_anothers_name(app):
    first, second, third = (one.name for one in three_phenotypes(app).visit.study.phenotypes.items)
    app.open("results").set("selectbox", "Confidence level", 0.8).open("phenotypes")
    app.set("selectbox", "Phenotype", second).set("selectbox", "Score", "asthma_score")
    assert "is already the name" in app.set("text_input", "Name", third).text
    items = app.visit.study.phenotypes.items
    assert [(one.name, one.settings.confidence) for one in items] == [
        (first, 0.8),
        (second, 0.95),
        (third, 0.95),
    ]


def test_a_shared_reviews_numbers_outlast_a_visit_to_another_page(app):
    flags = COHORT[["mrn"]].assign(**{f"{name}_flag": 1 * (COHORT[f"{name}_score"] > 1.5) for name in NAMES})
    app.upload("Unlabeled", "b.csv", content(flags)).open("phenotypes")
    app.set("multiselect", "Each phenotype’s", list(flags)[1:]).set(
        "number_input", "Charts flagged for each", 20
    )
    assert app.open("data").open("phenotypes").widget("button", "Draw up to 210")


def test_a_phenotype_added_to_a_shared_review_does_not_take_anothers_cutoff(app):
    scores, box = [f"{name}_score" for name in NAMES], "Cut-off of phenotype"
    app.upload("Unlabeled", "b.csv", content(COHORT)).open("phenotypes")
    app.set("multiselect", "Each phenotype’s", scores[:1]).set("number_input", f"{box} 1", 0.3)
    app.set("multiselect", "Each phenotype’s", scores)
    assert [app.widget("number_input", f"{box} {at}").value for at in (1, 2, 3)] == [0.3, None, None]
    app.set("multiselect", "Each phenotype’s", []).set("multiselect", "Each phenotype’s", scores[1:2])
    assert app.widget("number_input", f"{box} 1").value is None


def test_a_pair_added_by_hand_does_not_take_the_open_phenotypes_cutoff(app):
    last = three_phenotypes(app).visit.study.phenotypes.items[-1]
    app.set("selectbox", "Phenotype", last.name).click("Remove it")
    app.open("results").set("selectbox", "Choose the cut-off by", "threshold").open("phenotypes")
    app.widget("selectbox", "A phenotype’s label").set_value(last.choices.label)
    app.widget("selectbox", "Its score or rule").set_value(last.score)
    items = app.click("Add this phenotype").visit.study.phenotypes.items
    assert [one.settings.target.kind for one in items] == ["threshold", "fpr", "fpr"]
