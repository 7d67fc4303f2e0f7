"""Coverage for each way of choosing the operating point: at the target, and for the rule then deployed."""

import numpy as np
from harness import by_metric, options, real_cohorts, run_cells, show

from ssroc.stats.analysis.fitting import method_result
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.stats.simulation.reviews import JUDGED, Review, Row, score_against

TARGETS = {
    "FPR 10%": Target("fpr", 0.1),
    "Sensitivity 80%": Target("tpr", 0.8),
    "PPV 60%": Target("ppv", 0.6),
    "Youden": Target("youden"),
}


class EveryTarget(Review):
    def __call__(self, rng: np.random.Generator) -> list[Row]:
        analysis, truth, rows = self.fit(rng), self.population.truth, []
        typed = truth.scores[int(truth.masses.at_fpr(np.array([0.1])).item())]
        for name, target in (TARGETS | {"Typed score": Target("threshold", typed)}).items():
            cutoff = method_result(analysis, "ssROC", target).cutoff
            if np.isnan(cutoff):  # the product refuses an unreachable target
                continue
            points = {"table": target, "rule": Target("threshold", cutoff)}
            for where, point in points.items():
                if where == "table" and target.kind == "threshold":
                    continue
                for method in analysis.fits:
                    part, label = method_result(analysis, method, point), f"{method}/{where}/{name}"
                    rows += score_against(truth, label, part, point, (*JUDGED[1:-1], "f1"))
                    if where == "rule":
                        rows += score_against(truth, label, part, point, ("lr_positive", "lr_negative"))
        return rows


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    populations = {name: PAPER_SETTINGS[name] for name in ("high_over", "low_calibrated")}
    populations |= {name: cohort for name, cohort in real_cohorts(run.data).items() if name == "HbA1c"}
    cells = {("targets", name, 150): EveryTarget(found, 150) for name, found in populations.items()}
    results = run_cells("operating-points", cells, run)
    results[["method", "read", "chosen by"]] = results.method.str.split("/", expand=True)
    results["coverage"] = 100 * results.adjusted_coverage
    for where, rows in results.groupby("read", sort=False):
        show(f"Lowest coverage: {where}", by_metric(rows, ["chosen by", "method"], "coverage", "min"))
