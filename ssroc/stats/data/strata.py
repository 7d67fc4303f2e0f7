"""How the charts were picked: the cohort is parted into strata, and charts are random within each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Floats, Integers, nearest
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.gaps import Gap
from ssroc.stats.data.inputs import as_scores, require_same_length
from ssroc.stats.data.labeled import Design, LabeledSample
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.errors import InputError

_MOST_UNEQUAL = 1e9


class Picking(NamedTuple):
    """Strata as one score sees them: bands if it keeps them wholly apart, and otherwise weights."""

    cuts: Floats
    weights: Floats | None = None
    strata: Integers | None = None
    unread: float = 0
    """The share of the cohort in strata with no chart."""
    members: tuple[Cohort, ...] = ()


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
    return np.asarray(chances.min() / chances)


def within_bands(
    sample: LabeledSample, cohort: Cohort, cuts: Floats
) -> tuple[LabeledSample, tuple[Gap, ...]]:
    """The charts weighted by their bands, and the bands that have none. A band holds its lower cut."""
    if not len(cuts):
        return sample, ()
    _require_usable(sample.design.kind == "weights", cohort.size - len(sample))
    bounds = np.concatenate([[0], cohort.count_below(cuts), [cohort.size]])
    design = Design("bands", tuple(cuts.tolist()))
    strata, patients = design.band_of(sample.scores), np.diff(bounds) * 1.0
    read, empty = np.unique(strata), np.setdiff1d(np.flatnonzero(patients), strata)
    if patients[empty].sum() <= SMALL_GAP * cohort.size:  # they join a neighbour
        patients += np.bincount(
            read[nearest(read.astype(float), empty.astype(float))], patients[empty], len(patients)
        )
    gaps = tuple(Gap.of_ranks(cohort, bounds[index], bounds[index + 1]) for index in empty)
    return replace(sample, weights=_weights(strata, patients), design=design, strata=strata), gaps


def within_strata(
    parts: Sequence[Integers], said: Picking, labeled: Floats, unlabeled: Floats, counts: Integers | None
) -> Picking:
    """A stratum is where all the parts agree, and any bands that were `said`."""
    scores, charts = np.append(labeled, unlabeled), len(labeled)
    patients = np.append(np.ones(charts), np.ones(len(unlabeled)) if counts is None else counts)
    _require_usable(said.weights is not None, patients[charts:].sum())
    strata = np.zeros(len(scores), np.int64)
    for part in (*parts, np.searchsorted(said.cuts, scores, side="right")):
        strata = strata * (part.max() + 1) + part
        strata = np.cumsum(np.bincount(strata) > 0)[strata] - 1
    lowest, highest = np.full((2, strata.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(lowest, strata, scores)
    np.maximum.at(highest, strata, scores)
    if (np.sort(highest)[:-1] < np.sort(lowest)[1:]).all():
        return Picking(cuts=np.sort(lowest)[1:])
    sizes = np.bincount(strata, patients).astype(float)
    if (unread := np.delete(sizes, strata[:charts]).sum() / sizes.sum()) > SMALL_GAP:
        raise InputError(
            f"A stratum has no reviewed chart, so nothing speaks for {unread:.0%} of the cohort. Review some "
            "charts in every stratum, or keep only the patients who could have been picked."
        )
    rows = np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1])
    members = tuple(Cohort.pool(scores[:0], scores[own], patients[own].astype(np.int64)) for own in rows)
    return Picking(np.empty(0), _weights(strata[:charts], sizes), strata[:charts], unread, members)


def _weights(strata: Integers, patients: Floats) -> Floats:
    """A stratum's patients over its charts."""
    weights = patients[strata] / np.bincount(strata)[strata]
    return np.asarray(weights / weights.mean())


def _require_usable(has_probabilities: bool, unlabeled: float) -> None:
    if not unlabeled:
        raise InputError(
            "Strata need the cohort's scores, to know how large each one is. Add the unlabeled file or, if "
            "charts were picked by one flag, the cohort’s size and how many it flags."
        )
    if has_probabilities:
        raise InputError("Give either strata or sampling probabilities, not both.")
