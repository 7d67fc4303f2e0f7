"""What the long simulations share: the real cohorts, a runner that keeps finished cells, and tables."""

import argparse
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from ssroc.stats.settings import Settings
from ssroc.stats.simulation.populations import LabeledCohort
from ssroc.stats.simulation.reviews import Trial, cell_seed, repeat, summarise

ROOT = Path(__file__).resolve().parents[1]
# Fewer replicates than the default, for the studies with the most cells.
QUICK = Settings(replicates=200)
COHORT_FILES = {
    "HbA1c": "nhanes_hba1c_diabetes.csv",
    "cotinine": "nhanes_cotinine_smoking.csv",
    "creatinine": "nhanes_creatinine_kidney.csv",
    "admissions": "diabetes130_readmission.csv",
    "ECG": "ecg_two_cardiologists.csv",
    "stroke": "ist_stroke_sites.csv",
    "SUPPORT": "support2_physician.csv",
}
FIRST_COHORTS = ("HbA1c", "cotinine", "creatinine", "admissions")
FURTHER_COHORTS = ("stroke", "SUPPORT")
METRIC_NAMES = {
    "auc": "AUC",
    "threshold_percentile": "Cut-off",
    "tpr": "TPR",
    "fpr": "FPR",
    "ppv": "PPV",
    "npv": "NPV",
    "prevalence": "Prev.",
    "f1": "F1",
    "lr_positive": "LR+",
    "lr_negative": "LR−",
}

# Workers on glibc then reuse their arrays' memory, which takes a third off a long run.
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**30))
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**30))


def options(description: str | None, datasets: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--datasets", type=int, default=datasets, help="simulated reviews a cell")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the real cohorts")
    parser.add_argument("--resume", action="store_true", help="keep the cells that an earlier run finished")
    parser.add_argument("--only", nargs="+", metavar="PART", help="run just these parts")
    return parser.parse_args()


def read_cohort(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / COHORT_FILES[name])


def real_cohorts(
    folder: Path, column: str = "score", names: Sequence[str] = FIRST_COHORTS
) -> dict[str, LabeledCohort]:
    """Those that are there. docs/validation.md says how to get them."""
    present = [name for name in names if (folder / COHORT_FILES[name]).exists()]
    if absent := [name for name in names if name not in present]:
        print(f"Not in {folder}, so left out: {', '.join(absent)}", file=sys.stderr)
    frames = {name: read_cohort(folder, name).dropna(subset=column) for name in present}
    return {
        name: LabeledCohort(frame[column].to_numpy(float), frame["label"].to_numpy() == 1)
        for name, frame in frames.items()
    }


def run_cells(
    study: str,
    cells: Mapping[tuple[str, str, int], Trial],
    run: argparse.Namespace,
    summary: Callable[[pd.DataFrame], pd.DataFrame] = summarise,
) -> pd.DataFrame:
    """Summarise each (part, setting, n). Parts of one setting and size see the same simulated cohorts."""
    folder = ROOT / "build/benchmarks" / f"{study}-{run.datasets}"
    folder.mkdir(parents=True, exist_ok=True)
    summaries, cells = [], {key: trial for key, trial in cells.items() if not run.only or key[0] in run.only}
    for (part, setting, n), trial in tqdm(cells.items(), desc=study):
        path = folder / f"{part}-{setting}-{n}.csv"
        if not (run.resume and path.exists()):
            summary(repeat(trial, run.datasets, cell_seed(0, setting, n))).to_csv(path, index=False)
        summaries.append(pd.read_csv(path).assign(part=part, setting=setting, n=n))
    return pd.concat(summaries, ignore_index=True)


def by_metric(rows: pd.DataFrame, index: str | list[str], values: str, combine: str = "mean") -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame()
    table = rows.pivot_table(values, index, "metric", aggfunc=combine, sort=False)
    return table[[key for key in METRIC_NAMES if key in table]].rename(columns=METRIC_NAMES)


def show(title: str, table: pd.DataFrame, digits: int = 1) -> None:
    """Print a Markdown table."""

    def text(value: object) -> str:
        if isinstance(value, float):
            return "–" if np.isnan(value) else f"{value:.{digits}f}"
        return str(value)

    table = table.reset_index()
    lines = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(map(text, line)) + " |")
