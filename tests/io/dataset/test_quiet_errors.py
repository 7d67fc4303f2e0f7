"""Inputs that would give a plausible wrong answer: each is asked about, and right once answered."""

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.question import Question
from tests.cohorts import codes, simulate

SCORES, TRUTH, _ = simulate(400, 0)
REVIEWED = np.arange(400) < 80


def table(**changes):
    return pd.DataFrame(
        {"id": np.arange(400) + 100, "score": SCORES, "label": np.where(REVIEWED, TRUTH, np.nan)} | changes
    )


def answered(*sources, **options):
    """With the first remedy that the question offers."""
    with pytest.raises(Question) as asked:
        ssroc.load(*sources, **options)
    return ssroc.load(*sources, **options | next(iter(asked.value.remedies.values())))


def assert_right(data):
    assert data.labeled_scores.tolist() == SCORES[:80].tolist()
    assert data.labels.tolist() == (TRUTH[:80] == 1).tolist()
    assert data.unlabeled_scores.tolist() == SCORES[80:].tolist()


@pytest.mark.parametrize(
    ("flag", "verdict"), [("algorithm_flag", "Reviewer verdict"), ("flagged", "has_gout"), ("case", "result")]
)
def test_swapped_files(flag, verdict):
    cohort = pd.DataFrame({"MRN": range(400), flag: (SCORES > 0.6) * 1})
    review = pd.DataFrame({"MRN": range(80), verdict: np.where(TRUTH[:80], "yes", "no")})
    with pytest.raises(Question, match="look swapped"):
        ssroc.load(cohort, review)
    data = ssroc.load(review, cohort)
    assert (data.labels.sum(), data.labeled_scores.sum()) == (TRUTH[:80].sum(), (SCORES[:80] > 0.6).sum())


@pytest.mark.parametrize(
    ("label", "words", "marker", "marks"),
    [
        ("case___1", (0, 1), "chart_review_complete", (0, 2)),
        ("Case (choice=Yes)", ("Unchecked", "Checked"), "Complete?", ("Incomplete", "Complete")),
        ("label", (0, 1), "reviewed", ("N", "Y")),
        ("label", (0, 1), "review_date", (None, "2024-03-01")),
    ],
)
def test_records_that_no_one_opened_are_not_controls(label, words, marker, marks):
    frame = (
        table()
        .drop(columns="label")
        .assign(**{label: np.array(words)[TRUTH * REVIEWED], marker: np.array(marks)[REVIEWED * 1]})
    )
    assert_right(answered(frame))
    assert len(ssroc.load(frame, reviewed="(no column)").labels) == 400
    assert len(ssroc.load(frame[:80]).labels) == 80


def test_a_checkbox_with_nothing_to_mark_review_is_warned_of():
    frame = pd.DataFrame({"score": SCORES, "case___1": TRUTH * REVIEWED})
    assert "checkbox_label" in codes(ssroc.analyze(ssroc.load(frame)))


@pytest.mark.parametrize(
    ("scores", "missing"),
    [
        (SCORES, [-999]),
        (SCORES, [-1]),
        (SCORES, [9]),
        (SCORES, [-99, -98, 999]),
        ((30 * SCORES).round(), [9999]),
    ],
)
def test_codes_for_missing_are_not_scores(scores, missing):
    coded = np.where(np.arange(400) % 10 == 0, np.resize(missing, 400), scores)
    data = answered(table(score=coded))
    kept = np.arange(400) % 10 != 0
    assert data.labeled_scores.tolist() == scores[kept & REVIEWED].tolist()
    assert (
        "8 of the 80 reviewed charts were left out (no score: 8)" in ssroc.analyze(data).warnings[0].message
    )
    assert ssroc.load(table(score=coded), missing="none").labeled_scores.tolist() == coded[:80].tolist()


@pytest.mark.parametrize(
    "scores",
    [
        np.arange(400) % 3 - 1,
        np.arange(400) % 100,
        np.r_[np.arange(399) % 3, 9],
        np.linspace(-1, 1, 400),
        np.arange(400) % 10,
    ],
)
def test_real_scores_that_look_like_codes_raise_no_question(scores):
    assert ssroc.load(table(score=scores)).labeled_scores.tolist() == scores[:80].tolist()


def test_a_code_in_a_compared_score_is_asked_about(run, tmp_path):
    table(other=np.where(np.arange(400) % 10, SCORES, -999)).to_csv(path := tmp_path / "a.csv", index=False)
    arguments = "compare", path, "--score", "score", "--score", "other"
    assert "--missing=-999" in run(*arguments)[2]
    assert "8 reviewed and 32 unreviewed patients lack" in run(*arguments, "--missing", "-999")[2]


@pytest.mark.parametrize("name", ["pred_prob", "model_score", "p_hat", "Probability of gout"])
def test_a_yes_no_prediction_is_not_preferred_to_the_probability_beside_it(name):
    frame = table(prediction=SCORES > 0.5).rename(columns={"score": name})
    with pytest.raises(Question) as asked:
        ssroc.load(frame)
    assert set(asked.value.options) == {"prediction", name}


