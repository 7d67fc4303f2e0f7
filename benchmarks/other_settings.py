"""Coverage with few charts, at other confidence levels, of the ROC band, and under other strata."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import QUICK, options, read_cohort, real_cohorts, run_cells, show
from reviews import EveryMethod, judged, readings, summary
from surrogates import GOOD

from ssroc.stats.analysis.curves import roc_band
from ssroc.stats.analysis.fitting import Analysis, fit_analysis
from ssroc.stats.data.inputs import require_both
from ssroc.stats.data.sample import Patients
from ssroc.stats.published import tpr
from ssroc.stats.simulation.populations import PAPER_SETTINGS, LabeledCohort
from ssroc.stats.simulation.reviews import Review, Row, reseeded, summarise

BAND_FPRS = (0.05, 0.1, 0.2, 0.5)


@dataclass(frozen=True, eq=False)
class PickedBy(Review):
    """Half the charts from each side of a flag, which may be the score's own or another column's."""

    flag: np.ndarray = None

    def fit(self, rng: np.random.Generator) -> Analysis:
        scores, labels = self.population.scores, self.population.labels
        sides = map(np.flatnonzero, (self.flag, ~self.flag))
        own = np.concatenate([rng.choice(side, self.charts // 2, replace=False) for side in sides])
        rest = np.delete(np.arange(len(scores)), own)
        verdicts = self.reader and self.reader(scores, labels, rng)
        read = (verdicts[own], verdicts[rest]) if self.reader else (None, None)
        patients = Patients.checked(scores[own], require_both(labels[own]), scores[rest], surrogates=read)
        patients = replace(patients, picked=(self.flag[np.append(own, rest)].astype(int),))
        return fit_analysis(*patients.prepared(reseeded(self.settings, rng)))


@dataclass(frozen=True)
class WithReader:
    review: Review

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        analysis, truth = self.review.fit(rng), self.review.population.truth
        points = readings(truth, analysis.settings.target, not analysis.cohort.is_rule)
        return judged({"supROC": analysis, "surrogate": analysis}, points, truth, False)


class Bands(Review):
    """At the band's points nearest to a few FPRs."""

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        kernel, masses, rows = self.fit(rng), self.population.truth.masses, []
        settings = replace(kernel.settings, recalibration="spline")
        spline = fit_analysis(kernel.sample, kernel.cohort, settings, kernel.perturbation)
        fits = {
            "supROC": kernel.fits["supROC"],
            "kernel": kernel.fits["ssROC"],
            "spline": spline.fits["ssROC"],
        }
        for name, fit in fits.items():
            band = roc_band(kernel, fit)
            for target in BAND_FPRS if len(band) else ():
                fpr, estimate, lower, upper = band.iloc[(band.fpr - target).abs().argmin()]
                truth = tpr(masses.at(masses.at_fpr(np.array([fpr])))).item()
                found = {"estimate": estimate, "se": np.nan, "adjusted_lower": lower, "adjusted_upper": upper}
                rows.append({"method": name, "metric": f"FPR {target}", "truth": truth, **found})
        return rows


def cells(folder):
    populations = {name: PAPER_SETTINGS[name] for name in ("high_over", "low_calibrated")}
    populations |= real_cohorts(folder, names=["HbA1c"])
    found = {}
    for name, population in populations.items():
        found["40 charts", name, 40] = EveryMethod(Review(population, 40, settings=QUICK))
        for level in (0.8, 0.99):
            settings = replace(QUICK, confidence=level)
            found[f"{level:.0%}", name, 150] = EveryMethod(Review(population, 150, settings=settings))
        found["bands", name, 150] = Bands(population, 150, settings=QUICK)
    if "HbA1c" in populations:
        frame = read_cohort(folder, "HbA1c").dropna(subset="score_b")
        flag = frame.score.to_numpy() >= 6.5
        scores = {"HbA1c": frame.score, "its rule": flag, "glucose": frame.score_b}
        scores["a wider rule"] = flag | (frame.score_b >= 126)
        for name, column in scores.items():
            cohort = LabeledCohort(np.asarray(column, float), frame.label.to_numpy() == 1)
            review = PickedBy(cohort, 150, None, QUICK, flag)
            found["own flag" if name in ("HbA1c", "its rule") else "another column", name, 150] = EveryMethod(
                review
            )
            found["surrogate under strata", name, 150] = WithReader(replace(review, reader=GOOD))
    return found


def summary_of(rows: pd.DataFrame) -> pd.DataFrame:
    return summary(rows) if "reading" in rows else summarise(rows)


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    results = run_cells("other-settings", cells(run.data), run, summary_of)
    results["coverage"] = 100 * results.adjusted_coverage
    show("Coverage", results.groupby(["part", "method"], sort=False).coverage.agg(["min", "median"]))
    low = results.query("coverage < 93 and part != '80%'")
    show("Below 93%", low.set_index(["part", "setting", "method", "reading", "metric"])[["coverage"]])
