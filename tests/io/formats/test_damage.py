"""Whatever is wrong with a file, the reader gives a sound result or an InputError."""

import gzip
import io
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ssroc.io.dataset.building import build_dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.decision import decide_roles
from ssroc.io.formats.any_format import read_table
from ssroc.stats.errors import InputError

ROUNDS = int(os.environ.get("SSROC_DAMAGE_ROUNDS", "150"))
FRAME = pd.DataFrame(
    {"id": list("abcdef"), "score": [0.9, 0.1, 0.5, 12.0, 0.3, 0.7], "label": [1, 0, None, 1, 0, None]}
)
NAMES = ["id", "score", "label", "count", "n", "x", "", "score_b", "mrn", "(column 1)", "2024"]
CELLS = [
    "1",
    "0",
    "1",
    "0",
    "",
    "2",
    "0.5",
    "1,234",
    "1.234",
    "yes",
    "NA",
    "5%",
    "1e308",
    "-1e308",
    "inf",
    "é",
]
SPLICES = [b'"', b",", b";", b"\t", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b" ", b"sep=", b"--", b"%"]


def check(rng, labeled, cohort):
    columns = {
        field: rng.choice([*NAMES, NO_COLUMN])
        for field in ("score", "label", "id", "count", "cohort_score", "cohort_id")
        if rng.random() < 0.05
    }
    choices = Choices(
        **columns,
        decimal=rng.choice([None, ".", ","]),
        repeated_ids=rng.choice([None, "merge", "drop-conflicts"]),
        leave_out=rng.choice([(), tuple(CELLS[5:])]),
    )
    try:
        tables = read_table(labeled), None if cohort is None else read_table(cohort)
    except InputError:
        return
    tables[0].preview()
    decide_roles(*tables, choices)
    try:
        dataset = build_dataset(*tables, choices)
    except InputError:
        return
    assert len(dataset.labeled_scores) == len(dataset.labels) > 0
    assert np.isfinite(dataset.labeled_scores).all()
    assert np.isfinite(dataset.unlabeled_scores).all()
    for account in dataset.files:
        assert sum(group.count for group in account.groups) == account.rows_read


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(content))
        kind = rng.random()
        if kind < 0.1:
            del content[at:]
        elif kind < 0.55:
            content[at : at + 1] = rng.randbytes(1)
        else:
            content[at : at + rng.randint(0, 4)] = rng.choice(SPLICES)
    return bytes(content)


def saved(kind, folder):
    if kind in ("sav", "por", "dta", "xport"):
        getattr(pyreadstat, f"write_{kind}")(FRAME, str(folder / kind))
        return (folder / kind).read_bytes()
    if kind == "xlsx":
        FRAME.to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
        return file.getvalue()
    if kind == "parquet":
        return FRAME.to_parquet()
    if kind == "zip":
        FRAME.to_csv(
            file := io.BytesIO(), index=False, compression={"method": "zip", "archive_name": "a.csv"}
        )
        return file.getvalue()
    if kind == "spaced":
        return FRAME.to_string(index=False).encode()
    text = FRAME.to_csv(index=False)
    return gzip.compress(text.encode(), mtime=0) if kind == "gzip" else text.encode(kind)


@pytest.mark.parametrize("kind", ["utf-8", "utf-16", "gzip", "zip", "spaced", "parquet"])
def test_damaged_files(kind, tmp_path):
    rng, sound = random.Random(0), saved(kind, tmp_path)
    for _ in range(ROUNDS):
        broken = damaged(rng, sound)
        check(rng, *rng.choice([(broken, None), (broken, sound), (sound, broken)]))


@pytest.mark.parametrize("kind", ["xlsx", "sav", "por", "dta", "xport"])
def test_damaged_files_of_the_compiled_readers(kind, tmp_path):
    """Fewer rounds, since each starts a process."""
    sound = saved(kind, tmp_path)
    with ThreadPoolExecutor(2) as pool:
        rngs = map(random.Random, range(ROUNDS // 10))
        list(pool.map(lambda rng: check(rng, damaged(rng, sound), None), rngs))


@pytest.mark.skipif(sys.platform == "win32", reason="this file does not crash the reader there")
def test_an_spss_file_that_crashes_its_reader_is_called_damaged():
    with pytest.raises(InputError, match="damaged"):
        read_table(Path(__file__).with_name("one-byte-changed.sav.gz"))


def jumbled(rng):
    header = rng.choice([rng.choices(NAMES, k=rng.randint(1, 4)), rng.sample(NAMES[:4], rng.randint(1, 4))])
    cells = CELLS[: rng.randint(4, len(CELLS))]
    rows = [header, *(rng.choices(cells, k=len(header)) for _ in range(rng.randint(0, 6)))]
    content = "\n".join(map(rng.choice(",;\t| ").join, rows[rng.random() < 0.1 :])).encode()
    return damaged(rng, content) if rng.random() < 0.3 else content


def test_jumbled_tables():
    rng = random.Random(0)
    for _ in range(4 * ROUNDS):
        check(rng, jumbled(rng), rng.choice([None, jumbled(rng)]))
