"""The strata of an adaptive review: bands of score, crossed with a surrogate's verdict and with group.

They are fixed before any chart is read, and charts are random within each. So the strata alone say how to
weight the charts, and a list need not show anyone's score or chance of being drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.inference import policy
from ssroc.stats.recalibration.kernel import MOST_LEVELS
from ssroc.stats.settings import Target

MOST_VERDICTS = 3
_THINNEST = 0.2  # of a band: an earlier cut this near to its end serves in place of a new one
_NEAR_CUTOFF = 0.01  # of the cohort
_MOST_CUTS, _MOST_OTHERS = 5, 2  # past so many earlier cuts, or other strata, only the cut-off is added
_BINS = 30  # of score, that the working model sees
_LIKELY_CASES = 0.12  # the share of the cohort that is flagged rightly, as a first guess


@dataclass(frozen=True, eq=False)
class Stratifiers:
    """What stratifies the cohort, besides the review's own bands. Arrays have an entry for each patient."""

    verdicts: Integers | None = None
    groups: Integers | None = None
    """Each must meet the goal. -1 is in none."""
    others: tuple[Integers, ...] = ()
    cuts: tuple[float, ...] = ()
    """These two are what earlier charts were sampled by. Strata may be split later, but never joined."""
    arms: Integers | None = None
    """For an effect, 0 or 1 by its two-valued column. -1 is in neither."""

    def parts(self) -> tuple[Integers | None, Integers]:
        """Each patient's part, and each part's group."""
        others = self.others if self.arms is None else (*self.others, self.arms + 1)
        if self.groups is None and not others:
            return None, np.zeros(1, np.int64)
        groups = np.zeros(len(others[0]), np.int64) if self.groups is None else self.groups
        parts = groups + 1
        for other in (*others, np.zeros(1, np.int64)):
            parts = parts * (other.max() + 1) + other
            parts = np.cumsum(np.bincount(parts) > 0)[parts] - 1
        of_part = np.zeros(parts.max() + 1, np.int64)
        of_part[parts] = groups
        return parts, of_part


@dataclass(frozen=True, eq=False)
class Strata:
    cuts: Floats
    """Between the bands, higher meaning case. A band holds its lower cut."""
    of_patient: Integers
    edges: Floats
    """The lowest score in each bin. Bins are finer than the bands, and never straddle one."""
    patients: Floats
    """By part of the cohort, class of verdict and bin. A part is a group, or a stratum within one."""
    groups: Integers
    """Of each part; -1 for patients who are in none."""
    z: Floats
    """Each bin's normal score."""
    first_cutoff: float
    """The cut-off that was given, or a guess at where a target will put it."""
    is_rule: bool
    arms: Integers
    """Of each part, as in `Stratifiers`."""

    @classmethod
    def over(cls, scores: Floats, target: Target, stratifiers: Stratifiers) -> "Strata":
        """Higher scores mean case, in the target and the earlier cuts too."""
        parts, groups = stratifiers.parts()
        shape = len(groups), 1 if stratifiers.verdicts is None else int(stratifiers.verdicts.max()) + 1
        kind = np.zeros(len(scores), np.int32)
        for part, count in zip((parts, stratifiers.verdicts), shape, strict=True):
            kind = kind if part is None else kind * np.int32(count) + part.astype(np.int32)
        cohort = Cohort(np.sort(scores))
        cutoff = _first_cutoff(cohort, target)
        if target.kind != "threshold":  # only a guess, so an earlier cut nearby will do
            apart = np.abs(cohort.share_below(stratifiers.cuts) - cohort.share_below(cutoff))
            is_near = apart.min(initial=1) < _NEAR_CUTOFF and not cohort.is_rule
            cutoff = (
                float(cohort.cutoff(cohort.share_below(stratifiers.cuts[apart.argmin()])))
                if is_near
                else cutoff
            )
        cuts = _cuts(cohort, cutoff, stratifiers.cuts, len(groups) > _MOST_OTHERS * len(set(groups)))
        normal = np.linspace(-2.5, 3.3, _BINS)
        edges = np.unique([cohort.scores[0], *cuts, *cohort.quantile(ndtr(normal))])
        # Sorting each kind is far quicker than placing each patient in a bin.
        kinds = (
            [cohort.scores]
            if not kind.any()
            else [np.sort(scores[kind == one]) for one in range(np.prod(shape))]
        )
        patients = np.array([np.diff(np.searchsorted(own, edges), append=len(own)) for own in kinds], float)
        shares = patients.sum(axis=0) / len(scores)
        stratum, z = kind * np.int32(len(cuts) + 1), ndtri(np.cumsum(shares) - shares / 2)
        for cut in cuts:
            stratum += scores >= cut
        arms = np.full(len(groups), -1)
        if stratifiers.arms is not None:
            arms[parts] = stratifiers.arms
        by_bin = patients.reshape(*shape, -1)
        return cls(cuts, stratum, edges, by_bin, groups, z, cutoff, cohort.is_rule, arms)

    @property
    def bands(self) -> Integers:
        """Of each bin."""
        return np.searchsorted(self.cuts, self.edges, side="right")

    @property
    def sizes(self) -> Floats:
        return self.summed(self.patients)

    def summed(self, by_bin: Floats) -> Floats:
        """From its last three axes, as in `patients`, to one with an entry for each stratum."""
        by_band = np.add.reduceat(by_bin, np.searchsorted(self.bands, np.arange(len(self.cuts) + 1)), axis=-1)
        return np.asarray(by_band.reshape(*by_bin.shape[:-3], -1))

    def place_of(self, rows: Integers, scores: Floats) -> Integers:
        """Of these patients in the flattened `patients`."""
        kind = self.of_patient[rows].astype(np.int64) // (len(self.cuts) + 1)
        return np.asarray(
            kind * len(self.edges) + np.searchsorted(self.edges, scores[rows], side="right") - 1
        )


