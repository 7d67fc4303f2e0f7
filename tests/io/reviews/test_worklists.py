import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssroc
from tests.cohorts import fill_in, table

VERSION_1 = "ssroc-worklist/1 cuts=0.5 shares=0.5000"


@pytest.fixture
def worklist(run, files, tmp_path):
    path = tmp_path / "worklist.csv"
    assert run("sample", *files, "--charts", 100, "--output", path)[0] == 0
    return path


def test_a_worklist_is_blind_seeded_and_new(run, files, worklist, tmp_path):
    rows, cohort = pd.read_csv(worklist), pd.read_csv(files[1]).set_index("id")
    assert list(rows) == ["id", "label", "ssroc_design"]
    assert (rows.id.nunique(), rows.label.count(), rows.ssroc_design.nunique()) == (100, 0, 1)
    assert not set(rows.id) & set(pd.read_csv(files[0]).id)
    assert abs(np.corrcoef(rows.index, cohort.score[rows.id])[0, 1]) < 0.3
    cohort.sample(frac=1, random_state=0).to_csv(files[1])
    run("sample", *files, "--charts", 100, "--output", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == worklist.read_bytes()
    assert "already exists" in run("sample", *files, "--charts", 5, "--output", worklist)[2]


@pytest.mark.parametrize("done", [100, 30])
@pytest.mark.parametrize("one_file", [False, True])
def test_filled_in_it_is_analysed_under_its_design(run, files, worklist, done, one_file):
    rows, labeled, cohort = (
        fill_in(worklist, done),
        pd.read_csv(files[0]),
        pd.read_csv(files[1]).set_index("id"),
    )
    cuts = rows.ssroc_design[0].split()[1].removeprefix("cuts=").split("|")
    labels = pd.concat([labeled, rows.dropna()]).set_index("id").label
    expected = ssroc.analyze(cohort.score[labels.index], labels, cohort.score.drop(labels.index), strata=cuts)
    if one_file:
        cohort.assign(label=labeled.set_index("id").label).to_csv(files[0])
    record = json.loads(run("analyze", *files[: 2 - one_file], "--worklist", worklist, "--json")[1])
    assert record["counts"]["labeled"] == 150 + done
    pd.testing.assert_frame_equal(pd.DataFrame(record["estimates"]), expected.to_frame())
    assert "not_random_sample" not in str(record["warnings"])


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_three_rounds_from_a_cohort_alone(run, files, tmp_path, direction):
    cohort = pd.read_csv(files[1])
    cohort.assign(score=cohort.score if direction == "higher" else -cohort.score).to_csv(
        files[1], index=False
    )
    first, second, third = (tmp_path / f"{number}.csv" for number in range(3))
    options = "--charts", 80, "--direction", direction, "--output"
    run("sample", files[1], *options, first)
    fill_in(first)
    run("sample", first, files[1], *options, second)
    fill_in(second)
    run("sample", first, files[1], "--worklist", second, "--metric", "ppv", *options, third)
    fill_in(third)
    earlier, data = (ssroc.load(first, files[1], worklists=lists) for lists in ([second], [second, third]))
    assert set(earlier.strata) <= set(data.strata) != set()
    result = ssroc.analyze(
        data.labeled_scores, data.labels, data.unlabeled_scores, strata=data.strata, direction=direction
    )
    assert result.counts.labeled + result.counts.unlabeled == 3150
    assert result.counts.labeled == 240
    assert table(result).lower["prevalence"] < 0.3 < table(result).upper["prevalence"]
    assert (
        run("compare", first, files[1], "--worklist", second, "--score", "score", "--score", "old_rule")[0]
        == 0
    )


def test_a_version_1_worklist_opens():
    cohort = "id,score\n" + "".join(f"{i:03d},{i / 10}\n" for i in range(10))
    filled = f"id;label;ssroc_design\n007;Yes;{VERSION_1}\n002;no;{VERSION_1}\n004;;{VERSION_1}\n"
    data = ssroc.load(b"id,label\n001,0\n009,1\n", cohort.encode(), worklists=[filled.encode()])
    assert (data.labeled_scores.tolist(), data.labels.tolist()) == (
        [0.1, 0.9, 0.7, 0.2],
        [False, True, True, False],
    )
    assert (data.strata, len(data.unlabeled_scores)) == ((0.5,), 6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(label=None), "no labels yet"),
        (lambda rows: rows.assign(label=rows.label + 1), "1 for a case"),
        (lambda rows: rows.assign(id=rows.id.str[3:]), "row 2.*matched no patient"),
        (lambda rows: rows.drop(columns="ssroc_design"), "not a worklist"),
        (lambda rows: rows.assign(ssroc_design=rows.ssroc_design.str[:30]), "has been changed"),
        (lambda rows: rows.assign(ssroc_design="ssroc-worklist/99 anything"), "later version"),
        (lambda rows: rows.assign(ssroc_design=VERSION_1.replace("=0.5 ", "=0.9 ")), "other scores"),
    ],
)
def test_a_damaged_worklist_is_refused(files, worklist, change, message):
    change(fill_in(worklist)).to_csv(worklist, index=False)
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.load(*files, worklists=[worklist])


