"""The method of Gao et al. (2024), one plain function a step, in the paper's symbols.

Every analysis runs through these functions. What ssroc adds is in the folders beside this file, as steps
before or after them; docs/method.md lists each, with a table from the paper's sections to the code.

    S, Y   the n labeled scores and their labels; in step 1, S is the score's empirical CDF
    s      the scores at which m is wanted
    h      the bandwidth
    G      weights, one row for each replicate b and one column for each chart; ones give the estimate
    c      the threshold. The paper flags S > c; here S >= c, so that a cut-off is a score that is flagged

References
----------
Gao J, Bonzel C-L, Hong C, Varghese P, Zakir K, Gronsbell J. Semi-supervised ROC analysis for reliable and
streamlined evaluation of phenotyping algorithms. J Am Med Inform Assoc. 2024;31(3):640-650.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from ssroc.stats.arrays import Booleans, Floats, ratio

BANDWIDTH_RATE = 0.45
ROUNDING = 1e-11  # lets 10 of 100 controls count as a rate of 0.1, however the sums round
_EDGE = 1e-9  # closer than this to 0 or 1, a logit is rounding error


# Step 1: recalibrate. Supplement, "Implementation Details of ssROC", step I.


def bandwidth(sigma: float, n: int) -> float:
    """h = sigma / n^0.45, where sigma is the standard deviation of S (the Remark in that section)."""
    return float(sigma / n**BANDWIDTH_RATE)


def K(S: Floats, s: Floats, h: float) -> Floats:
    """The Gaussian K_h(S_i - s): a row for each chart i, and a column for each s.

    Each column is scaled to a largest value of 1. That cancels in m, and keeps it from being 0 / 0.
    """
    u_squared = ((S[:, None] - s) / h) ** 2
    return np.asarray(np.exp((u_squared.min(axis=0) - u_squared) / 2))


def m_hat(s: Floats, S: Floats, Y: Floats | Booleans, h: float, G: Floats) -> Floats:
    """m(s) = sum_i K_h(S_i - s) Y_i G_i / sum_i K_h(S_i - s) G_i, for each row of G."""
    kernel = K(S, s, h)
    return np.asarray(((G * Y) @ kernel) / (G @ kernel))


# Step 2: count. Each score carries a mass as a case and a mass as a control; only those differ by method.


def supervised_masses(Y: Booleans, G: Floats) -> tuple[Floats, Floats]:
    """Y_i and 1 - Y_i at each labeled score. Methods, "Supervised ROC analysis"."""
    return G * Y, G * ~Y


def imputed_masses(m: Floats, patients: Floats) -> tuple[Floats, Floats]:
    """m(s) and 1 - m(s) for each of the unlabeled patients at s. Methods, "ssROC", step 2."""
    cases = m * patients
    return cases, patients - cases


def mass_below(masses: Floats) -> Floats:
    """sum_i mass_i I(S_i < c), with c at each score in rising order and then above them all."""
    below = np.zeros((len(masses), masses.shape[1] + 1))
    np.cumsum(masses, axis=1, out=below[:, 1:])
    return below


class Confusion(NamedTuple):
    """The 2x2 table at each c: the masses of cases and controls with S >= c, and with S < c."""

    tp: Floats
    fp: Floats
    fn: Floats
    tn: Floats

    @property
    def total(self) -> Floats:
        return self.tp + self.fp + self.fn + self.tn


def confusion(cases_below: Floats, controls_below: Floats, cases: Floats, controls: Floats) -> Confusion:
    """From the masses below c and the total masses."""
    tp, fp = np.maximum(cases - cases_below, 0), np.maximum(controls - controls_below, 0)
    return Confusion(tp, fp, cases_below, controls_below)


def tpr(table: Confusion) -> Floats:
    """TPR(c) = P(S >= c | Y = 1): for ssROC, sum m(S_i) I(S_i >= c) / sum m(S_i). Methods, "ROC analysis"."""
    return ratio(table.tp, table.tp + table.fn)


def fpr(table: Confusion) -> Floats:
    """FPR(c) = P(S >= c | Y = 0)."""
    return ratio(table.fp, table.fp + table.tn)


def ppv(table: Confusion) -> Floats:
    """PPV(c) = P(Y = 1 | S >= c)."""
    return ratio(table.tp, table.tp + table.fp)


def npv(table: Confusion) -> Floats:
    """NPV(c) = P(Y = 0 | S < c)."""
    return ratio(table.tn, table.tn + table.fn)


def inverse(rising: Floats, levels: Floats) -> Floats:
    """c = FPR^-1(u), given the controls' mass below each score and (1 - u) times their total.

    It is the first position at which each row reaches each of its levels; k + 0.5 is halfway through score k.
    """
    wanted = levels - ROUNDING * rising[:, -1:]
    if levels.shape[1] == 1:
        after = np.argmax(rising >= wanted, axis=1, keepdims=True)
    else:
        after = np.array([row.searchsorted(level) for row, level in zip(rising, wanted, strict=True)])
    return crossing(rising, after, levels)


def crossing(values: Floats, after: np.ndarray, levels: Floats) -> Floats:
    """Interpolate to `levels` between the whole positions `after - 1` and `after`."""
    rows = np.arange(len(values))[:, None]
    low, high = values[rows, np.maximum(after - 1, 0)], values[rows, after]
    back = np.where(high > low, ratio(high - levels, high - low), 0)
    return np.asarray(after - np.where(back < 1e-9, 0, np.minimum(back, 1)))


def auc(cases: Floats, controls_below: Floats) -> Floats:
    """The integral of ROC(u) = TPR[FPR^-1(u)], by trapezoids: a case wins half of its ties."""
    wins = np.vecdot(cases, controls_below[:, :-1]) + np.vecdot(cases, controls_below[:, 1:])
    return np.clip(ratio(wins / 2, cases.sum(axis=1) * controls_below[:, -1]), 0, 1)


# Inference: repeat both steps under random G. Supplement, "Inference Procedure for ssROC".


def perturbation_weights(u: np.ndarray, v: np.ndarray) -> Floats:
    """G = 4 Beta(1/2, 3/2), which has mean 1 and variance 1, from two uniform draws each.

    Beta(1/2, 3/2) is the squared x-coordinate of a uniform point in the unit disc; drawing it so is
    several times faster than `rng.beta`.
    """
    return np.asarray(np.maximum(4 * u * np.cos(np.float32(np.pi) * v) ** 2, 1e-12, dtype=np.float64))


def se(replicates: Floats) -> Floats:
    """The standard deviation of each column's B replicates: of those that are finite, if half are."""
    finite = np.isfinite(replicates)
    B = finite.sum(axis=0)
    values = np.where(finite, replicates, 0)
    squares = ((values - values.sum(axis=0) / np.maximum(B, 1)) ** 2 * finite).sum(axis=0)
    deviation = np.sqrt(squares / np.maximum(B - 1, 1))
    return np.where(len(replicates) > 2 * B, np.nan, np.where(deviation < 1e-12, 0, deviation))


def wald_interval(estimate: Floats, replicates: Floats, alpha: float) -> Floats:
    """estimate -/+ z_(1 - alpha/2) se, as a row of lower ends and a row of upper ends."""
    return np.asarray(estimate + np.array([[-1], [1]]) * ndtri(1 - alpha / 2) * se(replicates))


def logit_interval(estimate: Floats, replicates: Floats, alpha: float) -> Floats:
    """The Wald interval of the logits, turned back."""
    return np.asarray(expit(wald_interval(finite_logit(estimate), finite_logit(replicates), alpha)))


def finite_logit(fractions: Floats) -> Floats:
    """NaN at 0 and at 1."""
    return np.asarray(logit(np.where(np.minimum(fractions, 1 - fractions) > _EDGE, fractions, np.nan)))
