"""The measures of effect that follow from a 2 by 2 table of a two-valued column by the phenotype.

References
----------
Katz D, Baptista J, Azen SP, Pike MC. Obtaining confidence intervals for the risk ratio in cohort studies.
Biometrics. 1978;34:469-474.
Woolf B. On estimating the relation between blood group and disease. Ann Hum Genet. 1955;19:251-253.
"""

from typing import Literal

import numpy as np
from scipy.special import expit

from ssroc.stats.arrays import Floats

Role = Literal["exposure", "outcome"]
"""Of the column. The phenotype has the other."""

RISKS = ("risk_exposed", "risk_unexposed")
RATES = ("rate_exposed", "rate_unexposed")
RATIOS = ("risk_ratio", "odds_ratio", "rate_ratio")
CONTRASTS = ("risk_ratio", "risk_difference", "odds_ratio")
EFFECT_NAMES = {
    "risk_exposed": "Risk, exposed",
    "risk_unexposed": "Risk, unexposed",
    "risk_ratio": "Risk ratio",
    "risk_difference": "Risk difference",
    "odds_ratio": "Odds ratio",
    "rate_exposed": "Rate, exposed",
    "rate_unexposed": "Rate, unexposed",
    "rate_ratio": "Rate ratio",
}

# Each measure but the difference is a sum of logs, of the cells and of the two rows' totals. The rows are the
# unexposed and the exposed; the columns are without the outcome and with it.
_LOG_SIGNS = {
    "risk_exposed": ([[0, 0], [-1, 1]], [0, 0]),
    "risk_unexposed": ([[-1, 1], [0, 0]], [0, 0]),
    "risk_ratio": ([[0, -1], [0, 1]], [1, -1]),
    "odds_ratio": ([[1, -1], [-1, 1]], [0, 0]),
    "rate_exposed": ([[0, 0], [0, 1]], [0, 0]),
    "rate_unexposed": ([[0, 1], [0, 0]], [0, 0]),
    "rate_ratio": ([[0, -1], [0, 1]], [0, 0]),
}


def linearised(metric: str, table: Floats, role: Role) -> tuple[Floats, Floats]:
    """Return a measure on the scale of its interval, and its gradient in the table's cells.

    `table` has the shape (..., 2, 2): the column's other value and then its own, by control and case. Ratios
    and rates are logs, and risks are logits. A rate is its cases alone, as person-time is taken as fixed.
    Summing the squared gradient over the patients gives the textbook's variance: Katz's for a risk ratio,
    Woolf's for an odds ratio, Wald's for a difference and Poisson's for a rate.
    """
    if role == "outcome":
        value, gradient = linearised(metric, np.swapaxes(table, -1, -2), "exposure")
        return value, np.swapaxes(gradient, -1, -2)
    rows = table.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        if metric == "risk_difference":
            risks, signs = table[..., 1] / rows, np.array([-1, 1])
            return risks @ signs, (np.arange(2) - risks[..., None]) * (signs / rows)[..., None]
        of_cells, of_rows = map(np.array, _LOG_SIGNS[metric])
        cells, rows = np.where(of_cells, table, 1), np.where(of_rows, rows, 1)
        value = (of_cells * np.log(cells)).sum(axis=(-2, -1)) + np.log(rows) @ of_rows
        return value, of_cells / cells + (of_rows / rows)[..., None]


def natural(metric: str, values: Floats, person_time: Floats | None = None) -> Floats:
    """Turn values from `linearised` back into the measure. `person_time` has the unexposed's first."""
    if metric == "risk_difference":
        return np.clip(values, -1, 1)
    if metric in RISKS:
        return np.asarray(expit(values))
    if person_time is not None:
        values = values + np.log(person_time) @ (person_time * time_gradient(metric, person_time))
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(values))


def time_gradient(metric: str, person_time: Floats | None) -> Floats:
    """A measure's gradient in each group's person-time, which only the rates have."""
    if person_time is None or not metric.startswith("rate"):
        return np.zeros(2)
    return np.asarray(-np.array(_LOG_SIGNS[metric][0])[:, 1] / person_time)


def precision(metric: str, estimate: float, lower: float, upper: float) -> float:
    """How far an interval reaches: half its width, or for a ratio the factor to its farther end."""
    return max(upper / estimate, estimate / lower) if metric in RATIOS else (upper - lower) / 2
