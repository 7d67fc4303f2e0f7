"""The default interval's coverage, its width over the textbook's, and the efficiency shown."""

import pandas as pd
from harness import FURTHER_COHORTS, by_metric, options, real_cohorts, run_cells, show
from reviews import EveryMethod, summary

from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.stats.simulation.reviews import Review

SIZES = (75, 150, 400)


def report(results: pd.DataFrame) -> None:
    results = results.assign(coverage=100 * results.adjusted_coverage)
    for part, rows in results.groupby("part", sort=False):
        show(f"{part}: coverage", rows.groupby("method", sort=False).coverage.agg(["size", "min", "median"]))
        show("Lowest over n and reading", by_metric(rows, ["method", "setting"], "coverage", "min"))
        low = rows.query("coverage < 93").set_index(["method", "setting", "n", "reading", "metric"])
        show("Below 93%", low[["coverage"]])
        widths = rows.query("n == 150").dropna(subset="over_textbook")
        show("Width over the textbook's", by_metric(widths, ["method", "setting"], "over_textbook"), 3)
        show("Its median", by_metric(widths, "method", "over_textbook", "median"), 3)
        semi = rows.query("method != 'supROC'")
        both = semi.pivot_table("adjusted_width", ["setting", "n", "reading", "metric"], "method")
        widest = (both.spline / both.kernel).rename("ratio").reset_index()
        show("The spline's width over the kernel's, at most", by_metric(widest, "n", "ratio", "max"), 2)
        true = by_metric(semi.query("n == 150"), ["reading", "method"], "relative_efficiency", "median")
        show("True efficiency at n = 150, the median setting", true, 2)
        show("Shown over true: the median cell", by_metric(semi, "method", "shown_median", "median"), 2)
        show("Shown within 30% of true", by_metric(semi, "method", "shown_within"), 2)
        overall = semi.assign(cells_within_15=(semi.shown_median - 1).abs() <= 0.15).groupby("method")
        show(
            "Over all metrics",
            overall.agg({"shown_median": "median", "cells_within_15": "mean", "shown_within": "mean"}),
            3,
        )


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    parts = {
        "development": PAPER_SETTINGS | real_cohorts(run.data),
        "further": real_cohorts(run.data, names=FURTHER_COHORTS),
    }
    cells = {
        (part, name, n): EveryMethod(Review(population, n), efficiency_share=0.1)
        for part, populations in parts.items()
        for name, population in populations.items()
        for n in SIZES
    }
    results = run_cells("interval-coverage", cells, run, summary)
    report(results)
