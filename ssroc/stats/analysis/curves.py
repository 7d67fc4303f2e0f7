"""Whole curves with pointwise bands. Their length is fixed, whatever the size of the cohort."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ssroc.stats import roc
from ssroc.stats.analysis.estimators import Fit
from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.arrays import Floats, thinned
from ssroc.stats.inference.intervals import Scale, Spread
from ssroc.stats.published import Confusion, fpr, npv, ppv, tpr
from ssroc.stats.roc import Masses

_MOST_POINTS = 400
_BAND_FPRS = np.linspace(0, 1, 61) ** 2
_RISKS = np.arange(1, 100) / 100
_RATES = {"tpr": tpr, "fpr": fpr, "ppv": ppv, "npv": npv}


def _band(
    analysis: Analysis, fit: Fit, values: Callable[[Masses], Floats], scale: Scale, percentile: float = np.nan
) -> dict[str, Floats]:
    draws = fit.read(lambda masses: {"values": values(masses)}, fit.prior_at(percentile))["values"]
    spread = Spread(draws, fit.policy.freedom, scale)
    lower, upper, _ = spread.bounds(analysis.settings.interval, analysis.settings.confidence)
    return {"estimate": spread.estimate, "lower": lower, "upper": upper}


def real_cutoffs(analysis: Analysis, fit: Fit) -> Floats:
    """Scores at which the method's rates change, thinned evenly if there are too many."""
    risk = None if fit.axis.stepwise else analysis.risk
    scores = risk.cells.lowest if risk else np.unique(analysis.sample.scores)
    return scores[thinned(len(scores), _MOST_POINTS)]


def cutoff_curve(analysis: Analysis, fit: Fit) -> pd.DataFrame:
    """The rates at each real cut-off: the points of the ROC and precision-recall curves."""
    scores = real_cutoffs(analysis, fit)
    percentiles = analysis.cohort.share_below(scores)
    table = fit.table_at(fit.estimate, percentiles)
    rates = {key: formula(table)[0] for key, formula in _RATES.items()}
    return pd.DataFrame({"threshold": analysis.as_given(scores), "threshold_percentile": percentiles} | rates)


def roc_band(analysis: Analysis, fit: Fit) -> pd.DataFrame:
    """Sensitivity at each FPR, with its interval."""
    if fit.unestimable is not None:
        return pd.DataFrame(columns=["fpr", "estimate", "lower", "upper"], dtype=float)
    found = _band(analysis, fit, lambda masses: tpr(masses.at(masses.at_fpr(_BAND_FPRS))), "fraction")
    # Sensitivity cannot fall as the FPR rises, so a bound at one FPR holds for its neighbours too.
    found["lower"] = np.fmax.accumulate(found["lower"])
    found["upper"] = np.fmin.accumulate(found["upper"][::-1])[::-1]
    return pd.DataFrame({"fpr": _BAND_FPRS} | found)


def scores_are_risks(analysis: Analysis) -> bool:
    """Whether the scores can be read as probabilities of the condition."""
    cohort = analysis.cohort
    in_range = cohort.scores[0] >= 0 and cohort.scores[-1] <= 1
    return bool(analysis.settings.direction == "higher" and in_range and not cohort.is_rule)


def decision_curve(analysis: Analysis, fit: Fit, cutoff: float) -> pd.DataFrame:
    """Net benefit at each risk threshold, of the rule and of the alternatives to it."""

    def benefit(masses: Masses, percentiles: Floats) -> Floats:
        return roc.net_benefit(fit.table_at(masses, percentiles), _RISKS)

    at = analysis.cohort.share_below([cutoff]) if not np.isnan(cutoff) else np.array([np.nan])
    columns = {"risk": _RISKS} | _band(analysis, fit, lambda masses: benefit(masses, at), "linear", at.item())
    columns["flag_all"] = benefit(fit.estimate, np.zeros(1))[0]
    if scores_are_risks(analysis):
        columns["score_as_risk"] = benefit(fit.estimate, analysis.cohort.share_below(_RISKS))[0]
    return pd.DataFrame(columns)


def expected_table(analysis: Analysis, fit: Fit, cutoff: float) -> Confusion:
    """The cohort's 2x2 table: those flagged are counted, and divided by the estimated PPV and NPV."""
    unflagged = float(analysis.cohort.count_below(cutoff))
    flagged = analysis.cohort.size - unflagged
    table = fit.table_at(fit.estimate, np.array([unflagged / analysis.cohort.size]))
    tp = flagged * ppv(table)[0] if flagged else np.zeros(1)
    tn = unflagged * npv(table)[0] if unflagged else np.zeros(1)
    return Confusion(tp, flagged - tp, unflagged - tn, tn)


def observed_table(analysis: Analysis, cutoff: float) -> Confusion:
    flagged, case = analysis.sample.scores >= cutoff, analysis.sample.labels
    cells = flagged & case, flagged & ~case, ~flagged & case, ~flagged & ~case
    return Confusion(*(np.array([float(cell.sum())]) for cell in cells))
