"""The intervals to expect from so many flagged charts and so many unflagged ones."""

from typing import NamedTuple

import numpy as np

from ssroc.stats.analysis.entry import analyze
from ssroc.stats.errors import InputError
from ssroc.stats.roc.metrics import RULE_METRICS
from ssroc.stats.settings import require_fraction

_REVIEWS = 21


class Sides(NamedTuple):
    """A number for each side of a rule."""

    unflagged: int
    flagged: int


def expected_widths(
    charts: Sides, patients: Sides, ppv: float, missed: float, confidence: float = 0.95
) -> dict[str, float]:
    """Of the median review, for the metrics that it can give. `missed` is a share of the true cases."""
    require_fraction("assumed PPV", ppv, 0.8)
    require_fraction("assumed share missed", missed, 0.2)
    cases_missed = patients.flagged * ppv * missed / (1 - missed)
    if charts.unflagged and cases_missed > patients.unflagged:
        raise InputError("That would be more missed cases than there are unflagged patients. Assume fewer.")
    rates = np.repeat([cases_missed / max(patients.unflagged, 1), ppv], charts)
    scores, rng, widths = np.repeat([0, 1], charts), np.random.default_rng(0), []
    for _ in range(_REVIEWS):
        result = analyze(
            scores,
            rng.random(len(rates)) < rates,
            [0, 1],
            unlabeled_counts=np.subtract(patients, charts),
            strata=[1] if all(charts) and charts != patients else None,
            threshold=1,
            confidence=confidence,
        )
        widths.append([one.upper - one.lower for one in result.main.estimates(RULE_METRICS).values()])
    known = {key: own[~np.isnan(own)] for key, own in zip(RULE_METRICS, np.transpose(widths), strict=True)}
    return {key: float(np.median(own)) for key, own in known.items() if len(own)}
