"""Reproduce the paper's tables with the published intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import ROOT, options, run_cells, show

from ssroc.stats.analysis.fitting import method_result
from ssroc.stats.settings import Settings
from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.stats.simulation.reviews import PAPER_SIZES, Review, Row, score_against

PAPER_SCALE = "supROC, paper's scale"

PUBLISHED = ("wald", "logit")


class PaperReview(Review):
    """Also gives supROC's cut-off as the paper does, as a percentile of the reviewed charts alone."""

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        analysis, target, truth = self.fit(rng), self.settings.target, self.population.truth
        by_method = {method: method_result(analysis, method, target) for method in analysis.fits}
        rows = [
            row
            for method, found in by_method.items()
            for row in score_against(truth, method, found, target, intervals=dict.fromkeys(PUBLISHED, found))
        ]
        own = by_method["supROC"]
        rescaled = replace(own, draws=own.draws | {"threshold_percentile": own.draws["unflagged"]})
        rescaled = score_against(
            truth, "supROC", rescaled, target, intervals=dict.fromkeys(PUBLISHED, rescaled)
        )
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


if __name__ == "__main__":
    run = options(__doc__, datasets=2000)
    cells = {
        ("paper", name, n): PaperReview(model, n, settings=Settings(interval="logit"))
        for name, model in PAPER_SETTINGS.items()
        for n in PAPER_SIZES
    }
    results = run_cells("paper-tables", cells, run)
    compare_with_paper(results)
    show("Lowest coverage", 100 * results.groupby("method")[["wald_coverage", "logit_coverage"]].min())
