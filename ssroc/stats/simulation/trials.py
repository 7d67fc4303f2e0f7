"""Repeat a seeded trial many times on all cores, and summarise its estimates against the truth."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from ssroc.stats.errors import InputError

Row: TypeAlias = dict[str, float | str]
Trial: TypeAlias = Callable[[np.random.Generator], list[Row]]
Progress: TypeAlias = Callable[[int], object]

_BATCH = 25
_MOST_REDRAWS = 200


def repeat(
    trial: Trial, times: int, seed: list[int], jobs: int = -1, progress: Progress | None = None
) -> pd.DataFrame:
    """All the trials' rows. Each trial has its own seed, so the number of cores changes nothing.

    A trial that raises InputError, such as a review with no cases, is one that the product would refuse.
    It is drawn again, and the column `redraws` counts how often.
    """
    batches = [range(start, min(start + _BATCH, times)) for start in range(0, times, _BATCH)]
    work: Iterator[list[Row]] = Parallel(n_jobs=jobs, return_as="generator")(
        delayed(_run_batch)(trial, seed, batch) for batch in batches
    )
    rows: list[Row] = []
    for batch, batch_rows in zip(batches, work, strict=True):
        rows += batch_rows
        if progress:
            progress(len(batch))
    return pd.DataFrame(rows)


def _run_batch(trial: Trial, seed: list[int], batch: range) -> list[Row]:
    return [row for index in batch for row in _run_until_usable(trial, np.random.default_rng([*seed, index]))]


def _run_until_usable(trial: Trial, rng: np.random.Generator) -> list[Row]:
    for redraws in range(_MOST_REDRAWS):
        try:
            return [row | {"redraws": redraws} for row in trial(rng)]
        except InputError as error:
            reason = error
    raise InputError(f"{_MOST_REDRAWS} simulated reviews in a row could not be analysed. {reason}")


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """One row a method and metric. Coverage and width are among the trials that gave an estimate."""
    error = rows["estimate"] - rows["truth"]
    columns = {
        "truth": rows["truth"],
        "percent_bias": 100 * error / rows["truth"].where(rows["truth"] != 0),
        "mse": error**2,
        "estimated_se": rows["se"],
        "estimable": error.notna(),
        "redraws": rows["redraws"],
    }
    for name in (column.removesuffix("_lower") for column in rows.columns if column.endswith("_lower")):
        lower, upper = rows[f"{name}_lower"], rows[f"{name}_upper"]
        covers = (lower - 1e-9 <= rows["truth"]) & (rows["truth"] <= upper + 1e-9)
        columns[f"{name}_coverage"] = covers.astype(float).where(error.notna())
        columns[f"{name}_width"] = upper - lower
    cells = [rows["method"], rows["metric"]]
    summary = pd.DataFrame(columns).groupby(cells, sort=False).mean()
    summary.insert(2, "empirical_se", error.groupby(cells, sort=False).std())
    summary = summary.reset_index()
    supervised = summary[summary["method"] == "supROC"].set_index("metric")["mse"]
    efficiency = summary["metric"].map(supervised) / summary["mse"].where(summary["mse"] > 1e-20)
    summary.insert(6, "relative_efficiency", efficiency.where(summary["method"] != "supROC"))
    return summary
