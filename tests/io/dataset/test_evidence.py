"""Exports that a column's name would mislead about. Each is read rightly, or asked about and then right."""

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.question import Question
from tests.cohorts import codes, simulate
from tests.io.dataset.disguises import answer_of

SCORES, TRUTH, _ = simulate(400, 0)
RNG = np.random.default_rng(26)
READ = RNG.choice(400, 100, replace=False)
IS_READ = np.isin(np.arange(400), READ)
KEYS, NUMBERS = RNG.choice(10**6, 400, replace=False) + 10**6, np.arange(400) + 1
RULE = 1 * (np.median(SCORES) < SCORES)
CHANCES = (0.02 + 0.96 * (SCORES - SCORES.min()) / np.ptp(SCORES)).round(4)
AGES = RNG.integers(18, 90, 400)
PARTIAL = np.where(IS_READ, TRUTH, np.nan)


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


def review(**columns):
    return csv(**{name: np.asarray(values)[READ] for name, values in columns.items()})


def assert_right(data, scores=SCORES, kept=True):
    found = answer_of(data.labeled_scores, data.labels, data.unlabeled_scores)
    assert found == answer_of(scores[IS_READ & kept], TRUTH[IS_READ & kept], scores[~IS_READ & kept])


def answered(field, *sources, **options):
    """With the first answer that the question offers."""
    with pytest.raises(Question) as asked:
        ssroc.load(*sources, **options)
    assert asked.value.field == field
    reply = next(iter(asked.value.remedies.values()), None) or {field: asked.value.options[0]}
    return ssroc.load(*sources, **options | reply)


@pytest.mark.parametrize("theirs", ["eid", "PAT_KEY"])
def test_an_id_is_known_by_being_unique_and_shared(theirs):
    data = ssroc.load(review(eid=KEYS, gout=TRUTH), csv(**{theirs: KEYS}, PheNorm=CHANCES, age=AGES))
    assert_right(data, CHANCES)
    assert 'Column "eid" was taken as the patient id' in " ".join(data.notes)


def test_running_numbers_are_ids_if_the_scores_bear_them_out():
    labeled = csv(eid=NUMBERS[:100], score=SCORES[:100], label=TRUTH[:100])
    assert len(ssroc.load(labeled, csv(eid=NUMBERS, score=SCORES)).unlabeled_scores) == 300
    assert len(ssroc.load(labeled, csv(eid=NUMBERS[:300], score=SCORES[100:])).unlabeled_scores) == 300


@pytest.mark.parametrize("has_scores", [False, True])
def test_a_forms_response_number_is_not_the_patient(has_scores):
    own = {"score": SCORES[READ]} if has_scores else {}
    form = csv(ID=NUMBERS[:100], chart=NUMBERS[READ], label=TRUTH[READ], **own)
    assert_right(answered("id", form, csv(patient_id=NUMBERS, score=SCORES)))


def test_a_join_that_gives_a_chance_auc_is_doubted_if_another_column_would_fit():
    twice, cohort = np.tile(READ, 2), csv(id=NUMBERS, score=SCORES)
    form = csv(id=NUMBERS[:200], chart=NUMBERS[twice], label=TRUTH[twice])
    assert_right(answered("id", form, cohort, repeated_ids="merge"))
    honest = csv(id=NUMBERS[:200], pounds=RNG.integers(100, 380, 200), label=TRUTH[:200])
    assert ssroc.load(honest, cohort).choices.id == "id"


@pytest.mark.parametrize(
    ("model", "human"), [("Label", "chart_review"), ("outcomeCount", "dr"), ("label", "dr")]
)
def test_a_column_filled_for_everyone_is_not_preferred_to_a_review(model, human):
    assert_right(answered("label", csv(score=SCORES, **{model: RULE, human: PARTIAL})))
    cohort = csv(id=KEYS, score=SCORES, **{model: RULE})
    assert_right(answered("label", review(id=KEYS, **{model: RULE, human: TRUTH}), cohort))


@pytest.mark.parametrize("other", ["pregnant", "reviewer_2"])
def test_a_review_of_everyone_is_not_doubted_for_any_mostly_blank_column(other):
    values = PARTIAL if other == "reviewer_2" else np.where(IS_READ, AGES % 2, np.nan)
    assert len(ssroc.load(csv(score=SCORES, label=TRUTH, **{other: values})).labels) == 400


