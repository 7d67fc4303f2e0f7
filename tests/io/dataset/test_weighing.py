"""Awkward exports of one simulated study. Each gives the right answer, at once or after naming the cause."""

import io
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

import ssroc
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.roles import candidates
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from tests.cohorts import codes
from tests.io.dataset.disguises import answer_of
from tests.io.dataset.test_evidence import (
    AGES,
    CHANCES,
    IS_READ,
    KEYS,
    NUMBERS,
    PARTIAL,
    READ,
    RULE,
    TRUTH,
    answered,
    assert_right,
    csv,
    review,
)

SITES = np.array(["East", "Main", "North", "West"])[NUMBERS % 4]
STRAY = np.array(["F", "T"])[1 * (AGES % 3 == 0)]
COUNTS = np.where(CHANCES > 0.45, 1 + (10 * CHANCES).astype(int) - 4, 0)
YES_NO = np.array(["No", "Yes"])


def question(*sources, **options):
    with pytest.raises(Question) as asked:
        ssroc.load(*sources, **options)
    return asked.value


def jsonl(records):
    return "\n".join(map(json.dumps, records)).encode()


def listing(rows, **columns):
    return csv(**{name: np.asarray(values)[rows] for name, values in columns.items()})


@pytest.mark.parametrize(
    ("files", "scores"),
    [
        (
            (review(MRN=KEYS, Confirmed=YES_NO[TRUTH]), csv(MRN=KEYS, Age=AGES, **{"Algorithm Flag": RULE})),
            RULE,
        ),
        (
            (
                review(MRN=KEYS, Reviewer=np.array(["AB", "CD"])[AGES % 2], **{"Has gout": YES_NO[TRUTH]}),
                csv(MRN=KEYS, score=CHANCES),
            ),
            CHANCES,
        ),
        ((csv(ID=NUMBERS, MRN=KEYS, Site=SITES, Probability=CHANCES, Diagnosis=PARTIAL),), CHANCES),
        (
            (
                review(patient_id=KEYS, outcome=TRUTH, minutes=AGES % 20),
                csv(patient_id=KEYS, age=AGES, zip=np.full(400, "02139"), deceased=AGES % 2, phenorm=CHANCES),
            ),
            CHANCES,
        ),
    ],
    ids=["flag beside age", "label beside reviewer", "label beside site", "score beside traits"],
)
def test_a_plain_file_is_not_asked_about(files, scores):
    assert_right(ssroc.load(*files), scores)


