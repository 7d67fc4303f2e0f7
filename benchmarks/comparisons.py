"""Differences between algorithms and between groups: how often their 95% intervals cover the truth.

Where the true difference is zero, 100 less the coverage is how often a 5% test rejects.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import QUICK, by_metric, options, read_cohort, real_cohorts, run_cells, show

from ssroc.stats.comparing.algorithms import run_comparison
from ssroc.stats.comparing.groups import coded_groups, run_subgroups
from ssroc.stats.data.sample import Patients
from ssroc.stats.settings import Settings, Target
from ssroc.stats.simulation.populations import LabeledCohort
from ssroc.stats.simulation.reviews import Row, reseeded

CHARTS, UNLABELED = 300, 10_000


def simulated() -> pd.DataFrame:
    """Mirrored, so that scores a and twin, and the two halves, have exactly the same accuracy."""
    rng = np.random.default_rng(0)
    size = 50_000
    label = rng.random(size) < 0.3
    shared, first, second = rng.standard_normal((3, size)) / np.sqrt(2)
    one = pd.DataFrame(
        {"label": label, "a": 1.6 * label + shared + first, "twin": 1.6 * label + shared + second}
    )
    both = pd.concat([one, one.rename(columns={"a": "twin", "twin": "a"})])
    both = both.assign(weaker=both.twin - 0.6 * both.label, rule=(both.twin > 1.2) * 1.0)
    both = both.assign(twin_rule=(both.a > 1.2) * 1.0, wider=((both.twin > 1.2) | (both.a > 2)) * 1.0)
    cohort = pd.concat([both.assign(half="x"), both.assign(half="y")], ignore_index=True)
    # In half y every score is shifted up, so the same score means a lower risk there.
    return cohort.assign(shifted=cohort.a + 0.6 * (cohort.half == "y"))


@dataclass(frozen=True, eq=False)
class Difference:
    """Between two columns, or between the two values of `group`."""

    labels: np.ndarray
    scores: tuple[np.ndarray, ...]
    groups: np.ndarray | None
    truths: tuple
    settings: Settings
    half_flagged: bool

    @classmethod
    def of(cls, cohort, columns, group=None, settings=QUICK, half_flagged=False):
        cohort = cohort.dropna(subset=columns)
        labels, scores = cohort.label.to_numpy() == 1, tuple(cohort[name].to_numpy(float) for name in columns)
        groups = None if group is None else pd.factorize(cohort[group])[0]
        parts = (
            [(s, labels) for s in scores]
            if group is None
            else [(scores[0][groups == g], labels[groups == g]) for g in (0, 1)]
        )
        return cls(
            labels,
            scores,
            groups,
            tuple(LabeledCohort(*part).truth for part in parts),
            settings,
            half_flagged,
        )

    def __call__(self, rng: np.random.Generator) -> list[Row]:
        rows = rng.choice(len(self.labels), min(CHARTS + UNLABELED, len(self.labels)), replace=False)
        settings, reviewed = reseeded(self.settings, rng), np.arange(len(rows)) < CHARTS
        if self.half_flagged:
            cut = float(np.quantile(self.scores[0][rows], 0.7))
            flagged = self.scores[0][rows] >= cut
            reviewed = np.where(flagged, np.cumsum(flagged), np.cumsum(~flagged)) <= CHARTS // 2
            settings = replace(settings, strata=(cut,))
        own, rest = rows[reviewed], rows[~reviewed]
        patients = Patients(self.scores[0][own], self.labels[own], self.scores[0][rest])
        if self.groups is None:
            scores = {str(i): score[np.append(own, rest)] for i, score in enumerate(self.scores)}
            comparison = run_comparison(scores, patients, "1", settings, {})
        else:
            comparison = run_subgroups(
                patients,
                coded_groups(
                    (self.groups[own], self.groups[rest]), len(self.groups[own]), len(self.groups[rest])
                ),
                "1",
                settings,
            )
        first, second = (
            truth.at(Target("threshold", result.cutoff) if result.main.is_fixed else result.target)
            for truth, result in zip(
                self.truths,
                (comparison.results["0"] or comparison.reference_result, comparison.reference_result),
                strict=True,
            )
        )
        found = comparison.differences.rename(columns={"lower": "adjusted_lower", "upper": "adjusted_upper"})
        found["truth"] = [first[key] - second[key] for key in found.metric]
        return found[
            ["method", "metric", "truth", "estimate", "se", "adjusted_lower", "adjusted_upper"]
        ].to_dict("records")


if __name__ == "__main__":
    run = options(__doc__, datasets=1000)
    made = simulated()
    typed = replace(QUICK, target=Target("threshold", 1.2))
    sharper = {"settings": replace(QUICK, recalibration="spline"), "half_flagged": True}
    cells = {
        ("no difference", "two scores"): Difference.of(made, ["a", "twin"]),
        ("no difference", "two groups"): Difference.of(made, ["a"], "half"),
        ("no difference", "two rules"): Difference.of(made, ["twin_rule", "rule"]),
        ("no difference", "two typed cut-offs"): Difference.of(made, ["a", "twin"], settings=typed),
        ("planted", "a rule within another"): Difference.of(made, ["rule", "wider"]),
        ("planted", "a weaker score"): Difference.of(made, ["a", "weaker"]),
        ("planted", "a yes-no rule"): Difference.of(made, ["a", "rule"]),
        ("planted", "a group with shifted scores"): Difference.of(made, ["shifted"], "half"),
        ("planted", "a weaker score, spline and strata"): Difference.of(made, ["a", "weaker"], **sharper),
        ("planted", "a shifted group, spline and strata"): Difference.of(
            made, ["shifted"], "half", **sharper
        ),
    }
    if "HbA1c" in real_cohorts(run.data):
        hba1c = read_cohort(run.data, "HbA1c")
        cells["HbA1c", "against score_b"] = Difference.of(hba1c, ["score", "score_b"])
        spline = replace(QUICK, recalibration="spline")
        cells["HbA1c", "against score_b, spline"] = Difference.of(
            hba1c, ["score", "score_b"], settings=spline
        )
        cells["HbA1c", "by sex"] = Difference.of(hba1c, ["score"], "sex")
    results = run_cells("comparisons", {(*key, CHARTS): trial for key, trial in cells.items()}, run)
    results["coverage"] = 100 * results.adjusted_coverage
    show("Coverage", by_metric(results, ["part", "setting", "method"], "coverage"))
    show("Width, in points", 100 * by_metric(results, ["part", "setting", "method"], "adjusted_width"))
