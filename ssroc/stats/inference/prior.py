"""Jeffreys' prior, as one imagined chart on each side of a cut-off.

Reweighting cannot move a rate where all the charts nearby agree, so the published replicates are surest just
where evidence is thinnest. With the prior they become draws from an approximate posterior.
"""

from typing import NamedTuple

import numpy as np

from ssroc.stats.arrays import Booleans, Floats, ratio
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block

# A review that stops once its interval is narrow stops soonest when, by luck, it has met few surprises.
AIMED_STRENGTH = 2


class Side(NamedTuple):
    """Of a cut-off: its percentiles, its charts, and its imagined chart's weight and label in each draw."""

    start: float
    end: float
    charts: Booleans
    weight: Floats
    label: Floats


class Prior(NamedTuple):
    percentile: float
    strength: float = 1
    """How many real charts each imagined one weighs, on average."""

    def times(self, factor: float) -> "Prior":
        return self._replace(strength=self.strength * factor)

    def sides(self, sample: LabeledSample, cohort: Cohort, block: Block) -> list[Side]:
        # At the nearest real cut-off, since a large tie on both sides would swallow the imagined charts.
        score = cohort.quantile(self.percentile)
        edges = np.array([cohort.share_below(score), cohort.ecdf(score)])
        split = float(edges[np.argmin(np.abs(edges - self.percentile) + (edges % 1 == 0))])  # nor at 0 or 1
        is_below, whole = cohort.share_below(sample.scores) < split, block.perturbation
        weights, labels = whole.prior_weights[:, block.rows], whole.prior_labels[:, block.rows]
        if sample.is_by_flag(cohort):
            labels = labels.round()  # the mid-P rule: one missed case in a hundred charts may be a fluke
        weights = self.strength * weights * _heaviness(sample, cohort, split, is_below)[:, None, None]
        weights = weights * (AIMED_STRENGTH if sample.is_aimed else 1)
        return list(map(Side, (0, split), (split, 1), (is_below, ~is_below), weights, labels))


def _heaviness(sample: LabeledSample, cohort: Cohort, split: float, is_below: Booleans) -> Floats:
    """A stratum that the cut-off parts may by chance have no chart on one side. The imagined one is its."""
    if sample.design.kind == "bands":
        edges = np.array([0, *cohort.share_below(sample.design.cuts), 1])
        shares = np.diff([np.minimum(edges, split), np.maximum(edges, split)])
        shares = shares[:, sample.design.band_of(sample.scores)]
    elif sample.members:
        below = np.array([one.count_below(cohort.quantile(split)) for one in sample.members])
        shares = (
            np.array([below, [one.size for one in sample.members] - below])[:, sample.strata] / cohort.size
        )
    else:
        return np.ones(2)
    heaviest = (np.minimum(shares * len(sample), sample.weights) * shares.all(axis=0)).max(axis=1)
    own = sample.weights * np.array([is_below, ~is_below])
    return np.fmax(ratio(heaviest * own.sum(axis=1), (own**2).sum(axis=1)), 1)


def pulled(m: Floats, charts: float | Floats, weight: Floats, label: Floats) -> Floats:
    """Rates that rest on `charts` charts, with one more of this weight and label."""
    share = weight / (charts + weight)
    moved = m * (1 - share)
    moved += share * label
    return np.asarray(moved)
