"""Every ordinary way of saving a table gives the values that were saved."""

import builtins
import gzip
import hashlib
import io
import json
import tempfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from ssroc.io.formats.any_format import read_table
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from ssroc.workflow.loading import load

SCORES = [0.91, 0.125, 0.531, 0.0007, 0.33, 0.07]
LABELS = [1, 0, None, 1, 0, None]
FRAME = pd.DataFrame({"score": SCORES, "label": pd.array(LABELS, dtype="Int64")})
CLEAN = "score,label\n0.91,1\n0.125,0\n0.531,\n0.0007,1\n0.33,0\n0.07,\n"
BODY = CLEAN.splitlines()[1:]


def lines(*rows):
    return "\n".join(rows) + "\n"


def rescored(write):
    return lines(
        "score,label", *(f"{write(s)},{row.split(',')[1]}" for s, row in zip(SCORES, BODY, strict=True))
    )


def with_notes(note):
    return lines("score,label,notes", *(f"{row},{note}" for row in BODY))


def assert_clean(dataset):
    assert dataset.labeled_scores.tolist() == [0.91, 0.125, 0.0007, 0.33]
    assert dataset.labels.tolist() == [True, False, True, False]
    assert dataset.unlabeled_scores.tolist() == [0.531, 0.07]
    (account,) = dataset.files
    assert sum(group.count for group in account.groups) == account.rows_read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


SHEET = [["score", "label"], *zip(SCORES, LABELS, strict=True)]
TEXTS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "titles": "Chart review, March\nVersion,2\n\n" + CLEAN,
    "padded titles": "Chart review,\n,\n" + CLEAN,
    "empty rows": CLEAN.replace("0.531", "\n,\n0.531") + "\n\n",
    "sql server": lines(
        "score,label", "-----,-----", *BODY, "", "(6 rows affected)", "", "Completion time: 9:00"
    ),
    "total": lines("id,score,label", *(f"p{i},{row}" for i, row in enumerate(BODY)), "Total,1.9667,2"),
    "write.csv": lines('"","score","label"', *(f'"{i + 1}",{row}' for i, row in enumerate(BODY))).replace(
        ",\n", ",NA\n"
    ),
    "write.table": lines('"score","label"', *(f'"{i + 1}",{row}' for i, row in enumerate(BODY))),
    "header spelling": CLEAN.replace("score,label", " SCORE , Gold_Standard "),
    "unfamiliar names": CLEAN.replace("score,label", "PheNorm,T2DM"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": rescored(lambda s: f'"{s}"'.replace(".", ",")),
    "percent": rescored(lambda s: f"{100 * s:.2f} %"),
    "exponents": rescored(lambda s: f"{s:.3E}"),
    "spaces": CLEAN.replace(",", " , "),
    "short rows": CLEAN.replace(",\n", "\n"),
    "trailing separators": lines("score,label", *(row + "," for row in BODY)),
    "cells that span lines": with_notes('"seen, twice\nsaid ""no"" today"'),
    "inch marks": with_notes('5" scar'),
    "semicolons in notes": with_notes("a;b;c"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(form):
    assert_clean(load(TEXTS[form].encode()))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    content = with_notes("José").encode(encoding)
    assert_clean(load(content))
    assert read_table(content).column("notes")[0].as_py() == "José"


def test_a_guessed_code_page_is_noted_and_can_be_changed():
    content = with_notes("да").encode("cp1251")
    assert "Windows-1252" in load(content).notes[0]
    assert read_table(content, encoding="cp1251").column("notes")[0].as_py() == "да"
    with pytest.raises(Question) as raised:
        read_table(content, encoding="utf-8")
    assert raised.value.field == "encoding"


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n0.25\n",
        "0,5\n0,25\n",
        "NA\n0.5\n0.25\n",
        "Scores for March\n\nrisk\n0,5\n0,25\n\n(2 rows)\n",
        '"","x"\n"1",0.5\n"2",0.25\n',
        ",0\n0,0.5\n1,0.25\n",
    ],
)
def test_a_single_column_of_scores(text):
    assert load(CLEAN.encode(), text.encode()).unlabeled_scores.tolist() == [0.5, 0.25]


def test_a_table_without_a_header_keeps_its_first_row():
    assert_clean(load(lines(*BODY).encode()))


def test_gzip_and_parquet():
    assert_clean(load(gzip.compress(CLEAN.encode())))
    assert_clean(load(FRAME.to_parquet()))
    assert_clean(load(FRAME.astype({"label": "boolean"}).set_axis(list("abcdef")).to_parquet()))
    words = FRAME.assign(label=pd.Categorical(FRAME["label"].map({1: "yes", 0: "no"})), lists=[[1]] * 6)
    assert_clean(load(words.to_parquet()))


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta, pyreadstat.write_xport])
def test_statistical_formats_whatever_the_file_is_called(write, tmp_path):
    write(FRAME.astype(float), str(path := tmp_path / "scores.csv"))
    assert_clean(load(path))


