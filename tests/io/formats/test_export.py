"""Exported text cannot be a formula, and numbers stay numbers."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from ssroc.io.formats.export import to_csv


def cells(frame, delimiter=","):
    return list(csv.reader(io.StringIO(to_csv(frame).decode("utf-8-sig"), newline=""), delimiter=delimiter))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a\n"=1', "a,=1"]
)
def test_no_cell_or_header_starts_a_formula(text, delimiter):
    frame = pd.DataFrame(
        {text: [text], "category": pd.Categorical([text]), "mixed": np.array([text], object)}
    )
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in cells(frame, delimiter) for cell in row)


def test_ordinary_values_are_unchanged():
    frame = pd.DataFrame(
        {"name": ['José, "Jo"', None], "x": [-0.1 - 0.2, np.nan], "n": pd.array([-3, None], dtype="Int64")}
    )
    assert to_csv(frame).startswith(b"\xef\xbb\xbf")
    assert cells(frame) == [["name", "x", "n"], ['José, "Jo"', "-0.30000000000000004", "-3"], ["", "", ""]]
