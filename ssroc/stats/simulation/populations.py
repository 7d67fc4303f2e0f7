"""Populations whose true accuracy is known, with simulated machine labels and hospitals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from string import ascii_uppercase
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ssroc.stats.analysis.entry import analyze
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.inputs import require_both
from ssroc.stats.errors import InputError
from ssroc.stats.roc import Masses, metrics_at
from ssroc.stats.settings import Target

PAPER_UNLABELED = 10_000


@dataclass(frozen=True, eq=False)
class Truth:
    """The ROC curve of a whole population, and the lowest score in each of its cells."""

    scores: Floats
    masses: Masses

    @classmethod
    def accumulate(cls, scores: Floats, cases: Floats, controls: Floats) -> "Truth":
        return cls(scores, Masses(cases[None], controls[None]))

    def at(self, target: Target) -> dict[str, float]:
        is_fixed = target.kind == "threshold"
        positions = (
            np.searchsorted(self.scores, [[target.value]]).astype(float)
            if is_fixed
            else self.masses.locate(target)
        )
        return {key: value.item() for key, value in metrics_at(self.masses, positions).items()}


class Source(Protocol):
    def draw(self, charts: int, unlabeled: int | None, rng: np.random.Generator) -> tuple[Floats, Booleans]:
        """Scores and labels of a cohort in random order. None asks for the usual size."""


@runtime_checkable
class Population(Source, Protocol):
    @property
    def truth(self) -> Truth: ...


@dataclass(frozen=True)
class Binormal:
    """Z | Y is normal. The score is P(Y = 1 | Z) if `jump` is None, else expit(Z + Bernoulli(jump))."""

    control_mean: float
    case_mean: float
    sd: float
    jump: float | None = None
    prevalence: float = 0.3
    permuted: bool = False
    """Whether scores are dealt to patients at random, so that they say nothing."""

    def draw(self, charts: int, unlabeled: int | None, rng: np.random.Generator) -> tuple[Floats, Booleans]:
        size = charts + (PAPER_UNLABELED if unlabeled is None else unlabeled)
        labels = rng.random(size) < self.prevalence
        latent = rng.normal(np.where(labels, self.case_mean, self.control_mean), self.sd)
        scores = self._score(latent + (rng.random(size) < (self.jump or 0)))
        return (rng.permutation(scores) if self.permuted else scores), labels

    @cached_property
    def truth(self) -> Truth:
        edges = np.linspace(self.control_mean - 7 * self.sd, self.case_mean + 1 + 7 * self.sd, 50_001)
        cases = self.prevalence * self._mass(edges, self.case_mean)
        controls = (1 - self.prevalence) * self._mass(edges, self.control_mean)
        if self.permuted:
            cases, controls = np.outer([self.prevalence, 1 - self.prevalence], cases + controls)
        return Truth.accumulate(self._score(edges[:-1]), cases, controls)

    def _mass(self, edges: Floats, mean: float) -> Floats:
        jump = self.jump or 0
        return np.diff(
            (1 - jump) * ndtr((edges - mean) / self.sd) + jump * ndtr((edges - mean - 1) / self.sd)
        )

    def _score(self, latent: Floats) -> Floats:
        if self.jump is None:  # Bayes' rule; the paper prints this intercept with the wrong sign
            slope = (self.case_mean - self.control_mean) / self.sd**2
            latent = logit(self.prevalence) + slope * (latent - (self.case_mean + self.control_mean) / 2)
        return np.asarray(expit(latent))


@dataclass(frozen=True, eq=False)
class LabeledCohort:
    """A cohort with every label known. The whole of it is the truth."""

    scores: Floats
    labels: Booleans

    def draw(self, charts: int, unlabeled: int | None, rng: np.random.Generator) -> tuple[Floats, Booleans]:
        size = len(self.scores) if unlabeled is None else charts + unlabeled
        rows = rng.choice(len(self.scores), size, replace=False)
        return self.scores[rows], self.labels[rows]

    @cached_property
    def truth(self) -> Truth:
        scores, cells = np.unique(self.scores, return_inverse=True)
        cases, controls = (np.bincount(cells, mask).astype(float) for mask in (self.labels, ~self.labels))
        return Truth.accumulate(scores, cases, controls)


def require_enough_patients(population: Population, patients: int) -> None:
    if isinstance(population, LabeledCohort):
        require_both(population.labels)
        if patients > len(population.scores):
            raise InputError(
                f"The study needs {patients:,} patients and the file has {len(population.scores):,}. "
                "Ask for fewer charts or fewer unlabeled patients."
            )


def turned_round(population: Population) -> LabeledCohort:
    """The same cohort with higher scores meaning case."""
    if not isinstance(population, LabeledCohort):
        raise InputError("In the simulated settings higher scores mean case. Leave the direction as it is.")
    return LabeledCohort(-population.scores, population.labels)


PAPER_SETTINGS = {
    "high_calibrated": Binormal(-0.5, 0.5, 0.5),
    "low_calibrated": Binormal(-0.25, 0.25, 0.5),
    "high_over": Binormal(1, 2.3, 0.5, jump=0.3),
    # The paper prints a case mean of 1.2, but its true values come from 1.1.
    "low_over": Binormal(0.5, 1.1, 0.5, jump=0.5),
    "high_under": Binormal(-2.6, -1.5, 0.5, jump=0.1),
    "low_under": Binormal(-2.5, -1.5, 1, jump=0.3),
    "uninformative": Binormal(-0.5, 0.5, 0.5, permuted=True),
}


Verdicts: TypeAlias = Callable[[Floats, Booleans, np.random.Generator], Floats]
"""A surrogate value for each patient, given their scores and true labels."""

_CORRELATION = 0.5  # of a reader's leaning with the score's normal score, among cases and among controls


@dataclass(frozen=True)
class Reader:
    """It errs where the score errs: it tends to miss low-scoring cases and accuse high-scoring controls."""

    sensitivity: float
    specificity: float

    def __call__(self, scores: Floats, labels: Booleans, rng: np.random.Generator) -> Floats:
        """1 for yes and 0 for no."""
        verdicts = np.zeros(len(scores))
        for members, says_no in ((labels, 1 - self.sensitivity), (~labels, self.specificity)):
            count = np.count_nonzero(members)
            # Ties are broken at random, so the stated accuracy holds for a coarse score too.
            rows = rng.permutation(np.flatnonzero(members))
            rows = rows[np.argsort(scores[rows], kind="stable")]
            leaning = _CORRELATION * ndtri((np.arange(count) + 0.5) / count)
            verdicts[rows] = leaning + rng.normal(0, np.sqrt(1 - _CORRELATION**2), count) > ndtri(says_no)
        return verdicts


CUTOFF = 0.5
_PREVALENCE, _SEPARATION, _UNFLAGGED = 0.25, 1.9, 1.3  # the last two in standard deviations of the score
_EXAMPLE_CHARTS = (150, 120, 100, 150, 80, 100)


def draw_site(rng: np.random.Generator, *, is_unlike: bool) -> tuple[Floats, Booleans]:
    """Scores and true labels. Unlike sites vary in prevalence, and in how their cases and controls score."""
    odds, cases, controls = rng.normal(0, (0.4, 0.3, 0.15)) * is_unlike
    is_case = rng.random(int(2_000 * 10 ** rng.random())) < expit(logit(_PREVALENCE) + odds)
    signal = rng.normal(np.where(is_case, _SEPARATION + cases, controls))
    return expit(_SEPARATION * (signal - _UNFLAGGED)), is_case


def example_sites() -> dict[str, Result]:
    rng, results = np.random.default_rng(0), {}
    for letter, charts in zip(ascii_uppercase, _EXAMPLE_CHARTS, strict=False):
        scores, is_case = draw_site(rng, is_unlike=True)
        results[f"Hospital {letter}"] = analyze(
            scores[:charts], is_case[:charts], scores[charts:], threshold=CUTOFF
        )
    return results
