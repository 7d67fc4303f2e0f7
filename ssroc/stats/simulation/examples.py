"""Simulated cohorts to try the product on, each chosen by a rule that cannot flatter the method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.sample import LabeledSample
from ssroc.stats.settings import Settings
from ssroc.stats.simulation.populations import Reader
from ssroc.stats.simulation.semi_synthetic import draw_phenotype, simulated_records

CANDIDATES = 21
REPLICATES = 200


def narrowing(result: Result, key: str) -> float:
    """How much narrower ssROC's interval is than supROC's, as a share of that."""
    first, second = (part.estimates((key,))[key] for part in result.by_method.values())
    return 1 - (second.upper - second.lower) / (first.upper - first.lower)


def gains(result: Result) -> list[float]:
    """In sensitivity and PPV, in both readings."""
    return [narrowing(reading, key) for reading in (result, result.deployed) for key in ("tpr", "ppv")]


def most_typical(review: Callable[[int], Result], traits: Callable[[Result], list[float]] = gains) -> int:
    """The number of the one whose traits are most middling."""
    found = [traits(review(number)) for number in range(CANDIDATES)]
    ranks = np.argsort(np.argsort(found, axis=0), axis=0)
    return int(np.argmin(((ranks - CANDIDATES // 2) ** 2).sum(axis=1)))


MACHINE_VERDICT, RULE, DRUG = "machine_verdict", "two_icd_codes", "drug"
FALSE_ALARM = "A drug that only seems harmful"


@dataclass(frozen=True)
class Example:
    name: str
    charts: int
    unlabeled: int
    prevalence: float
    auc: float
    score: Literal["probability", "rule", "count", "counts"] = "probability"
    reader: Reader | None = None
    is_by_flag: bool = False
    """Whether half the charts are of flagged patients, and half of the others."""
    drug_raises_score: float = 0
    """In standard deviations. Half the patients then take a drug, which leaves their true risk as it is."""

    @property
    def description(self) -> str:
        kind = {
            "probability": f"an AUC near {self.auc:.2f}",
            "rule": "a yes/no rule (two or more diagnosis codes)",
            "counts": "scored by PheNorm from ICD, NLP and utilization counts",
            "count": "the number of diagnosis codes as the score",
        }[self.score]
        return (
            (
                f"{self.charts} reviewed charts, {self.unlabeled:,} other patients, {self.prevalence:.0%} "
                f"prevalence, {kind}.{' Half the charts are of flagged patients.' if self.is_by_flag else ''}"
            )
            + (
                f" A simulated machine reader, {self.reader.sensitivity:.0%} sensitive and "
                f"{self.reader.specificity:.0%} specific, judged everyone."
                if self.reader
                else ""
            )
            + (
                " Half take a drug that raises the score and not the risk, so its true risk ratio is 1."
                if self.drug_raises_score
                else ""
            )
        )

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The reviewed patients, and the whole cohort without labels."""
        rng = np.random.default_rng([self.charts, self.unlabeled])
        size = self.charts + self.unlabeled
        columns, is_case = self._counts(size, rng) if self.score == "counts" else self._scores(size, rng)
        if self.reader:
            columns[MACHINE_VERDICT] = np.where(self.reader(columns["score"], is_case, rng), "yes", "no")
        ids = [f"SIM{number:06d}" for number in range(1, size + 1)]
        cohort = pd.DataFrame({"patient_id": ids, **columns, "sex": rng.choice(["female", "male"], size)})
        if self.is_by_flag:
            sides = (np.flatnonzero(columns["score"] == side) for side in (0, 1))
            rows = np.sort(np.concatenate([rng.choice(own, self.charts // 2, False) for own in sides]))
            cohort = cohort.rename(columns={"score": RULE})
        elif self.score == "probability" and not (self.reader or self.drug_raises_score):
            rows = _typical_charts(columns["score"], is_case, self.charts)
        else:
            rows = np.sort(rng.choice(size, self.charts, replace=False))
        reviewed = cohort.iloc[rows].copy()
        reviewed.insert(1, "label", is_case[rows].astype(int))
        return reviewed, cohort

    def _scores(self, size: int, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], Booleans]:
        is_case = rng.random(size) < self.prevalence
        separation = np.sqrt(2) * ndtri(self.auc)
        signal = rng.normal(separation * is_case)
        drug = {}
        if self.drug_raises_score:
            drug[DRUG] = np.where(takes := rng.random(size) < 0.5, "yes", "no")
            signal += self.drug_raises_score * takes
        probability = expit(logit(self.prevalence) + separation * (signal - separation / 2)).round(4)
        codes = rng.poisson(np.exp(0.7 * (signal - separation) + 0.9 + 0.5 * rng.standard_normal(size)))
        rule = (codes >= 2).astype(int)
        if self.score == "probability":
            return {"score": probability, "icd_rule": rule, **drug}, is_case
        return {"score": rule if self.score == "rule" else codes, "model": probability}, is_case

    def _counts(self, size: int, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], Booleans]:
        records = simulated_records(size, rng)
        columns = {name: getattr(records, name).astype(int) for name in ("icd", "nlp", "utilization")}
        return columns, draw_phenotype(records, "semi_synthetic_high", rng)


def _typical_charts(scores: Floats, is_case: Booleans, charts: int) -> Integers:
    cohort, settings = Cohort(np.sort(scores)), Settings(replicates=REPLICATES)

    def rows(number: int) -> Integers:
        return np.sort(np.random.default_rng(number).choice(len(scores), charts, replace=False))

    def review(number: int) -> Result:
        return run(LabeledSample.sort(scores[rows(number)], is_case[rows(number)]), cohort, settings)

    return rows(most_typical(review))


# The first five follow the sizes, prevalences and rough AUCs of the phenotypes in Gao et al.
EXAMPLES = {
    example.name: example
    for example in (
        Example("Type 1 diabetes", 121, 46_013, 0.17, 0.91),
        Example("Systemic sclerosis", 189, 4_272, 0.43, 0.89),
        Example("Parkinson’s disease", 97, 17_752, 0.62, 0.86),
        Example("Congestive heart failure", 140, 155_112, 0.18, 0.83),
        Example("Cerebral aneurysm", 134, 18_679, 0.68, 0.81),
        Example("A yes/no rule", 150, 10_000, 0.25, 0.92, "rule"),
        Example("A rule: 100 flagged, 100 not", 200, 15_000, 0.15, 0.95, "rule", is_by_flag=True),
        Example("A count of codes", 200, 10_000, 0.25, 0.92, "count"),
        Example("Raw counts, scored by PheNorm", 200, 10_000, 0.3, 0.9, "counts"),
        Example("With a machine reader", 150, 20_000, 0.3, 0.87, reader=Reader(0.95, 0.95)),
        Example(FALSE_ALARM, 400, 20_000, 0.2, 0.96, drug_raises_score=0.8),
    )
}
