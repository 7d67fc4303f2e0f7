"""ssROC and supROC written straight from their definitions: every patient, no grid, no shared code."""

import numpy as np
from scipy.stats import norm, rankdata


def roc_metrics(scores, case_mass, control_mass, everyone, fpr=0.1, threshold=None):
    cutoffs = np.unique(scores)[::-1]
    rows = len(cutoffs) - 1 - np.searchsorted(cutoffs[::-1], scores)
    cases, controls = np.bincount(rows, case_mass), np.bincount(rows, control_mass)
    tprs = np.append(0, np.cumsum(cases)) / cases.sum()
    fprs = np.append(0, np.cumsum(controls)) / controls.sum()
    percentiles = np.append(1, np.searchsorted(np.sort(everyone), cutoffs) / len(everyone))
    if threshold is None:
        last = np.flatnonzero(fprs <= fpr + 1e-12)[-1]
        step = (fpr - fprs[last]) / (fprs[last + 1] - fprs[last])
        tpr, percentile = (v[last] + step * (v[last + 1] - v[last]) for v in (tprs, percentiles))
    else:
        tpr = case_mass[scores >= threshold].sum() / case_mass.sum()
        fpr = control_mass[scores >= threshold].sum() / control_mass.sum()
        percentile = np.mean(everyone < threshold)
    p = cases.sum() / (cases.sum() + controls.sum())
    return {
        "auc": np.trapezoid(tprs, fprs),
        "threshold_percentile": percentile,
        "tpr": tpr,
        "fpr": fpr,
        "ppv": p * tpr / (p * tpr + (1 - p) * fpr),
        "npv": (1 - p) * (1 - fpr) / ((1 - p) * (1 - fpr) + p * (1 - tpr)),
        "prevalence": p,
    }


def ssroc(labeled, labels, unlabeled, fpr=0.1, threshold=None, bandwidth=None, weights=None, pooled=None):
    n = len(labeled)
    everyone = np.concatenate([labeled, unlabeled])
    x = rankdata(everyone, method="max") / len(everyone)
    weights = np.ones(n) if weights is None else weights
    h = bandwidth or np.sqrt(np.cov(x[:n], aweights=weights)) / n**0.45
    pooled = len(unlabeled) < 10 * n if pooled is None else pooled
    imputed_below = slice(0 if pooled else n, None)
    kernel = norm.pdf((x[imputed_below, None] - x[:n]) / h) * weights
    m = kernel @ labels / kernel.sum(axis=1)
    return roc_metrics(everyone[imputed_below], m, 1 - m, everyone, fpr, threshold)
