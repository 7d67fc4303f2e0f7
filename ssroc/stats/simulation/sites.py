"""Simulated hospitals that run the same algorithm on patients of their own."""

from string import ascii_uppercase

import numpy as np
from scipy.special import expit, logit

from ssroc.stats.analysis.entry import analyze
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats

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
