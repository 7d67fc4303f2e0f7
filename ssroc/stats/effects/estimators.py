"""The 2 by 2 table of a two-phase study, by augmented inverse probability weighting, and its intervals.

Each group's cases are the working model's sum over the cohort, plus the charts' weighted residuals. The
interval is a score interval for the review's error and the cohort's together. Once every chart has been read,
only the cohort's is left, and the interval is the textbook's.

References
----------
Robins JM, Rotnitzky A, Zhao LP. Estimation of regression coefficients when some regressors are not always
observed. J Am Stat Assoc. 1994;89:846-866.
Wilson EB. Probable inference, the law of succession, and statistical inference. J Am Stat Assoc.
1927;22:209-212.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.effects.measures import Role, linearised, natural, time_gradient
from ssroc.stats.effects.model import WorkingRisk
from ssroc.stats.inference import policy

_FAR = 100.0  # in the logit
_LEAST_LEFT = 1e-6  # of a cell, at a limit, which keeps that finite


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


UNKNOWN = Interval(np.nan, np.nan, np.nan)


class Charts(NamedTuple):
    """An entry for each."""

    labels: Booleans
    groups: Integers
    expansion: Floats
    """The sampling weight: how many patients it stands for, itself included."""
    weights: Floats
    """The study's own, such as propensity weights."""
    strata: Integers
    person_time: Floats


class ReviewError(NamedTuple):
    """How the cases of each group could differ from their estimate."""

    charts: Charts
    logits: Floats
    """Of each chart's risk."""
    noise: Floats
    """What its risk × (1 − risk) adds to the variance of its group's cases."""
    of_model: Floats
    """The variance of each group's cases that comes from the model's own error."""
    is_of_charts_alone: bool
    """Whether the groups' sizes are estimated from the charts too."""


@dataclass(frozen=True, eq=False)
class EstimatedTable:
    """Patients by group and by control or case, each counted by the study's weight."""

    table: Floats
    squares: Floats
    """The same with the weights squared, for the cohort's own sampling error."""
    review: ReviewError | None = None
    """None if the phenotype is taken as known."""

    def interval(self, metric: str, role: Role, z: float, person_time: Floats | None = None) -> Interval:
        """Return `UNKNOWN` if an empty cell leaves the measure at zero or infinity."""
        value, gradient = linearised(metric, self.table, role)
        if not np.isfinite(value):
            return UNKNOWN
        variance = float(np.sum(gradient**2 * self.squares))
        ends = value + z * np.sqrt(variance) * np.array([-1, 1])
        if self.review and self.review.noise.any():
            if self.review.is_of_charts_alone:
                variance += _variance_of_sizes(self.review, gradient, time_gradient(metric, person_time))
            ends = np.array([self._score_limit(metric, role, variance, side * z) for side in (-1, 1)])
        return Interval(*natural(metric, np.append(value, ends), person_time).tolist())

    def _score_limit(self, metric: str, role: Role, of_the_rest: float, z: float) -> float:
        """Tilt the errors until they move the measure by z standard errors, taken at the tilted risks.

        Each chart's logit moves in proportion to its influence. For equal weights and one risk, that gives
        Wilson's interval. The normal errors, such as the cohort's, move by the tilt times their variance.
        """
        assert self.review is not None
        charts, logits, noise, of_model, _ = self.review
        gradient, risks = linearised(metric, self.table, role)[1], expit(logits)
        by_group = gradient[:, 1] - gradient[:, 0]
        normal = of_the_rest + by_group**2 @ of_model
        influence = by_group[charts.groups] * charts.expansion * charts.weights
        unread, noise = (
            np.maximum(charts.expansion - 1, 0) * charts.weights,
            noise * by_group[charts.groups] ** 2,
        )

        def moved(tilt: float) -> tuple[Floats, float]:
            """Return each group's further cases, and the standard error."""
            tilted = expit(logits + tilt * influence)
            cases = np.bincount(charts.groups, unread * (tilted - risks), 2).astype(float)
            return cases, float(np.sqrt(noise @ (tilted * (1 - tilted)) + normal))

        def excess(tilt: float) -> float:
            cases, se = moved(tilt)
            return float(by_group @ cases + tilt * normal - z * se)

        far = z / moved(0)[1]
        while excess(far) * z < 0:
            far *= 2
        tilt = brentq(excess, 0, far, rtol=1e-6)
        table = self.table + np.outer(moved(tilt)[0], [-1, 1])
        return float(linearised(metric, np.maximum(table, self.table * _LEAST_LEFT), role)[0] + tilt * normal)


