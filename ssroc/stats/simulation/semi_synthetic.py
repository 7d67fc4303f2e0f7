"""The paper's semi-synthetic study: a phenotype drawn from counts, and scored by PheNorm."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ssroc.stats.arrays import Floats
from ssroc.stats.phenorm import phenorm
from ssroc.stats.simulation.populations import LabeledCohort

PATIENTS = 32_172
# Of 1, log(1 + ICD + NLP), age and log(1 + utilization).
COEFFICIENTS = {"semi_synthetic_high": (1, 4, 0.05, -3), "semi_synthetic_low": (1, 1, 0.01, -1)}


class Records(NamedTuple):
    icd: Floats
    nlp: Floats
    age: Floats
    utilization: Floats


def simulated_records(patients: int, rng: np.random.Generator) -> Records:
    """A stand-in for MIMIC-III, which needs credentials. Counts rise with a hidden state and with use."""
    utilization = np.round(rng.lognormal(3.4, 0.7, patients))
    affected = rng.random(patients) < 0.3
    rate = (utilization / 30) ** 0.6 * rng.lognormal(np.where(affected, 1.1, -0.35), 0.4)
    age = np.clip(np.round(rng.normal(62, 17, patients)), 18, 90)
    return Records(
        rng.poisson(0.5 * rate).astype(float), rng.poisson(1.4 * rate).astype(float), age, utilization
    )


def draw_phenotype(records: Records, setting: str, rng: np.random.Generator) -> np.ndarray:
    terms = (
        np.ones(len(records.age)),
        np.log1p(records.icd + records.nlp),
        records.age,
        np.log1p(records.utilization),
    )
    return np.asarray(rng.random(len(records.age)) < expit(np.array(COEFFICIENTS[setting]) @ terms))


def semi_synthetic_cohorts(records: Records | None, seed: int) -> dict[str, LabeledCohort]:
    rng = np.random.default_rng(seed)
    records = records or simulated_records(PATIENTS, rng)
    scores = phenorm(records.icd, nlp=records.nlp, utilization=records.utilization).scores
    return {setting: LabeledCohort(scores, draw_phenotype(records, setting, rng)) for setting in COEFFICIENTS}