def test_no_score_or_label_is_chosen_for_predicting_better():
    noise = RNG.random(400).round(4)
    assert_right(ssroc.load(csv(score=noise, better=CHANCES, label=PARTIAL)), noise)
    for columns in (
        {"a": noise, "b": CHANCES, "label": PARTIAL},
        {"score": SCORES, "a": TRUTH, "b": AGES % 2},
    ):
        with pytest.raises(Question):
            ssroc.load(csv(**columns))


def test_a_clinical_score_is_not_preferred_to_a_probability_beside_it():
    with pytest.raises(Question) as asked:
        ssroc.load(csv(pain_score=AGES % 11, PheNorm=CHANCES, label=PARTIAL))
    assert set(asked.value.options) == {"pain_score", "PheNorm"}


@pytest.mark.parametrize("extra", [{}, {"age": AGES}, {"flag": np.ones(400, int)}])
def test_a_cohort_with_no_score_may_list_the_flagged(extra):
    listed = csv(key=KEYS[RULE == 1], **{name: values[RULE == 1] for name, values in extra.items()})
    data = answered("flagged_list", review(key=KEYS, label=TRUTH), listed, cohort_size=400)
    assert (
        sorted(zip(data.labeled_scores, data.labels, strict=True))
        == answer_of(RULE[READ], TRUTH[READ], [])[0]
    )


def test_a_worklists_own_columns_are_no_score():
    design = ["ssroc-worklist/1 cuts= shares="] * 400
    with pytest.raises(Question, match="No column is clearly the score"):
        ssroc.load(review(id=KEYS, round=AGES % 3, label=TRUTH, ssroc_design=design))


def test_a_pivot_table_is_a_cohort_of_counts():
    votes = (10 * CHANCES).round()
    values, counts = np.unique(votes, return_counts=True)
    data = ssroc.load(review(score=votes, label=TRUTH), csv(**{"Row Labels": values, "Count of mrn": counts}))
    assert (data.unlabeled_scores.tolist(), data.unlabeled_counts.tolist()) == (list(values), list(counts))


@pytest.mark.parametrize(("code", "words"), [(-1, (0, 1)), (8, (0, 1)), ("Unknown", ("No", "Yes"))])
def test_a_code_in_a_rule(code, words):
    kept = NUMBERS % 9 > 0
    rule = np.where(kept, np.array(words)[RULE], code)
    assert_right(
        answered("level" if code == "Unknown" else "missing", csv(score=rule, label=PARTIAL)), RULE, kept
    )


