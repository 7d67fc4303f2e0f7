"""The Data page: what was understood, and files given in either box."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.io.dataset.test_evidence import IS_READ, KEYS, NUMBERS, PARTIAL, READ, SCORES, TRUTH, csv, review

COHORT, LABELS = csv(eid=KEYS, score=SCORES), review(eid=KEYS, label=TRUTH)
READY = (
    f"100 reviewed charts ({TRUTH[READ].sum()} cases, {100 - TRUTH[READ].sum()} controls) and 300 unreviewed"
)


def test_the_panel_shows_each_column_with_its_values_and_changes_it(app):
    app.upload("Labeled", "a.csv", LABELS).upload(
        "Unlabeled", "b.csv", csv(eid=KEYS, score=SCORES, old=NUMBERS % 7)
    )
    shown = [
        app.widget("selectbox", label).value for label in ("Patient id", "Label", "Cohort id", "Cohort score")
    ]
    assert shown == ["eid", "label", "eid", "score"]
    for words in (READY, "{}, {}, {}".format(*KEYS[READ]), "“0” is a control; “1” is a case"):
        assert words in app.text
    assert app.set("selectbox", "Cohort score", "old").visit.validation.score_name == "old"


def test_one_question_is_shown_and_none_is_false(app):
    app.upload("Labeled", "a.csv", csv(score=SCORES, gout=PARTIAL + 1, smoker=NUMBERS % 2))
    assert (app.text.count("question."), "No labels" in app.text) == (1, False)
    assert app.widget("selectbox", "Label").options[0] == "gout"
    assert "which value means a case" in app.set("selectbox", "Label", "gout").text


@pytest.mark.parametrize(
    "uploads",
    [
        [("Labeled", COHORT), ("Unlabeled", LABELS)],
        [("Unlabeled", LABELS), ("Labeled", COHORT)],
        [("Labeled", COHORT), ("Labeled", LABELS)],
        [("Labeled", LABELS), ("Labeled", COHORT)],
        [("Unlabeled", csv(score=SCORES, label=PARTIAL))],
        [("Labeled", csv(eid=KEYS, rule=1 * (SCORES > 0.5))), ("Unlabeled", LABELS)],
    ],
    ids=range(6),
)
def test_either_box_takes_either_file(app, uploads):
    for number, (box, content) in enumerate(uploads):
        app.upload(box, f"{number}.csv", content)
    assert READY in app.text


def test_a_move_is_told_and_can_be_undone(app):
    assert "a.csv has no labels, so it is the cohort" in app.upload("Labeled", "a.csv", COHORT).text
    assert app.click("Undo that").visit.data.inputs.labeled.name == "a.csv"


def test_a_cohort_with_a_models_label_stays_the_cohort(app):
    app.upload("Unlabeled", "b.csv", csv(eid=KEYS, score=SCORES, Label=1 * (SCORES > 0.5)))
    assert app.visit.data.inputs.labeled is None
    assert READY in app.upload("Labeled", "a.csv", LABELS).text


@pytest.mark.parametrize("box", ["Labeled", "Unlabeled"])
def test_either_box_takes_a_returned_worklist(app, box):
    more = pd.DataFrame({"id": KEYS, "label": TRUTH, "ssroc_design": "ssroc-worklist/1 cuts= shares="})[
        ~IS_READ
    ]
    app.upload("Labeled", "a.csv", LABELS).upload("Unlabeled", "b.csv", COHORT)
    app.upload(box, "round.csv", more.sample(20, random_state=0).to_csv(index=False).encode())
    assert "120 reviewed charts" in app.text
    assert "round.csv" in app.text


def test_a_models_verdict_is_offered_as_a_surrogate(app):
    others = {"smoker": NUMBERS % 2, "predicted_class": 1 * (SCORES > 0.5)}
    app.upload("Labeled", "a.csv", LABELS).upload("Unlabeled", "b.csv", csv(eid=KEYS, score=SCORES, **others))
    assert app.widget("button", "Use it as a machine label") is None
    app.upload(
        "Unlabeled", "b.csv", csv(eid=KEYS, score=SCORES, **others, reader=TRUTH ^ (NUMBERS % 15 == 0))
    ).click("The same study")
    assert app.visit.study.inputs.choices.surrogate == ()
    assert app.click("Use it as a machine label").visit.study.inputs.choices.surrogate == ("reader",)


def test_a_warning_about_the_files_carries_its_remedy(app):
    app.upload("Labeled", "a.csv", review(score=SCORES, label=TRUTH)).upload(
        "Unlabeled", "b.csv", csv(score=SCORES)
    )
    assert "counted twice" in app.open("results").text
    assert "counted twice" not in app.click("Take the reviewed out").text
    assert READY in app.open("data").text


def first_rows(app):
    (found,) = [one.proto.body for one in app.test.get("html") if "ssroc-table marked" in one.proto.body][:1]
    return re.sub(r"\s+", " ", found)


def test_the_first_rows_show_each_role_and_what_was_left_out(app):
    scores = np.where(NUMBERS == 300, np.nan, SCORES)
    app.upload("Labeled", "a.csv", csv(eid=KEYS, notes="<b>x</b>", score=scores, label=PARTIAL))
    table, left = first_rows(app), TRUTH[IS_READ & (NUMBERS != 300)]
    assert re.findall(r"<mark>(.*?)</mark> (\w+)", table) == [
        ("patient id", "eid"),
        ("score", "score"),
        ("label", "label"),
    ]
    assert (
        f"a.csv: {left.sum()} cases, {len(left) - left.sum()} controls and {399 - len(left)} unrev" in table
    )
    assert re.findall(r'<tr class="greyed"><th scope="row">(\d+)', table) == ["301"]
    assert "<b>x" not in table
    for number, read_as in re.findall(r'"row">(\d+)</th> <td>(Case|Control|Unreviewed)', table):
        row = int(number) - 2
        assert read_as == (["Control", "Case"][TRUTH[row]] if IS_READ[row] else "Unreviewed")
    assert all(f"<td>{words}" in table for words in ("Case", "Control", "Unreviewed"))


def test_the_patients_whom_a_file_leaves_out_are_asked_for(app):
    is_listed = np.median(SCORES) < SCORES
    app.upload("Labeled", "a.csv", LABELS)
    app.upload("Unlabeled", "b.csv", csv(eid=KEYS[is_listed], score=SCORES[is_listed]))
    app.click("Keep its score").widget("number_input", "Patients in the whole").set_value(400)
    assert READY in app.click("Use this size").text
    app.widget("number_input", "Patients in the whole").set_value(500)
    assert "and 400 unreviewed" in app.click("Use this size").text
    for page in ("results", "review", "compare", "report"):
        app.open(page)


def test_a_list_of_the_flagged_is_asked_for_its_size_and_the_answer_can_be_taken_back(app):
    is_listed = np.median(SCORES) < SCORES
    app.upload("Labeled", "a.csv", LABELS)
    app.upload("Unlabeled", "b.csv", csv(eid=KEYS[is_listed], score=SCORES[is_listed]))
    for answer, undo in [
        ("Take it as the list", "who is flagged"),
        ("Keep its score", "who scores zero"),
    ] * 2:
        app.click(answer).widget("number_input", "Patients in the whole").set_value(400)
        assert READY in app.click("Use this size").text
        assert app.result.design.is_simple_random
        assert "Do the others count as zero?" in app.click(f"Ask again {undo}").text
