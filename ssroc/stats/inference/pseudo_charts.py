"""Jeffreys' prior, as one imagined chart on each side of a cut-off.

Reweighting cannot move a rate where all the charts nearby agree, so the published replicates are surest just
where evidence is thinnest. With the prior they become draws from an approximate posterior.
"""

from typing import NamedTuple

import numpy as np

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.inference.perturbation import Block

# The AUC turns on rare low-scoring cases, and a review that favours high scores seldom meets one.
_UNEVEN_WEIGHT = 2.25


class PseudoChart(NamedTuple):
    """An imagined chart, with a weight and a label between 0 and 1 for each replicate."""

    companions: Booleans
    """The real charts on its side."""
    weight: Floats
    label: Floats


def pseudo_charts(
    sample: LabeledSample, cohort: Cohort, block: Block, split: float, overall: bool
) -> tuple[PseudoChart, PseudoChart]:
    """One below a real cut-off's percentile, and one above it. `overall` is for the AUC and prevalence."""
    weights, labels = block.perturbation.pseudo_charts[:, :, block.rows]
    if overall and sample.design.kind != "random":
        weights = _UNEVEN_WEIGHT * weights
    return (
        PseudoChart(cohort.share_below(sample.scores) < split, weights[0], labels[0]),
        PseudoChart(cohort.ecdf(sample.scores) > split, weights[1], labels[1]),
    )


def nearest_split(cohort: Cohort, percentile: float) -> float:
    """The nearest real cut-off's percentile: a large tie on both sides would swallow the pseudo-charts."""
    score = cohort.quantile(percentile)
    edges = np.array([cohort.share_below(score), cohort.ecdf(score)])
    return float(edges[np.argmin(np.abs(edges - percentile) + (edges % 1 == 0))])  # neither 0 nor 1


def pull(m: Floats, charts: float | Floats, weight: Floats, label: Floats) -> None:
    """Add a chart of this weight and label to rates that rest on `charts` charts, in place."""
    share = weight / (charts + weight)
    m *= 1 - share
    m += share * label
