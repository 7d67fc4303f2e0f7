"""Scores, labels, columns and ids, against values worked out by hand."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from ssroc.io.dataset.building import build_dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.decision import decide_roles
from ssroc.io.dataset.rows.attributes import numbers_in, numbers_of, probabilities_of, texts_of
from ssroc.io.formats.any_format import read_table
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from ssroc.workflow.loading import load

LABELED = "score,label / 0.9,1 / 0.1,0"
COHORT = "id,score / 01,0.9 / 1,0.8 / 2,0.1 / 3, / 4,0.4"


def file(rows):
    return None if rows is None else rows.replace(" / ", "\n").encode()


def read(labeled, cohort=None, **options):
    dataset = load(file(labeled), file(cohort), **options)
    for account in dataset.files:
        assert sum(group.count for group in account.groups) == account.rows_read
    return dataset


def question(labeled, cohort=None, **options):
    with pytest.raises(Question) as raised:
        read(labeled, cohort, **options)
    return raised.value


def with_labels(*labels):
    return "score,label / " + " / ".join(f"{index},{label}" for index, label in enumerate(labels))


def with_scores(*scores):
    return "score;label / " + " / ".join(f"{score};1" for score in scores)


def fates(account):
    return {group.what: group.first_rows for group in account.groups}


@pytest.mark.parametrize(
    ("case", "control"),
    [
        ("1.0", "0.0"),
        ("1.00E+00", "0E+00"),
        ("TRUE", "false"),
        (" Yes", "NO "),
        ("Case", "control"),
        ("positive", "Negative"),
        ("Y", "N"),
    ],
)
def test_familiar_labels(case, control):
    dataset = read(with_labels(control, case, "", "NA", "NULL", ".", "n/a", " "))
    assert dataset.labels.tolist() == [False, True]
    assert dataset.unlabeled_scores.tolist() == [2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("case", "control"), [("1", "2"), ("2", "1"), ("+", "-"), ("mild", "none"), ("1", "-1")]
)
def test_other_pairs_are_never_guessed(case, control):
    rows = with_labels(case, control, control)
    asked = question(rows)
    assert (asked.field, asked.counts, asked.roles) == ("case", {case: 1, control: 2}, {})
    assert read(rows, case=case).labels.tolist() == [True, False, False]


def test_further_values_are_assigned_or_left_out():
    rows = with_labels("yes", "no", "Possible", "possible ", "")
    asked = question(rows)
    assert asked.counts == {"yes": 1, "no": 1, "Possible": 2, "(blank)": 1}
    assert asked.roles == {"yes": "case", "no": "control", "(blank)": "not reviewed"}
    assert read(rows, case="possible").labels.tolist() == [True, False, True, True]
    dataset = read(rows, leave_out="POSSIBLE")
    assert dataset.unlabeled_scores.tolist() == [2, 3, 4]
    assert fates(dataset.files[0])["Reviewed, with no definite verdict"] == (4, 5)
    assert ("Possible", 2, "left out") in [(v.value, v.count, v.role) for v in dataset.label_values]


def test_numeric_codes():
    assert question(with_labels(1, 2, 9), case=1).field == "case"
    assert read(with_labels(1, 2, 9), case=1, leave_out=9).labels.tolist() == [True, False]
    assert read(with_labels(0, 1), case=0).labels.tolist() == [True, False]
    assert question(with_labels(0, 1, 2), case=2).roles == {"0": "control", "2": "case"}
    assert "No row has" in str(question(with_labels(0, 1), case="yes"))
    with pytest.raises(InputError, match="two meanings"):
        read(with_labels(0, 1), case=1, control=1)
    with pytest.raises(InputError, match="No row has a label"):
        read(with_labels("", "NA"))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234,5", "12"], [1234.5, 12]),
        (["1 234,5", "−2"], [1234.5, -2]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["53,1%", "0"], [0.531, 0]),
        (["Yes", "no"], [1, 0]),
        (["TRUE", "FALSE"], [1, 0]),
        (["1", "0"], [1, 0]),
    ],
)
def test_written_scores(written, expected):
    assert read(with_scores(*written)).labeled_scores.tolist() == expected


@pytest.mark.parametrize(("written", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_a_mark_that_could_be_either_is_a_question(written, point, comma):
    rows = with_scores(written, "12")
    assert question(rows).field == "decimal"
    assert read(rows, decimal=".").labeled_scores.tolist() == [point, 12]
    assert read(rows, decimal=",").labeled_scores.tolist() == [comma, 12]


def test_commas_without_a_header_could_be_two_columns():
    assert question(LABELED, "3,12 / 4,55").field == "decimal"
    assert read(LABELED, "3,12 / 4,55", decimal=",").unlabeled_scores.tolist() == [3.12, 4.55]


@pytest.mark.parametrize(
    "score", ["inf", "-Infinity", "1e999", "<0.1", "high", "0,5", "1.2.3", "-", "about 0.9"]
)
def test_a_bad_score_is_refused_by_row_and_column(score):
    with pytest.raises(InputError, match='row 4, column "score"'):
        read(with_scores("0.1", "0.2", score))
    with pytest.raises(InputError, match=r"[Rr]ow 4"):
        read(LABELED, f"score / 0.1 / 0.2 / {score}")


def test_percentages_do_not_mix_with_plain_numbers():
    with pytest.raises(InputError, match=r"row 3.*percent"):
        read(with_scores("50%", "40"))


def test_every_row_is_accounted_for():
    (account,) = read("My title / score,label / 0.9,1 /  / ,0 / NA, / 0.3, / 0.1,0 / (5 rows)").files
    assert account.rows_read == 8
    assert fates(account) == {
        "Reviewed": (3, 8),
        "Not reviewed": (7,),
        "Empty row": (4,),
        "Reviewed, but no score": (5,),
        "No score": (6,),
        "Title or empty row above the table": (1,),
        "Note, total or empty row below the table": (9,),
    }


@pytest.mark.parametrize(
    ("labeled", "cohort", "field"),
    [
        ("score,probability,label / 1,2,1", None, "score"),
        ("score,score,label / 1,2,1", None, "score"),
        ("score_a,score_b,label / 1,2,1", None, "score"),
        ("icd,nlp,label / 3,2,1", None, "score"),
        ("score,sex,dx / 0.3,1,2", None, "label"),
        ("score,predicted_label,sex / 0.3,1,1", None, "label"),
        ("age,label / 50,1", "score / 0.5", "score"),
        ("id,pain_score,label / 1,5,1", COHORT, "score"),
        ("record_id,label / 1,1", "mrn,score / 1,0.5", "cohort_id"),
        (LABELED, "score,count / 0.5,3 / 0.5,4", "count"),
        (LABELED, "score,f0_ / 0.5,3 / 0.6,4", "count"),
        (LABELED, "score,site,n / 0.5,a,3 / 0.6,a,4", "count"),
        ("score,count,label / 0.5,3,1", "score,count / 0.5,3 / 0.6,4", "count"),
    ],
)
def test_doubtful_columns_are_a_question(labeled, cohort, field):
    assert question(labeled, cohort).field == field
    guessed = decide_roles(read_table(file(labeled)), cohort and read_table(file(cohort)), Choices())
    assert getattr(guessed.choices, field) is None


def test_a_chosen_score_applies_to_both_files():
    labeled = "score,Score B,label / 1,2,1"
    dataset = read(labeled, "score,score_b / 3,4", score="SCORE  b")
    assert (dataset.labeled_scores.tolist(), dataset.unlabeled_scores.tolist()) == ([2], [4])
    assert question(labeled, "score / 3", score="score b").field == "cohort_score"
    assert question(labeled, score="absent").field == "score"
    assert question(labeled, score="label", label="label").field == "label"


@pytest.mark.parametrize("name", ["count", "icd_count"])
def test_a_score_called_count_is_not_a_count(name):
    dataset = read(f"{name},label / 7,1 / 2,0", f"{name} / 3 / 4")
    assert (dataset.unlabeled_scores.tolist(), dataset.unlabeled_counts) == ([3, 4], None)
    dataset = read(f"{name},label / 7,1 / 2,0", f"{name},n / 3,10 / 4,20")
    assert (dataset.unlabeled_scores.tolist(), dataset.unlabeled_counts.tolist()) == ([3, 4], [10, 20])


def test_a_cohort_of_counts():
    dataset = read(LABELED, "score,COUNT(*) / 0.5,300000000 / NULL,7 / 0.6,0 / 0.7,2")
    assert dataset.unlabeled_scores.tolist() == [0.5, 0.7]
    assert dataset.unlabeled_counts.tolist() == [300_000_000, 2]
    assert read(LABELED, "score,count / 0.5,3", count=NO_COLUMN).unlabeled_counts is None


@pytest.mark.parametrize("count", ["-1", "2.5", "", "<11"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match='row 3, column "count"'):
        read(LABELED, f"score,count / 0.5,3 / 0.6,{count}")


def test_labels_are_joined_to_scores_by_id_as_text():
    dataset = read(
        "Patient ID,age,label / 2,50,0 / 01,60,1 / 3,70,1 / 004,80,0 / ,90,1 / 1,40,",
        COHORT,
        restore_ids=False,
    )
    assert (dataset.labeled_scores.tolist(), dataset.labels.tolist()) == ([0.1, 0.9], [False, True])
    assert dataset.unlabeled_scores.tolist() == [0.8, 0.4]
    assert numbers_in(dataset.labeled_rows, "age", dataset.choices)[0].tolist() == [50, 60]
    assert texts_of(dataset, "id").unlabeled.tolist() == ["1", "4"]
    assert fates(dataset.files[0])["Reviewed, but no score in the cohort file"] == (4,)
    assert "2 of 5 reviewed patients matched no id" in dataset.notes[0]
    with pytest.raises(InputError, match="same kind of id"):
        read("id,label / a7,1 / a8,0", COHORT)


def test_reviewed_patients_in_the_cohort_are_counted_once():
    dataset = read("id,score,label / 01,0.9,1 / 2,0.2,0 / 77,0.7,1", COHORT)
    assert dataset.labeled_scores.tolist() == [0.9, 0.2, 0.7]
    assert dataset.unlabeled_scores.tolist() == [0.8, 0.4]
    assert dataset.labeled_cohort_indices.tolist() == [0, 2, -1]
    assert any("different scores for 1 reviewed patient" in note for note in dataset.notes)


@pytest.mark.parametrize("kind", [int, float, str])
def test_ids_match_across_formats(kind):
    cohort = pd.DataFrame({"id": [kind(10**15), kind(2)], "score": [0.5, 0.6]}).to_parquet()
    assert load(file(f"id,label / {10**15},1"), cohort).labeled_scores.tolist() == [0.5]


def test_repeated_ids_are_merged_only_on_request():
    rows = "id,score,label / a,0.9, / b,0.1,0 / a,,1 / b,0.1,0 / c,, / c,0.5, / ,0.2, / ,0.3,"
    assert question(rows).options == ("merge", "drop-conflicts")
    dataset = read(rows, repeated_ids="merge")
    assert (dataset.labeled_scores.tolist(), dataset.labels.tolist()) == ([0.1, 0.9], [False, True])
    assert dataset.unlabeled_scores.tolist() == [0.5, 0.2, 0.3]
    assert numbers_of(dataset, "score").labeled.tolist() == [0.1, 0.9]
    assert len(read(rows, id=NO_COLUMN).labels) == 2


@pytest.mark.parametrize("second", ["0.9,0", "0.8,1"])
def test_conflicts_are_never_averaged(second):
    rows = f"id,score,label / a,0.9,1 / b,0.1,0 / a,{second}"
    assert "rows 2, 4" in str(question(rows, repeated_ids="merge"))
    dataset = read(rows, repeated_ids="drop-conflicts")
    assert dataset.labeled_scores.tolist() == [0.1]
    assert fates(dataset.files[0])["Repeated id whose rows disagree"] == (2, 4)


@pytest.mark.parametrize("pattern", ["{}", "{:09d}", "{:x}-é", "x" * 70 + "{}"], ids=range(4))
def test_repeats_are_found_in_a_long_cohort(pattern):
    numbers = np.random.default_rng(1).integers(0, 10**7, 140_000).tolist()
    cohort = "id,score\n" + "".join(f"{pattern.format(number)},{number}\n" for number in numbers)
    labeled = f"id,label\n{pattern.format(numbers[-1])},1"
    dataset = load(labeled.encode(), cohort.encode(), repeated_ids="merge")
    assert dataset.labeled_scores.tolist() == [numbers[-1]]
    assert dataset.unlabeled_scores.tolist() == [
        number for number in Counter(numbers) if number != numbers[-1]
    ]


def test_a_repeat_is_found_among_ids_of_equal_and_of_mixed_length():
    ids = [f"{number:09d}" for number in range(140_000)] + ["7", "000000005"]
    assert "rows 7, 140003" in str(question(LABELED, "id,score\n" + "".join(f"{id},1\n" for id in ids)))


def test_resolved_choices_give_the_same_data_set():
    tables = read_table(file("id,label / 01,yes / 2,no / 4,maybe")), read_table(file(COHORT))
    first = build_dataset(*tables, Choices(leave_out=("maybe",)))
    again = build_dataset(*tables, first.choices)
    assert (again.choices, again.files) == (first.choices, first.files)


def test_notes_and_accounts_hold_no_values():
    dataset = read(
        "id,score,label / ZQ1,0.777,yes / ZQ1,0.777,yes / ZQ2,0.555,no / ZQ3,0.1,ZQ-unsure / zq4,0.1,no",
        "id,score / ZQ1,0.888 / ZQ2,0.555 / ZQ4,0.333",
        repeated_ids="merge",
        leave_out="ZQ-unsure",
        restore_ids=True,
    )
    shared = repr((dataset.notes, dataset.files, dataset.warnings)).upper()
    assert not any(secret in shared for secret in ("ZQ", "0.777", "0.888"))


TWICE = "id,score,label,b,site,p / 1,0.9,1,,x,0.5 / 1,0.9,1,7,,0.5 / 2,0.1,0,3,1,0.5 / 2,0.1,0,3,1.0,0.5"


@pytest.mark.parametrize("step", [1, -1])
def test_a_merged_patient_has_each_value_from_whichever_row_holds_it(step):
    header, *rows = TWICE.split(" / ")
    dataset = read(" / ".join([header, *rows[::step]]), repeated_ids="merge")
    assert numbers_of(dataset, "b").labeled.tolist()[::step] == [7, 3]
    assert texts_of(dataset, "site").labeled.tolist()[::step] == ["x", "1"]


@pytest.mark.parametrize(
    ("fetch", "column"), [(numbers_of, "b"), (texts_of, "site"), (probabilities_of, "p")]
)
def test_rows_that_disagree_in_any_column_in_use_are_not_merged(fetch, column):
    rows = f"{TWICE} / 2,0.1,0,4,y,0.25"
    with pytest.raises(InputError, match=f'disagree in column "{column}", as in rows 4, 5, 6'):
        fetch(read(rows, repeated_ids="merge"), column)
    if fetch is not probabilities_of:
        found = fetch(read(rows, repeated_ids="drop-conflicts"), column)
        assert (found.conflicts, pd.isna(found.labeled).tolist()) == (1, [False, True])


def test_rows_that_disagree_in_their_count_are_not_merged():
    cohort = "id,score,count / a,0.5,3 / a,0.5,9 / b,0.6,2"
    with pytest.raises(InputError, match='disagree in column "count"'):
        read(LABELED, cohort, count="count", repeated_ids="merge")
    assert read(LABELED, cohort, count="count", repeated_ids="drop-conflicts").unlabeled_counts.tolist() == [
        2
    ]
