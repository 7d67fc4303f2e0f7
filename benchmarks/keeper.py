"""Real language-model verdicts: ssROC beside PPI++, in width, coverage and time.

PPI++ is Angelopoulos, Duchi and Zrnic's, from the package ppi-python. Install it in an
environment of its own: it brings a package called `tests`, which hides ours.
"""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from harness import by_metric, options, run_cells, show
from ppi_py import ppi_mean_ci
from scipy.special import ndtri

import ssroc
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import LabeledCohort
from ssroc.stats.simulation.reviews import Row, summarise

PATIENTS, CHARTS, CUTOFF = 5000, 150, 5
METRICS = ("tpr", "ppv", "npv", "prevalence")
Z = ndtri(0.975)


def by_ppi(is_flagged, labels, verdicts):
    """A mean for each rate. Sensitivity is a ratio of the two sides' means, by the delta method."""

    def mean(rows):
        own, rest = np.flatnonzero(rows[:CHARTS]), CHARTS + np.flatnonzero(rows[CHARTS:])
        lower, upper = np.ravel(ppi_mean_ci(labels[own], verdicts[own], verdicts[rest], alpha=0.05))
        return np.array([(lower + upper) / 2, (upper - lower) / 2 / Z])

    ppv, missed, share = mean(is_flagged), mean(~is_flagged), is_flagged.mean()
    (found, found_se), (lost, lost_se) = share * ppv, (1 - share) * missed
    tpr = found / (found + lost), np.hypot(lost * found_se, found * lost_se) / (found + lost) ** 2
    rates = tpr, ppv, (1 - missed[0], missed[1]), mean(np.ones(PATIENTS, bool))
    return {
        key: (rate, se, max(rate - Z * se, 0), min(rate + Z * se, 1))
        for key, (rate, se) in zip(METRICS, rates, strict=True)
    }


@dataclass(frozen=True, eq=False)
class Resampled:
    cohort: LabeledCohort
    verdicts: np.ndarray

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        rows = rng.integers(len(self.verdicts), size=PATIENTS)
        scores, labels, verdicts = (
            self.cohort.scores[rows],
            self.cohort.labels[rows] * 1.0,
            self.verdicts[rows],
        )
        read = {"labeled_surrogates": verdicts[:CHARTS], "unlabeled_surrogates": verdicts[CHARTS:]}
        start = time.perf_counter()
        found = ssroc.analyze(
            scores[:CHARTS], labels[:CHARTS], scores[CHARTS:], threshold=CUTOFF, rng=rng, **read
        ).estimates
        between = time.perf_counter()
        found = found | {"PPI++": by_ppi(scores >= CUTOFF, labels, verdicts)}
        seconds = {"ssROC": between - start, "PPI++": time.perf_counter() - between}
        truth = self.cohort.truth.at(Target("threshold", CUTOFF))
        return [
            {"method": method, "metric": key, "truth": truth[key], "seconds": seconds.get(method, np.nan)}
            | dict(zip(("estimate", "se", "adjusted_lower", "adjusted_upper"), own[key], strict=True))
            for method, own in found.items()
            for key in METRICS
        ]


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    return summarise(rows).join(rows.groupby("method").seconds.median(), on="method")


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    keeper = pd.read_csv(run.data / "keeper_language_models.csv")
    cohort = LabeledCohort(keeper.score.to_numpy(float), keeper.label.to_numpy() == 1)
    trial = Resampled(cohort, keeper.surrogate.to_numpy(float))
    results = run_cells("keeper", {("real", "Keeper", CHARTS): trial}, run, summary)
    show("Coverage", 100 * by_metric(results, "method", "adjusted_coverage"))
    show("Width, in points", 100 * by_metric(results, "method", "adjusted_width"))
    show("Efficiency", by_metric(results, "method", "relative_efficiency"), 2)
    show("Milliseconds", 1000 * results.groupby("method")[["seconds"]].first())
