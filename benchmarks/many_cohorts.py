"""The default interval's coverage and width over many cohorts, for each design and estimator."""

import pandas as pd
from harness import options, run_cells, show
from known_cohorts import cells, cohorts, summary

if __name__ == "__main__":
    run = options(__doc__, datasets=100)
    results = run_cells("many-cohorts", cells(run.data), run, summary)
    by_estimator = results.groupby(["part", "method"], sort=False)
    show("Coverage, over cohorts and metrics", by_estimator.coverage.agg(["mean", "std", "min"]))
    show("Below 90%", results.query("coverage < 90").set_index(["part", "method", "setting"]).iloc[:, 1:4])
    charts = results.query("part.str.contains('adaptive') and not part.str.contains('PPV')")
    charts = charts.groupby(["part", "setting"], sort=False).charts
    textbook = pd.Series({name: one.textbook_charts for name, one in cohorts(run.data).items()})
    shares = charts.first().div(textbook, level="setting").groupby("part", sort=False)
    show("Mean charts, as a share of the textbook's", shares.agg(["median", "min", "max"]), 2)
