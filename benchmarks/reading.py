"""Time the reader against pyarrow's bare read of the same file, by its rows and by its columns.

Usage: python benchmarks/reading.py [ROWS ...]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from ssroc.io.formats.any_format import read_table
from ssroc.io.formats.limits import MAX_COLUMNS
from ssroc.workflow.loading import load

LABELED_ROWS = 200
WIDE_ROWS = 1_000
REPEATS = 3
FORMATS = {
    "csv": (
        partial(pyarrow.csv.write_csv, write_options=pyarrow.csv.WriteOptions(quoting_style="none")),
        pyarrow.csv.read_csv,
    ),
    "parquet": (pyarrow.parquet.write_table, pyarrow.parquet.read_table),
}


def fastest_seconds(jobs: list[Callable[[], object]]) -> list[float]:
    """The jobs take turns, so that a busy moment on the machine does not fall on one alone."""
    best = [float("inf")] * len(jobs)
    for _ in range(REPEATS):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def cohort_table(rows: int, with_ids: bool) -> pa.Table:
    rng = np.random.default_rng(0)
    cohort = pa.table({"score": rng.random(rows).round(9)})
    if with_ids:
        # Text in no order is the slow case for finding repeats.
        cohort = cohort.append_column("id", pa.array(rng.permutation(rows) + 10**8).cast(pa.string()))
    return cohort


def main(sizes: list[int]) -> None:
    print(f"{'rows':>12}  {'format':8}{'ids':5}{'pyarrow':>9}{'read_table':>19}{'load':>19}")
    with tempfile.TemporaryDirectory() as folder:
        labeled = Path(folder, "labeled.csv")
        for rows in sizes:
            for with_ids in (False, True):
                cohort = cohort_table(rows, with_ids)
                labels = pa.array(np.arange(LABELED_ROWS) % 2)
                pyarrow.csv.write_csv(cohort[:LABELED_ROWS].append_column("label", labels), labeled)
                for kind, (write, bare_read) in FORMATS.items():
                    path = Path(folder, f"cohort.{kind}")
                    write(cohort, path)
                    bare, *ours = fastest_seconds(
                        [partial(bare_read, path), partial(read_table, path), partial(load, labeled, path)]
                    )
                    timings = "".join(f"{seconds:9.3f} s ({seconds / bare:4.1f}x)" for seconds in ours)
                    print(f"{rows:12,}  {kind:8}{'yes' if with_ids else 'no':5}{bare:7.3f} s{timings}")


def wide_file(columns: int, name: str) -> bytes:
    """Simulated counts of codes, beside an id, a score and a label. One with no name must be found."""
    rng = np.random.default_rng(0)
    truth = rng.random(WIDE_ROWS) < 0.3
    labels = pa.array(truth * 1, mask=np.arange(WIDE_ROWS) >= LABELED_ROWS)
    own = {
        "id": rng.permutation(WIDE_ROWS) + 10**8,
        name: (rng.random(WIDE_ROWS) + truth / 2) / 1.5,
        "label": labels,
    }
    table = pa.table(own | {f"COD{at}": rng.poisson(0.2, WIDE_ROWS) for at in range(columns - len(own))})
    pyarrow.csv.write_csv(table, sink := pa.BufferOutputStream())
    return bytes(sink.getvalue())


def by_columns() -> None:
    print(f"{'columns':>12}  {'score':9}{'load':>9}{'a column':>12}{'against the narrowest':>23}")
    for name in ("score", "phenorm"):
        widths = (MAX_COLUMNS // 10, MAX_COLUMNS // 5, MAX_COLUMNS // 2, MAX_COLUMNS)
        times = fastest_seconds([partial(load, wide_file(width, name)) for width in widths])
        for width, seconds in zip(widths, times, strict=True):
            ratio = seconds / width / (times[0] / widths[0])
            print(f"{width:12,}  {name:9}{seconds:7.2f} s{1000 * seconds / width:9.2f} ms{ratio:22.2f}x")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1_000_000, 10_000_000])
    by_columns()
