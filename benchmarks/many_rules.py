"""Many yes/no rules on one review: coverage, error against each rule alone, the best's optimism, speed.

The rules are made from each public cohort's score: a third are cut-offs of it, and the rest cut-offs of
noisy copies, alone or joined by "and" and "or". Each review is of a fresh resample of the cohort.
"""

import time
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
from harness import COHORT_FILES, options, real_cohorts, run_cells, show
from scipy.special import ndtri
from scipy.stats import rankdata

import ssroc
from ssroc.stats.simulation.populations import LabeledCohort

PATIENTS, CHARTS = 10_000, 200
KEYS = ("tpr", "specificity", "ppv", "npv", "f1")
DESIGNS = ("random", "half flagged", "probabilities")


def rules_from(scores, labels, count, rng):
    normal, prevalence = ndtri((rankdata(scores) - 0.5) / len(scores)), labels.mean()

    def cut(noise):
        values = normal + noise * rng.standard_normal(len(normal))
        share = min(prevalence * np.exp(rng.uniform(-0.9, 0.7)), 0.8)
        flags = values > np.quantile(values, 1 - share)
        return flags if flags.any() else values == values.max()

    makers = [
        lambda: cut(0),
        lambda: cut(rng.uniform(0.2, 1)),
        lambda: (np.logical_and if rng.random() < 0.5 else np.logical_or)(cut(0.3), cut(0.6)),
    ]
    return np.array([makers[at % 3]() for at in range(count)])


def rates(tp, fp, fn, tn):
    with np.errstate(invalid="ignore", divide="ignore"):
        return [tp / (tp + fn), tn / (tn + fp), tp / (tp + fp), tn / (tn + fn), 2 * tp / (2 * tp + fp + fn)]


def alone(flags, labels, weights, flagged):
    """Each rule's own ssROC estimate, which is its charts post-stratified by it."""
    with np.errstate(invalid="ignore"):
        ppv, missed = ((side @ (weights * labels)) / (side @ weights) for side in (flags, ~flags))
    return rates(flagged * ppv, flagged * (1 - ppv), (1 - flagged) * missed, (1 - flagged) * (1 - missed))


@dataclass(frozen=True)
class Trial:
    scores: np.ndarray
    labels: np.ndarray
    rules: int
    design: str

    def __call__(self, rng):
        flags = rules_from(self.scores, self.labels, self.rules, rng)
        cells = [
            (side & kind).sum(axis=1) for side in (flags, ~flags) for kind in (self.labels, ~self.labels)
        ]
        truth = dict(zip(KEYS, rates(*cells), strict=True))
        rows = rng.integers(len(self.labels), size=PATIENTS)
        flags, labels = flags[:, rows], self.labels[rows]
        chances, said = np.full(PATIENTS, CHARTS / PATIENTS), {}
        if self.design == "half flagged":
            sizes = np.bincount(flags[0])
            chances, said = (CHARTS / 2 / sizes)[flags[0] * 1], {"strata": [1]}
            read = np.concatenate([np.flatnonzero(flags[0] == side)[: CHARTS // 2] for side in (0, 1)])
        elif self.design == "probabilities":
            chances = 1 + 3 * flags[:3].mean(axis=0)
            chances *= CHARTS / chances.sum()
            read = np.flatnonzero(rng.random(PATIENTS) < chances)
            said = {"probabilities": chances[read]}
        else:
            read = np.arange(CHARTS)
        own, others = (
            dict(enumerate(part * 1.0)) for part in (flags[:, read], np.delete(flags, read, axis=1))
        )
        found = ssroc.compare(own, labels[read], others, replicates=200, rng=rng, **said)
        table = found.rule_table().query("method == 'ssROC'").set_index("rule").sort_index()
        single = alone(flags[:, read], labels[read], 1 / chances[read], flags.mean(axis=1))
        flattery = {}
        for method in ("supROC", "ssROC"):
            if best := found.rules.best(method, "f1"):
                flattery[f"{method}, real"] = best.estimate - truth["f1"][best.name]
                flattery[f"{method}, said"] = best.optimism
        return [
            {
                "metric": key,
                "covered": np.mean(
                    (table[f"{key}_lower"] <= truth[key]) & (truth[key] <= table[f"{key}_upper"])
                ),
                "joint": np.nanmean(np.where(np.isnan(own), np.nan, (table[key] - truth[key]) ** 2)),
                "alone": np.nanmean((own - truth[key]) ** 2),
                **flattery,
            }
            for key, own in zip(KEYS, single, strict=True)
        ]


def speed():
    rng = np.random.default_rng(0)
    labels = rng.random(100_000) < 0.2
    flags = rules_from(rng.normal(2 * labels), labels, 100, rng) * 1.0
    own, others = (dict(enumerate(part)) for part in np.split(flags, [CHARTS], axis=1))

    def one():
        result = ssroc.analyze(own[0], labels[:CHARTS], others[0])
        return result.to_frame(derived=True), result.warnings

    def all_of_them():
        return ssroc.compare(own, labels[:CHARTS], others).rule_table()

    best = [np.inf, np.inf]
    for at, job in [*enumerate([one, all_of_them])] * 7:
        start = time.perf_counter()
        job()
        best[at] = min(best[at], time.perf_counter() - start)
    tracemalloc.start()
    all_of_them()
    peak = (tracemalloc.get_traced_memory()[1] + flags.nbytes) / 1e6
    print(f"\n100 rules on 100,000 patients in arrays: {best[1] / best[0]:.1f} times one rule")
    print(f"That is {best[1]:.2f} s and {peak:.0f} MB.")


def further_cohorts(folder):
    """Any other folder of files with a score and a label."""
    frames = {path.stem: pd.read_csv(path) for path in sorted(folder.glob("*.csv"))}
    return {
        name: LabeledCohort(one.score.to_numpy(float), one.label.to_numpy() == 1)
        for name, one in frames.items()
    }


def main():
    run = options(__doc__, 200)
    if run.only != ["speed"]:
        cohorts = real_cohorts(run.data, names=list(COHORT_FILES)) or further_cohorts(run.data)
        cells = {
            (design, name, rules): Trial(cohort.scores, cohort.labels, rules, design)
            for design in DESIGNS
            for name, cohort in cohorts.items()
            for rules in (5, 50)
        }
        rows = run_cells("many_rules", cells, run, lambda own: own.groupby("metric", as_index=False).mean())
        rows = rows.assign(coverage=100 * rows.covered, error=np.sqrt(rows.joint / rows.alone))
        for title, values, digits in (
            ("Coverage", "coverage", 1),
            ("RMSE over the rule's alone", "error", 2),
        ):
            for index in (["part", "n"], ["setting"]):
                table = rows.pivot_table(values, index, "metric", sort=False)[list(KEYS)]
                show(title, table.assign(mean=table.mean(axis=1)), digits)
        show(
            "The best F1's optimism, in points",
            100 * rows.groupby(["part", "n"])[list(rows.filter(like="ROC"))].mean(),
        )
        show(
            "The worst cells",
            pd.DataFrame(rows.nlargest(4, "error")[["part", "setting", "n", "metric", "error"]]),
            2,
        )
    if not run.only or "speed" in run.only:
        speed()


if __name__ == "__main__":
    main()