@pytest.mark.parametrize("scores", [RULE, RULE * (1 + AGES // 40)])
def test_a_blank_score_may_mean_no(scores):
    scores = np.where(AGES % 2, scores, RULE)
    file = csv(id=KEYS, flag=np.where(scores, scores, np.nan), label=PARTIAL)
    assert_right(answered("blank_score", file), scores)
    assert_right(ssroc.load(file, blank_score="missing"), scores, scores > 0)


def test_a_code_is_not_a_blank_and_nor_is_a_score_on_another_row():
    written = np.where(NUMBERS % 9, np.where(RULE, 1, np.nan), -1)
    data = ssroc.load(csv(id=KEYS, score=written, label=PARTIAL), missing=-1, blank_score="zero")
    assert_right(data, RULE, NUMBERS % 9 > 0)
    long = csv(id=np.tile(KEYS, 2), score=np.r_[RULE, [np.nan] * 400], label=np.r_[[np.nan] * 400, PARTIAL])
    assert_right(ssroc.load(long, repeated_ids="merge"), RULE)
    assert_right(ssroc.load(long, repeated_ids="merge", blank_score="zero"), RULE)


def test_a_blank_label_may_mean_no(run, tmp_path):
    files = review(id=KEYS, label=np.where(TRUTH, "Cough", "")), csv(id=KEYS, score=SCORES)
    assert_right(answered("control", *files, case="Cough"))
    assert ssroc.load(*files, case="Cough", reviewed="label").labels.all()
    for name, content in zip("ab", files, strict=True):
        (tmp_path / name).write_bytes(content)
    assert (
        "100 reviewed"
        in run("analyze", tmp_path / "a", tmp_path / "b", "--case", "Cough", "--control", "")[1]
    )


@pytest.mark.parametrize(
    ("name", "words"), [("Label", (0, 1)), ("y_hat", ("no", "yes")), ("class", ("ok", "gout"))]
)
def test_a_confidence_in_the_predicted_class(name, words):
    confidence, answers = np.maximum(CHANCES, 1 - CHANCES).round(4), np.array(words)[1 * (CHANCES > 0.5)]
    files = review(id=KEYS, Score=confidence, label=TRUTH), csv(id=KEYS, Score=confidence, **{name: answers})
    with pytest.raises(Question) as asked:
        ssroc.load(*files)
    right = name + "=gout" * (name == "class")
    assert right in asked.value.options
    assert_right(ssroc.load(*files, predicted_class=right), CHANCES)


def test_scores_that_are_all_high_are_no_confidence():
    high = (1 + CHANCES) / 2
    file = csv(score=high, predicted_label=1 * (high > 0.8), smoker=AGES % 2, label=PARTIAL)
    assert_right(ssroc.load(file), high)


@pytest.mark.parametrize("marks", [("", "2026-03-02"), ("", "AB"), (0, 1)])
def test_any_column_may_mark_who_was_read(marks):
    file = csv(score=SCORES, label=TRUTH * IS_READ, batch=np.array(marks)[1 * IS_READ])
    assert_right(answered("reviewed", file))


def test_the_date_of_a_flag_marks_no_review():
    file = csv(flag=RULE, label=TRUTH * RULE, first_code=np.where(RULE, "2026-03-02", ""))
    assert len(ssroc.load(file).labels) == 400


def test_labels_filled_with_zeros_and_no_mark_are_warned_of():
    def warnings(labels, **options):
        return [item.code for item in ssroc.load(csv(score=SCORES, label=labels), **options).warnings]

    assert "all_labeled" in warnings(TRUTH * IS_READ, picked_at_random=True)
    assert "all_labeled" not in warnings(TRUTH * IS_READ, reviewed="(no column)") + warnings(TRUTH)


@pytest.mark.parametrize("as_counts", [False, True])
def test_reviewed_patients_in_a_cohort_with_no_ids(as_counts):
    flag = 1 * (np.quantile(SCORES, 0.85) < SCORES)
    read = np.r_[np.flatnonzero(flag)[:40], np.flatnonzero(1 - flag)[:40]]
    cohort = csv(score=[0, 1], n=np.bincount(flag)) if as_counts else csv(score=flag)
    labeled = csv(score=flag[read], label=TRUTH[read])
    assert "counted_twice" in codes(ssroc.analyze(ssroc.load(labeled, cohort), strata=[1]))
    once = ssroc.analyze(ssroc.load(labeled, cohort, reviewed_in_cohort=True), strata=[1])
    direct = ssroc.analyze(flag[read], TRUTH[read], np.delete(flag, read), strata=[1])
    assert once.to_frame()["estimate"].tolist() == pytest.approx(
        direct.to_frame()["estimate"].tolist(), nan_ok=True
    )
    assert "counted_twice" not in codes(once)
    assert not ssroc.load(review(score=flag, label=TRUTH), cohort).warnings


def test_the_reviewed_are_taken_out_of_their_own_group():
    site = AGES % 3
    data = ssroc.load(
        review(score=RULE, site=site, label=TRUTH), csv(score=RULE, site=site), reviewed_in_cohort=True
    )
    assert sorted(site[data.unlabeled_rows.indices]) == sorted(site[~IS_READ])
    with pytest.raises(Question, match="cannot hold"):
        ssroc.load(review(score=SCORES, label=TRUTH), csv(score=SCORES[~IS_READ]), reviewed_in_cohort=True)


@pytest.mark.parametrize(
    "forms", [["{}", "{}.", "**{}**", "**{}.**", '"{}"', "Answer: {}"], ["{}, see note {n}."]]
)
def test_decorated_answers(forms):
    words = [forms[n % len(forms)].format(["No", "Yes"][flag], n=n) for n, flag in enumerate(RULE)]
    assert_right(ssroc.load(csv(prediction=words, label=PARTIAL)), RULE)
    data = ssroc.load(csv(score=SCORES, llm=words, label=PARTIAL), surrogate="llm")
    plain = ssroc.load(csv(score=SCORES, llm=RULE, label=PARTIAL), surrogate="llm")
    assert ssroc.analyze(data).to_frame()["estimate"].tolist() == pytest.approx(
        ssroc.analyze(plain).to_frame()["estimate"].tolist(), nan_ok=True
    )


@pytest.mark.parametrize("doubtful", ["Yes*", "yes?", "No evidence"])
def test_a_doubtful_answer_is_no_decoration(doubtful):
    with pytest.raises(Question, match="should count as a case"):
        ssroc.load(csv(score=[1, 2, 3], label=["Yes", "No", doubtful]))


def test_a_filter_may_leave_one_row_a_patient():
    kept = NUMBERS > 20
    kinds = np.r_[["Train"] * 400, np.where(kept, "Test", "Other")]
    cohort = csv(id=np.tile(KEYS, 2), score=np.r_[1 - SCORES, SCORES], kind=kinds)
    data = ssroc.load(review(id=KEYS, label=TRUTH), cohort, only="kind=Test")
    assert_right(data, kept=kept)
    assert len(data.outside_scores) == 20


def test_a_patient_dropped_for_disagreeing_has_no_id_to_restore():
    cohort = csv(id=np.r_[KEYS, KEYS[:40]], score=np.r_[SCORES, SCORES[:40] + 1])
    data = ssroc.load(review(id=KEYS, label=TRUTH), cohort, repeated_ids="drop-conflicts")
    assert_right(data, kept=NUMBERS > 40)
    assert "disagree" in data.warnings[0].message


@pytest.mark.parametrize("own", [{}, {"mrn": KEYS}])
@pytest.mark.parametrize(
    "shared", [10**6 + 991 * (KEYS % 150), 10**5 + KEYS % 30_000], ids=["family", "income"]
)
def test_what_several_patients_share_is_no_id(own, shared):
    columns = own | {"score": SCORES, "other": shared}
    cohort = csv(**{name: values[~IS_READ] for name, values in columns.items()})
    assert_right(ssroc.load(review(**columns, label=TRUTH), cohort))
    assert_right(ssroc.load(csv(**columns, label=PARTIAL)))


def test_response_numbers_with_some_deleted():
    form = csv(id=np.delete(NUMBERS[:150], slice(0, None, 3)), chart=NUMBERS[READ], label=TRUTH[READ])
    assert_right(answered("id", form, csv(id=NUMBERS, score=SCORES)))


def test_a_label_that_is_the_score_with_a_cut_off():
    labeled = review(id=KEYS, score=SCORES, label=RULE, abstraction=TRUTH)
    assert_right(answered("label", labeled, csv(id=KEYS, score=SCORES)))


def test_a_confidence_from_one_to_five_and_a_third_answer():
    kept, stars = NUMBERS % 9 > 0, 1 + AGES % 5
    answers = np.where(kept, np.array(["No", "Yes"])[RULE], "unclear")
    file = csv(answer=answers, confidence=stars, label=PARTIAL)
    assert_right(answered("predicted_class", file, score="confidence"), np.where(RULE, stars, -stars), kept)


def test_a_tick_is_a_yes():
    files = review(id=KEYS, label=TRUTH), csv(id=KEYS, flag=np.where(RULE, "X", ""))
    assert_right(answered("blank_score", *files), RULE)


def test_tallies_under_any_name():
    data = answered("chart_count", csv(score=[1, 1, 0, 0], label=[1, 0, 1, 0], Anzahl=[42, 8, 6, 94]))
    assert (len(data.labels), data.labels.sum()) == (150, 48)


@pytest.mark.parametrize("mark", [",", ".", " "])
def test_an_unfamiliar_id_that_a_spreadsheet_has_rewritten(mark):
    written = [f"{key:,}".replace(",", mark) for key in KEYS]
    assert_right(answered("restore_ids", review(eid=written, label=TRUTH), csv(eid=KEYS, PheNorm=SCORES)))
    assert_right(answered("restore_ids", review(eid=KEYS, label=TRUTH), csv(eid=written, PheNorm=SCORES)))


@pytest.mark.parametrize("name", ["n", "f0_"])
def test_large_counts_that_all_differ_are_no_ids(name):
    labeled, cohort = review(score=AGES % 30, label=TRUTH), csv(score=np.arange(30), **{name: KEYS[:30]})
    data = ssroc.load(labeled, cohort) if name == "n" else answered("count", labeled, cohort)
    assert data.unlabeled_counts.tolist() == KEYS[:30].tolist()


def test_a_sheet_by_flag_with_a_low_ppv_is_not_taken_for_one_filled_with_zeros():
    def warnings(*cells):
        file = csv(score=np.repeat([1, 1, 0, 0], cells), label=np.repeat([1, 0, 1, 0], cells))
        return [item.code for item in ssroc.load(file).warnings]

    assert "all_labeled" not in warnings(41, 59, 2, 98)
    assert "all_labeled" in warnings(41, 159, 2, 1798)
    assert "all_labeled" in warnings(41, 959, 2, 998)
