"""The paper's simulation study, and repeating any seeded trial many times on all cores."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias
from zlib import crc32

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from ssroc.stats.analysis.fitting import Analysis, MethodResult, fit_analysis, method_result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.inputs import require_both, require_within_limits
from ssroc.stats.data.sample import Patients
from ssroc.stats.data.surrogates import Given
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.settings import PUBLISHED_INTERVALS, Interval, Settings, Target, require_whole
from ssroc.stats.simulation.populations import (
    Population,
    Source,
    Truth,
    Verdicts,
    require_enough_patients,
    turned_round,
)

Row: TypeAlias = dict[str, float | str]
Trial: TypeAlias = Callable[[np.random.Generator], list[Row]]
Progress: TypeAlias = Callable[[int], object]

_KINDS: tuple[Interval, ...] = ("adjusted", *PUBLISHED_INTERVALS)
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


PAPER_SIZES = (75, 150, 250, 500)
_MOST_UNLABELED = 10_000_000
JUDGED = ("auc", "threshold_percentile", "tpr", "fpr", "ppv", "npv", "prevalence")


@dataclass(frozen=True)
class Review:
    """One simulated chart review: draw a cohort, hide all but `charts` labels, and analyse it."""

    population: Source
    charts: int
    unlabeled: int | None = None
    settings: Settings = Settings()
    reader: Verdicts | None = field(default=None, kw_only=True)
    read: int | None = field(default=None, kw_only=True)
    """How many unreviewed patients the reader judges, if not all. It judges every reviewed chart."""

    def fit(self, rng: np.random.Generator) -> Analysis:
        scores, labels = self.population.draw(self.charts, self.unlabeled, rng)
        return self.analyse(scores, labels, np.arange(self.charts), reseeded(self.settings, rng), rng)

    def analyse(
        self, scores: Floats, labels: Booleans, rows: Integers, settings: Settings, rng: np.random.Generator
    ) -> Analysis:
        """With the charts at these rows reviewed."""
        arrays = scores[rows], require_both(labels[rows]), np.delete(scores, rows)
        read: tuple[Given, Given] = None, None
        if self.reader:
            verdicts = self.reader(scores, labels, rng)
            unreviewed = np.delete(verdicts, rows)
            unreviewed[len(unreviewed) if self.read is None else self.read :] = np.nan
            read = verdicts[rows], unreviewed
        return fit_analysis(*Patients.checked(*arrays, surrogates=read).prepared(settings))

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        assert isinstance(self.population, Population)
        analysis, target = self.fit(rng), self.settings.target
        is_adjusted, risk = not self.settings.is_published_interval, analysis.risk
        # The adjusted and the published intervals have different replicates where charts are isolated.
        other = replace(analysis.settings, interval="logit" if is_adjusted else "adjusted")
        is_same = risk is None or risk.support.min() >= policy.ISOLATED
        twin = analysis if is_same else fit_analysis(analysis.sample, analysis.cohort, other)
        rows = []
        for method in analysis.fits:
            own = method_result(analysis, method, target)
            theirs = own if is_same else method_result(twin, method, target)
            parts = {kind: own if (kind == "adjusted") == is_adjusted else theirs for kind in _KINDS}
            rows += score_against(self.population.truth, method, own, target, intervals=parts)
        return rows


def reseeded(settings: Settings, rng: np.random.Generator) -> Settings:
    return replace(settings, seed=int(rng.integers(2**63)))


def score_against(
    truth: Truth,
    method: str,
    part: MethodResult,
    target: Target,
    metrics: Sequence[str] = JUDGED,
    intervals: Mapping[Interval, MethodResult] | None = None,
) -> list[Row]:
    """A row for each estimated metric. A fixed cut-off is judged by the truth at that same cut-off."""
    if part.is_fixed and not np.isnan(part.cutoff):
        target = Target("threshold", part.cutoff)
    keys = [key for key in metrics if key != ("threshold_percentile" if part.is_fixed else target.kind)]
    spread, true, settings = part.spread(*keys), truth.at(target), part.analysis.settings
    columns = {"truth": np.array([true[key] for key in keys]), "estimate": spread.estimate, "se": spread.se}
    for interval, source in (intervals or {settings.interval: part}).items():
        bounds = (spread if source is part else source.spread(*keys)).bounds(interval, settings.confidence)
        # Where a published interval does not exist it has not covered, whatever stands in for it.
        for end, values in {"lower": bounds.lower, "upper": bounds.upper}.items():
            columns[f"{interval}_{end}"] = np.where(bounds.substituted, np.nan, values)
    return [
        {"method": method, "metric": key} | {name: float(values[index]) for name, values in columns.items()}
        for index, key in enumerate(keys)
    ]


def cell_seed(seed: int, name: str, charts: int) -> list[int]:
    """Tied to the cell, so that it gives the same result whatever other cells are run."""
    return [seed, crc32(name.encode()), charts]


def run_simulation(
    populations: Mapping[str, Population],
    sizes: Sequence[int],
    datasets: int,
    settings: Settings,
    *,
    unlabeled: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    require_whole("number of data sets", datasets, 2)
    if settings.strata:
        raise InputError("The study draws its charts at random. Leave out the strata.")
    if jobs is not None:
        require_whole("number of jobs", jobs, 1)
    if unlabeled is not None:
        require_whole("number of unlabeled patients", unlabeled, 1, _MOST_UNLABELED)
    for charts in sizes:
        require_whole("number of charts", charts, 2)
        require_within_limits(charts, settings.replicates)
        for population in populations.values():
            require_enough_patients(population, charts + (unlabeled or 1))
    if settings.direction == "lower":
        populations = {name: turned_round(population) for name, population in populations.items()}
    cells = {}
    for name, population in populations.items():
        for charts in sizes:
            review = Review(population, charts, unlabeled, settings)
            rows = repeat(review, datasets, cell_seed(settings.seed, name, charts), jobs or -1, progress)
            cells[name, charts] = summarise(rows)
    return pd.concat(cells, names=["setting", "n"]).reset_index(level=[0, 1]).reset_index(drop=True)
