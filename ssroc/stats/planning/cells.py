"""The strata of an aimed review: bands of score, each parted by a surrogate's verdict and by group.

They are fixed before any chart is read, and charts are random within each. So the strata alone say how to
weight the charts, and a list need not show anyone's score or chance of being drawn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.recalibration.levels import MOST_LEVELS
from ssroc.stats.settings import Target

_UNFLAGGED_CUTS, _FLAGGED_CUTS = (0.5, 0.8, 0.93), (0.5,)  # as shares of each side
_NUMBER_CUTS = (0.6, 0.85)  # of a surrogate that is a number
_MOST_VERDICTS = 3
_BINS = 30  # of score, that the working model sees
_LIKELY_CASES = 0.12  # the share of the cohort that is flagged rightly, as a first guess


@dataclass(frozen=True, eq=False)
class Cells:
    cuts: Floats
    """Between the bands, higher meaning case. A band holds its lower cut."""
    verdicts: Integers | None
    """Each patient's class of verdict."""
    of_patient: Integers
    edges: Floats
    """The lowest score in each bin. Bins are finer than the bands, and never straddle one."""
    patients: Floats
    """By group, class of verdict and bin."""
    z: Floats
    """Each bin's normal score."""
    first_cutoff: float
    """The cut-off that was given, or a guess at where a target will put it."""

    @classmethod
    def over(
        cls, scores: Floats, target: Target, surrogates: Surrogates | None, groups: Integers | None
    ) -> "Cells":
        """Higher scores mean case, in the target too."""
        verdicts = None if surrogates is None else _verdict_classes(surrogates)
        shape = [1 if part is None else int(part.max()) + 1 for part in (groups, verdicts)]
        kind = np.zeros(len(scores), np.int16)
        for part, count in zip((groups, verdicts), shape, strict=True):
            kind = kind if part is None else kind * np.int16(count) + part.astype(np.int16)
        cohort = Cohort(np.sort(scores))
        cutoff = _first_cutoff(cohort, target)
        cuts = _cuts(cohort, cutoff)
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
        band = sum((scores >= cut).view(np.int8) for cut in cuts) + np.zeros(len(scores), np.int8)
        z = ndtri(np.cumsum(shares) - shares / 2)
        return cls(
            cuts,
            verdicts,
            kind * np.int16(len(cuts) + 1) + band,
            edges,
            patients.reshape(*shape, -1),
            z,
            cutoff,
        )

    @property
    def bands(self) -> Integers:
        """Of each bin."""
        return np.searchsorted(self.cuts, self.edges, side="right")

    @property
    def sizes(self) -> Floats:
        return self.summed(self.patients)

    def summed(self, by_bin: Floats) -> Floats:
        """From its last three axes, as in `patients`, to one with an entry for each cell."""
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


def _cuts(cohort: Cohort, cutoff: float) -> Floats:
    if (levels := cohort.distinct(MOST_LEVELS)) is not None:
        return levels[1:]  # each level's rate is its own charts'
    edge = float(cohort.share_below(cutoff))
    shares = [*(edge * np.array(_UNFLAGGED_CUTS)), edge, *(edge + (1 - edge) * np.array(_FLAGGED_CUTS))]
    cuts = np.unique(cohort.cutoff(shares))
    return np.asarray(cuts[cuts > cohort.scores[0]])


def _verdict_classes(surrogates: Surrogates) -> Integers | None:
    """By the first surrogate. Its rarer categories are one class, and so are the patients it has not read."""
    column, levels = surrogates.columns[0], surrogates.levels[0]
    sizes = np.bincount(levels + 1, minlength=len(column) + 1)[1:]
    if column.numbers is None:
        classes = np.minimum(np.arange(len(column)), _MOST_VERDICTS - 1)
    else:
        classes = np.searchsorted(_NUMBER_CUTS, (np.cumsum(sizes) - sizes / 2) / max(sizes.sum(), 1))
    classes = np.append(classes, _MOST_VERDICTS)[: len(column) + int(sizes.sum() < len(levels))]
    classes = np.unique(classes, return_inverse=True)[1].astype(np.int8)
    return classes[levels].astype(np.int64) if classes.any() else None
