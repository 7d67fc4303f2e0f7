"""What a surrogate gains, and whether the interval still covers when it is useless or misleading.

A reversed reader needs no run of its own: the tests show that it gives the very same results.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import (
    FIRST_COHORTS,
    FURTHER_COHORTS,
    QUICK,
    by_metric,
    options,
    read_cohort,
    real_cohorts,
    run_cells,
    show,
)
from reviews import judged, readings, summary

from ssroc.stats.analysis.fitting import fit_analysis
from ssroc.stats.settings import FEWEST_REPLICATES, Target
from ssroc.stats.simulation.populations import PAPER_SETTINGS, LabeledCohort, Reader
from ssroc.stats.simulation.reviews import Review, reseeded

CHARTS, READ = 150, 2000
GOOD, FAIR = Reader(0.95, 0.95), Reader(0.9, 0.82)
REAL = {"stroke": "dead_14d", "SUPPORT": "died_in_hospital"}


def noise(scores, labels, rng):
    return rng.normal(size=len(scores))


@dataclass(frozen=True)
class CopiesFlag:
    cutoff: float

    def __call__(self, scores, labels, rng):
        return (scores >= self.cutoff).astype(float)


@dataclass(frozen=True)
class GoodIfFlagged:
    """A coin decides for the others."""

    cutoff: float

    def __call__(self, scores, labels, rng):
        return np.where(scores >= self.cutoff, GOOD(scores, labels, rng), rng.random(len(scores)) < 0.5)


@dataclass(frozen=True)
class AsRule:
    """The score is replaced by its flag."""

    population: object
    cutoff: float

    def draw(self, charts, unlabeled, rng):
        scores, labels = self.population.draw(charts, unlabeled, rng)
        return (scores >= self.cutoff).astype(float), labels

    @property
    def truth(self):
        truth = self.population.truth
        table = truth.masses.at(np.searchsorted(truth.scores, [[self.cutoff]]).astype(float))
        cases, controls = np.ravel([table.fn, table.tp]), np.ravel([table.tn, table.fp])
        return truth.accumulate(np.array([0.0, 1.0]), cases, controls)


@dataclass(frozen=True)
class RealSurrogate(Review):
    values: np.ndarray = None

    def fit(self, rng):
        cohort = self.population
        review = replace(self, reader=lambda *_: self.values)
        rows = rng.choice(len(self.values), self.charts, replace=False)
        return review.analyse(cohort.scores, cohort.labels, rows, reseeded(self.settings, rng), rng)


@dataclass(frozen=True)
class WithAndWithout:
    review: Review
    against_spline: bool = False
    efficiency_share: float = 0

    def __call__(self, rng):
        analysis, truth = self.review.fit(rng), self.review.population.truth
        analyses = {"supROC": analysis, "surrogate": analysis}
        if self.against_spline:  # only its estimates are used
            settings = replace(analysis.settings, recalibration="spline", replicates=FEWEST_REPLICATES)
            analyses["spline"] = fit_analysis(
                replace(analysis.sample, surrogates=None), analysis.cohort, settings
            )
        points = readings(truth, Target(), fixed_too=True)
        if analysis.cohort.is_rule:
            points = {"fixed": Target("threshold", 1)}
        return judged(analyses, points, truth, rng.random() < self.efficiency_share)


def cells(folder):
    populations = {name: one for name, one in PAPER_SETTINGS.items() if name != "uninformative"}
    populations |= real_cohorts(folder, names=FIRST_COHORTS + FURTHER_COHORTS)
    found = {}
    for name, population in populations.items():
        cutoff = population.truth.scores[round(population.truth.masses.locate(Target()).item())]
        review = Review(population, CHARTS, settings=QUICK, reader=GOOD)
        parts = {
            "good": WithAndWithout(review, efficiency_share=0.1),
            "fair": WithAndWithout(replace(review, reader=FAIR), efficiency_share=0.1),
            "noise": WithAndWithout(replace(review, reader=noise), against_spline=True),
            "copy": WithAndWithout(replace(review, reader=CopiesFlag(cutoff))),
            "flagged": WithAndWithout(replace(review, reader=GoodIfFlagged(cutoff))),
            "rule": WithAndWithout(replace(review, population=AsRule(population, cutoff))),
            "partial": WithAndWithout(replace(review, read=READ)),
        }
        if name in REAL:
            assert isinstance(population, LabeledCohort)
            values = read_cohort(folder, name)[REAL[name]].to_numpy(float)
            real = RealSurrogate(population, CHARTS, None, QUICK, values)
            parts["real"] = WithAndWithout(real, efficiency_share=0.1)
        found |= {(part, name, CHARTS): trial for part, trial in parts.items()}
    return found


def report(results: pd.DataFrame) -> None:
    rows = results.query("method == 'surrogate'").eval("coverage = 100 * adjusted_coverage")
    show("Coverage", rows.groupby("part", sort=False).coverage.agg(["size", "min", "median"]))
    show(
        "Below 93%",
        rows.query("coverage < 93").set_index(["part", "setting", "reading", "metric"])[["coverage"]],
    )
    show("Efficiency, the median", by_metric(rows, ["part", "reading"], "relative_efficiency", "median"), 2)
    widths = rows.dropna(subset="over_textbook")
    show("Width over the textbook's, the median", by_metric(widths, "part", "over_textbook", "median"), 3)
    each = rows.query("part in ('good', 'real')")
    show("Efficiency", by_metric(each, ["part", "reading", "setting"], "relative_efficiency"), 2)
    shown = rows.dropna(subset="shown_median")
    show("Shown over true efficiency, the median", by_metric(shown, "part", "shown_median", "median"), 2)
    show("Shown within 30% of true", by_metric(shown, "part", "shown_within"), 2)
    if len(idle := results.query("part == 'noise'")):
        mse = idle.pivot_table("mse", ["setting", "reading", "metric"], "method")
        cost = (mse.surrogate / mse.spline).rename("ratio").reset_index()
        show("Noise: mean squared error over the spline's", by_metric(cost, "setting", "ratio", "max"), 3)


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    report(run_cells("surrogates", cells(run.data), run, summary))
