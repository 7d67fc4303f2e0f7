"""Exact coverage for a yes/no rule with so many flagged charts and so many not: every likely table is run."""

from itertools import product

import numpy as np
import pandas as pd
from harness import show
from joblib import Parallel, delayed
from scipy.stats import hypergeom

import ssroc

PATIENTS, UNLIKELY = 100_000, 1e-4
CHARTS = ((50, 50), (100, 100), (50, 150), (100, 300))
PREVALENCES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3)
RULES = ((0.6, 0.9), (0.8, 0.8), (0.9, 0.6))  # sensitivity and PPV
METRICS = ("ppv", "tpr", "npv", "specificity", "prevalence")


def coverage(charts, prevalence, rule):
    """A table too unlikely to be run counts as not covering."""
    cases = round(PATIENTS * prevalence)
    found = round(cases * rule[0])
    flagged, missed = round(found / rule[1]), cases - found
    sides = np.array([flagged, PATIENTS - flagged])
    truth = [found / flagged, found / cases, 1 - missed / sides[1], (sides[1] - missed) / (PATIENTS - cases)]
    truth, scores = np.array([*truth, cases / PATIENTS]), np.repeat([1, 0], charts)
    chances = np.outer(
        *map(lambda n, size, own: hypergeom.pmf(range(n + 1), size, own, n), charts, sides, (found, missed))
    )
    covered = np.zeros(len(METRICS))
    for seed, seen in enumerate(np.argwhere(chances > UNLIKELY)):
        labels = np.concatenate([np.arange(n) < count for n, count in zip(charts, seen, strict=True)])
        result = ssroc.analyze(scores, labels, [1, 0], unlabeled_counts=sides - charts, strata=[1], rng=seed)
        _, _, lower, upper = np.transpose(list(result.main.estimates(METRICS).values()))
        covered += chances[tuple(seen)] * ((lower <= truth) & (truth <= upper))
    cell = {"charts": "{} + {}".format(*charts), "true prevalence": f"{prevalence:.0%}", "rule": str(rule)}
    return cell | dict(zip(METRICS, 100 * covered, strict=True))


if __name__ == "__main__":
    cells = product(CHARTS, PREVALENCES, RULES)
    results = pd.DataFrame(Parallel(n_jobs=-1)(delayed(coverage)(*cell) for cell in cells))
    results = results.set_index(["charts", "true prevalence", "rule"])
    show("Lowest coverage", results.groupby("charts", sort=False).min())
    show("Median coverage", results.median().to_frame().T)
    show("Below 93%", results[(results < 93).any(axis=1)])
