"""supROC: the masses are the reviewed charts themselves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.pseudo_charts import nearest_split, pseudo_charts
from ssroc.stats.published import supervised_masses
from ssroc.stats.roc.fit import Axis, Fit
from ssroc.stats.roc.masses import CumulativeMasses


def fit_supervised(
    sample: LabeledSample, cohort: Cohort, perturbation: Perturbation, unestimable: tuple[float, float] | None
) -> Fit:
    scores = np.unique(sample.scores)
    top = cohort.share_below([cohort.scores[-1]]) if scores[-1] < cohort.scores[-1] else np.ones(1)
    percentiles = np.concatenate([[0], cohort.share_below(scores), top, [1]])
    earliest = np.concatenate([[0, 0], cohort.ecdf(scores), [1]])
    estimate = CumulativeMasses(*_masses(sample, sample.weights[None]))
    return Fit(
        Axis(np.arange(len(percentiles), dtype=float), percentiles, True, earliest),
        estimate,
        perturbation,
        partial(_replicates, sample, cohort),
        unsmoothed=estimate,
        effective_n=effective_count(sample.weights),
        model_df=len(np.unique(sample.bands)) if sample.design.fixed_sizes else 1,
        cohort_share=len(sample) / cohort.size,
        unestimable=unestimable,
    )


def _by_score(sample: LabeledSample, weights: Floats) -> Floats:
    """With an empty cell at each end of the cohort, for a cut-off that has no chart beyond it."""
    starts = np.flatnonzero(np.append(True, sample.scores[1:] != sample.scores[:-1]))
    masses = np.zeros((len(weights), len(starts) + 2))
    masses[:, 1:-1] = np.add.reduceat(weights, starts, axis=1) if len(starts) < len(sample) else weights
    return masses


def _masses(sample: LabeledSample, weights: Floats) -> tuple[Floats, Floats]:
    cases, controls = supervised_masses(sample.labels, weights)
    return _by_score(sample, cases), _by_score(sample, controls)


def _replicates(
    sample: LabeledSample, cohort: Cohort, block: Block, split: float, centre: float
) -> Iterator[CumulativeMasses]:
    weights = block.weights * sample.weights
    if sample.design.fixed_sizes:
        # The design fixes each stratum's size, so a replicate only shifts weight within it.
        _, firsts, stratum = np.unique(sample.bands, return_index=True, return_inverse=True)
        totals = np.add.reduceat(sample.weights, firsts)
        weights *= (totals / np.add.reduceat(weights, firsts, axis=1))[:, stratum]
    cases, controls = _masses(sample, weights)
    yield CumulativeMasses(cases, controls)
    is_constant = cohort.scores[0] == cohort.scores[-1]  # and so has no sides
    for at, overall in ((split, False), (centre, True)):
        low, high = pseudo_charts(sample, cohort, block, nearest_split(cohort, at), overall)
        shapes = np.array(
            [
                _shape(sample, low.companions | is_constant, 0),
                _shape(sample, high.companions | is_constant, -1),
            ]
        )
        weights, labels = np.hstack([low.weight, high.weight]), np.hstack([low.label, high.label])
        yield CumulativeMasses(
            cases + (weights * labels) @ shapes, controls + (weights * (1 - labels)) @ shapes
        )


def _shape(sample: LabeledSample, companions: Booleans, end: int) -> Floats:
    """A pseudo-chart weighs as much as a chart on its side, and is spread over that side as they are."""
    shape = _by_score(sample, (sample.weights * companions)[None])[0]
    if companions.any():
        return np.asarray(shape / effective_count(sample.weights[companions]))
    shape[end] = sample.weights[end]
    return np.asarray(shape)
