"""A sound file is read, whatever is in the parts that are not used; or else its true cause is named."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

import ssroc
from ssroc.io.formats.any_format import read_table
from tests.io.dataset.test_quiet_errors import assert_right, table

FRAME = table()
CSV = FRAME.to_csv(index=False).encode()


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def book(change, frame=FRAME):
    workbook = openpyxl.Workbook()
    for row in [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]:
        workbook.active.append(row)
    change(workbook)
    return written(workbook.save)


def parquet(extra=None, **options):
    data = pa.Table.from_pandas(FRAME.astype({"id": str}))
    data = data if extra is None else data.append_column("extra", extra)
    return written(lambda file: pyarrow.parquet.write_table(data, file, **options))


def report(pages=1):
    head = ["id     score        label", "------ ------------ -----"]
    rows = [
        f"{row.id:<7}{row.score:<13}{'NULL' if np.isnan(row.label) else int(row.label)}"
        for row in FRAME.itertuples()
    ]
    lines = [line for page in np.array_split(rows, pages) for line in (*head, *page)]
    return "\r\n".join(
        [*lines, "", "(400 rows affected)", "", "Completion time: 2024-03-01T10:00:00"]
    ).encode()


def far_cell(workbook, sheet=None):
    (workbook.create_sheet(sheet) if sheet else workbook.active)["XFD1000000" if sheet else "XFD3"] = "stray"


def only_formatted(workbook):
    workbook.active["XFD1048576"].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")


def impossible_date(workbook):
    for row, value in ((2, 1e12), (3, -5)):
        workbook.active.cell(row, 4, value).number_format = "yyyy-mm-dd"


NOT_UTF8 = pa.Array.from_buffers(pa.string(), 400, pa.array([b"\xff"] * 400).buffers())
SOUND = {
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zstd": lambda: pa.compress(CSV, "zstd", asbytes=True),
    "zip": lambda: zipped({"export/scores.csv": CSV, "__MACOSX/._scores.csv": b"\0"}),
    "zipped workbook": lambda: zipped({"scores.xlsx": book(lambda _: None)}),
    "Feather": lambda: written(FRAME.to_feather),
    "delta text": lambda: parquet(use_dictionary=False, column_encoding={"id": "DELTA_BYTE_ARRAY"}),
    "delta lengths": lambda: parquet(use_dictionary=False, column_encoding={"id": "DELTA_LENGTH_BYTE_ARRAY"}),
    "unused text that is not UTF-8": lambda: parquet(NOT_UTF8),
    "unused date out of range": lambda: parquet(pa.array([2**31 - 1] * 400, pa.date32())),
    "formatted empty cell": lambda: book(only_formatted),
    "stray cell": lambda: book(far_cell),
    "unused impossible date": lambda: book(impossible_date),
    "unused formulas": lambda: book(lambda _: None, FRAME.assign(twice="=B2*2")),
    "database report": report,
    "database report in pages": lambda: report(3),
    "R's write.table": lambda: (
        FRAME.rename(index=lambda row: str(row + 1))
        .to_csv(sep=" ", na_rep="NA", quoting=2, index_label=False)
        .encode()
    ),
    "NumPy's savetxt": lambda: written(
        lambda file: np.savetxt(file, FRAME[["score", "label"]], header="score label")
    ),
    "aligned with blanks": lambda: FRAME.to_string(
        index=False, na_rep="", float_format="{:.9f}".format
    ).encode(),
    "aligned with an index": lambda: FRAME.to_string(float_format="{:.9f}".format).encode(),
    "single spaces with blanks": lambda: (
        FRAME[["id", "label", "score"]].to_csv(sep=" ", index=False).encode()
    ),
    "files end to end": lambda: b"".join(
        part.to_csv(index=False).encode("utf-8-sig") for part in (FRAME[:50], FRAME[50:])
    ),
    "header again in a sheet": lambda: book(
        lambda _: None, pd.concat([FRAME[:9], pd.DataFrame([list(FRAME)], columns=FRAME.columns), FRAME[9:]])
    ),
}


@pytest.mark.parametrize("kind", SOUND)
def test_it_gives_the_values_that_were_saved(kind):
    data = ssroc.load(SOUND[kind]())
    assert_right(data)
    assert sum(group.count for group in data.files[0].groups) == data.files[0].rows_read


def test_a_vast_unused_sheet_does_not_matter():
    assert_right(ssroc.load(book(lambda workbook: far_cell(workbook, "Notes")), sheet="Sheet"))


@pytest.mark.parametrize("kind", ["dta", "sav", "por", "xport"])
def test_an_unused_date_out_of_range_does_not_matter(kind, tmp_path):
    formats = {"when": {"dta": "%td", "xport": "DATE9."}.get(kind, "DATE11")}
    frame = FRAME.assign(when=np.r_[1e15, np.full(399, 20_000.0)])
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / kind), variable_format=formats)
    data = ssroc.load(tmp_path / kind)
    assert data.labeled_scores == pytest.approx(FRAME.score[:80], rel=1e-12)
    assert data.labels.tolist() == FRAME.label[:80].tolist()


def test_a_stata_date_stored_as_a_float(tmp_path):
    FRAME.assign(when=np.float32(20_000)).to_stata(path := tmp_path / "a.dta", write_index=False)
    path.write_bytes(path.read_bytes().replace(b"%9.0g", b"%td\0\0"))
    assert read_table(path).preview(1)[0][3] == str(datetime.date(1960, 1, 1) + datetime.timedelta(20_000))


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_folder_of_part_files(kind, tmp_path):
    for number, part in enumerate((FRAME[:150], FRAME[:0], FRAME[150:])):
        (folder := tmp_path / f"site={'ab'[number // 2]}").mkdir(exist_ok=True)
        getattr(part, f"to_{kind}")(folder / f"part-{number}.{kind}", index=False)
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part-0.crc").write_bytes(b"\0\1")
    assert_right(ssroc.load(tmp_path))
    assert len(ssroc.load(tmp_path, only="site=a").unlabeled_scores) == 70
    (tmp_path / "readme.csv").write_text("a,b\n1,2")
    with pytest.raises(ssroc.InputError, match="not parts of one table"):
        ssroc.load(tmp_path)


def test_a_transport_file_that_ends_within_a_row(tmp_path):
    pyreadstat.write_xport(FRAME, str(path := tmp_path / "a.xpt"))
    with pytest.raises(ssroc.InputError, match="cut short"):
        read_table(path.read_bytes()[:-160])


def locked_zip():
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.rindex(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


def tar(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))


OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: OFFICE + "EncryptedPackage".encode("utf-16-le"), "password"),
        (lambda: OFFICE + "WordDocument".encode("utf-16-le"), "document"),
        (lambda: zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "document"),
        (locked_zip, "password"),
        (lambda: zipped({"a.csv": CSV, "b.csv": CSV}), "several files"),
        (lambda: gzip.compress(b"X\n\0\0\0\3\0\4\2\1"), "write.csv"),
        (lambda: lzma.compress(b"RDX3\nX\n\0\0\0\3"), "write.csv"),
        (lambda: pickle.dumps(FRAME), "pickle"),
        (lambda: written(tar), "tar archive"),
        (
            lambda: book(lambda _: None, FRAME.assign(label="=1")),
            '"label" holds formulas with no saved value',
        ),
        (lambda: b"id score label\n1 0.5 1\n22 0.25\n3 0.125 0 x\n", "row 3 does not line up"),
    ],
)
def test_what_cannot_be_read_is_not_called_damaged(content, cause):
    with pytest.raises(ssroc.InputError, match=cause) as refused:
        ssroc.load(content())
    assert "damaged" not in str(refused.value)


@pytest.mark.parametrize(
    ("options", "message"), [({"sheet": 0}, "by its name"), ({"score": 1}, "name of one column")]
)
def test_a_number_where_a_name_is_wanted(options, message):
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.load(book(lambda _: None), **options)
