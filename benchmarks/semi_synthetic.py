"""The paper's semi-synthetic study, on simulated counts."""

from harness import by_metric, options, run_cells, show

from ssroc.stats.simulation.reviews import PAPER_SIZES, Review
from ssroc.stats.simulation.semi_synthetic import semi_synthetic_cohorts

if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    cohorts = semi_synthetic_cohorts(None, seed=0)
    cells = {("study", name, n): Review(cohort, n) for name, cohort in cohorts.items() for n in PAPER_SIZES}
    results = run_cells("semi-synthetic", cells, run).query("method == 'ssROC'")
    results = results.assign(coverage=100 * results.adjusted_coverage)
    show("Truth", by_metric(results, "setting", "truth"), 3)
    show("Lowest relative efficiency over n", by_metric(results, "setting", "relative_efficiency", "min"), 2)
    show("Lowest coverage over n", by_metric(results, "setting", "coverage", "min"))