def _first_cutoff(cohort: Cohort, target: Target) -> float:
    if target.kind == "threshold":
        return target.value
    if cohort.is_rule:
        return float(cohort.scores[-1])
    flagged = {"fpr": target.value + _LIKELY_CASES * min(1, 5 * target.value), "tpr": 0.4}.get(
        target.kind, 0.2
    )
    return float(cohort.cutoff(1 - min(flagged, 0.9)))


def _cuts(cohort: Cohort, cutoff: float, earlier: tuple[float, ...], is_crowded: bool) -> Floats:
    edge, kept = float(cohort.share_below(cutoff)), cohort.share_below(earlier)
    shares = np.array([edge])
    if (levels := cohort.distinct(MOST_LEVELS)) is not None:
        shares = cohort.share_below(levels)  # each level's rate is its own charts'
    elif not is_crowded and len(np.unique(kept)) < _MOST_CUTS:
        usual = np.append(
            edge * np.array(policy.UNFLAGGED_CUTS), edge + (1 - edge) * np.array(policy.FLAGGED_CUTS)
        )
        apart = np.abs(usual[:, None] - kept).min(axis=1, initial=1)
        shares = np.append(edge, usual[apart > _THINNEST * np.abs(usual - edge)])
    shares = np.append(kept, shares)
    cuts = np.unique(cohort.cutoff(shares[shares < 1]))
    return np.asarray(cuts[cuts > cohort.scores[0]])


def verdict_classes(surrogates: Surrogates) -> Integers | None:
    """By the first surrogate. Its rarer categories are one class, and so are the patients it has not read."""
    column, levels = surrogates.columns[0], surrogates.levels[0]
    sizes = np.bincount(levels + 1, minlength=len(column) + 1)[1:]
    if column.numbers is None:
        classes = np.minimum(np.arange(len(column)), MOST_VERDICTS - 1)
    else:
        classes = np.searchsorted(policy.NUMBER_CUTS, (np.cumsum(sizes) - sizes / 2) / max(sizes.sum(), 1))
    classes = np.append(classes, MOST_VERDICTS)[: len(column) + int(sizes.sum() < len(levels))]
    classes = np.unique(classes, return_inverse=True)[1].astype(np.int8)
    return classes[levels].astype(np.int64) if classes.any() else None


def draw(strata: Integers, allocation: Sequence[int], rng: np.random.Generator) -> Integers:
    """Draw so many patients at random from each stratum. Every list of charts is made by this.

    `strata` has each patient's, or -1 for one who cannot be drawn. The positions that are returned are
    shuffled, so that a chart's place tells its reader nothing.
    """
    rows = [np.empty(0, np.int64)]
    for stratum in np.flatnonzero(allocation).tolist():
        rows.append(rng.choice(np.flatnonzero(strata == stratum), allocation[stratum], replace=False))
    return rng.permutation(np.concatenate(rows)) if len(allocation) > 1 else np.concatenate(rows)
