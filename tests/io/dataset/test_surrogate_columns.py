import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ssroc
from tests.cohorts import codes, fill_in, machine_read, table


@pytest.fixture
def frames(files):
    return tuple(map(pd.read_csv, files))


@pytest.fixture
def expected(data):
    verdicts = machine_read()[2]
    return table(ssroc.analyze(*data, labeled_surrogates=verdicts[:150], unlabeled_surrogates=verdicts[150:]))


LAYOUTS = {
    "in both files": lambda charts, cohort: (charts, cohort),
    "in the cohort alone": lambda charts, cohort: (
        charts[["id", "label"]],
        cohort.sample(frac=1, random_state=0),
    ),
    "one file": lambda charts, cohort: (cohort.assign(label=charts.label),),
    "no ids": lambda charts, cohort: (charts.drop(columns="id"), cohort[150:].drop(columns="id")),
    "other words": lambda charts, cohort: (charts.assign(reader=charts.reader == "Yes"), cohort[150:]),
    "corrected by hand": lambda charts, cohort: (charts.assign(reader=charts.label), cohort),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_found_wherever_it_is(frames, expected, layout):
    data = ssroc.load(*LAYOUTS[layout](*frames), surrogate="Reader")
    pd.testing.assert_frame_equal(table(ssroc.analyze(data)), expected)
    assert any("cohort file’s values were used" in note for note in data.notes) == (
        layout == "corrected by hand"
    )


def test_it_is_never_picked_unasked(files):
    assert ssroc.load(*files).labeled_surrogates is None


def test_a_surrogate_is_not_mistaken_for_the_label(frames):
    charts, cohort = (
        frame.rename(columns={"label": "outcome", "reader": "registry_case"}) for frame in frames
    )
    assert ssroc.load(charts, cohort, surrogate="registry_case").choices.label == "outcome"


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("label", "is the label"),
        ("score", "is the score"),
        ("id", "is the patient id"),
        ("gpt", "No file has"),
        ("note", "at most 10 categories"),
    ],
)
def test_what_cannot_be_one_is_refused(frames, column, words):
    with pytest.raises(ssroc.InputError, match=words):
        ssroc.load(*(frame.assign(note="seen " + frame.id) for frame in frames), surrogate=column)


def test_insufficient_information_is_a_category_and_a_blank_is_not_read(frames):
    cohort = frames[1]
    cohort.loc[::10, "reader"], cohort.loc[2000:, "reader"] = "Insufficient information", "NA"
    result = ssroc.analyze(ssroc.load(frames[0][["id", "label"]], cohort, surrogate="reader"))
    assert result.surrogates[0].column.categories == ("No", "Yes", "Insufficient information")
    assert result.surrogates[0].says_case.tolist() == [False, True, False]
    assert "1,850 of the 3,000" in " ".join(item.message for item in result.warnings)


def test_a_column_of_the_labeled_file_alone_is_explained(frames):
    data = ssroc.load(frames[0], frames[1].drop(columns="reader"), surrogate="reader")
    assert "surrogate_unused" in codes(ssroc.analyze(data))


def test_numbers_with_decimal_commas_and_codes_with_value_labels(frames, tmp_path):
    charts, cohort = frames[0][["id", "label"]], frames[1]
    chances = (cohort.score / 2 + (cohort.reader == "Yes") / 3).round(3)
    text = cohort.assign(reader=chances).to_csv(sep=";", decimal=",", index=False).encode()
    data = ssroc.load(charts, text, surrogate="reader", decimal=",")
    assert [*data.labeled_surrogates["reader"], *data.unlabeled_surrogates["reader"]] == chances.tolist()
    coded = cohort.assign(reader=np.where(cohort.reader == "Yes", 2, 1))
    pyreadstat.write_sav(
        coded, path := tmp_path / "c.sav", variable_value_labels={"reader": {1: "No", 2: "Yes"}}
    )
    assert (
        ssroc.load(charts, path, surrogate="reader").labeled_surrogates["reader"].tolist()
        == cohort.reader[:150].tolist()
    )


def test_a_cohort_as_counts(frames):
    charts, cohort = (frame.assign(score=frame.score.round(2)) for frame in frames)
    counts = cohort[150:].groupby(["score", "reader"]).size().reset_index(name="count")
    found, by_patient = (
        table(ssroc.analyze(ssroc.load(charts, other, surrogate="reader", **more)))
        for other, more in ((counts, {"count": "count"}), (cohort, {}))
    )
    pd.testing.assert_frame_equal(found, by_patient)


def test_the_patients_of_a_worklist_bring_their_verdicts(run, files, frames, tmp_path):
    assert (
        run("sample", *files, "--surrogate", "reader", "--charts", 40, "--output", tmp_path / "w.csv")[0] == 0
    )
    ids = fill_in(tmp_path / "w.csv").id
    data = ssroc.load(*files, surrogate="reader", worklists=tmp_path / "w.csv")
    by_id = frames[1].set_index("id")
    assert data.labeled_surrogates["reader"][150:].tolist() == by_id.reader[ids].tolist()
    assert data.unlabeled_surrogates["reader"].tolist() == by_id.reader[150:].drop(ids).tolist()


def test_the_command_its_study_and_its_report(run, files, expected, tmp_path):
    study, report = tmp_path / "s.ssroc", tmp_path / "r.html"
    status, out, _ = run(
        "analyze", *files, "--surrogate", "reader", "--save-study", study, "--report", report, "--details"
    )
    assert status == 0
    for text in (out, report.read_text(encoding="utf-8")):
        assert all(words in text for words in (" intervals by ", "Cases that it finds", "Do not quote"))
    assert all(
        words in text for words in ("--surrogate reader", "never taken as true", "all 3,000 unreviewed")
    )
    record = json.loads(run("analyze", study, "--json")[1])
    assert [row["lower"] for row in record["estimates"][8:]] == expected.lower[:8].tolist()
    assert [(one["name"], one["used"], one["charts"]) for one in record["surrogates"]] == [
        ("reader", True, 150)
    ]
    assert "surrogates" not in json.loads(run("analyze", study, "--surrogate", "", "--json")[1])
    for command in (
        ["subgroups", study, "--group", "site"],
        ["compare", study, "--score", "score", "--score", "old_rule"],
    ):
        assert "also used the machine label" in " ".join(run(*command, "--details")[1].split())
