"""Whole curves with pointwise bands. Their length is fixed, whatever the size of the cohort."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ssroc.stats.analysis.fitting import Model
from ssroc.stats.arrays import Floats, thinned
from ssroc.stats.inference.intervals import Scale
from ssroc.stats.roc import metrics
from ssroc.stats.roc.fit import Fit
from ssroc.stats.roc.masses import Confusion, Curves

_MOST_POINTS = 400
_BAND_FPRS = np.linspace(0, 1, 61) ** 2
_RISKS = np.arange(1, 100) / 100
_RATES = {"tpr": metrics.tpr, "fpr": metrics.fpr, "ppv": metrics.ppv, "npv": metrics.npv}


def band(
    model: Model,
    fit: Fit,
    statistic: Callable[[Curves], Floats],
    scale: Scale = "fraction",
    split: float | None = None,
) -> dict[str, Floats]:
    spread = fit.spread(statistic, split, scale)
    lower, upper, _ = spread.bounds(model.settings.interval, model.settings.confidence)
    return {"estimate": spread.estimate, "lower": lower, "upper": upper}


def real_cutoffs(model: Model, fit: Fit) -> Floats:
    """Scores at which the method's rates change, thinned evenly if there are too many."""
    scores = (
        model.charts.scores if fit.axis.stepwise or model.calibration is None else model.calibration.scores
    )
    scores = np.unique(scores)
    return scores[thinned(len(scores), _MOST_POINTS)]


def cutoff_curve(model: Model, fit: Fit) -> pd.DataFrame:
    """The rates at each real cut-off: the points of the ROC and precision-recall curves."""
    scores = real_cutoffs(model, fit)
    percentiles = model.cohort.share_below(scores)
    table = fit.table_at(fit.estimate, percentiles)
    rates = {key: formula(table)[0] for key, formula in _RATES.items()}
    return pd.DataFrame({"threshold": model.as_given(scores), "threshold_percentile": percentiles} | rates)


def roc_band(model: Model, fit: Fit) -> pd.DataFrame:
    """Sensitivity at each FPR, with its interval."""
    if fit.blind is not None:
        return pd.DataFrame(columns=["fpr", "estimate", "lower", "upper"], dtype=float)
    found = band(model, fit, lambda curves: metrics.tpr(curves.at(curves.at_fpr(_BAND_FPRS))))
    return pd.DataFrame({"fpr": _BAND_FPRS} | found)


def scores_are_risks(model: Model) -> bool:
    """Whether the scores can be read as probabilities of the condition."""
    scores, levels = model.cohort.scores, model.cohort.levels
    is_rule = levels is not None and len(levels) <= 2
    return bool(model.settings.direction == "higher" and scores[0] >= 0 and scores[-1] <= 1 and not is_rule)


def decision_curve(model: Model, fit: Fit, cutoff: float) -> pd.DataFrame:
    """Net benefit at each risk threshold, of the rule and of the alternatives to it."""

    def benefit(curves: Curves, percentiles: Floats) -> Floats:
        return metrics.net_benefit(fit.table_at(curves, percentiles), _RISKS)

    at = model.cohort.share_below([cutoff]) if not np.isnan(cutoff) else np.array([np.nan])
    split = None if np.isnan(cutoff) else at.item()
    columns = {"risk": _RISKS} | band(model, fit, lambda curves: benefit(curves, at), "linear", split)
    columns["flag_all"] = benefit(fit.estimate, np.zeros(1))[0]
    if scores_are_risks(model):
        columns["score_as_risk"] = benefit(fit.estimate, model.cohort.share_below(_RISKS))[0]
    return pd.DataFrame(columns)


def expected_table(model: Model, fit: Fit, cutoff: float) -> Confusion:
    """The cohort's 2x2 table: those flagged are counted, and divided by the estimated PPV and NPV."""
    unflagged = float(model.cohort.count_below(cutoff))
    flagged = model.cohort.size - unflagged
    table = fit.table_at(fit.estimate, np.array([unflagged / model.cohort.size]))
    tp = flagged * metrics.ppv(table)[0] if flagged else np.zeros(1)
    tn = unflagged * metrics.npv(table)[0] if unflagged else np.zeros(1)
    return Confusion(tp, flagged - tp, unflagged - tn, tn)


def observed_table(model: Model, cutoff: float) -> Confusion:
    flagged, case = model.charts.scores >= cutoff, model.charts.labels
    cells = flagged & case, flagged & ~case, ~flagged & case, ~flagged & ~case
    return Confusion(*(np.array([float(cell.sum())]) for cell in cells))
