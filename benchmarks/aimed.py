"""The charts that an adaptive review needs, against the textbook's, and its coverage at the stop."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from harness import COHORT_FILES, options, read_cohort, run_cells, show
from textbook import Z

import ssroc
from ssroc.stats.simulation.populations import Reader

WITHIN = {"tpr": 0.1, "ppv": 0.1}
SHOWN = ("auc", "tpr", "fpr", "ppv", "npv", "prevalence")
PATIENTS = 20_000
TEAM_FROM = 2_000  # where the textbook needs so many charts, a wave has 100
MOST = 300  # charts, for a bar
READERS = {"none": None, "95%": Reader(0.95, 0.95), "90%/82%": Reader(0.9, 0.82), "useless": Reader(0.5, 0.5)}
FURTHER = ("25% cases", "HbA1c", "stroke", "step", "admissions")  # for a rule, and three for poorer readers
# The false positive rate at which each is cut.
REAL = {"HbA1c": 0.03, "cotinine": 0.03, "creatinine": 0.03, "admissions": 0.1, "stroke": 0.1, "SUPPORT": 0.1}
REAL_SURROGATES = {"stroke": "dead_14d", "SUPPORT": "died_in_hospital"}


@dataclass(frozen=True)
class Known:
    """A cohort with every label known. The whole of it is the truth."""

    scores: np.ndarray
    labels: np.ndarray
    cutoff: float
    verdicts: np.ndarray | None = None

    @classmethod
    def at_fpr(cls, scores, labels, fpr):
        values = np.unique(scores)
        rates = 1 - np.searchsorted(np.sort(scores[~labels]), values) / np.sum(~labels)
        return cls(scores, labels, float(values[np.argmin(abs(rates - fpr))]))

    def as_rule(self):
        return replace(self, scores=1.0 * (self.scores >= self.cutoff), cutoff=1)

    def truth(self, cutoff):
        flagged, labels, ranks = self.scores >= cutoff, self.labels, pd.Series(self.scores).rank().to_numpy()
        return {
            "auc": (ranks[labels].mean() - (labels.sum() + 1) / 2) / np.sum(~labels),
            "tpr": flagged[labels].mean(),
            "fpr": flagged[~labels].mean(),
            "ppv": labels[flagged].mean(),
            "npv": 1 - labels[~flagged].mean(),
            "prevalence": labels.mean(),
        }

    def textbook(self):
        """The charts for both goals: at random, and with the best split between flagged and unflagged."""
        true, share = self.truth(self.cutoff), np.mean(self.scores >= self.cutoff)
        tpr, ppv, npv, prevalence = (true[key] for key in ("tpr", "ppv", "npv", "prevalence"))
        flagged = np.linspace(0.01, 0.99, 981)
        of_ppv, of_npv = ppv * (1 - ppv) / flagged, npv * (1 - npv) / (1 - flagged)
        of_tpr = (((1 - tpr) * share) ** 2 * of_ppv + (tpr * (1 - share)) ** 2 * of_npv) / prevalence**2
        at_random = max(tpr * (1 - tpr) / prevalence, ppv * (1 - ppv) / share)
        return (Z / 0.1) ** 2 * np.array([at_random, np.maximum(of_ppv, of_tpr).min()])


@dataclass(frozen=True)
class Aimed:
    cohort: Known
    reader: Reader | None = None
    fpr: float | None = None
    """A target, in place of the cohort's cut-off."""
    bar: str | None = None
    """A metric whose bar is put at its true value."""
    is_ppv_alone: bool = False
    """The textbook then reads flagged charts only."""
    lost: float = 0
    """The share of charts that come back with no verdict."""

    def __call__(self, rng):
        cohort = self.cohort
        verdicts = self.reader(cohort.scores, cohort.labels, rng) if self.reader else cohort.verdicts
        goal = {"within": {"ppv": WITHIN["ppv"]} if self.is_ppv_alone else WITHIN}
        if self.bar:
            goal = {"at_least": {self.bar: cohort.truth(cohort.cutoff)[self.bar]}, "most": MOST}
        point = {"fpr": self.fpr} if self.fpr else {"threshold": cohort.cutoff}
        at_random, two_strata = cohort.textbook()
        if self.is_ppv_alone:
            ppv = cohort.truth(cohort.cutoff)["ppv"]
            at_random = two_strata = (Z / WITHIN["ppv"]) ** 2 * ppv * (1 - ppv)
        wave = 100 if at_random > TEAM_FROM else 20
        review = ssroc.Review(cohort.scores, surrogates=verdicts, rng=rng, wave=wave, **point, **goal)
        forecasts = {"first": (0, review.remaining)}
        while not review.done:
            if review.charts >= 2 * wave and "later" not in forecasts:
                forecasts["later"] = review.charts, review.remaining
            rows = review.next_charts()
            review = review.record(
                rows, np.where(rng.random(len(rows)) < self.lost, np.nan, cohort.labels[rows])
            )
        result = review.result.deployed
        truth, found = cohort.truth(result.cutoff), result.to_frame()
        row = {
            f"{one.method} {one.metric}": 100.0 * (one.lower - 1e-9 <= truth[one.metric] <= one.upper + 1e-9)
            for one in found.itertuples()
            if one.metric in SHOWN
        }
        for when, (read, said) in forecasts.items():
            row[f"{when} held"] = 100.0 * (
                (said.low or np.inf) <= review.charts - read <= (said.high or np.inf)
            )
        decided = 100.0 * any(review.decisions.values())
        return [row | {"charts": review.charts, "decided": decided, "random": at_random, "two": two_strata}]


