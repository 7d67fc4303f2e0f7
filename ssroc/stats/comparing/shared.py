"""What comparing scores and comparing groups have in common."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import RANDOM, WEIGHTS, Design
from ssroc.stats.data.gaps import examine
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.data.weighting import require_cohort_for_strata, stratify, weights_from
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import listed
from ssroc.stats.settings import Settings


def design_of(
    scores: Floats,
    labels: Booleans,
    unlabeled: Floats,
    probabilities: ArrayLike | None,
    kept: Booleans,
    settings: Settings,
) -> tuple[Floats, Design]:
    """Each kept chart's weight in the whole cohort, which it keeps under any score and within any group."""
    if settings.restrict:
        raise InputError(
            "A comparison cannot restrict the cohort, as each score would leave out other patients. Turn "
            "that off. Remove those patients from the files instead."
        )
    require_cohort_for_strata(settings, len(unlabeled))
    given = weights_from(probabilities, len(kept))
    weights = np.ones(len(scores)) if given is None else given[kept] / given[kept].mean()
    if not settings.strata:
        return weights, RANDOM if given is None else WEIGHTS
    cohort = Cohort.pool(scores, unlabeled)
    sample, empty = stratify(LabeledSample.sort(scores, labels, weights), cohort, settings.oriented_strata)
    if examine(sample, cohort, empty).unestimable:
        raise InputError(
            "A stratum has no reviewed chart, so nothing can be compared. Review some charts in every "
            "stratum."
        )
    return sample.weights[np.searchsorted(sample.scores, scores)], replace(sample.design, fixed_sizes=False)


def attributed(warnings: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Each distinct warning once, after the names that it is about, unless it is about all."""
    owners: dict[Notice, list[str]] = {}
    for name, notices in warnings.items():
        for item in notices:
            owners.setdefault(item, []).append(str(name))
    named = [
        item if len(names) == len(warnings) else replace(item, message=f"{listed(names)}: {item.message}")
        for item, names in owners.items()
    ]
    return sorted(named, key=lambda item: not item.serious)
