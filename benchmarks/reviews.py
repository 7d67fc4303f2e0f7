"""One simulated review, read by supROC, the kernel and the spline, at the target and at a fixed cut-off."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import textbook

from ssroc.stats.analysis.fitting import Analysis, fit_analysis, method_result
from ssroc.stats.analysis.result import Result
from ssroc.stats.settings import Target
from ssroc.stats.simulation.populations import Truth
from ssroc.stats.simulation.reviews import Review, Row, score_against, summarise

# What tells the user that an interval may not hold.
DOUBTS = {
    "few_flagged",
    "one_sided_charts",
    "one_case_missed",
    "steep_rise",
    "extreme_target",
    "unusual_bandwidth",
}


@dataclass(frozen=True)
class EveryMethod:
    review: Review
    fixed_too: bool = True
    efficiency_share: float = 0
    """Of the reviews, for which the efficiency shown is worked out too."""
    with_warnings: bool = False

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        kernel, truth, target = (
            self.review.fit(rng),
            self.review.population.truth,
            self.review.settings.target,
        )
        analyses = {"supROC": kernel, "kernel": kernel}
        if kernel.recalibration.smooths and kernel.settings.bandwidth is None:
            settings = replace(kernel.settings, recalibration="spline")
            analyses["spline"] = fit_analysis(kernel.sample, kernel.cohort, settings, kernel.perturbation)
        points = readings(truth, target, self.fixed_too and not kernel.cohort.is_rule)
        rows = judged(analyses, points, truth, rng.random() < self.efficiency_share)
        if not self.with_warnings:
            return rows
        warned = {
            (name, reading): any(item.code in DOUBTS for item in Result.of(analysis, point).warnings)
            for name, analysis in analyses.items()
            if name != "kernel"
            for reading, point in points.items()
        }
        return [
            row | {"warned": warned[row["method"].replace("kernel", "supROC"), row["reading"]]}
            for row in rows
        ]


def readings(truth: Truth, target: Target, fixed_too: bool) -> dict[str, Target]:
    """The target; and the real score nearest to where the whole population meets it."""
    fixed = Target("threshold", truth.scores[round(truth.masses.locate(target).item())])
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
            shown = {}
            if with_efficiency and name != "supROC":
                shown = Result(
                    analyses[name], point, {"supROC": parts["supROC"], "ssROC": part}
                ).relative_efficiency
            rows += [
                row
                | {"reading": reading}
                | {"textbook": usual.get(row["metric"], np.nan), "shown": shown.get(row["metric"], np.nan)}
                for row in score_against(truth, name, part, point)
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
        if "warned" in part:
            table["warned"] = part.groupby(["method", "metric"]).warned.mean()
            covers = part.eval("adjusted_lower - 1e-9 <= truth <= adjusted_upper + 1e-9 or warned")
            table["covers_or_warns"] = (
                covers[part.estimate.notna()].groupby([part.method, part.metric]).mean()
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
