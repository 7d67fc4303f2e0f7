"""Public files from other programs, against the figures that their publishers give."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.rows.attributes import numbers_of
from ssroc.io.formats.any_format import read_table
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from ssroc.workflow.loading import load

SHARED = Path(__file__).resolve().parents[4] / "shared"
FORMATS = SHARED / "formats"

pytestmark = pytest.mark.skipif(not FORMATS.is_dir(), reason="the public files in ../shared are absent")


def cells(name, column):
    table = read_table(FORMATS / name)
    return [row[table.columns.index(column)] for row in table.preview(table.n_rows)]


@pytest.mark.parametrize(
    "name", ["nhanes_hba1c_diabetes", "nhanes_cotinine_smoking", "diabetes130_readmission"]
)
def test_clean_files_need_no_choice(name):
    path = SHARED / "data" / f"{name}.csv"
    dataset, expected = load(path), pd.read_csv(path)
    np.testing.assert_array_equal(dataset.labeled_scores, expected["score"])
    np.testing.assert_array_equal(dataset.labels, expected["label"])


def test_partial_labels():
    dataset = load(SHARED / "data" / "phecap_ehr_partial_labels.csv", score="main icd")
    assert (len(dataset.labels), np.count_nonzero(dataset.unlabeled_scores == 0)) == (181, 5836)


def test_sas_transport_zeros_stay_zero():
    assert Counter(cells("nhanes_COT_J.xpt", "LBDCOTLC")) == {"0": 4669, "1": 2432, "": 835}


def test_sas_special_missing_values():
    assert cells("haven_tagged-na.sas7bdat", "x") == ["1", "2", "3", "4", "5", "", "", ""]


def test_spss_labels_join_sas_scores():
    paths = FORMATS / "nhanes_KIQ_U_J.sav", FORMATS / "nhanes_GHB_J.xpt"
    with pytest.raises(Question) as raised:
        load(*paths, label="KIQ022")
    assert raised.value.counts == {"1": 223, "2": 5337, "9": 9}
    dataset = load(*paths, label="KIQ022", case=1, leave_out=9)
    scores = pd.read_sas(paths[1]).set_index("SEQN")["LBXGH"]
    np.testing.assert_allclose(dataset.labeled_scores, scores[numbers_of(dataset, "SEQN").labeled])
    assert len(dataset.labels) + len(dataset.unlabeled_scores) == scores.count()


def test_stata():
    assert cells("abm.dta", "abm").count("") == 80
    expected = pd.read_stata(FORMATS / "indo_rct_pep.dta")
    with pytest.raises(Question, match="1 id on more than one row"):
        load(FORMATS / "indo_rct_pep.dta", score="age", case="yes")
    assert expected["subject"].duplicated().sum() == 1
    dataset = load(FORMATS / "indo_rct_pep.dta", score="age", case="yes", id=NO_COLUMN)
    np.testing.assert_array_equal(dataset.labeled_scores, expected["age"])
    np.testing.assert_array_equal(dataset.labels, expected["outcome"] == "yes")


def test_a_workbook_with_titles_and_footers():
    path, options = FORMATS / "messy_aki.xlsx", {"label": "av fistula", "id": NO_COLUMN}
    dataset = load(path, score="admission gfr", **options)
    assert (len(dataset.labels), dataset.labels.sum(), dataset.labeled_scores[0]) == (20, 2, 17)
    with pytest.raises(InputError, match=r"row 7.*19 but poor collection"):
        load(path, score="DAY2GFR", **options)


def test_a_redcap_export_with_several_rows_an_id():
    path = FORMATS / "redcap_longitudinal.csv"
    expected = pd.read_csv(path).groupby("study_id")[["bmi", "sex"]].first()
    dataset = load(path, score="bmi", label="sex", repeated_ids="merge")
    assert dataset.labeled_scores.tolist() == expected["bmi"].tolist()
    assert dataset.labels.tolist() == (expected["sex"] == 1).tolist()


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("delta_byte_array.parquet", pd.read_parquet),
        ("delta_length_byte_array.parquet", pd.read_parquet),
        ("calamine_issue_174.xlsx", pd.read_excel),
    ],
)
def test_against_pandas(name, read):
    expected = read(
        FORMATS / name, **({"dtype": str, "engine": "openpyxl"} if "xlsx" in name else {})
    ).fillna("")
    assert read_table(FORMATS / name).preview(2000) == [
        tuple(map(str.strip, row)) for row in expected.to_numpy()
    ]


@pytest.mark.parametrize("name", ["calamine_issues.ods", "calamine_issues.xlsb"])
def test_other_workbooks(name):
    assert read_table(FORMATS / name, sheet="issue2").preview() == [("1", "a"), ("2", "b"), ("3", "c")]


@pytest.mark.parametrize("name", ["calamine_pass_protected.xlsx", "calamine_issue_385.xls"])
def test_a_password_is_named(name):
    with pytest.raises(InputError, match="password"):
        read_table(FORMATS / name)


@pytest.mark.parametrize(
    ("name", "rows"), [("haven_datetime-d.dta", 1), ("haven_datetime.sav", 2), ("pyreadstat_sample.por", 5)]
)
def test_awkward_dates_and_spss_portable(name, rows):
    assert read_table(FORMATS / name).n_rows == rows
