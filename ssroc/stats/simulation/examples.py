"""Simulated cohorts to try the product on. None holds a real patient."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri


@dataclass(frozen=True)
class Example:
    name: str
    charts: int
    unlabeled: int
    prevalence: float
    auc: float
    score: Literal["probability", "rule", "count"] = "probability"

    @property
    def description(self) -> str:
        kind = {
            "probability": f"an AUC near {self.auc:.2f}",
            "rule": "a yes/no rule (two or more diagnosis codes)",
            "count": "the number of diagnosis codes as the score",
        }[self.score]
        return (
            f"{self.charts} reviewed charts, {self.unlabeled:,} other patients, {self.prevalence:.0%} "
            f"prevalence, {kind}."
        )

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The reviewed patients, and the whole cohort without labels."""
        rng = np.random.default_rng([self.charts, self.unlabeled])
        size = self.charts + self.unlabeled
        is_case = rng.random(size) < self.prevalence
        separation = np.sqrt(2) * ndtri(self.auc)
        signal = rng.normal(separation * is_case)
        probability = expit(logit(self.prevalence) + separation * (signal - separation / 2)).round(6)
        codes = rng.poisson(np.exp(0.7 * (signal - separation) + 0.9 + 0.5 * rng.standard_normal(size)))
        scores = {"probability": probability, "rule": (codes >= 2).astype(int), "count": codes}
        other = {"icd_rule": scores["rule"]} if self.score == "probability" else {"model": probability}
        cohort = pd.DataFrame(
            {"patient_id": [f"SIM{number:06d}" for number in range(1, size + 1)], "score": scores[self.score]}
            | other
            | {"sex": rng.choice(["female", "male"], size)}
        )
        rows = np.sort(rng.choice(size, self.charts, replace=False))
        reviewed = cohort.iloc[rows].copy()
        reviewed.insert(2, "label", is_case[rows].astype(int))
        return reviewed, cohort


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
        Example("A count of codes", 200, 10_000, 0.25, 0.92, "count"),
    )
}
