"""supROC: the masses are the reviewed charts themselves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.labeled import LabeledSample, effective_count
from ssroc.stats.inference.intervals import Draws, Freedom
from ssroc.stats.inference.perturbation import Block, Perturbation
from ssroc.stats.inference.prior import Prior, Side
from ssroc.stats.published import supervised_masses
from ssroc.stats.roc.fit import Axis, Fit, Resampled
from ssroc.stats.roc.masses import Masses


def fit_supervised(
    sample: LabeledSample, cohort: Cohort, perturbation: Perturbation, unestimable: tuple[float, float] | None
) -> Fit:
    scores, design = np.unique(sample.scores), sample.design
    top = cohort.share_below([cohort.scores[-1]]) if scores[-1] < cohort.scores[-1] else np.ones(1)
    percentiles = np.concatenate([[0], cohort.share_below(scores), top, [1]])
    earliest = np.concatenate([[0, 0], cohort.ecdf(scores), [1]])
    resampled = perturbation.kept(partial(_resampled, sample, cohort), len(scores) + 2)
    return Fit(
        Axis(np.arange(len(percentiles), dtype=float), percentiles, earliest, stepwise=True),
        _masses(sample, np.ones((1, len(sample)))),
        perturbation,
        partial(_draw, sample, cohort, resampled),
        Freedom(effective_count(sample.weights), sample.strata_count),
        borders=None if design.kind == "weights" else cohort.share_below(design.cuts),
        cohort_share=len(sample) / cohort.size,
        unestimable=unestimable,
    )


def _resampled(sample: LabeledSample, cohort: Cohort, block: Block) -> Draws[Masses]:
    """With no prior yet. A rule that was drawn by its flag has the exact Beta draws of `Levels`."""
    estimate, published = _masses(sample, np.ones((1, len(sample)))), _masses(sample, block.weights)
    is_by_flag = sample.is_by_flag(cohort)
    return Draws(
        estimate, published, _masses(sample, block.exponentials) if is_by_flag else published, estimate
    )


def _draw(
    sample: LabeledSample, cohort: Cohort, resampled: Resampled, block: Block, prior: Prior
) -> Draws[Masses]:
    draws, sides = resampled(block), prior.sides(sample, cohort, block)
    shapes = np.array([_shape(sample, side, cohort.scores[0] == cohort.scores[-1]) for side in sides])
    weights, labels = np.hstack([side.weight for side in sides]), np.hstack([side.label for side in sides])
    cases = draws.posterior.case_mass + (weights * labels) @ shapes
    return replace(
        draws, posterior=Masses(cases, draws.posterior.control_mass + (weights * (1 - labels)) @ shapes)
    )


def _masses(sample: LabeledSample, G: Floats) -> Masses:
    cases, controls = supervised_masses(sample.labels, sample.reweighted(G))
    return Masses(_by_score(sample, cases), _by_score(sample, controls))


def _by_score(sample: LabeledSample, weights: Floats) -> Floats:
    """With an empty cell at each end of the cohort, for a cut-off that has no chart beyond it."""
    starts = np.flatnonzero(np.append(True, sample.scores[1:] != sample.scores[:-1]))
    masses = np.zeros((len(weights), len(starts) + 2))
    masses[:, 1:-1] = np.add.reduceat(weights, starts, axis=1) if len(starts) < len(sample) else weights
    return masses


def _shape(sample: LabeledSample, side: Side, is_constant: bool) -> Floats:
    """An imagined chart weighs as much as a chart on its side, and is spread over that side as they are."""
    charts, end = side.charts | is_constant, 0 if side.start == 0 else -1
    shape = _by_score(sample, (sample.weights * charts)[None])[0]
    if charts.any():
        return np.asarray(shape / effective_count(sample.weights[charts]))
    shape[end] = sample.weights[end]
    return np.asarray(shape)
