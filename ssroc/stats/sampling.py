"""How the charts were drawn from the cohort, and the parts of the cohort that they cannot speak for."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import kolmogorov

from ssroc.stats.arrays import Floats
from ssroc.stats.charts import Charts
from ssroc.stats.cohort import Cohort

# Together these keep false alarms on a random sample near 1%.
_NOT_RANDOM_LEVEL = 0.008
_GAP_LEVEL = 0.002

_WIDE_END = 0.25  # of the cohort; past this, an end with no charts is not extrapolated into
_END_MARGIN = 5  # charts' worth of patients just past the last chart that it still speaks for
_RARE_LEVELS = 0.05  # of the cohort; unreviewed levels up to this share borrow a neighbour's rate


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


@dataclass(frozen=True, eq=False)
class Sampling:
    looks_random: bool = True
    gaps: tuple[Gap, ...] = ()
    """Every unreviewed level of a coarse score; for other scores, gaps too wide to be chance."""
    blind: tuple[float, float] | None = None
    """The percentiles that span the gaps which cannot be bridged."""
    cuts: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def is_simple(self) -> bool:
        """Whether the charts can be taken for a simple random sample."""
        return self.looks_random and self.blind is None


def examine(charts: Charts, cohort: Cohort) -> Sampling:
    """Compare charts that are meant to be a simple random sample with their cohort."""
    if cohort.size == len(charts):
        return Sampling()
    if cohort.levels is None:
        gaps = _improbable_gaps(charts, cohort)
        blind = _blind_ends(gaps, len(charts))
    else:
        gaps = unreviewed_levels(charts, cohort, cohort.levels)
        rare = sum(gap.share for gap in gaps) <= _RARE_LEVELS and charts.scores[0] < charts.scores[-1]
        blind = None if rare or not gaps else (gaps[0].start, gaps[-1].end)
    return Sampling(_chance_of_such_a_sample(charts, cohort) > _NOT_RANDOM_LEVEL, gaps, blind)


def unreviewed_levels(charts: Charts, cohort: Cohort, levels: Floats) -> tuple[Gap, ...]:
    missing = np.setdiff1d(levels, charts.scores)
    ranks = zip(cohort.count_below(missing), cohort.count_at_most(missing), strict=True)
    return tuple(Gap.of_ranks(cohort, start, end) for start, end in ranks)


def _chance_of_such_a_sample(charts: Charts, cohort: Cohort) -> float:
    """Kolmogorov-Smirnov p-value for drawing without replacement. Ties only make it more cautious."""
    n, scores = len(charts), charts.scores
    distance = max(
        np.abs(np.searchsorted(scores, scores, side="right") / n - cohort.ecdf(scores)).max(),
        np.abs(np.searchsorted(scores, scores, side="left") / n - cohort.share_below(scores)).max(),
    )
    return float(kolmogorov(distance * np.sqrt(n * cohort.size / (cohort.size - n))))


def _improbable_gaps(charts: Charts, cohort: Cohort) -> tuple[Gap, ...]:
    n = len(charts)
    starts = np.append(0, cohort.count_at_most(charts.scores))
    ends = np.append(cohort.count_below(charts.scores), cohort.size)
    shares = np.maximum(ends - starts, 0) / cohort.size
    wide = ((n + 1) * (1 - shares) ** n < _GAP_LEVEL) & (shares > 0.02)
    return tuple(
        Gap.of_ranks(cohort, start, end) for start, end in zip(starts[wide], ends[wide], strict=True)
    )


def _blind_ends(gaps: tuple[Gap, ...], n: int) -> tuple[float, float] | None:
    wide = [gap for gap in gaps if gap.share > _WIDE_END and (gap.start == 0 or gap.end == 1)]
    if not wide:
        return None
    margin = min(_END_MARGIN / n * (1 - sum(gap.share for gap in wide)), _WIDE_END / 2)
    start, end = wide[0].start, wide[-1].end
    return (start + margin if start > 0 else 0, end - margin if end < 1 else 1)
