"""Reproduce the paper's tables, and measure the coverage and width of the default interval."""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import ROOT, by_metric, options, real_cohorts, run_cells, show

from ssroc.stats.analysis.method_result import method_result
from ssroc.stats.simulation.populations import PAPER_SETTINGS, LabeledCohort
from ssroc.stats.simulation.reviews import PAPER_SIZES, Review, score_against
from ssroc.stats.simulation.trials import Row

REAL_SIZES = (75, 150, 400)
PAPER_SCALE = "supROC, paper's scale"


class PaperReview(Review):
    """Also gives supROC's cut-off as the paper does, as a percentile of the reviewed charts alone."""

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        analysis, target, truth = self.fit(rng), self.settings.target, self.population.truth
        by_method = {method: method_result(analysis, method, target) for method in analysis.fits}
        rows = [
            row for method, found in by_method.items() for row in score_against(truth, method, found, target)
        ]
        points = [
            point._replace(population_percentile=(point.table.fn + point.table.tn) / point.table.total)
            for point in by_method["supROC"].points
        ]
        rescaled = score_against(truth, "supROC", replace(by_method["supROC"], points=tuple(points)), target)
        return rows + [
            row | {"method": PAPER_SCALE} for row in rescaled if row["metric"] == "threshold_percentile"
        ]


def compare_with_paper(ours: pd.DataFrame) -> None:
    ours = ours[(ours.method != "supROC") | (ours.metric != "threshold_percentile")]
    ours = ours.replace({"method": {PAPER_SCALE: "supROC"}})
    paper = pd.read_csv(ROOT / "tests/reference/paper_coverage.csv").query("study == 'simulation'")
    both = paper.merge(ours, on=["setting", "method", "metric", "n"], suffixes=("", "_ours"))
    columns = {"ese": "empirical_se", "ase": "estimated_se"}
    columns |= {name: f"{name}_ours" for name in ("wald_coverage", "logit_coverage")}
    parts = []
    for name, column in columns.items():
        part = both[["method", "metric", "setting", "n"]].assign(
            figure=name, paper=both[name], ours=100 * both[column]
        )
        allowed = 2.5 if "coverage" in name else np.maximum(0.1 * part.paper, 0.05)
        parts.append(part.assign(agrees=(part.ours - part.paper).abs() <= allowed))
    figures = pd.concat(parts)
    show(
        "Cells that agree with the paper, of 120",
        figures.pivot_table("agrees", "method", "figure", aggfunc="sum"),
    )
    misses = figures[~figures.agrees].drop(columns="agrees")
    show("Cells that do not", misses.set_index(["method", "metric", "figure"]).sort_index())


def report(results: pd.DataFrame) -> None:
    compare_with_paper(results[results.part == "paper"])
    results = results[results.method != PAPER_SCALE].assign(coverage=100 * results.adjusted_coverage)
    ss, sup = results[results.method == "ssROC"], results[results.method == "supROC"]
    for method, rows in {"ssROC": ss, "supROC": sup}.items():
        show(f"{method}: lowest coverage over n", by_metric(rows, ["part", "setting"], "coverage", "min"))
    lowest = results.groupby(["part", "method"], sort=False)[
        ["wald_coverage", "logit_coverage", "adjusted_coverage"]
    ]
    show("Lowest coverage in any cell", 100 * lowest.min())
    show("Mean coverage", 100 * lowest.mean())
    paper = ss[(ss.part == "paper")].merge(sup, on=["part", "setting", "n", "metric"], suffixes=("", "_sup"))
    for name, column in {"ssROC's": "logit_width", "supROC's": "logit_width_sup"}.items():
        ratios = paper.assign(ratio=paper.adjusted_width / paper[column])
        table = by_metric(ratios, "n", "ratio")
        table.loc["all"] = table.mean()
        show(
            f"Width of ssROC's adjusted interval over {name} logit interval",
            table.assign(all=table.mean(axis=1)),
            2,
        )
    claimed = paper.eval("ratio = (estimated_se_sup / estimated_se) ** 2 / relative_efficiency")
    show("Relative efficiency from the estimated SEs, over the true one", by_metric(claimed, "n", "ratio"), 2)
    efficient = ss[ss.part.isin(["paper", "real"])]
    show("Median relative efficiency", by_metric(efficient, "setting", "relative_efficiency", "median"), 2)
    show(
        "ssROC's percent bias at n = 150", by_metric(efficient[efficient.n == 150], "setting", "percent_bias")
    )
    unusable = results.groupby(["part", "setting", "n"]).agg(
        redraws=("redraws", "max"), estimable=("estimable", "min")
    )
    show("Redrawn or not estimable", unusable.query("redraws > 0.005 or estimable < 0.995"), 3)


if __name__ == "__main__":
    run = options(__doc__, datasets=2000)
    real = real_cohorts(run.data)
    # Mostly zero, as counts in health records are: distinct values above the tie, or a few levels.
    reshapings = {
        "HbA1c above 7": ("HbA1c", lambda scores: np.maximum(scores - 7, 0)),
        "creatinine above 1.3": ("creatinine", lambda scores: np.maximum(scores - 1.3, 0)),
        "admissions capped at 4": ("admissions", lambda scores: np.minimum(scores, 4)),
    }
    shapes = {
        name: LabeledCohort(reshape(real[source].scores), real[source].labels)
        for name, (source, reshape) in reshapings.items()
        if source in real
    }
    if "HbA1c" in real:
        real["HbA1c rule"] = LabeledCohort((real["HbA1c"].scores >= 6.5) * 1.0, real["HbA1c"].labels)
    second = real_cohorts(run.data, "score_b")
    cells = {
        ("paper", name, n): PaperReview(model, n)
        for name, model in PAPER_SETTINGS.items()
        for n in PAPER_SIZES
    }
    cells |= {("real", name, n): Review(cohort, n) for name, cohort in real.items() for n in REAL_SIZES}
    cells |= {
        ("second score", name, n): Review(cohort, n) for name, cohort in second.items() for n in (75, 150)
    }
    cells |= {
        ("mostly zero", name, n): Review(cohort, n) for name, cohort in shapes.items() for n in (75, 150)
    }
    cells |= {
        ("N = 2n", name, n): Review(population, n, 2 * n)
        for name, population in (PAPER_SETTINGS | real).items()
        for n in REAL_SIZES
        if n < 400 or name in ("high_calibrated", "low_under", "HbA1c", "cotinine")
    }
    report(run_cells("interval-coverage", cells, run))
