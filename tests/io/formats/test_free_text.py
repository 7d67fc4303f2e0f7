"""What free text, spaces and other programs' habits do to a table: every row must still be read."""

import numpy as np
import pandas as pd
import pytest

import ssroc
from tests.io.dataset.test_quiet_errors import SCORES, assert_right, table


def test_stray_quotation_marks_swallow_no_rows():
    lines = table(note="none").to_csv(sep="\t", index=False).splitlines()
    lines[5], lines[40] = lines[5].replace("none", '"pt denies'), lines[40].replace("none", 'height 70"')
    assert_right(ssroc.load("\n".join(lines).encode()))
    assert_right(ssroc.load(table(note="one, two\nthree, a, b, c").to_csv(index=False).encode()))


def test_a_nul_in_free_text_stops_nothing():
    assert_right(ssroc.load(table(note="a-z").to_csv(index=False).encode().replace(b"a-z", b"a\0z", 1)))


@pytest.mark.parametrize("text", ["North Campus", "2024-01-01 10:00"])
@pytest.mark.parametrize("first_id", [100, 100_000])
def test_aligned_text_with_a_space_in_every_cell_of_a_column(text, first_id):
    frame = table(id=first_id + np.arange(400), site=text)
    assert_right(ssroc.load(frame.to_string(index=False, float_format="{:.20f}".format).encode()))


def test_ids_that_pandas_keeps_as_a_range():
    cohort = pd.DataFrame({"score": SCORES}, index=pd.RangeIndex(100, 500, name="id")).to_parquet()
    assert_right(ssroc.load(table()[:80], cohort))


def test_aligned_text_with_spaces_in_its_names():
    rows = [
        f"{row.id:<12}{row.score!r:<24}{'' if np.isnan(row.label) else int(row.label)}"
        for row in table().itertuples()
    ]
    assert_right(
        ssroc.load("\n".join([f"{'Patient ID':<12}{'Risk score':<24}Gold standard", *rows]).encode())
    )


def test_spaced_text_with_decimal_commas():
    assert_right(ssroc.load(table().to_csv(sep=" ", decimal=",", na_rep="NA", index=False).encode()))
