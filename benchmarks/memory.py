"""Peak memory at the corners of the limits: a whole command with its report, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

BUDGET = 1.5e9
SIX = " ".join(f"--score s{index}" for index in range(6))
NARROW = "--bandwidth 0.002"
# Charts, unreviewed patients, and the command.
CORNERS = {
    "The default analysis": (150, 10_000, "analyze"),
    "500 charts, 10,000 replicates, bandwidth 0.002": (500, 100_000, f"analyze --replicates 10000 {NARROW}"),
    "5,000 charts, the same": (5000, 100_000, f"analyze --replicates 10000 {NARROW}"),
    "5,000 charts, 10,000 replicates, spline": (
        5000,
        100_000,
        "analyze --replicates 10000 --recalibration spline",
    ),
    "100,000 charts": (100_000, 1_000_000, "analyze"),
    "100,000 charts, bandwidth 0.2, Youden": (100_000, 1_000_000, "analyze --bandwidth 0.2 --youden"),
    "100,000 charts, spline, strata": (100_000, 1_000_000, "analyze --recalibration spline --strata 0,1"),
    "6 scores, 100,000 charts, 83 replicates": (100_000, 1_000_000, f"compare {SIX} --replicates 83"),
    "6 scores, 833 charts, 10,000 replicates, bandwidth 0.002": (
        833,
        100_000,
        f"compare {SIX} --replicates 10000 {NARROW}",
    ),
    "20 groups, 100,000 charts": (100_000, 1_000_000, "subgroups --group site"),
    "20 groups, 5,000 charts, 10,000 replicates, bandwidth 0.002": (
        5000,
        100_000,
        f"subgroups --group site --replicates 10000 {NARROW}",
    ),
}


def write_cohort(path, charts, unlabeled):
    rng, size = np.random.default_rng(0), charts + unlabeled
    labels = rng.random(size) < 0.3
    columns = {f"s{index}": rng.normal(1.5 * labels) for index in range(6)}
    columns |= {
        "site": rng.integers(20, size=size),
        "label": np.where(np.arange(size) < charts, labels, np.nan),
    }
    pd.DataFrame(columns).to_parquet(path)


def peak_of(command, folder):
    name, *flags = command.split()
    flags += [] if name == "compare" else ["--score", "s0"]
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "ssroc", name, "cohort.parquet", *flags, "--report", "report.pdf"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), time.perf_counter() - start


if __name__ == "__main__":
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (charts, unlabeled, command) in CORNERS.items():
            write_cohort(Path(folder) / "cohort.parquet", charts, unlabeled)
            peak, seconds = peak_of(command, folder)
            peaks.append(peak)
            print(f"| {name} | {peak / 1e6:,.0f} MB | {peak / peaks[0]:.1f} | {seconds:.0f} s |", flush=True)
    sys.exit(max(peaks) > BUDGET)
