"""Charts picked with known chances that depend on something other than the score: bias and coverage."""

from dataclasses import dataclass

import numpy as np
from harness import QUICK, by_metric, options, run_cells, show

import ssroc
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import LabeledCohort
from ssroc.stats.simulation.reviews import Row

PATIENTS, CHARTS = 10_000, 150
METRICS = ("auc", "tpr", "ppv", "npv", "prevalence")
# The clinic's share of the cohort, its charts, the prevalence there and elsewhere, and its shift in score.
CLINICS = {
    "8 charts from a high-risk clinic": (0.3, 8, 0.65, 0.165, 0),
    "the same, where scores run lower": (0.3, 8, 0.65, 0.165, -0.8),
    "20 charts from it": (0.3, 20, 0.65, 0.165, 0),
    "half the charts from a small clinic": (0.05, 75, 0.7, 0.15, 0.5),
}


@dataclass(frozen=True)
class ClinicReview:
    share: float
    charts: int
    inside: float
    outside: float
    shift: float
    compared: bool

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        in_clinic = np.arange(PATIENTS) < self.share * PATIENTS
        labels = rng.random(PATIENTS) < np.where(in_clinic, self.inside, self.outside)
        scores = rng.normal(1.5 * labels + self.shift * in_clinic)
        reviewed = np.where(in_clinic, np.cumsum(in_clinic), np.cumsum(~in_clinic)) <= np.where(
            in_clinic, self.charts, CHARTS - self.charts
        )
        chances = np.where(in_clinic, reviewed[in_clinic].mean(), reviewed[~in_clinic].mean())[reviewed]
        truth, rows = LabeledCohort(scores, labels).truth.at(Target()), []
        both = {"score": scores, "other": rng.normal(labels)}
        own, rest = ({name: column[part] for name, column in both.items()} for part in (reviewed, ~reviewed))
        for name in ("kernel", "spline"):
            how = {"probabilities": chances, "recalibration": name, "replicates": QUICK.replicates}
            how["rng"] = rng
            if self.compared:
                result = ssroc.compare(own, labels[reviewed], rest, **how).results["score"]
            else:
                result = ssroc.analyze(own["score"], labels[reviewed], rest["score"], **how)
            for method, found in result.estimates.items():
                if (method, name) != ("supROC", "spline"):
                    rows += [
                        {
                            "method": name if method == "ssROC" else method,
                            "metric": key,
                            "truth": truth[key],
                            "estimate": found[key].estimate,
                            "se": found[key].se,
                            "adjusted_lower": found[key].lower,
                            "adjusted_upper": found[key].upper,
                        }
                        for key in METRICS
                    ]
        return rows


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    cells = {("analyze", name, CHARTS): ClinicReview(*clinic, False) for name, clinic in CLINICS.items()}
    first = next(iter(CLINICS))
    cells["compare", first, CHARTS] = ClinicReview(*CLINICS[first], True)
    results = run_cells("known-probabilities", cells, run)
    results["coverage"] = 100 * results.adjusted_coverage
    show("Coverage", by_metric(results, ["part", "setting", "method"], "coverage"))
    show("Percent bias", by_metric(results, ["part", "setting", "method"], "percent_bias"))
