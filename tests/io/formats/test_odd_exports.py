"""Rows and bytes that are not patients' data, and JSON."""

import json

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.formats.any_format import read_table
from ssroc.io.question import Question
from ssroc.stats.errors import InputError

SCORES = np.random.default_rng(0).random(60).round(4)
ROWS = [f"{1000 + 7 * n},{score},{n % 2}" for n, score in enumerate(SCORES)]
HEADER = "mrn,score,label"


def text(*lines):
    return "\n".join(lines).encode()


def assert_right(content, left_out=0):
    data = ssroc.load(content)
    assert (data.labeled_scores.tolist(), len(data.unlabeled_scores)) == (SCORES.tolist(), 0)
    assert data.labels.tolist() == [False, True] * 30
    assert sum(group.count for group in data.files[0].groups if not group.used) == left_out


@pytest.mark.parametrize("total", [",{sum:.4f},", "All,{sum:.2f},30", ",{mean:.4f},0.5"])
def test_a_total_row(total):
    total = total.format(sum=SCORES.sum(), mean=SCORES.mean())
    assert_right(text(HEADER, *ROWS, total), 1)
    assert_right(text(HEADER, total, *ROWS), 1)


@pytest.mark.parametrize("last", [",0.5,1", ",999.5,1", f"1500,{SCORES.sum():.4f},1"])
def test_a_patient_is_no_total(last):
    assert read_table(text(HEADER, *ROWS, last)).n_rows == 61


def test_a_surveys_further_headers(tmp_path):
    more = ["Enter the MRN,Model output,Is it type 2 diabetes?", ",".join(['"{""ImportId"":""QID1""}"'] * 3)]
    assert_right(content := text(HEADER, *more, *ROWS), 2)
    (path := tmp_path / "a.csv").write_bytes(content)
    pd.read_csv(path).to_excel(path.with_suffix(".xlsx"), index=False)
    assert_right(path.with_suffix(".xlsx"), 2)
    with pytest.raises(InputError, match="row 2"):
        ssroc.load(text(HEADER, "999,high,maybe", *ROWS), leave_out="maybe")


def test_a_listing_with_a_title_on_each_page():
    lines = []
    for page in range(3):
        lines += ["\f" * bool(page) + f"      The SAS System    09:15 Monday, March 2, 2026   {page + 1}", ""]
        lines += ["   Obs     mrn     score    label", ""]
        lines += [
            "{:>6}{:>8}{:>10}{:>9}".format(n + 1, *ROWS[n].split(","))
            for n in range(20 * page, 20 * page + 20)
        ]
    assert_right(text(*lines), 11)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_stray_byte_matters_only_in_a_column_that_is_used(mark):
    content = mark + text(f"{HEADER},site", *(f"{row},north" for row in ROWS)).replace(
        b"north", b"n\x9drth", 1
    )
    assert_right(content)
    with pytest.raises(Question) as asked:
        ssroc.load(content, id="site")
    assert asked.value.field == "encoding"
    assert read_table(content, encoding="mac-roman").preview()[0][-1] == "nùrth"


@pytest.mark.parametrize("orient", [{"lines": True}, {"indent": 2}])
def test_json_records(orient):
    frame = pd.DataFrame([row.split(",") for row in ROWS], columns=HEADER.split(",")).astype(float)
    assert_right(frame.to_json(orient="records", **orient).encode())


@pytest.mark.parametrize("is_record", [False, True])
def test_a_language_models_batch(is_record):
    def line(n):
        answer = ["**No**", "Yes."][n % 3 == 0]
        content = f"```json\n{json.dumps({'prediction': answer})}\n```" if is_record else answer
        body = {"id": f"chat-{n}", "choices": [{"index": 0, "message": {"content": content}}]}
        return json.dumps({"id": f"batch_{n}", "custom_id": str(10**17 + 7 * n), "response": {"body": body}})

    labeled = text("mrn,label", *(f"{10**17 + 7 * n},{n % 2}" for n in range(30)))
    data = ssroc.load(labeled, text(*map(line, reversed(range(90)))))
    assert (data.labeled_scores.tolist(), len(data.unlabeled_scores)) == ([1, 0, 0] * 10, 60)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"a": 1}\n{"a": 2}\n{"a": ', "Line 3"),
        (b'{"a": [1, 2]}', "one record"),
        (b'{"a":' * 9000, "nested"),
    ],
    ids=range(3),
)
def test_json_that_is_no_table(content, message):
    with pytest.raises(InputError, match=message):
        read_table(content)