@pytest.mark.parametrize(
    "columns",
    [
        {"gout_rule": RULE, "phenorm": CHANCES, "label": PARTIAL},
        {"glucose": 80 + (100 * CHANCES).round(), "on_insulin": AGES % 2, "label": PARTIAL},
        {"t2dm": RULE, "inpatient_flag": AGES % 2, "label": PARTIAL},
        {"score": CHANCES, "dx": PARTIAL + 1, "follow_up": np.where(IS_READ, AGES % 2, np.nan)},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_a_close_call_is_asked_about(columns):
    assert len(question(csv(**columns)).options) == 2


def test_the_id_that_matches_is_preferred_to_the_one_with_the_name():
    batch = jsonl({"id": f"req_{n}", "custom_id": str(KEYS[n]), "said": YES_NO[RULE[n]]} for n in range(400))
    data = ssroc.load(review(patient_id=KEYS, label=TRUTH), batch)
    assert data.choices.cohort_id == "custom_id"
    assert_right(data, RULE)


@pytest.mark.parametrize("has_repeats", [False, True])
def test_a_stray_column_in_a_list_of_the_flagged_is_not_the_rule(has_repeats):
    rows = np.repeat(np.flatnonzero(RULE), 1 + has_repeats)
    files = review(id=KEYS, label=TRUTH), csv(id=KEYS[rows], derived=np.resize(STRAY, len(rows)))
    assert "lacks" in question(*files).text
    assert_right_counts(answered("flagged_list", *files, cohort_size=400), RULE)


def assert_right_counts(data, scores):
    others = np.repeat(data.unlabeled_scores, 1 if data.unlabeled_counts is None else data.unlabeled_counts)
    assert answer_of(data.labeled_scores, data.labels, others) == answer_of(
        scores[READ], TRUTH[READ], scores[~IS_READ]
    )


def test_a_lone_candidate_that_does_no_better_than_chance_is_asked_about():
    sheet = csv(id=KEYS, minutes=AGES % 7, label=TRUTH)
    assert "no better than chance" in question(sheet).text
    assert set(answered("score", sheet).labeled_scores) == {1}
    assert_right(ssroc.load(csv(id=KEYS, minutes=AGES % 7, label=PARTIAL), score="minutes"), AGES % 7)


@pytest.mark.parametrize("own", [{}, {"count": COUNTS}])
def test_patients_who_are_not_in_a_file_of_counts_may_have_none(own):
    files = review(id=KEYS, label=TRUTH, **own), listing(COUNTS > 0, id=KEYS, count=COUNTS, site=SITES)
    asked = question(*files)
    assert next(iter(asked.remedies.values())) == {"blank_score": "zero"}
    assert [one.field for one in asked.others] == ["cohort_size"]
    assert question(*files, blank_score="zero").field == "cohort_size"
    data = ssroc.load(*files, blank_score="zero", cohort_size=400)
    assert_right(data, COUNTS)
    whole = ssroc.analyze(COUNTS[READ], TRUTH[READ], COUNTS[~IS_READ], strata=[2])
    assert ssroc.analyze(data, strata=[2]).to_frame()["estimate"].tolist() == pytest.approx(
        whole.to_frame()["estimate"].tolist()
    )
    with pytest.raises(InputError, match="Correct the cohort’s size"):
        ssroc.load(*files, blank_score="zero", cohort_size=200)


def test_charts_that_are_missing_at_random_say_nothing():
    kept = NUMBERS % 3 > 0
    data = ssroc.load(review(id=KEYS, label=TRUTH), listing(kept, id=KEYS, count=COUNTS))
    assert_right(data, COUNTS, kept)


def test_no_chart_is_drawn_from_a_file_that_leaves_out_the_zeros(run, tmp_path):
    (own := tmp_path / "a.csv").write_bytes(review(id=KEYS, label=TRUTH))
    (cohort := tmp_path / "b.csv").write_bytes(listing(COUNTS > 0, id=KEYS, count=COUNTS))
    assert "Use --cohort-size N" in run("analyze", own, cohort)[2]
    flags = "--blank-score", "zero", "--cohort-size", 400, "--charts", 20, "--output", tmp_path / "c.csv"
    status, _, told = run("sample", own, cohort, *flags)
    assert (status, "cannot be drawn" in told) == (2, True)


CHANCE = pd.Series(IS_READ * 1).groupby(SITES).transform("mean").to_numpy()


@pytest.mark.parametrize(
    "columns",
    [
        {"SelectionProb": CHANCE.round(6), "SamplingWeight": (1 / CHANCE).round(4)},
        {"pi": CHANCE},
        {"wt": 1 / CHANCE},
        {"sampling_weight": 1 / CHANCE / 4},
    ],
    ids=lambda columns: " ".join(columns),
)
@pytest.mark.parametrize("is_one_file", [False, True])
def test_sampling_weights_are_asked_about_and_are_never_the_score(columns, is_one_file):
    files = (
        [csv(id=KEYS, phenorm=CHANCES, **columns, label=PARTIAL)]
        if is_one_file
        else [review(id=KEYS, phenorm=CHANCES, **columns, label=TRUTH), csv(id=KEYS, phenorm=CHANCES)]
    )
    assert next(iter(columns)) in question(*files).text
    data = answered("probability", *files)
    assert_right(data, CHANCES)
    assert data.probabilities == pytest.approx(CHANCE[IS_READ if is_one_file else READ], abs=1e-6)
    assert ssroc.load(*files, probability="(no column)").probabilities is None


def test_a_bodys_weight_is_no_sampling_weight():
    assert ssroc.load(csv(score=CHANCES, weight=60 + AGES / 3, label=PARTIAL)).probabilities is None


def test_weights_that_go_by_the_score_are_warned_of_until_its_bands_are_given():
    chance = pd.Series(IS_READ * 1).groupby(CHANCES >= 0.6).transform("mean")
    data = ssroc.load(csv(score=CHANCES, sampling_weight=1 / chance, label=PARTIAL))
    assert "unused_chances" in codes(ssroc.analyze(data))
    assert "unused_chances" not in codes(ssroc.analyze(data, strata=[0.6]))


@pytest.mark.parametrize("words", [("NEGATIVE", "POSITIVE"), ("healthy", "gout")])
def test_a_shown_label_that_was_accepted_or_rejected(words):
    said = np.where(RULE == TRUTH, "accept", "reject")
    records = jsonl(
        {"meta": {"patient_id": int(KEYS[n])}, "label": words[RULE[n]], "answer": said[n]} for n in READ
    )
    files = records, csv(patient_id=KEYS, score=CHANCES)
    asked = question(*files)
    assert '"answer" seems to accept or reject' in asked.text
    right = next(one for one in asked.remedies.values() if one["shown"] in ("label", "label=gout"))
    assert_right(ssroc.load(*files, **right), CHANCES)


@pytest.mark.parametrize(("name", "words"), [("Agree?", ("N", "Y")), ("verdict", ("incorrect", "correct"))])
def test_a_reviewer_who_agrees_or_disagrees_with_the_rule(name, words):
    own = review(id=KEYS, **{name: np.array(words)[1 * (RULE == TRUTH)]})
    assert_right(answered("shown", own, csv(id=KEYS, prediction=RULE)), RULE)


def test_the_log_probability_of_a_models_own_answer():
    chances = np.where(CHANCES == 0.5, 0.51, CHANCES)
    logs = np.log(np.maximum(chances, 1 - chances))
    files = review(id=KEYS, label=TRUTH), csv(id=KEYS, token=YES_NO[1 * (chances > 0.5)], logprob=logs)
    data = answered("predicted_class", *files, cohort_score="logprob")
    assert data.labeled_scores == pytest.approx(chances[READ])
    of_yes = csv(id=KEYS, token=YES_NO[1 * (chances > 0.5)], logprob=np.log(chances))
    assert ssroc.load(files[0], of_yes, cohort_score="logprob").choices.predicted_class is None


def stata(tmp_path, scores, meanings):
    frame = pd.DataFrame({"id": KEYS, "prediction": scores, "label": PARTIAL})
    pyreadstat.write_dta(
        frame, str(path := tmp_path / "d.dta"), variable_value_labels={"prediction": meanings}
    )
    return path


def test_a_value_label_on_a_score_is_asked_about_as_its_word_would_be(tmp_path):
    kept = NUMBERS % 9 > 0
    path = stata(tmp_path, np.where(kept, RULE + 1, 3), {1: "No", 2: "Yes", 3: "Unknown"})
    assert '3 as "Unknown"' in question(path).text
    assert_right(answered("level", path), RULE, kept)
    assert_right(ssroc.load(path, missing=3), RULE + 1, kept)
    assert_right(ssroc.load(path, missing="none"), np.where(kept, RULE + 1, 3))
    assert_right(answered("level", stata(tmp_path, 2 - RULE, {1: "Yes", 2: "No"})), RULE)
    assert_right(
        answered("missing", stata(tmp_path, np.where(kept, COUNTS, 8), {8: "Not run"})), COUNTS, kept
    )


@pytest.mark.parametrize("meanings", [{0: "Not flagged", 1: "Flagged"}, {1: "low", 2: "high"}])
def test_value_labels_that_bear_out_their_codes_raise_no_question(tmp_path, meanings):
    assert_right(ssroc.load(stata(tmp_path, RULE + min(meanings), meanings)), RULE + min(meanings))


@pytest.mark.parametrize("is_above", [False, True])
@pytest.mark.parametrize(
    ("title", "scores", "how"),
    [
        ("{} Total", RULE, "sum"),
        ("{}", RULE, "sum"),
        ("{} Average", CHANCES, "mean"),
        ("{} Count", CHANCES, "count"),
    ],
)
def test_subtotals_between_groups_are_no_patients(title, scores, how, is_above):
    whole = pd.DataFrame({"Clinic": SITES, "MRN": KEYS.astype(str), "Prediction": scores, "Gold": PARTIAL})
    parts = []
    for site, rows in [*whole.groupby("Clinic"), ("Grand", whole)]:
        total = pd.DataFrame(
            {
                "Clinic": [title.format(site)],
                "Prediction": [round(rows.Prediction.agg(how), 4 if is_above else 17)],
            }
        )
        parts += [total] if site == "Grand" else [total, rows] if is_above else [rows, total]
    data = ssroc.load(file := pd.concat(parts)[whole.columns].to_csv(index=False).encode())
    assert_right(data, scores)
    assert sum(group.count for group in data.files[0].groups if not group.used) == 5
    assert len(ssroc.load(file, keep_subtotals=True).unlabeled_scores) >= 304


def test_patients_with_a_blank_are_no_subtotals():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size = rng.choice([15, 40, 400])
        flags, ages = 1 * (rng.random(size) < 0.1), np.where(rng.random(size) < 0.1, np.nan, AGES[:size])
        kinds = rng.choice(["AML", "CLL", "ALL"], size, p=[0.5, 0.45, 0.05])
        file = csv(dx=kinds, age=ages, score=flags, visits=rng.poisson(1, size), label=TRUTH[:size])
        assert len(ssroc.load(file).labels) == size, seed


@pytest.mark.parametrize(
    "rows",
    [
        "0,0,81 0,1,9 0,NULL,90 1,0,14 1,1,46 1,NULL,60 NULL,NULL,150",
        "NULL,NULL,150 0,0,81 1,1,46 0,1,9 1,0,14 1,NULL,60 0,NULL,90 NULL,0,95 NULL,1,55",
        "0,0,81 0,1,9 0,All,90 1,0,14 1,1,46 1,All,60 All,0,95 All,1,55 All,All,150",
    ],
    ids=["rollup", "cube", "crosstab"],
)
def test_the_margins_of_a_tally_are_no_patients(rows):
    data = ssroc.load("\n".join(["prediction,label,n", *rows.split()]).encode())
    assert (len(data.labels), data.labels.sum(), data.labeled_scores.sum()) == (150, 55, 60)
    assert not len(data.unlabeled_scores)


def test_tallies_of_the_unreviewed_are_no_margins():
    data = ssroc.load(b"prediction,label,n\n0,0,81\n0,1,9\n0,NULL,900\n1,0,14\n1,1,46\n1,NULL,60")
    assert data.unlabeled_counts.tolist() == [900, 60]


@pytest.mark.parametrize("gap", ["", "\n\n"])
def test_a_block_of_details_above_the_header(gap):
    details = "Dataset:,audit\nStatus:,\nSubjects:,100\nEvents:,1\nSites,4\nVersion,2\nForm,Review,E1\n" + gap
    own = details.encode() + review(**{"Study Subject ID": KEYS}, Sex=AGES % 2, Site=SITES, HF_E1=TRUTH)
    assert_right(ssroc.load(own, csv(subject_id=KEYS, score=CHANCES), label="HF_E1"), CHANCES)


@pytest.mark.parametrize("name", ["250.2", "2024"])
@pytest.mark.parametrize("scores", [RULE == 1, COUNTS], ids=["flags", "counts"])
def test_a_column_whose_name_is_a_number(name, scores):
    assert_right(ssroc.load(review(id=KEYS, label=TRUTH), csv(id=KEYS, **{name: scores})), scores)


def workbook(rows, merged):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        hidden = {(row, column) for top, bottom, column in merged for row in range(top + 1, bottom + 1)}
        for at, row in enumerate(rows):
            cells = [None if cell != cell or (at, n) in hidden else cell for n, cell in enumerate(row)]
            sheet.write_row(at, 0, cells)
        for top, bottom, column in merged:
            sheet.merge_range(top, column, bottom, column, rows[top][column])
    return buffer.getvalue()


def test_a_merged_cell_holds_its_value_on_every_row():
    rows = sorted(zip(SITES, KEYS, CHANCES, PARTIAL, strict=True))
    file = workbook(
        [("Clinic", "MRN", "score", "label"), *rows], [(1 + at, 100 + at, 0) for at in range(0, 400, 100)]
    )
    assert_right(ssroc.load(file, only="Clinic=North"), CHANCES, SITES == "North")


@pytest.mark.parametrize("first", [0, 1], ids=["with an id", "with none"])
def test_a_patient_whose_cells_are_merged_counts_once(first):
    rows = [(KEYS[n], CHANCES[n], YES_NO[TRUTH[n]], drug)[first:] for n in READ for drug in "ab"]
    merged = [(top, top + 1, column) for top in range(1, 200, 2) for column in range(3 - first)]
    data = ssroc.load(workbook([("MRN", "score", "label", "drug")[first:], *rows], merged))
    assert (data.labeled_scores.tolist(), data.labels.tolist()) == (
        CHANCES[READ].tolist(),
        TRUTH[READ].tolist(),
    )


@pytest.mark.parametrize("note", ["word, and\n" * 14_000, "a word " * 300_000], ids=["lines", "one line"])
@pytest.mark.parametrize("row", [3, 399])
def test_a_long_note_is_passed_over(note, row):
    notes = [note if at == row else "" for at in range(400)]
    assert_right(ssroc.load(csv(score=CHANCES, label=PARTIAL, notes=notes)), CHANCES)


def test_our_own_list_is_read_back_whatever_its_ids_begin_with(run, tmp_path):
    (cohort := tmp_path / "c.csv").write_bytes(
        csv(id=[f"{'-+A'[n % 3]}A{n}" for n in NUMBERS], score=CHANCES)
    )
    run("sample", cohort, "--charts", 60, "--output", listed := tmp_path / "w.csv")
    frame = pd.read_csv(listed).assign(label=np.arange(60) % 2)
    assert frame["id"].str.startswith("'").any()
    data = ssroc.load(frame.to_csv(index=False).encode(), cohort)
    assert (len(data.labels), len(data.unlabeled_scores)) == (60, 340)


@pytest.mark.parametrize("name", ["COD{}", "pred_{}", "case_{}"])
def test_no_column_is_compared_with_every_other(monkeypatch, name):
    def comparisons(width):
        calls, original = [], candidates._is_cut
        monkeypatch.setattr(candidates, "_is_cut", lambda *given: calls.append(1) or original(*given))
        flags = {name.format(at): (AGES + at) % 3 // 2 for at in range(width)}
        assert_right(ssroc.load(csv(score=CHANCES, label=PARTIAL, **flags)), CHANCES)
        monkeypatch.undo()
        return len(calls)

    assert comparisons(80) - comparisons(40) <= 40 * name.startswith("pred")


def test_the_commands_say_which_columns_they_used(run, files):
    lines = [line for line in run("analyze", *files)[2].splitlines() if line.startswith("Columns used")]
    assert lines == [
        'Columns used: in labeled.csv, "id" as patient id, "score" as score and "label" as label; '
        'in unlabeled.csv, "id" as patient id and "score" as score.'
    ]


def test_a_judgement_in_any_words_is_known_by_its_signs():
    cut = 1 * (CHANCES > 0.5)
    own = review(id=KEYS, suggestion=YES_NO[cut], feedback=np.where(cut == TRUTH, "up", "down"))
    assert_right(answered("shown", own, csv(id=KEYS, score=CHANCES)), CHANCES)
    rule = np.where(NUMBERS % 7, TRUTH, 1 - TRUTH)
    assert_right(
        answered("shown", review(id=KEYS, concurs=YES_NO[1 * (rule == TRUTH)]), csv(id=KEYS, pred=rule)), rule
    )


def test_a_stray_label_or_score_is_asked_about_if_it_gives_a_chance_auc():
    noise = np.random.default_rng(1).random(400).round(3)
    assert (
        question(review(id=KEYS, interpreter=1 * (noise > 0.7)), csv(id=KEYS, score=CHANCES)).field == "label"
    )
    assert "risk_prob" in question(csv(score=(10 * noise).round(), risk_prob=CHANCES, label=PARTIAL)).options
    assert (
        "(no column)"
        in question(review(id=KEYS, score=noise, label=TRUTH), csv(id=KEYS, score=CHANCES)).options
    )


def test_zeros_that_are_missing_from_a_cohort_with_no_ids():
    files = review(count=COUNTS, label=TRUTH), listing((COUNTS > 0) & ~IS_READ, count=COUNTS)
    assert_right(answered("flagged_list", *files, cohort_size=400), COUNTS)


@pytest.mark.parametrize(
    "meanings", [{0: "Lowest", 3: "Highest"}, {0: "None", 1: "One", 2: "Two", 3: "More"}]
)
def test_value_labels_along_a_scale_raise_no_question(tmp_path, meanings):
    assert_right(ssroc.load(stata(tmp_path, COUNTS.clip(0, 3), meanings)), COUNTS.clip(0, 3))


def test_keeping_one_columns_codes_says_nothing_of_anothers():
    assert Choices(missing=("-9", "none")).changed(score="other").missing == ("-9",)


def test_a_machines_label_for_part_of_a_cohort_is_not_taken_for_the_review():
    columns = {"score": CHANCES, "smoker": AGES % 2, "said": np.where(NUMBERS % 2, RULE, np.nan)}
    assert question(csv(**{name: np.tile(values, 5) for name, values in columns.items()})).field == "label"