def test_value_labels_that_reverse_the_coding_are_a_question(tmp_path):
    path = tmp_path / "reversed.sav"
    pyreadstat.write_sav(FRAME.astype(float), str(path), variable_value_labels={"label": {0: "yes", 1: "no"}})
    with pytest.raises(Question, match='"0" = "yes"'):
        load(path)
    assert load(path, case="yes").labels.tolist() == [False, True, False, True]


def test_excel_rows_are_numbered_as_the_sheet_shows_them():
    content = workbook(Data=[[], ["Chart review"], [], *SHEET, [], ["Checked in March"]], Empty=[])
    assert_clean(load(content))
    table = read_table(content)
    assert (table.first_row, table.preview(2)) == (5, [("0.91", "1"), ("0.125", "0")])


def test_several_sheets_are_a_question():
    content = workbook(Notes=[["Read me"]], Data=SHEET)
    with pytest.raises(Question) as raised:
        load(content)
    assert (raised.value.field, raised.value.options) == ("sheet", ("Notes", "Data"))
    with pytest.raises(Question) as raised:
        load(content, content, sheet="data")
    assert raised.value.field == "cohort_sheet"
    assert_clean(load(content, sheet="data"))


def test_a_number_stored_in_excel_never_has_a_thousands_separator():
    assert load(workbook(Data=[SHEET[0], [1.234, 1]]), decimal=",").labeled_scores.tolist() == [1.234]
    assert load(workbook(Data=[SHEET[0], ["1.234,5", 1]])).labeled_scores.tolist() == [1234.5]
    with pytest.raises(InputError, match="decimal mark"):
        load(workbook(Data=[SHEET[0], [1.234, 1], ["0,5", 0]]))


def test_the_table_describes_its_file():
    content = TEXTS["sep line"].encode("utf-16")
    table = read_table(content, name="a.csv")
    assert (table.name, table.description) == ("a.csv", "CSV, semicolons, UTF-16")
    assert (table.columns, table.n_rows) == (("score", "label"), 6)
    assert table.sha256 == hashlib.sha256(content).hexdigest()
    assert table.first_row == 2


def test_bytes_open_no_file(monkeypatch):
    contents = [CLEAN.encode(), gzip.compress(CLEAN.encode()), workbook(Data=SHEET), FRAME.to_parquet()]
    for content in contents:
        load(content)  # so that the imports are done
    monkeypatch.setattr(builtins, "open", None)
    monkeypatch.setattr(tempfile, "gettempdir", None)
    for content in contents:
        assert_clean(load(content))


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_of_many_blocks(line_end):
    scores = np.random.default_rng(0).random(300_000)
    rows = [f"{index},{score!r}" for index, score in enumerate(scores.tolist())]
    rows[200_000] = "200000,NA"
    dataset = load(CLEAN.encode(), line_end.join(["id,score", *rows, "(300000 rows affected)"]).encode())
    np.testing.assert_array_equal(dataset.unlabeled_scores, np.delete(scores, 200_000))
    assert [group.first_rows for group in dataset.files[1].groups if not group.used] == [
        (200_002,),
        (300_002,),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows"),
        (b"score,label\n", "no rows"),
        (b"--\n", "no rows"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a table"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (b"score,label\n0,5,1\n0,25,0\n", "Row 2 has 3 cells"),
        (b'score,label,notes\n0.5,1,"tall\n0.2,0,x\n0.3,0,y\n', "Row 2 has a quotation mark"),
        (b'score,label,notes\n0.5,1,"tall\n0.2,0,x\n0.3,0,"short\n0.4,1,z\n', "Row 2 has a quotation mark"),
        (b"score,label\n0.5,1\n0.4,1\n0.3,0\n0.2,0\n\nid,score,label\n1,0.5,1\n", "Row 7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: The file cannot be opened"):
        load(tmp_path / "absent.csv")


def test_single_precision_scores_are_the_numbers_shown():
    frame = FRAME.astype("float32")
    assert_clean(load(frame.to_parquet()))
    frame.to_stata(file := io.BytesIO(), write_index=False)
    assert_clean(load(file.getvalue()))


def test_the_first_value_of_a_bare_column_is_not_a_header():
    assert load(CLEAN.encode(), b"Y\nN\nyes\n").unlabeled_scores.tolist() == [1, 0, 1]
    for first in (b"0.5x", b"#DIV/0!"):
        with pytest.raises(InputError, match="row 1"):
            load(CLEAN.encode(), first + b"\n0.4\n")


@pytest.mark.parametrize("name", ["~scores.csv", "~$scores.csv", "caf\udce9.csv"])
def test_odd_file_names_reach_the_report(run, files, name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    try:
        files[0].rename(name)
    except (OSError, UnicodeError):
        pytest.skip("this file system has no such names")
    reports = "--report", f"{name}.pdf", "--report", f"{name}.html", "--study-phenotype", name
    status, out, _ = run("analyze", name, "--json", *reports)
    assert (status, json.loads(out)["files"][0]["name"]) == (0, name.replace("\udce9", "\ufffd"))
    assert "cannot be opened" in run("analyze", f"~absent{name}")[2]
    assert "cannot be written" in run("analyze", name, "--report", "x" * 300 + ".pdf")[2]
