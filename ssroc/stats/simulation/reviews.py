"""The paper's simulation study: bias, standard errors, relative efficiency and coverage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args
from zlib import crc32

import numpy as np
import pandas as pd

from ssroc.stats.analysis.fitting import Analysis, fit_analysis
from ssroc.stats.analysis.method_result import MethodResult, method_result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import as_labels, require_within_limits
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.data.surrogate_inputs import as_surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.recalibration.isolated import ISOLATED
from ssroc.stats.roc.operating_points import value_of
from ssroc.stats.settings import Interval, Settings, Target, require_whole
from ssroc.stats.simulation.populations import (
    Population,
    Source,
    Truth,
    require_enough_patients,
    turned_round,
)
from ssroc.stats.simulation.readers import Verdicts
from ssroc.stats.simulation.trials import Progress, Row, repeat, summarise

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
        reviewed, rest, own, others = scores[rows], np.delete(scores, rows), None, None
        is_case = as_labels(labels[rows], len(rows))
        if self.reader:
            verdicts = self.reader(scores, labels, rng)
            unreviewed = np.delete(verdicts, rows)
            unreviewed[len(rest) if self.read is None else self.read :] = np.nan
            own, others = as_surrogates(verdicts[rows], unreviewed, reviewed, rest)
        sample = LabeledSample.sort(reviewed, is_case, surrogates=own)
        return fit_analysis(sample, Cohort.pool(reviewed, rest, None, others), settings)

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        assert isinstance(self.population, Population)
        analysis, target = self.fit(rng), self.settings.target
        by_method = {method: method_result(analysis, method, target) for method in analysis.fits}
        return [
            row
            for method, part in by_method.items()
            for row in score_against(self.population.truth, method, part, target)
        ]


def reseeded(settings: Settings, rng: np.random.Generator) -> Settings:
    return replace(settings, seed=int(rng.integers(2**63)))


def score_against(
    truth: Truth, method: str, part: MethodResult, target: Target, metrics: Sequence[str] = JUDGED
) -> list[Row]:
    """A row for each estimated metric. A fixed cut-off is judged by the truth at that same cut-off."""
    own, other = part, _with_other_interval(part, target)
    if part.is_fixed and not np.isnan(part.cutoff):
        target = Target("threshold", part.cutoff)
    given = "threshold_percentile" if part.is_fixed else target.kind
    keys = [key for key in metrics if key != given]
    spread, true_point = part.spread(*keys), truth.at(target)
    columns = {"estimate": spread.estimate, "se": spread.se}
    settings = own.analysis.settings
    for interval in get_args(Interval):
        is_own = other is own or (interval == "adjusted") == (settings.interval == "adjusted")
        bounds = (spread if is_own else other.spread(*keys)).bounds(interval, settings.confidence)
        # Where a published interval does not exist it has not covered, whatever stands in for it.
        lower, upper = np.where(bounds.substituted, np.nan, bounds[:2])
        columns |= {f"{interval}_lower": lower, f"{interval}_upper": upper}
    return [
        {
            "method": method,
            "metric": key,
            "truth": value_of(true_point, key).item(),
            **{name: float(values[index]) for name, values in columns.items()},
        }
        for index, key in enumerate(keys)
    ]


def _with_other_interval(part: MethodResult, target: Target) -> MethodResult:
    """The adjusted and the published intervals have different replicates where charts are isolated."""
    analysis = part.analysis
    if (
        part.fit.axis.stepwise
        or not analysis.calibration
        or analysis.calibration.risk.support.min() >= ISOLATED
    ):
        return part
    settings = replace(
        analysis.settings, interval="logit" if analysis.settings.interval == "adjusted" else "adjusted"
    )
    return method_result(
        fit_analysis(analysis.sample, analysis.cohort, settings, analysis.perturbation), "ssROC", target
    )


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
