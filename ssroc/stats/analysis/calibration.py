"""How well a score does as a probability: Brier score, observed over expected, slope and intercept.

Each is a function of the case and control masses, so both methods and their replicates come as for the ROC.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ssroc.stats.analysis.curves import scores_are_risks
from ssroc.stats.analysis.estimators import Estimate, Fit, Method
from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.inference.intervals import Scale, Spread
from ssroc.stats.roc import Masses

MEASURES: dict[str, Scale] = {
    "brier": "fraction",
    "observed_over_expected": "ratio",
    "intercept": "linear",
    "slope": "linear",
}
_MOST_STEPS = 200
_LONGEST_STEP = 2.0  # in log odds at one standard deviation of the scores; longer ones can overshoot


class _Cells(NamedTuple):
    """Means over the patients of each cell."""

    score: Floats
    square: Floats
    log_odds: Floats


def calibration_measures(analysis: Analysis) -> dict[Method, dict[str, Estimate]]:
    """Empty unless the scores can be probabilities, and the charts speak for the whole cohort."""
    if not scores_are_risks(analysis) or analysis.sampling.unestimable or not analysis.sample.has_both:
        return {}
    return {method: _estimates(analysis, fit) for method, fit in analysis.fits.items()}


def _estimates(analysis: Analysis, fit: Fit) -> dict[str, Estimate]:
    settings, has_slope = analysis.settings, not _is_separated(analysis)
    draws, found = fit.read(partial(_measure, _cells(analysis, fit), has_slope), fit.prior_at()), {}
    for key, scale in MEASURES.items():
        spread = Spread(draws[key], fit.policy.freedom, scale)
        lower, upper, _ = spread.bounds(settings.interval, settings.confidence)
        found[key] = Estimate(spread.estimate.item(), spread.se.item(), lower.item(), upper.item())
    return found


def _is_separated(analysis: Analysis) -> bool:
    """Then the slope is infinite. A tie at the border does not change that."""
    scores, labels = analysis.sample.scores, analysis.sample.labels
    cases, controls = scores[labels], scores[~labels]
    return bool(cases[0] >= controls[-1] or controls[0] >= cases[-1])


def _cells(analysis: Analysis, fit: Fit) -> _Cells:
    cohort, risk = analysis.cohort, analysis.risk
    if fit.axis.stepwise or risk is None:
        scores = np.concatenate([cohort.scores[:1], np.unique(analysis.sample.scores), cohort.scores[-1:]])
        return _Cells(scores, scores**2, _log_odds(cohort, scores))
    firsts = np.append(0, np.searchsorted(cohort.scores, risk.cells.lowest[1:]))
    patients = np.ones(len(cohort.scores)) if cohort.before is None else np.diff(cohort.before)
    totals = np.add.reduceat(patients, firsts)
    values = cohort.scores, cohort.scores**2, _log_odds(cohort, cohort.scores)
    return _Cells(*(np.add.reduceat(patients * value, firsts) / totals for value in values))


def _log_odds(cohort: Cohort, scores: Floats) -> Floats:
    """A score of exactly 0 or 1 has none, and is put halfway to the cohort's next score."""
    lowest = cohort.score_at(cohort.count_at_most(0))
    highest = cohort.score_at(cohort.count_below(1) - 1)
    odds = logit(np.where(scores == 0, lowest / 2, scores))
    return np.where(scores == 1, -logit((1 - highest) / 2), odds)


def _measure(cells: _Cells, has_slope: bool, masses: Masses) -> dict[str, Floats]:
    total = masses.case_mass + masses.control_mass
    cases, patients = (mass / total.sum(axis=1, keepdims=True) for mass in (masses.case_mass, total))
    observed, x = cases.sum(axis=1), cells.log_odds
    brier = observed - 2 * cases @ cells.score + patients @ cells.square
    intercept = _logistic(cases, patients, np.ones((1, len(x))), x)[:, 0]
    slope = np.full(len(cases), np.nan)
    if has_slope:
        centre = patients[0] @ x
        spread = np.sqrt(patients[0] @ (x - centre) ** 2)
        terms = np.array([np.ones(len(x)), (x - centre) / spread])
        slope = _logistic(cases, patients, terms, np.zeros(len(x)))[:, 1] / spread
    found = {"brier": brier, "intercept": intercept, "slope": slope}
    found["observed_over_expected"] = observed / (patients @ cells.score)
    return {key: values[:, None] for key, values in found.items()}


def _logistic(cases: Floats, patients: Floats, terms: Floats, offset: Floats) -> Floats:
    """Maximum likelihood for each row of masses, by Newton's method. NaN where there is no maximum."""
    coefficients, moving = np.zeros((len(cases), len(terms))), np.arange(len(cases))
    products = (terms[:, None] * terms).reshape(-1, terms.shape[1]).T
    observed = cases @ terms.T
    for step in range(_MOST_STEPS):
        risk = expit(coefficients[moving] @ terms + offset)
        expected = patients[moving] * risk
        information = ((expected * (1 - risk)) @ products).reshape(-1, *2 * [len(terms)])
        gradient = observed[moving] - expected @ terms.T
        change = np.linalg.solve(information + 1e-14 * np.eye(len(terms)), gradient[..., None])[..., 0]
        length = np.abs(change).max(axis=1)
        # The limit shrinks, so that two steps cannot undo each other for ever.
        coefficients[moving] += change / np.maximum(length / _LONGEST_STEP * (1 + step / 20), 1)[:, None]
        if not len(moving := moving[length > 1e-8]):
            break
    coefficients[moving] = np.nan
    return coefficients
