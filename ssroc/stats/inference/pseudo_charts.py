"""Pseudo-charts for the cautious replicates.

Perturbing weights cannot move a rate where all the charts nearby agree, so the published replicates are
too sure of themselves just where evidence is thinnest. The cautious ones add an imagined chart on
each side of the cut-off.
"""

from typing import NamedTuple

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block

_END_CHARTS = 10  # a band has no one cut-off, so its pseudo-charts join this many charts at each end


class PseudoChart(NamedTuple):
    """An imagined chart on one side of a percentile, with a weight and a label for each replicate."""

    edge: float
    companions: Booleans
    """The real charts on that side. A tie that the percentile splits belongs to both sides."""
    weight: Floats
    is_case: Booleans


def pseudo_charts(
    sample: LabeledSample, cohort: Cohort, block: Block, split: float | None
) -> tuple[PseudoChart, PseudoChart]:
    """One below the percentile `split` and one above it; without a split, one at each end."""
    starts, ends = cohort.share_below(sample.scores), cohort.ecdf(sample.scores)
    count = min(_END_CHARTS, (len(sample) + 1) // 2)
    low, high = (ends[count - 1], starts[-count]) if split is None else (split, split)
    draws, rows = block.perturbation, block.rows
    return (
        PseudoChart(low, starts < low, draws.pseudo_low[rows], ~draws.favourable[rows]),
        PseudoChart(high, ends > high, draws.pseudo_high[rows], draws.favourable[rows]),
    )


def pull(m: Floats, charts: float | Floats, weight: Floats, label: Booleans) -> None:
    """Add a chart of this weight and label to rates that rest on `charts` charts, in place."""
    share = weight / (charts + weight)
    m *= 1 - share
    m += share * label
