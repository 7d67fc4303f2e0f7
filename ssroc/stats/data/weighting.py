"""Reviews that were not a simple random sample: weights from strata or from sampling probabilities."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Floats
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.design import Design
from ssroc.stats.data.gaps import SMALL_GAP, Gap
from ssroc.stats.data.inputs import as_scores, require_same_length
from ssroc.stats.data.labeled import LabeledSample
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings

_MOST_UNEQUAL = 1e9


def weights_from(probabilities: ArrayLike | None, charts: int) -> Floats | None:
    if probabilities is None:
        return None
    chances = as_scores("sampling probabilities", probabilities)
    require_same_length("sampling probabilities", chances, charts, "labeled scores")
    if (chances <= 0).any() or (chances > 1).any() or chances.max() > _MOST_UNEQUAL * chances.min():
        raise InputError(
            "Each sampling probability must be above 0 and at most 1: the chance that this patient's chart "
            "was picked. If you have weights, give 1 divided by each."
        )
    weights = chances.min() / chances
    return np.asarray(weights / weights.mean())


def require_cohort_for_strata(settings: Settings, unlabeled: int) -> None:
    if settings.strata and not unlabeled:
        raise InputError(
            "Strata need the cohort's scores, to know how large each one is. Add the unlabeled file."
        )


def stratify(sample: LabeledSample, cohort: Cohort, cuts: Floats) -> tuple[LabeledSample, tuple[Gap, ...]]:
    """Weight each chart by the patients of its stratum, and find the strata that have no chart.

    A stratum runs from one cut up to, but not including, the next.
    """
    if sample.design.kind == "weights":
        raise InputError("Give either strata or sampling probabilities, not both.")
    bounds = np.concatenate([[0], cohort.count_below(cuts), [cohort.size]])
    design = Design("bands", tuple(cuts.tolist()), fixed_sizes=True)
    stratum = design.band_of(sample.scores)
    patients, reviewed = np.diff(bounds), np.bincount(stratum, minlength=len(cuts) + 1)
    empty = np.flatnonzero((reviewed == 0) & (patients > 0))
    gaps = tuple(Gap.of_ranks(cohort, bounds[index], bounds[index + 1]) for index in empty)
    if sum(gap.share for gap in gaps) <= SMALL_GAP:
        occupied = np.flatnonzero(reviewed)
        for index in empty:
            patients[occupied[np.abs(occupied - index).argmin()]] += patients[index]
    weights = patients[stratum] / reviewed[stratum]
    return replace(sample, weights=weights / weights.mean(), design=design), gaps
