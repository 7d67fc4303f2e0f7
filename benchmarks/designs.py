"""Reviews drawn by score: efficiency and coverage."""

from dataclasses import replace

import numpy as np
from harness import QUICK, by_metric, options, real_cohorts, run_cells, show
from reviews import EveryMethod, summary

from ssroc.stats.analysis.fitting import Analysis, fit_analysis
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import StatedDesign
from ssroc.stats.data.inputs import require_both
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.goal import Goal
from ssroc.stats.planning.state import ReviewDesign, ReviewState
from ssroc.stats.planning.stopping import StoppingRule
from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.stats.simulation.reviews import Review, reseeded


class TargetedReview(Review):
    """Fifty random charts, and the rest as `ssroc sample --charts` picks them."""

    def fit(self, rng: np.random.Generator) -> Analysis:
        scores, labels = self.population.draw(self.charts, self.unlabeled, rng)
        settings, pilot = reseeded(self.settings, rng), np.arange(50)
        design = ReviewDesign(scores, settings, StoppingRule(Goal({"tpr": 0.1})))
        rows = ReviewState(design, None, pilot, 1.0 * labels[pilot]).drawn(self.charts - len(pilot))
        settings = settings.with_options(strata=design.strata.cuts)
        return self.analyse(scores, labels, np.append(pilot, rows), settings, rng)


class HalfFlagged(Review):
    """Half the charts from the top fifth of scores, and half from the rest."""

    def fit(self, rng: np.random.Generator) -> Analysis:
        scores, labels = self.population.draw(self.charts, self.unlabeled, rng)
        cut = float(np.quantile(scores, 0.8, method="higher"))
        rows = np.concatenate(
            [np.flatnonzero(side)[: self.charts // 2] for side in (scores >= cut, scores < cut)]
        )
        settings = replace(reseeded(self.settings, rng), strata=(cut,))
        return self.analyse(scores, labels, rows, settings, rng)


class RisingProbability(Review):
    """Each chart picked independently, five times as often at the top score as at the bottom."""

    def fit(self, rng: np.random.Generator) -> Analysis:
        scores, labels = self.population.draw(self.charts, self.unlabeled, rng)
        cohort = Cohort(np.sort(scores))
        chances = 1 + 4 * cohort.ecdf(scores)
        chances *= self.charts / chances.sum()
        rows = np.flatnonzero(rng.random(len(scores)) < chances)
        stated = StatedDesign().with_probabilities(chances[rows], len(rows))
        design, _ = stated.resolve(scores[rows], np.empty(0), None, np.empty(0))
        sample = LabeledSample.sort(scores[rows], require_both(labels[rows]), design)
        return fit_analysis(sample, cohort, reseeded(self.settings, rng))


DESIGNS = {
    "random": Review,
    "targeted": TargetedReview,
    "half flagged": HalfFlagged,
    "probabilities": RisingProbability,
}

if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    six = {name: analysis for name, analysis in PAPER_SETTINGS.items() if name != "uninformative"}
    nhanes = {name: cohort for name, cohort in real_cohorts(run.data).items() if name != "admissions"}
    sizes = [(name, 150) for name in six | nhanes] + [(name, 400) for name in nhanes if name == "creatinine"]
    cells = {
        (design, name, n): EveryMethod(kind((six | nhanes)[name], n, settings=QUICK), False, 0.03)
        for design, kind in DESIGNS.items()
        for name, n in sizes
        if design != "random" or name in six
    }
    results = run_cells("designs", cells, run, summary).rename(columns={"part": "design"})
    keys = ["setting", "n", "metric"]
    usual = results.query("design == 'random' and method == 'supROC'")[[*keys, "mse"]]
    paper = results.merge(usual, on=keys, suffixes=("", "_usual")).eval("efficiency = mse_usual / mse")
    show("Median relative efficiency", by_metric(paper, ["design", "method"], "efficiency", "median"), 2)
    results["coverage"] = 100 * results.adjusted_coverage
    show("Lowest coverage", by_metric(results, ["design", "method"], "coverage", "min"))
    show("Below 92%", results[results.coverage < 92].set_index(["design", "method", *keys])[["coverage"]])
    show("Efficiency shown over true", by_metric(results, ["design", "method"], "shown_median", "median"), 2)
