"""The default interval's coverage and width over many cohorts, for each design and estimator."""

import pandas as pd
from harness import ROOT, by_metric, options, run_cells, show
from known_cohorts import cells, cohorts, summary
from picture import draw


def over_suproc(results, value):
    """With 150 random charts, at the fixed cut-off."""
    rows = results.query("part == 'random' and reading == 'fixed'").set_index(["setting", "metric"])
    usual = rows[rows.method == "supROC"][value].rename("usual")
    return rows.join(usual).eval(f"ratio = {value} / usual").query("method != 'supROC'").reset_index()


if __name__ == "__main__":
    run = options(__doc__, datasets=50)
    results = run_cells("many-cohorts", cells(run.data), run, summary)
    show("Mean coverage", results.pivot_table("coverage", "part", "method", sort=False))
    by_cohort = results.groupby(["part", "method", "setting"], sort=False).coverage.mean()
    show("The lowest cohorts, over their metrics", by_cohort.nsmallest(12).to_frame())
    show("By metric", by_metric(results.query("reading == 'fixed'"), ["part", "method"], "coverage"))
    widths, errors = over_suproc(results, "width"), over_suproc(results, "mse")
    show("Width over supROC's, the median cohort", by_metric(widths, "method", "ratio", "median"), 2)
    show("Relative efficiency, likewise", 1 / by_metric(errors, "method", "ratio", "median"), 2)
    adaptive = results[results.part.str.contains("adaptive") & ~results.part.str.contains("PPV")]
    textbook = pd.Series({name: one.textbook_charts for name, one in cohorts(run.data).items()})
    shares = adaptive.groupby(["part", "setting"], sort=False).charts.first().div(textbook, level="setting")
    show(
        "Mean charts over the textbook's", shares.groupby("part", sort=False).agg(["median", "min", "max"]), 2
    )
    draw(results, widths).savefig(ROOT / "build/benchmarks/validation.png", dpi=130)
