"""Charts that were stratified by score: where the cut probably was, and which side is still unread."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ssroc.stats.analysis.fitting import Analysis, under_design
from ssroc.stats.arrays import Floats, thinned
from ssroc.stats.settings import Target

_MOST_DIGITS, _MOST_TRIED = 8, 2000


class Split(NamedTuple):
    """The charts and the cohort on each side of a cut-off."""

    flagged_charts: int
    unflagged_charts: int
    flagged_share: float


def split_at(analysis: Analysis, cutoff: float) -> Split:
    """The cut-off is as the user gives it."""
    cut, scores = analysis.settings.sign * cutoff, analysis.sample.scores
    below = int(np.searchsorted(scores, cut))
    return Split(len(scores) - below, below, 1 - float(analysis.cohort.share_below(cut)))


def likely_cutoff(analysis: Analysis, target: Target) -> float:
    """The cut-off that charts were most likely sampled by. It is a guess, for the user to confirm."""
    if target.kind == "threshold" and _explains_the_charts(analysis, analysis.settings.sign * target.value):
        return target.value
    scores, cohort = analysis.sample.scores, analysis.cohort
    cuts, digits = _round_numbers_near(scores)
    below, share, charts = np.searchsorted(scores, cuts), cohort.share_below(cuts), len(scores)
    above, inside = charts - below, np.clip(share, 1e-12, 1 - 1e-12)
    evidence = xlogy(below, below / inside) + xlogy(above, above / (1 - inside))
    # People choose round cut-offs, and round or equal numbers of charts.
    evidence += np.log(5) * ((below % 5 == 0) & (above % 5 == 0)) + np.log(10) * ((below == above) - digits)
    return float(analysis.as_given(cuts[np.argmax(np.where((share > 0) & (share < 1), evidence, -np.inf))]))


def _round_numbers_near(scores: Floats) -> tuple[Floats, Floats]:
    """The nearest on each side of each score, and how many significant digits each was rounded to."""
    scores = scores[thinned(len(scores), _MOST_TRIED)]
    whole, steps = np.divmod(np.arange(2 * _MOST_DIGITS)[:, None], 2)
    digits = 1 + whole + steps * np.log10(2)  # a last digit of 5 is nearly as round as none
    unit = 10.0 ** np.maximum(np.floor(np.log10(np.abs(scores) + (scores == 0))) - whole, -300) / (1 + steps)
    near = (np.floor(scores / unit) + np.array([0, 1])[:, None, None]) * unit
    exact = np.array([float(f"{value:.12g}") for value in near.ravel()])
    return exact, np.broadcast_to(digits, near.shape).ravel()


def _explains_the_charts(analysis: Analysis, cut: float) -> bool:
    sample, cohort = analysis.sample, analysis.cohort
    if sample.design.is_weighted or not cohort.scores[0] < cut <= cohort.scores[-1]:
        return False
    return under_design(sample, cohort, analysis.settings.within((analysis.settings.sign * cut,)))[
        1
    ].looks_random


def bands_with_one_unread(analysis: Analysis, cut: float) -> Floats | None:
    """The cuts, if charts were drawn at random from some bands of score only, such as the flagged."""
    sample, cuts = analysis.sample, analysis.settings.oriented_strata
    if analysis.sampling.unestimable is None or sample.design.is_weighted:
        return None
    if len(cuts):
        edges = analysis.cohort.share_below(cuts)
        is_unread = np.isin(analysis.sampling.unestimable, [0, *edges, 1]).all()
        return cuts if is_unread and analysis.sampling.looks_random else None
    is_one_sided = cut <= sample.scores[0] or cut > sample.scores[-1]
    return np.array([cut]) if is_one_sided and _explains_the_charts(analysis, cut) else None
