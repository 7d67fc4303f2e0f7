"""Whether the charts look drawn as stated, and the parts of the cohort that they cannot speak for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import kolmogorov

from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import SamplingDesign, effective_count
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.data.sample import LabeledSample

# Together these keep false alarms on a random sample near 1%.
_NOT_RANDOM_LEVEL = 0.008
_GAP_LEVEL = 0.002

_WIDE_END = 0.25  # of the cohort; past this, an end with no charts is not extrapolated into
_END_MARGIN = 5  # charts' worth of patients just past the last chart that it still speaks for


@dataclass(frozen=True)
class Gap:
    """A run of scores that patients have and no reviewed chart does."""

    lowest: float
    highest: float
    start: float
    end: float

    @classmethod
    def of_ranks(cls, cohort: Cohort, start: int, end: int) -> "Gap":
        lowest, highest = cohort.score_at([start, end - 1])
        return cls(float(lowest), float(highest), start / cohort.size, end / cohort.size)

    @property
    def share(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Sampling:
    gaps: tuple[Gap, ...] = ()
    """Unreviewed strata, unreviewed levels of a coarse score, or gaps too wide to be chance."""
    unestimable: tuple[float, float] | None = None
    """The percentiles that span the gaps which cannot be bridged."""
    gap_notice: str = "unlabeled_range"
    looks_random: bool = True
    """Whether the charts, with their weights, have the cohort's distribution of scores."""
    is_thinned: bool = False
    """Whether they have it only when the unresolved charts are counted too."""
    by_design: bool = False
    set_aside: int = 0
    """Patients in blind gaps who were left out of the cohort at the user's request."""

    @property
    def is_simple(self) -> bool:
        """Whether the charts can be taken for a simple random sample."""
        return self.looks_random and self.unestimable is None and not (self.by_design or self.is_thinned)


def examine(
    sample: LabeledSample,
    cohort: Cohort,
    empty_strata: tuple[Gap, ...],
    unread: Callable[[tuple[Gap, ...]], Sampling],
) -> Sampling:
    """`unread` finds the gaps, which depends on how far the recalibration reaches."""
    by_design = not sample.design.is_simple_random
    if cohort.is_partial:
        return Sampling(unestimable=(0, 1), by_design=True)
    if cohort.size == len(sample):
        return Sampling(by_design=by_design)
    found = unread(empty_strata)
    if sum(gap.share for gap in empty_strata) > SMALL_GAP:
        found = replace(found, gaps=empty_strata, unestimable=(empty_strata[0].start, empty_strata[-1].end))
        cohort = cohort.without([(gap.lowest, gap.highest) for gap in empty_strata])
    looks_random = cohort.size == len(sample) or _chance_of_such_a_sample(sample, cohort) > _NOT_RANDOM_LEVEL
    is_thinned = not looks_random and _is_random_with_unresolved(sample, cohort)
    return replace(found, looks_random=looks_random or is_thinned, is_thinned=is_thinned, by_design=by_design)


def _is_random_with_unresolved(sample: LabeledSample, cohort: Cohort) -> bool:
    """Readers disagree most on middling scores, which leaves a hole that is no fault of the sampling."""
    design = sample.design
    if not design.unresolved or design.is_weighted:
        return False
    scores = np.sort(np.append(sample.scores, design.unresolved))
    if len(scores) >= cohort.size:
        return True
    whole = SamplingDesign.simple_random(len(scores)).within_bands(scores, cohort, np.array(design.cuts))[0]
    drawn = LabeledSample.sort(scores, np.zeros(len(scores), np.bool_), whole)
    return _chance_of_such_a_sample(drawn, cohort) > _NOT_RANDOM_LEVEL


def between_charts(sample: LabeledSample, cohort: Cohort, empty_strata: tuple[Gap, ...]) -> Sampling:
    gaps = _improbable_gaps(sample, cohort)
    return Sampling(gaps or empty_strata, _unestimable_ends(gaps, len(sample)))


def _chance_of_such_a_sample(sample: LabeledSample, cohort: Cohort) -> float:
    """Kolmogorov-Smirnov p-value for drawing without replacement. Ties only make it more cautious."""
    scores, shares = sample.scores, np.append(0, np.cumsum(sample.weights)) / sample.weights.sum()
    distance = max(
        np.abs(shares[np.searchsorted(scores, scores, side="right")] - cohort.ecdf(scores)).max(),
        np.abs(shares[np.searchsorted(scores, scores, side="left")] - cohort.share_below(scores)).max(),
    )
    n = effective_count(sample.weights)
    return float(kolmogorov(distance * np.sqrt(n * cohort.size / (cohort.size - n))))


def _improbable_gaps(sample: LabeledSample, cohort: Cohort) -> tuple[Gap, ...]:
    n = len(sample)
    starts = np.append(0, cohort.count_at_most(sample.scores))
    ends = np.append(cohort.count_below(sample.scores), cohort.size)
    shares = np.maximum(ends - starts, 0) / cohort.size
    # Charts lie further apart where each stands for more patients.
    padded = np.pad(sample.weights, 1, mode="edge")
    sparseness = np.maximum(padded[1:], padded[:-1])
    if sample.design.is_adaptive:  # the charts beside a gap may be of a rare verdict, which was read densely
        sparseness[:] = sample.weights.max()
    wide = ((n + 1) * (1 - shares) ** (n / sparseness) < _GAP_LEVEL) & (shares > 0.02)
    return tuple(
        Gap.of_ranks(cohort, start, end) for start, end in zip(starts[wide], ends[wide], strict=True)
    )


def _unestimable_ends(gaps: tuple[Gap, ...], n: int) -> tuple[float, float] | None:
    wide = [gap for gap in gaps if gap.share > _WIDE_END and (gap.start == 0 or gap.end == 1)]
    if not wide:
        return None
    margin = min(_END_MARGIN / n * (1 - sum(gap.share for gap in wide)), _WIDE_END / 2)
    start, end = wide[0].start, wide[-1].end
    return (start + margin if start > 0 else 0, end - margin if end < 1 else 1)
