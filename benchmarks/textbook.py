"""The intervals that a clinician would get elsewhere from the same charts. They share no code with ssroc."""

import numpy as np
from scipy.special import expit, logit

Z = 1.959964


def widths(scores: np.ndarray, labels: np.ndarray, cutoff: float) -> dict[str, float]:
    """Wilson's 95% interval for each rate, and DeLong's on the logit scale for the AUC, where they exist."""
    flagged = scores >= cutoff
    rates = {"tpr": flagged[labels], "ppv": labels[flagged], "npv": ~labels[~flagged]}
    found = {
        key: 2 * Z * np.sqrt(len(hits) * hits.var() + Z**2 / 4) / (len(hits) + Z**2)
        for key, hits in rates.items()
        if len(hits)
    }
    wins = (1 + np.sign(scores[labels, None] - scores[~labels])) / 2
    if min(wins.shape) > 1 and 0 < (auc := wins.mean()) < 1:
        variance = sum(wins.mean(axis=1 - axis).var(ddof=1) / wins.shape[axis] for axis in (0, 1))
        half = Z * np.sqrt(variance) / (auc * (1 - auc))
        found["auc"] = float(expit(logit(auc) + half) - expit(logit(auc) - half))
    return found
