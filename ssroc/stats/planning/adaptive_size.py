"""The size of an adaptive review, before any chart is read: the number to expect, and a firm maximum."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtr, ndtri

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.inputs import MOST_CHARTS
from ssroc.stats.effects.measures import RATIOS
from ssroc.stats.inference import policy
from ssroc.stats.planning.allocation import topped_up
from ssroc.stats.planning.forecast import knowing
from ssroc.stats.planning.sizes import Assumptions, Question
from ssroc.stats.planning.state import ReviewDesign, ReviewState
from ssroc.stats.planning.stopping import FEWEST_CHARTS, USUAL_MOST, StoppingRule
from ssroc.stats.planning.strata import Stratifiers
from ssroc.stats.settings import Settings, Target
from ssroc.stats.simulation.populations import Reader

_PATIENTS = 20_000
_TOTALS = 400  # that are tried
_STEP = 10  # charts, which is all that the figures are good for
_MARGIN = 1.5  # of the maximum over the number to expect, for luck and for assumptions that prove wrong
_IDLE = 0.8, 0.1  # a sensitivity and a share flagged, for a plan that is about PPV alone


class AdaptiveSize(NamedTuple):
    expected: int
    most: int
    """These two are charts with a verdict."""
    most_to_request: int
    is_feasible: bool


def assumed_cohort(
    assumed: Assumptions, patients: int, rng: np.random.Generator
) -> tuple[Floats, Booleans, Floats | None]:
    """Simulated scores, labels and machine labels. A score of 1 or more is flagged.

    A score is normal, with one variance among cases and among controls.
    """
    flagged = assumed.share_flagged or 0.5
    missed, ppv = np.nan_to_num(assumed.rates, nan=1 - assumed.ppv)
    cells = np.array(
        [[(1 - flagged) * (1 - missed), flagged * (1 - ppv)], [(1 - flagged) * missed, flagged * ppv]]
    )
    counts = np.maximum(np.round(cells * patients).astype(int), 1)
    parts = []
    for unflagged, above in counts.tolist():
        total = unflagged + above
        normal = 1 + ndtri((np.arange(total) + 0.5) / total) - ndtri(unflagged / total)
        parts.append(normal if assumed.has_score else 1.0 * (normal >= 1))
    scores, labels = np.concatenate(parts), np.repeat([False, True], counts.sum(axis=1))
    if assumed.reader_sensitivity is None or assumed.reader_specificity is None:
        return scores, labels, None
    return scores, labels, Reader(assumed.reader_sensitivity, assumed.reader_specificity)(scores, labels, rng)


def adaptive_size(question: Question) -> AdaptiveSize:
    """A performance goal's maximum is where its last look alone has the power, so the review has more."""
    question.check()
    goal, assumed, kept = question.goal, question.assumed, 1 - question.assumed.unobtainable
    room = min(assumed.cohort_size or MOST_CHARTS, MOST_CHARTS) * kept
    totals = np.unique(np.geomspace(min(FEWEST_CHARTS, room), room, _TOTALS).round())
    errors = dict(zip(goal.metrics, _standard_errors(question, totals), strict=True))
    z, is_narrow = ndtri((1 + question.confidence) / 2), np.ones(len(totals), np.bool_)
    for metric, half in goal.within.items():
        is_narrow &= z * errors[metric] <= (math.log(half) if metric in RATIOS else half)
    # In logits, since an interval reaches further on the side that is away from 100%.
    apart = [
        (logit(value) - logit(level)) * value * (1 - value) / errors[metric]
        for metric, level in goal.at_least.items()
        for value in [assumed.value(metric)]
    ]

    def first(is_met: Booleans) -> float:
        return float(totals[is_met.argmax()]) if is_met.any() else math.inf

    def clearing(most: float, chance: float) -> float:
        """The charts at which every performance goal would clear the boundary for this maximum."""
        boundary = StoppingRule(
            replace(goal, most=_as_limit(most, kept)), confidence=question.confidence
        ).boundary
        return first(np.prod(ndtr(np.array(apart) - boundary), axis=0) >= chance)

    expected = first(is_narrow)
    most = _MARGIN * expected if goal.within else 0
    if apart:
        # The boundary rises a little with the maximum that it is set for.
        most = max(most, clearing(min(clearing(USUAL_MOST, question.power), room), question.power))
        expected = max(expected, clearing(min(most, room), 1 / 2))
    if math.isinf(expected) or (apart and math.isinf(most)):
        return AdaptiveSize(int(room), int(room), _as_limit(room, kept), False)
    expected, most = (int(min(_STEP * math.ceil(count / _STEP), room)) for count in (expected, most))
    return AdaptiveSize(expected, most, _as_limit(most, kept), True)


def _as_limit(charts: float, kept: float) -> int:
    """A review's limit counts the charts that give no verdict too."""
    return int(np.clip(math.ceil(charts / kept - 1e-9), FEWEST_CHARTS, MOST_CHARTS))


def _standard_errors(question: Question, totals: Floats) -> Floats:
    """A row for each metric. They are the working model's, with the width that small counts add."""
    assumed, goal, rng = question.assumed, question.goal, np.random.default_rng(0)
    if assumed.sensitivity is None or assumed.share_flagged is None:  # then the unflagged only have to exist
        assumed = replace(assumed, sensitivity=_IDLE[0], share_flagged=_IDLE[1])
    scores, labels, verdicts = assumed_cohort(assumed, _PATIENTS, rng)
    arms = (rng.random(len(scores)) < assumed.share_exposed).astype(np.int64) if goal.is_for_effect else None
    stratifiers = Stratifiers(None if verdicts is None else verdicts.astype(np.int64), arms=arms)
    design = ReviewDesign(scores, Settings(Target("threshold", 1)), StoppingRule(goal), stratifiers)
    state = knowing(ReviewState(design), labels)

    scale = (
        (question.assumed.cohort_size or math.inf) / len(scores)
        if question.assumed.share_flagged
        else math.inf
    )
    strata, sizes = design.strata, design.strata.sizes
    counts = np.maximum(
        topped_up(state.shares, 0 * sizes, np.minimum(sizes * min(scale, MOST_CHARTS), MOST_CHARTS), totals),
        1e-9,
    )
    variances = state.errors._replace(cohort=state.errors.cohort / scale).variances(counts)

    is_flagged = np.resize(np.append(-np.inf, strata.cuts) >= 1, len(sizes))
    effective = np.array(
        [
            sizes[own].sum() ** 2 / (sizes[own] ** 2 / counts[:, own]).sum(axis=1)
            for own in (~is_flagged, is_flagged)
        ]
    )
    kind = "reader" if verdicts is not None else "score" if assumed.has_score else "rule"
    influences = np.array([assumed.influence(metric) for metric in goal.metrics])
    return np.asarray(np.sqrt(variances + policy.PLANNED_PADDING[kind] * influences**2 @ effective**-2.0))
