"""One simulated review, read by supROC, the kernel and the spline, at the target and at a fixed cut-off."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import textbook

from ssroc.stats.analysis.fitting import Analysis, fit_analysis
from ssroc.stats.analysis.method_result import method_result
from ssroc.stats.analysis.result import Result
from ssroc.stats.roc.operating_points import locate, value_of
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import Truth
from ssroc.stats.simulation.reviews import JUDGED, Review
from ssroc.stats.simulation.trials import Row, summarise


@dataclass(frozen=True)
class EveryMethod:
    review: Review
    fixed_too: bool = True
    efficiency_share: float = 0
    """Of the reviews, for which the efficiency shown is worked out too."""

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        kernel, truth, target = (
            self.review.fit(rng),
            self.review.population.truth,
            self.review.settings.target,
        )
        analyses = {"supROC": kernel, "kernel": kernel}
        if kernel.cohort.levels is None and kernel.settings.bandwidth is None:
            settings = replace(kernel.settings, recalibration="spline")
            analyses["spline"] = fit_analysis(kernel.sample, kernel.cohort, settings, kernel.perturbation)
        points = readings(truth, target, self.fixed_too and not kernel.cohort.is_rule)
        return judged(analyses, points, truth, rng.random() < self.efficiency_share)


def readings(truth: Truth, target: Target, fixed_too: bool) -> dict[str, Target]:
    """The target; and the real score nearest to where the whole population meets it."""
    fixed = Target("threshold", truth.scores[round(locate(truth.masses, target).item())])
    return {"target": target} | ({"fixed": fixed} if fixed_too else {})


def judged(
    analyses: dict[str, Analysis], points: dict[str, Target], truth: Truth, with_efficiency: bool
) -> list[Row]:
    rows, sample = [], analyses["supROC"].sample
    for reading, point in points.items():
        parts = {
            name: method_result(analysis, "supROC" if name == "supROC" else "ssROC", point)
            for name, analysis in analyses.items()
        }
        usual = textbook.widths(sample.scores, sample.labels, point.value) if reading == "fixed" else {}
        for name, part in parts.items():
            true = truth.at(Target("threshold", part.cutoff) if part.is_fixed else point)
            given = "threshold_percentile" if part.is_fixed else point.kind
            shown = {}
            if with_efficiency and name != "supROC":
                shown = Result(
                    analyses[name], point, {"supROC": parts["supROC"], "ssROC": part}
                ).relative_efficiency
            rows += [
                {
                    "method": name,
                    "reading": reading,
                    "metric": key,
                    "truth": value_of(true, key).item(),
                    "estimate": found.estimate,
                    "se": found.se,
                    "adjusted_lower": found.lower,
                    "adjusted_upper": found.upper,
                    "textbook": usual.get(key, np.nan),
                    "shown": shown.get(key, np.nan),
                }
                for key, found in part.estimates(tuple(key for key in JUDGED if key != given)).items()
            ]
    return rows


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the width over the textbook's, where that exists, and the efficiency shown over the true one."""
    parts = []
    for reading, part in rows.groupby("reading", sort=False):
        table = summarise(part).set_index(["method", "metric"])
        part = part.join(table.relative_efficiency, on=["method", "metric"]).eval(
            "width = adjusted_upper - adjusted_lower\nshown = shown / relative_efficiency"
        )
        widths = (
            part.dropna(subset=["width", "textbook"])
            .groupby(["method", "metric"])[["width", "textbook"]]
            .sum()
        )
        shown = part.dropna(subset="shown").groupby(["method", "metric"]).shown
        parts.append(
            table.assign(
                reading=reading,
                over_textbook=widths.width / widths.textbook,
                shown_median=shown.median(),
                shown_within=shown.agg(lambda ratios: (np.abs(ratios - 1) <= 0.3).mean()),
            ).reset_index()
        )
    # The AUC and the prevalence are the same at either reading, so they count once.
    return pd.concat(parts).query(
        "reading == 'fixed' or metric not in ('auc', 'prevalence') or @once",
        local_dict={"once": len(parts) == 1},
    )