def test_a_worklist_given_twice_counts_once_and_one_that_differs_is_a_second_reading(files, worklist):
    rows = fill_in(worklist)
    twice = ssroc.load(*files, worklists=[worklist, worklist])
    assert (len(twice.labels), twice.agreement) == (250, None)
    other = rows.assign(label=np.where(rows.index < 7, 1 - rows.label, rows.label))
    data = ssroc.load(*files, worklists=[worklist, other])
    assert (len(data.labels), len(data.unlabeled_scores), data.agreement[:2]) == (243, 2907, (100, 7))
    assert "taken as another reviewer’s" in " ".join(item.message for item in data.warnings)
    named = ssroc.load(rows.assign(reviewer="Ann"), files[1], worklists=other.assign(reviewer="ann ".title()))
    assert (len(named.labels), named.agreement) == (100, None)
    assert "earlier verdict on 7 charts" in named.warnings[0].message


def test_one_unsure_chart_does_not_reject_a_worklist(files, worklist):
    rows = fill_in(worklist).astype({"label": object})
    rows.loc[:1, "label"] = ["unsure", "Unavailable"]
    data = ssroc.load(*files, worklists=[rows])
    assert len(data.labels) == 248
    assert "2 of the 250 charts read are unresolved (unsure: 1; unavailable: 1)" in data.warnings[0].message


def test_a_first_worklist_names_only_patients_with_a_score(run, files, tmp_path):
    cohort = pd.read_csv(files[1])
    cohort.assign(score=cohort.score.where(cohort.index % 2 == 0)).to_csv(files[1], index=False)
    run("sample", files[1], "--charts", 60, "--output", tmp_path / "first.csv")
    assert set(pd.read_csv(tmp_path / "first.csv").id.str[3:].astype(int) % 2) == {0}


def test_a_worklist_remembers_the_filter_that_it_was_drawn_under(run, files, tmp_path):
    run(
        "sample",
        files[1],
        "--only",
        "site=north",
        "--charts",
        60,
        "--output",
        first := tmp_path / "first.csv",
    )
    assert set(fill_in(first).ssroc_design) == {"ssroc-worklist/2 cuts= shares= only=site%3Dnorth"}
    assert "use --only site=north" in run("analyze", first, files[1])[2]
    assert len(ssroc.load(first, files[1], only="Site = north").labels) == 60


def test_a_version_2_worklist_opens_whole():
    """Drawn from the release's simulated cohort, with every fourth row marked as a case."""
    path, cohort = (
        Path(__file__).with_name("version-2.csv"),
        Path(__file__).parents[2] / "release/files/cohort.csv",
    )
    with pytest.raises(ssroc.InputError, match="sex"):
        ssroc.load(path, cohort)
    data, scores = ssroc.load(path, cohort, only="sex=f"), pd.read_csv(cohort, index_col="id").score
    assert data.labels.tolist() == [False, False, False, True] * 10
    assert data.labeled_scores.tolist() == scores[pd.read_csv(path).id].tolist()
