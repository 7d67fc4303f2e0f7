"""A simulated REDCap, which lists and exports records by name whatever order they were imported in."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssroc
from tests.cohorts import simulate
from tests.release.program import FILES

SCORES, LABELS = simulate(3150, 0)[:2]


@pytest.fixture
def project(run, tmp_path):
    """Draws a round, and returns its blank export and the dictionary."""

    def draw(*flags):
        output = tmp_path / f"r{len(list(tmp_path.iterdir()))}.csv"
        status, _, draw.told = run("sample", *flags, "--redcap", "--output", output)
        assert status == 0, draw.told
        fields = pd.read_csv(output.with_stem(f"{output.stem}-dictionary"), index_col=0)
        records = pd.read_csv(output)
        export = records.reindex(columns=fields.index.union(records.columns, sort=False))
        return export.sort_values("record_id", ignore_index=True).assign(chart_review_complete=0), fields

    return draw


def truth(export):
    return LABELS[export.patient_id.str[3:].astype(int)].astype(int)


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("reviewers", [1, 2, 3])
@pytest.mark.parametrize("is_first", [False, True])
def test_there_and_back(project, files, labelled, reviewers, is_first):
    for path in files:
        pd.read_csv(path).rename(columns={"id": "mrn"}).to_csv(path, index=False)
    export, fields = project(*files[is_first:], "--charts", 50, "--split", reviewers)
    assert (fields.shape[1], fields["Field Annotation"].iloc[-1]) == (17, "@READONLY")
    export["verdict"] = truth(export)
    export.loc[export.patient_id.drop_duplicates(keep=False).index[:2], "verdict"] = [8, 9]
    export["chart_review_complete"] = np.where(export.verdict == 0, 0, 2)
    if labelled:
        choices = fields.at["verdict", "Choices, Calculations, OR Slider Labels"].split(" | ")
        export["verdict"] = export.verdict.astype(str).map(dict(choice.split(", ") for choice in choices))
        export["chart_review_complete"] = export.chart_review_complete.map({0: "Incomplete", 2: "Complete"})
        export = export.rename(columns={**fields["Field Label"], "chart_review_complete": "Complete?"})
    content = export.to_csv(index=False).encode()
    data = ssroc.load(content, files[1]) if is_first else ssroc.load(*files, worklists=content)
    assert len(data.labels) == 48 + 150 * (not is_first)
    assert data.labels.tolist() == pd.Series(LABELS, SCORES)[data.labeled_scores].tolist()
    assert ["(unsure: 1; unavailable: 1)" in item.message for item in data.warnings] == [True]
    assert (data.agreement and data.agreement.pairs) == (None if reviewers == 1 else 10)


@pytest.mark.parametrize("reviewers", [1, 2, 3])
def test_each_reviewer_meets_the_records_in_reading_order(run, project, files, tmp_path, reviewers):
    flags = files[1], "--charts", 120, "--split", reviewers
    export, fields = project(*flags)
    run("sample", *flags, "--output", tmp_path / "w.csv")
    lists = [pd.read_csv(path).id.tolist() for path in sorted(tmp_path.glob("w*.csv"))]
    whose = export.record_id.str[-3:] if reviewers == 2 else export.get("redcap_data_access_group")
    assert export.groupby(np.zeros(120) if whose is None else whose).patient_id.agg(list).tolist() == lists
    assert not export.record_id.str.contains("MRN").any()
    assert fields["Identifier?"].dropna().index.tolist() == ["patient_id", "notes"]
    # Double data entry merges the records that share a name, and knows persons 1 and 2 only.
    assert (
        export.groupby(export.record_id.str.removesuffix("--1").str.removesuffix("--2"))
        .patient_id.nunique()
        .max()
        == 1
    )
    assert export.record_id.is_unique
    assert export.record_id.str.contains("--").any() == (reviewers == 2)
    assert ("administrator" in project.told, "Data Access Group" in project.told) == (
        reviewers > 1,
        reviewers > 2,
    )


def test_codes_that_a_program_has_written_as_decimals(project, files):
    export = project(files[1], "--charts", 5)[0].assign(verdict=[1, 0, 8, 9, np.nan])
    data = ssroc.load(export.to_csv(index=False).encode(), files[1])
    assert data.labels.tolist() == [True, False]
    assert "(unsure: 1; unavailable: 1)" in data.warnings[0].message


def test_two_draws_never_share_a_record(project, files):
    one, other = (project(files[1], "--charts", 30, "--seed", seed)[0] for seed in (1, 2))
    assert not set(one.record_id) & set(other.record_id)


def test_later_exports_correct_records_and_settle_them(project, files, tmp_path):
    first = project(files[1], "--charts", 20)[0].assign(verdict=[8, *[1, 0] * 9, 1])
    first.to_csv(path := tmp_path / "export.csv", index=False)
    third = project(path, files[1], "--unresolved")[0].assign(verdict=0)
    assert not set(third.record_id) & set(first.record_id)
    later = pd.concat([first.assign(verdict=first.verdict.mask(first.index == 1, 0)), third])
    data = ssroc.load(path, files[1], worklists=later)
    assert (data.labels[:3].tolist(), len(data.labels), data.agreement) == ([False] * 3, 20, None)

    double = project(files[1], "--charts", 10, "--split", 2, "--twice", 1)[0]
    double["verdict"] = [1, 0, 0, 0] + [1, 1, 0, 0] * 4
    merged = double[:1].assign(record_id=double.record_id[0].removesuffix("--1"), verdict=1)
    assert len(ssroc.load(double, files[1]).labels) == 9
    assert ssroc.load(double, files[1], worklists=merged).labels.tolist() == [True, False] * 5


def test_one_project_can_hold_records_of_both_layouts(project):
    old, cohort = pd.read_csv(FILES / "redcap-one.csv"), FILES / "cohort.csv"
    new = project(FILES / "redcap-one.csv", cohort, "--charts", 10, "--random")[0].assign(verdict=1)
    before, after = (ssroc.load(rows, cohort).labels for rows in (old, pd.concat([old, new])))
    assert after.tolist() == before.tolist() + [True] * 10


def hashed(export):
    return export.assign(record_id=[hashlib.md5(name.encode()).hexdigest() for name in export.record_id])


@pytest.mark.parametrize(
    ("is_released", "restrict"),
    [
        (False, lambda rows: rows.drop(columns=["patient_id", "notes"])),
        (False, lambda rows: rows.drop(columns=["patient_id", "notes", "ssroc_design"])),
        (False, lambda rows: hashed(rows).drop(columns=["patient_id", "notes", "ssroc_design"])),
        (False, hashed),
        (True, hashed),
        (True, lambda rows: hashed(rows).drop(columns=["notes", "ssroc_design"])),
    ],
)
def test_an_export_without_full_rights_is_named_as_such(run, project, tmp_path, is_released, restrict):
    cohort, path = FILES / "cohort.csv", tmp_path / "export.csv"
    export = pd.read_csv(FILES / "redcap-one.csv") if is_released else project(cohort, "--charts", 20)[0]
    restrict(export.assign(verdict=export.index % 2)).to_csv(path, index=False)
    for given in ([path, cohort], [FILES / "labeled.csv", cohort, "--worklist", path]):
        status, _, told = run("analyze", *given)
        assert (status, "Full Data Set" in told) == (2, True), told


def test_ids_that_are_themselves_hashes_are_not_taken_for_that():
    export, cohort = pd.read_csv(FILES / "redcap-one.csv"), pd.read_csv(FILES / "cohort.csv")
    coded = cohort.assign(id=hashed(cohort.assign(record_id=cohort.id)).record_id)
    assert ssroc.load(hashed(export), coded).labels.tolist() == ssroc.load(export, cohort).labels.tolist()


def test_a_version_4_export_opens_whole():
    """Drawn from the release's simulated cohort, with the four verdicts in turn."""
    path, cohort = Path(__file__).with_name("version-4.csv"), pd.read_csv(FILES / "cohort.csv")
    data, rows = ssroc.load(path, cohort), pd.read_csv(path).query("verdict < 2")
    assert data.labels.tolist() == [True, False] * 5
    assert data.labeled_scores.tolist() == cohort.set_index("id").score[rows.patient_id].tolist()


def test_a_released_export_that_lost_its_free_text_is_told_so():
    export = pd.read_csv(FILES / "redcap-one.csv").drop(columns=["notes", "ssroc_design"])
    with pytest.raises(ssroc.InputError, match="Full Data Set"):
        ssroc.load(FILES / "labeled.csv", FILES / "cohort.csv", worklists=export)


@pytest.mark.parametrize("charts", [1, 2])
def test_a_wave_too_small_for_every_reader_still_fits_the_teams_project(project, files, charts):
    export, _ = project(files[1], "--charts", charts, "--split", 3, "--twice", 0)
    assert export.redcap_data_access_group.tolist() == ["reviewer_1", "reviewer_2"][:charts]
    assert "Put each reviewer in their group" in project.told