def simulated():
    rng, found = np.random.default_rng(0), {}
    for name, prevalence, apart, fpr in (
        ("25% cases", 0.25, 1.8, 0.1),
        ("10% cases", 0.1, 2.2, 0.05),
        ("2% cases", 0.02, 2.5, 0.02),
        ("wrong way", 0.25, -1, 0.3),
    ):
        labels = rng.random(PATIENTS) < prevalence
        found[name] = Known.at_fpr(rng.normal(apart * labels), labels, fpr)
    scores = rng.random(PATIENTS)
    return found | {
        "step": Known.at_fpr(scores, rng.random(PATIENTS) < np.where(scores > 0.85, 0.8, 0.05), 0.1)
    }


def cells(folder):
    cohorts, found = simulated(), {}
    for name in (name for name in REAL if (folder / COHORT_FILES[name]).exists()):
        frame = read_cohort(folder, name)
        cohorts[name] = Known.at_fpr(frame.score.to_numpy(float), frame.label.to_numpy() == 1, REAL[name])
        if column := REAL_SURROGATES.get(name):
            found["real", name, 0] = Aimed(replace(cohorts[name], verdicts=frame[column].to_numpy(float)))
    if (path := folder / "keeper_language_models.csv").exists():
        frame = pd.read_csv(path).sample(PATIENTS, replace=True, random_state=0)
        keeper = Known.at_fpr(frame.score.to_numpy(float), frame.label.to_numpy() == 1, 0.2)
        found["real", "Keeper", 0] = Aimed(replace(keeper, verdicts=frame.surrogate.to_numpy(float)))
    for name, cohort in cohorts.items():
        for part, reader in READERS.items():
            if part in ("none", "95%") or name in FURTHER[:3]:
                found[part.replace("/", "-"), name, 0] = Aimed(cohort, reader)
        if name in FURTHER:
            found["rule", name, 0] = Aimed(cohort.as_rule())
            found["rule-95%", name, 0] = Aimed(cohort.as_rule(), READERS["95%"])
    if cohort := cohorts.get("HbA1c"):
        found["target", "HbA1c", 0] = Aimed(cohort, fpr=REAL["HbA1c"])
        found["bar-rule", "HbA1c", 0] = Aimed(cohort.as_rule(), bar="tpr")
        found["bar-ppv", "HbA1c", 0] = Aimed(cohort, bar="ppv")
    cohort = cohorts["25% cases"]
    found["ppv", "25% cases", 0] = Aimed(cohort, is_ppv_alone=True)
    found["lost", "25% cases", 0] = Aimed(cohort, lost=0.15)
    found["bar-tpr", "25% cases", 0] = Aimed(cohort, bar="tpr")
    found["bar-95%", "25% cases", 0] = Aimed(cohort, READERS["95%"], bar="ppv")
    return found


def summary(rows):
    return rows.mean().to_frame().T.assign(charts=rows.charts.median())


def main():
    run = options(__doc__, 500)
    rows = run_cells("aimed", cells(run.data), run, summary).set_index(["part", "setting"])
    rows = rows.assign(share=rows.charts / rows.random, two=rows.two / rows.random)
    is_bar = rows.index.get_level_values("part").str.startswith("bar")
    show(
        "Median charts, and as a share of the textbook's",
        rows[~is_bar][["random", "charts", "share", "two"]],
        2,
    )
    show("The median cohort's share", rows[~is_bar].groupby("part", sort=False)[["share", "two"]].median(), 2)
    for method in ("ssROC", "supROC"):
        show(f"Coverage at the stop, {method}", rows[[f"{method} {key}" for key in SHOWN]])
    show("The percentage within the forecast's range", rows[~is_bar][["first held", "later held"]])
    show("With the truth at the bar, the percentage that decide", rows[is_bar][["decided"]])


if __name__ == "__main__":
    main()