@pytest.mark.parametrize(("lost", "is_serious"), [(2, False), (3, True)])
@pytest.mark.parametrize("how", ["no score", "unsure", "unmatched", "conflict"])
def test_losing_more_than_a_few_charts_is_a_serious_warning(how, lost, is_serious):
    frame, hit = table(), np.arange(400) < lost
    sources = {
        "no score": [frame.assign(score=frame.score.mask(hit))],
        "unsure": [frame.assign(label=frame.label.mask(hit, 9))],
        "unmatched": [frame[["id", "label"]][:80], frame[["id", "score"]][lost:]],
        "conflict": [pd.concat([frame, *[frame[hit].assign(score=0.5)] * 2])],
    }[how]
    result = ssroc.analyze(ssroc.load(*sources, leave_out=9, repeated_ids="drop-conflicts"))
    told = [item.serious for item in result.warnings if f"{lost} of the 80" in item.message]
    assert told == ([is_serious] if is_serious or how == "unsure" else [])


def test_words_are_scores_once_they_are_put_in_order():
    words = np.array(["Low", "medium", "HIGH"])[np.digitize(SCORES, [0.4, 0.7])]
    expected = (1 + np.digitize(SCORES[:80], [0.4, 0.7])).tolist()
    assert answered(table(score=words)).labeled_scores.tolist() == expected
    colours = table(score=np.array(["green", "amber", "red"])[np.digitize(SCORES, [0.4, 0.7])])
    with pytest.raises(Question, match="Put them in order") as asked:
        ssroc.load(colours, level=["green", "amber"])
    assert asked.value.remedies == {}
    assert ssroc.load(colours, level=["green", "amber", "red"]).labeled_scores.tolist() == expected


def test_independent_questions_are_asked_together(run, tmp_path):
    frame = table(
        label=np.where(REVIEWED, TRUTH + 1, np.nan), score=np.where(np.arange(400) == 99, -999, SCORES)
    )
    pd.concat([frame, frame[:1]]).to_csv(path := tmp_path / "a.csv", index=False)
    lines = run("analyze", path)[2].splitlines()
    assert [
        flag in line for flag, line in zip(["--case", "--missing", "--repeated-ids"], lines, strict=True)
    ] == [True] * 3


@pytest.mark.parametrize("name", ["Reviewer verdict", "chart_review", "final adjudication"])
def test_a_reviewers_column_is_the_label_and_a_machines_is_not(name):
    assert_right(ssroc.load(table(llm_verdict=1 - TRUTH, smoker=TRUTH).rename(columns={"label": name})))


@pytest.mark.parametrize(
    ("marker", "marks"),
    [
        ("form_complete", (0, 2)),
        ("status", ("pending", "done")),
        ("in_sample", (0, 1)),
        ("needs_review", (1, 0)),
        ("annotator", (None, "AB")),
        ("reviewer_id", (0, 3)),
        ("review_date", ("1900-01-01", "2024-03-01")),
    ],
)
def test_one_case_on_an_unfinished_form_does_not_hide_the_unopened_records(marker, marks):
    labels = np.where(np.arange(400) == 399, 1, TRUTH * REVIEWED)
    data = answered(table(label=labels, **{marker: np.array(marks)[REVIEWED * 1]}))
    assert_right(data)
    assert "among them 1 case" in " ".join(data.notes)


@pytest.mark.parametrize("name", ["review_notes", "reviewer_comment", "second_reviewer", "reviewer_1"])
def test_a_column_filled_for_cases_is_no_mark_of_review(name):
    is_filled = (TRUTH == 1) | (np.arange(400) % 5 == 0)
    values = is_filled * 1 if name == "reviewer_1" else np.where(is_filled, "seen", None)
    assert_right(ssroc.load(table(**{name: values})))


@pytest.mark.parametrize(("label", "other"), [("nlp_gold", "smoker"), ("outcome", "verdict_date")])
def test_the_label_is_told_from_its_neighbours(label, other):
    assert_right(ssroc.load(table(**{other: 1}).rename(columns={"label": label})))


@pytest.mark.parametrize(("flag", "verdict"), [("outcome", "label"), ("female", "gout")])
def test_swapped_files_that_both_have_scores(flag, verdict):
    cohort = pd.DataFrame({"id": range(400), "score": SCORES, flag: np.arange(400) % 2})
    review = pd.DataFrame({"id": range(80), "score": SCORES[:80], verdict: TRUTH[:80]})
    with pytest.raises(Question, match="look swapped"):
        ssroc.load(cohort, review)
    assert_right(ssroc.load(review, cohort))


@pytest.mark.parametrize(("scores", "code"), [(SCORES, 2), (SCORES, 255), ((SCORES > 0.5) * 1.0, 9)])
def test_the_one_value_above_one_is_a_code(scores, code):
    kept = np.arange(400) % 10 != 0
    data = answered(table(score=np.where(kept, scores, code)))
    assert data.labeled_scores.tolist() == scores[kept & REVIEWED].tolist()


def test_a_scale_that_runs_below_zero_and_a_sampling_probability_raise_no_question():
    assert ssroc.load(table(score=np.arange(400) % 34 - 3)).labeled_scores.min() == -3
    assert set(ssroc.load(table(score=(SCORES > 0.5) * 1, sampling_prob=0.2)).labeled_scores) == {0, 1}


@pytest.mark.parametrize("written", ["MRN{}", "b'{}'"])
def test_patients_under_other_ids_are_not_counted_twice(written):
    review = table()[:80].assign(id=lambda frame: frame.id.map(written.format))
    cohort = table().drop(columns="label")
    assert_right(answered(review, cohort))
    assert_right(ssroc.load(review, cohort[80:]))
    assert len(ssroc.load(review, cohort, restore_ids=False).unlabeled_scores) == 400
