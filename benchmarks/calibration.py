"""Whether the calibration measures' intervals hold the truth, on simulated and public cohorts."""

from dataclasses import dataclass, replace

import numpy as np
import statsmodels.api as sm
from harness import FURTHER_COHORTS, QUICK, options, real_cohorts, run_cells, show
from scipy.special import logit

from ssroc.stats.analysis.calibration import calibration_measures
from ssroc.stats.simulation.populations import PAPER_SETTINGS, Reader, Truth
from ssroc.stats.simulation.reviews import Review, Row

PARTS = {
    "kernel": {"settings": QUICK},
    "spline": {"settings": replace(QUICK, recalibration="spline")},
    "surrogate": {"settings": QUICK, "reader": Reader(0.95, 0.95)},
}


def true_measures(truth: Truth) -> dict[str, float]:
    cases, controls, scores = truth.masses.case_mass[0], truth.masses.control_mass[0], truth.scores
    inside = scores[(scores > 0) & (scores < 1)]
    patients, x = cases + controls, logit(np.clip(scores, inside[0] / 2, (1 + inside[-1]) / 2))
    rate = np.divide(cases, patients, out=np.zeros(len(x)), where=patients > 0)
    model = {"family": sm.families.Binomial(), "var_weights": patients / patients.mean()}
    return {
        "brier": (cases @ (1 - scores) ** 2 + controls @ scores**2) / patients.sum(),
        "observed_over_expected": cases.sum() / (patients @ scores),
        "intercept": sm.GLM(rate, np.ones(len(x)), offset=x, **model).fit().params[0],
        "slope": sm.GLM(rate, sm.add_constant(x), **model).fit().params[1],
    }


@dataclass(frozen=True)
class Calibrated:
    review: Review
    truth: dict[str, float]

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        return [
            {"method": method, "metric": key, "truth": self.truth[key], "estimate": found.estimate}
            | {"se": found.se, "adjusted_lower": found.lower, "adjusted_upper": found.upper}
            for method, own in calibration_measures(self.review.fit(rng)).items()
            for key, found in own.items()
        ]


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    populations = {name: found for name, found in PAPER_SETTINGS.items() if not found.permuted}
    populations |= real_cohorts(run.data, names=FURTHER_COHORTS)
    truths = {name: true_measures(found.truth) for name, found in populations.items()}
    cells = {
        (part, name, 150): Calibrated(Review(found, 150, **how), truths[name])
        for part, how in PARTS.items()
        for name, found in populations.items()
    }
    results = run_cells("calibration", cells, run)
    results["analysis"] = results.part.where(results.method == "ssROC", "supROC")
    results = results[(results.method == "ssROC") | (results.part == "kernel")].assign(
        coverage=lambda rows: 100 * rows.adjusted_coverage
    )
    for title, values, combine, digits in (
        ("Lowest coverage", "coverage", "min", 1),
        ("Median coverage", "coverage", "median", 1),
        ("Median width", "adjusted_width", "median", 3),
        ("Median bias, %", "percent_bias", "median", 1),
        ("Median efficiency", "relative_efficiency", "median", 2),
    ):
        show(title, results.pivot_table(values, "analysis", "metric", aggfunc=combine, sort=False), digits)
