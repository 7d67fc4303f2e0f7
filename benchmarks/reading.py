"""Time the reader against pyarrow's bare read of the same file.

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
from ssroc.workflow.loading import load

LABELED_ROWS = 200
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


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1_000_000, 10_000_000])
