"""Test an explanation for each of the two ways in which our figures differ from the paper's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
from harness import ROOT, options, run_cells, show

from ssroc.stats.analysis.fitting import method_result
from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.stats.simulation.reviews import PAPER_SIZES, Review, Row, score_against


class UnweightedScale(Review):
    """supROC's replicates, each read on the unweighted percentiles of the charts."""

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        part = method_result(self.fit(rng), "supROC", self.settings.target)
        return score_against(
            self.population.truth,
            "supROC",
            replace(part, draws=part.draws | {"threshold_percentile": part.draws["threshold"]}),
            self.settings.target,
            ["threshold_percentile"],
        )


if __name__ == "__main__":
    run = options(__doc__, datasets=500)
    as_printed = replace(PAPER_SETTINGS["low_over"], case_mean=1.2)
    cells = {("case mean 1.2", "low_over", n): Review(as_printed, n) for n in PAPER_SIZES}
    cells |= {
        ("unweighted scale", name, n): UnweightedScale(PAPER_SETTINGS[name], n, 0)
        for name in ("low_calibrated", "low_over", "low_under", "high_over")
        for n in PAPER_SIZES
    }
    ours = run_cells("paper-mismatches", cells, run).query("metric == 'ppv' or part == 'unweighted scale'")
    paper = pd.read_csv(ROOT / "tests/reference/paper_coverage.csv")
    both = ours.merge(paper, on=["setting", "method", "metric", "n"]).eval("ratio = 100 * estimated_se / ase")
    show(
        "Our mean estimated SE over the paper's",
        both.pivot_table("ratio", ["part", "setting", "method"], "n"),
        2,
    )
