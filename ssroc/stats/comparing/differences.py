"""One method's differences between two scores or two groups, with their intervals and p-values."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr

from ssroc.stats.analysis.fitting import MethodResult
from ssroc.stats.arrays import Booleans, Floats, Integers, ratio
from ssroc.stats.inference.intervals import Draws, Spread, adjusted_interval
from ssroc.stats.inference.perturbation import Block
from ssroc.stats.published import Confusion, se
from ssroc.stats.roc.metrics import table_metrics

COLUMNS = ("estimate", "se", "lower", "upper", "p_value")
# Who flags each kind of patient: neither, the second alone, the first alone, both.
_FLAGS = np.array([[False, False, True, True], [False, True, False, True]])


def difference(
    first: MethodResult,
    second: MethodResult,
    metrics: tuple[str, ...],
    scores: tuple[Floats, Floats] | None = None,
) -> pd.DataFrame:
    """A row a metric. For paired draws, `scores` are every patient's two, the charts first."""
    one, other, settings = first.spread(*metrics), second.spread(*metrics), first.analysis.settings
    draws = Draws.combine(np.subtract, one.draws, other.draws)
    error = np.hypot(one.se, other.se) if scores is None else se(draws.replicates)
    if scores is not None and first.is_fixed and second.is_fixed:
        kinds = 2 * (scores[0] >= first.cutoff) + (scores[1] >= second.cutoff)
        draws = _with_agreement(draws, first, second, metrics, kinds)
    draws = Draws.combine(lambda values: np.where(np.abs(values) < 1e-12, 0, values), draws)
    freedom = min(one.freedom, other.freedom, key=lambda own: own.residual)
    spread = Spread(replace(draws, unsmoothed=draws.estimate), freedom, "linear")
    estimate, p_value = spread.estimate, _p_value(spread)
    ends = adjusted_interval(spread, settings.confidence)
    if settings.interval != "adjusted":
        scale = np.where(error > 0, error, se(draws.posterior))
        ends = estimate + np.array([[-1], [1]]) * ndtri((1 + settings.confidence) / 2) * scale
        p_value = np.asarray(2 * ndtr(-ratio(np.abs(estimate), scale)))
    columns = np.array([estimate, error, *ends, np.where(estimate == 0, 1, p_value)])
    return pd.DataFrame(np.where(np.isnan(estimate), np.nan, columns).T, columns=COLUMNS)


def _p_value(spread: Spread) -> Floats:
    """The level at which the adjusted interval reaches zero."""
    deviates = []
    for draws in (np.sign(spread.estimate) * spread.draws.posterior).T:
        draws = np.sort(draws[~np.isnan(draws)]) if np.isfinite(draws).any() else np.zeros(1)
        rank = np.interp(0, draws, np.arange(len(draws)))
        beyond = draws[0] / (se(draws[:, None])[0] or 1e-300) if draws[0] > 0 else 0
        deviates.append(max(beyond - ndtri((rank + 2 / 3) / (len(draws) + 1 / 3)), 0))
    return np.asarray(2 * stdtr(spread.freedom.residual, -np.array(deviates) / spread.freedom.inflation))


def _with_agreement(
    draws: Draws[Floats], first: MethodResult, second: MethodResult, metrics: tuple[str, ...], kinds: Integers
) -> Draws[Floats]:
    """Two rules can differ only through the patients on whom they disagree, and the cohort counts those."""
    patients, analysis = np.bincount(kinds, minlength=4).astype(float), first.analysis
    if analysis.main_method == "supROC":  # with no cohort, a kind that no chart has may yet exist
        patients = np.maximum(patients, 1)
    if first.fit.axis.stepwise or analysis.surrogate_model is None:
        members = kinds[analysis.sample.rows, None] == np.arange(4)
        blocks = [_joint_draws(first, members, patients, block) for block in analysis.perturbation.blocks()]
        posterior = draws.posterior.copy()
        for column, key in enumerate(metrics):
            if key != "auc" or (analysis.cohort.is_rule and second.analysis.cohort.is_rule):
                posterior[:, column] = np.concatenate([block[key] for block in blocks])
        draws = replace(draws, posterior=posterior)
    is_count = np.isin(metrics, ("tpr", "fpr"))  # of those flagged, over a total that both share
    least, most = np.where(is_count & (patients[1:3, None] == 0), 0, [[-1], [1]])
    return Draws.combine(lambda values: np.clip(values, least, most), draws)


def _joint_draws(part: MethodResult, members: Booleans, patients: Floats, block: Block) -> dict[str, Floats]:
    """Each kind of patient is a level with its own pseudo-observation.

    That is wholly a case or a control (the mid-P rule), so a kind with no case seen may have none.
    """
    sample = part.analysis.sample
    weights, size = sample.design.reweighted(block.exponentials), len(sample) * patients / patients.sum()
    usual = np.fmin(ratio(sample.weights**2 @ members, sample.weights @ members), size)
    pseudo = -np.log1p(-block.uniform("joint weights", 4)) * np.fmin(usual, sample.weights.max())
    cases = (weights * sample.labels) @ members + pseudo * block.uniform("joint labels", 4).round()
    totals = weights @ members + pseudo
    if not part.fit.axis.stepwise:
        counted = block.recount(patients)
        cases, totals = np.nan_to_num(ratio(cases, totals)) * counted, counted
    controls = totals - cases
    one, other = (
        table_metrics(Confusion(cases @ own, controls @ own, cases @ ~own, controls @ ~own)) for own in _FLAGS
    )
    found = {key: one[key] - other[key] for key in ("tpr", "fpr", "ppv", "npv")}
    return found | {"auc": (found["tpr"] - found["fpr"]) / 2}
