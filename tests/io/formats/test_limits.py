"""A file past a limit is refused before it takes the memory that reading it would."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from ssroc.io.formats import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")

CAPPED_READER = """
import re, resource, sys
from pathlib import Path
import pyarrow
from ssroc.io.formats.any_format import read_table
from ssroc.stats.errors import InputError

pyarrow.set_cpu_count(2)  # each thread's stack counts against the cap
read_table(b"score\\n1")
in_use = int(re.search(r"VmData:\\s+(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (in_use + 300_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        read_table(path)
    except InputError as error:
        print(error)
"""


def write_oversized(folder):
    with (folder / "bytes.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    (folder / "rows.csv").write_bytes(b"score\n" + b"1\n" * (limits.MAX_ROWS + 1))
    (folder / "columns.csv").write_text(
        "a," * limits.MAX_COLUMNS + "score\n" + "1," * limits.MAX_COLUMNS + "1"
    )
    (folder / "cells.csv").write_text("a," * 999 + "score\n" + "1,1\n" * (limits.MAX_CELLS // 1000 + 1))
    (folder / "unpacked.gz").write_bytes(
        gzip.compress(b"1\n" * 5_000_000) * (limits.MAX_UNPACKED_BYTES // 10**7 + 1)
    )

    million = pa.table({"score": pa.nulls(10**6, pa.float64())})
    with pyarrow.parquet.ParquetWriter(folder / "rows.parquet", million.schema) as writer:
        for _ in range(limits.MAX_ROWS // 10**6 + 1):
            writer.write_table(million)

    repeated = pa.DictionaryArray.from_arrays([0] * 100_000, ["x" * 100_000])
    pyarrow.parquet.write_table(pa.table({"notes": repeated}), folder / "text.parquet", store_schema=False)

    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "score", 1
    book.save(folder / "corner.xlsx")
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_BYTES + 1
    (folder / "unpacked.xlsx").write_bytes(file.getvalue())


def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    expected = {
        "bytes.csv": "2,000,000,000 bytes.",
        "rows.csv": "50,000,000 rows",
        "columns.csv": "5,000 columns",
        "cells.csv": "250,000,000 cells",
        "unpacked.gz": "2,000,000,000 bytes once unpacked",
        "rows.parquet": "50,000,000 rows",
        "text.parquet": "2,000,000,000 bytes once unpacked",
        "corner.xlsx": "30,000,000 cells",
        "unpacked.xlsx": "2,000,000,000 bytes once unpacked",
    }
    write_oversized(tmp_path)
    paths = [tmp_path / name for name in expected]
    result = subprocess.run([sys.executable, "-c", CAPPED_READER, *paths], capture_output=True, text=True)
    for path in paths:
        path.unlink()
    assert result.returncode == 0, result.stderr
    for message, (name, limit) in zip(result.stdout.splitlines(), expected.items(), strict=True):
        assert message.startswith(f"{name}: The file is over the limit of {limit}")


CAPPED_ANALYSIS = (
    CAPPED_READER[: CAPPED_READER.index("for path")]
    + """
import ssroc
for charts, replicates in [(2_000_000, 500), (100_000, 10_000), (100, 10**9)]:
    try:
        ssroc.analyze(range(charts), [0, 1] * (charts // 2), replicates=replicates)
    except InputError as error:
        print(error)
"""
)


def test_too_many_labels_or_replicates_are_refused_under_the_cap():
    refusals = subprocess.check_output([sys.executable, "-c", CAPPED_ANALYSIS], text=True).splitlines()
    assert len(refusals) == 3
    for refusal, limit in zip(refusals, ["100,000", "500 replicates", "10,000"], strict=True):
        assert limit in refusal