def _variance_of_sizes(review: ReviewError, gradient: Floats, of_time: Floats) -> float:
    """What it costs not to know each group's patients and person-time in each stratum."""
    charts, risks = review.charts, expit(review.logits)
    (of_control, of_case), sizes = gradient[charts.groups].T, charts.expansion * charts.weights
    times = sizes * charts.person_time * of_time[charts.groups]
    parts = sizes * (risks * of_case + (1 - risks) * of_control) + times
    parts -= (np.bincount(charts.strata, parts) / np.maximum(np.bincount(charts.strata), 1))[charts.strata]
    # A case's time often ends early, so the two errors go together.
    shared = 2 * times * sizes * (of_case - of_control) * (charts.labels - risks)
    return max(float((parts**2 + shared) @ np.maximum(1 - 1 / charts.expansion, 0)), 0)


def totals(codes: Integers, size: int, counts: Floats | None, weights: Floats | None) -> Floats:
    """Sum the patients' weights by code, and in a second row their squares. A row stands for `counts`."""
    if weights is None:
        return np.tile(np.bincount(codes, counts, size).astype(float), (2, 1))
    first = weights if counts is None else weights * counts
    return np.array([np.bincount(codes, own, size) for own in (first, first * weights)])


def augmented(
    model: WorkingRisk, charts: Charts, patients: Floats, *, is_weighted_charts: bool = False
) -> EstimatedTable:
    """Estimate the table by augmented inverse probability weighting (Robins et al., 1994).

    `patients` is `totals` of each of the model's cells. With `is_weighted_charts` they are only the charts,
    each counted by its sampling weight, and the estimate is the plain weighted one.
    """
    risks, in_group = expit(model.logits), np.eye(2)[model.cells.groups]
    residuals = charts.labels - risks[model.of_charts]
    sizes, cases = patients @ in_group, (patients * risks) @ in_group
    cases += totals(charts.groups, 2, charts.expansion * residuals, charts.weights)
    # No group has fewer cases, or fewer controls, than were seen in it.
    seen = totals(2 * charts.groups + charts.labels, 4, None, charts.weights).reshape(2, 2, 2)
    cases = np.clip(cases, seen[..., 1], np.maximum(sizes - seen[..., 0], seen[..., 1]))
    table, squares = np.stack([np.maximum(sizes - cases, 0), cases], axis=-1)

    # The model's own error counts as far as the weighted charts fail to mirror the cohort.
    lacking = patients[0] - np.bincount(model.of_charts, charts.expansion * charts.weights, len(risks))
    of_model = model.variances(model.cells.summed(in_group.T * lacking * risks * (1 - risks)))
    logits, noise = model.logits[model.of_charts], np.zeros(len(residuals))
    for group, own in enumerate(charts.groups == np.arange(2)[:, None]):
        weights = (charts.expansion * charts.weights)[own]
        logits[own] = _matched(logits[own], weights, table[group, 1] / table[group].sum())
        noise[own] = weights * np.maximum(charts.expansion[own] - 1, 0) * charts.weights[own]
        if noise[own].any():
            centred = residuals[own] - np.average(residuals[own], weights=weights)
            noise[own] *= _dispersion(noise[own], expit(logits[own]), centred)
    return EstimatedTable(table, squares, ReviewError(charts, logits, noise, of_model, is_weighted_charts))


def _matched(logits: Floats, weights: Floats, share: float) -> Floats:
    """Shift the logits until the weighted risks have this mean, so that a limit starts from the estimate."""
    if not _LEAST_LEFT < share < 1 - _LEAST_LEFT:
        return logits
    return logits + brentq(lambda by: np.average(expit(logits + by), weights=weights) - share, -_FAR, _FAR)


def _dispersion(noise: Floats, risks: Floats, residuals: Floats) -> float:
    """Return the factor by which the model's variance is off, judged by the squared residuals.

    They are trusted by their degrees of freedom (Satterthwaite's), which are few while errors are rare. In a
    large review the variance is therefore the design's own, whatever the model.
    """
    spread = np.maximum(risks * (1 - risks), _LEAST_LEFT**2)
    expected = noise @ spread
    freedom = 2 * expected**2 / (noise**2 @ (spread * (1 - 4 * spread)) + 2 * noise**2 @ spread**2)
    trust = freedom / (freedom + policy.MODEL_VARIANCE_DF)
    return float(1 - trust + trust * (noise @ residuals**2) / expected)
