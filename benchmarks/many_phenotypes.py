"""Many phenotypes on one review: the averages' coverage, the charts that sharing saves, and speed.

The first two use the six findings of Ribeiro et al.'s ECGs, resampled to 20,000 patients.
"""

import contextlib
import io
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from harness import options, run_cells, show
from scipy.optimize import minimize_scalar

import ssroc
from ssroc.cli import main as command
from ssroc.stats.analysis.entry import run
from ssroc.stats.comparing.averages import MACRO, MICRO, Reviewed, averages
from ssroc.stats.data.design import StatedDesign
from ssroc.stats.data.sample import Patients
from ssroc.stats.settings import Settings

FINDINGS = ("1dAVb", "RBBB", "LBBB", "SB", "AF", "ST")
PATIENTS = 20_000
KEYS = ("tpr", "specificity", "ppv", "npv", "f1")
SHARED = {"shared, 30 each and 220": (30, 220), "shared, 50 each and 500": (50, 500)}


def rates(tp, fp, fn, tn):
    return np.array(
        [tp / (tp + fn), tn / (tn + fp), tp / (tp + fp), tn / (tn + fn), 2 * tp / (2 * tp + fp + fn)]
    )


def strata_of(flags):
    order = np.argsort(flags.sum(axis=1), kind="stable")
    return np.select(list(flags[order]), order, len(flags))


@dataclass(frozen=True)
class Trial:
    flags: np.ndarray
    labels: np.ndarray
    design: str
    charts: int

    def __call__(self, rng):
        cells = [
            (side & kind).sum(axis=1)
            for side in (self.flags, ~self.flags)
            for kind in (self.labels, ~self.labels)
        ]
        truth = {MACRO: rates(*cells).mean(axis=1), MICRO: rates(*(cell.sum() for cell in cells))}
        rows = rng.integers(self.flags.shape[1], size=PATIENTS)
        flags, labels = self.flags[:, rows], self.labels[:, rows]
        read, strata = np.arange(self.charts), strata_of(flags)
        if self.design in SHARED:
            each, none = SHARED[self.design]
            read = np.concatenate(
                [np.flatnonzero(strata == at)[: none if at == 6 else each] for at in range(7)]
            )
        rest = np.delete(np.arange(PATIENTS), read)
        design = StatedDesign((strata[np.append(read, rest)],) if self.design in SHARED else ())
        results = [
            run(
                *Patients(own[read] * 1.0, cases[read], own[rest] * 1.0, design=design).prepared(
                    Settings(replicates=200)
                )
            )
            for own, cases in zip(flags, labels, strict=True)
        ]
        found = []
        for method in ("supROC", "ssROC"):
            for row in averages([Reviewed(one, read) for one in results], method).to_dict("records"):
                if row["metric"] in KEYS and row["phenotypes"] == len(FINDINGS):
                    true = truth[row["average"]][KEYS.index(row["metric"])]
                    found.append({"method": method, "average": row["average"], "metric": row["metric"]})
                    found[-1] |= {
                        "covered": row["lower"] <= true <= row["upper"],
                        "width": row["upper"] - row["lower"],
                    }
        return found


def variance(flags, labels, strata, charts):
    """Of the sensitivity and the PPV under stratified sampling, by linearisation. `charts` are by stratum."""
    found = []
    for under in (labels, flags):
        influence = ((flags & labels) - (flags & labels).sum() / under.sum() * under) / under.mean()
        parts = [
            (strata == at).mean() ** 2 * influence[strata == at].var() / size
            for at, size in enumerate(charts)
        ]
        found.append(sum(parts))
    return np.array(found)


def charts_needed(flags, labels):
    """At the same mean variance of sensitivity and PPV, with each design at its best split."""
    strata = strata_of(flags)

    def separate(share):  # 1,000 charts in all
        sizes = np.array([1 - share, share]) * 1000 / len(flags)
        return np.mean(
            [variance(own, cases, own * 1, sizes) for own, cases in zip(flags, labels, strict=True)]
        )

    def shared(share):
        sizes = np.append(np.full(len(flags), share / len(flags)), 1 - share) * 1000
        return np.mean(
            [variance(own, cases, strata, sizes) for own, cases in zip(flags, labels, strict=True)]
        )

    apart, together = (minimize_scalar(one, bounds=(0.01, 0.99)) for one in (separate, shared))
    print(f"\nOne shared review needs {together.fun / apart.fun:.0%} of the charts of six separate ones.")
    print(f"Of its charts {together.x:.0%} are flagged, and of theirs {apart.x:.0%}.")


def speed():
    rng = np.random.default_rng(0)
    labels = rng.random((20, PATIENTS)) < 0.2
    ids = {"id": rng.permutation(PATIENTS) + 10**6}
    cohort = pd.DataFrame(
        ids | {f"p{at}_score": rng.normal(2 * own).round(4) for at, own in enumerate(labels)}
    )
    charts = pd.DataFrame(ids | {f"p{at}_label": own * 1 for at, own in enumerate(labels)})[:200]
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, name)) for name in ("charts.csv", "cohort.csv")]
        for path, table in zip(files, (charts, cohort), strict=True):
            table.to_csv(path, index=False)

        def singly():
            for at in range(20):
                result = ssroc.analyze(ssroc.load(*files, label=f"p{at}_label", score=f"p{at}_score"))
                _ = result.to_frame(derived=True), result.warnings

        def together():
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
                assert command(["phenotypes", *files]) == 0

        best = [np.inf, np.inf]
        for at, job in [*enumerate([singly, together])] * 3:
            start = time.perf_counter()
            job()
            best[at] = min(best[at], time.perf_counter() - start)
    print(f"\nTwenty phenotypes take {best[1] / best[0]:.2f} times twenty single analyses ({best[1]:.1f} s).")


def main():
    said = options(__doc__, 400)
    if said.only != ["speed"]:
        ecgs = pd.read_csv(said.data / "ecg_six_findings.csv")
        flags, labels = (
            ecgs[[f"{name}_{kind}" for name in FINDINGS]].to_numpy().T == 1 for kind in ("flag", "true")
        )
        designs = {
            "random, 400": 400,
            "random, 800": 800,
            **{name: 6 * each + none for name, (each, none) in SHARED.items()},
        }
        cells = {
            (name, "ECG", charts): Trial(flags, labels, name, charts) for name, charts in designs.items()
        }
        rows = run_cells(
            "many_phenotypes",
            cells,
            said,
            lambda own: own.groupby(["method", "average", "metric"], as_index=False).mean(),
        )
        table = (
            100 * rows.pivot_table("covered", ["part", "method", "average"], "metric", sort=False)[list(KEYS)]
        )
        show("Coverage", table.assign(mean=table.mean(axis=1)))
        print(f"\nMean coverage: {100 * rows['covered'].mean():.1f}%")
        charts_needed(flags, labels)
    if not said.only or "speed" in said.only:
        speed()


if __name__ == "__main__":
    main()
