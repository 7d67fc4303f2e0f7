"""The two-phase sampling design: how the reviewed charts were drawn from the cohort.

A `StatedDesign` is what the user or a draw has said, whatever the score. `StatedDesign.resolve` turns it into
the `SamplingDesign` of one score's analysis. Nothing else works a design out, so a new kind is added here.

References
----------
Neyman J. Contribution to the theory of sampling human populations. J Am Stat Assoc. 1938;33:101-116.
Horvitz DG, Thompson DJ. A generalization of sampling without replacement from a finite universe.
J Am Stat Assoc. 1952;47:663-685.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ssroc.stats.arrays import Booleans, Floats, Integers, nearest
from ssroc.stats.data.cohort import Cohort
from ssroc.stats.data.inputs import as_scores, require_same_length
from ssroc.stats.data.loaded import SMALL_GAP, Loaded
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.errors import InputError
from ssroc.vocabulary import MOST_CATEGORIES

Kind = Literal["simple random", "score bands", "weighted"]
_MOST_UNEQUAL = 1e9


@dataclass(frozen=True, eq=False)
class SamplingDesign:
    """The design of some charts, as one score sees it. Arrays have an entry for each chart."""

    kind: Kind
    weights: Floats
    """Inverse probability weights, scaled to a mean of 1."""
    strata: Integers | None = None
    """Each chart's stratum, where the draw fixed how many charts each has."""
    cuts: tuple[float, ...] = ()
    """The scores between the bands that were sampled within, rising."""
    members: tuple[Cohort, ...] = ()
    """Each stratum's patients, unless the strata are bands of this score."""
    unsampled_share: float = 0
    """Of the cohort, in small strata that have no chart; likewise."""
    surrogate: str | None = None
    """The surrogate that sampling was stratified by, if it was by that and the bands alone."""
    is_adaptive: bool = False
    """Whether the verdicts so far decided which charts came next, and when to stop."""
    is_stated: bool = False
    """Whether anyone has said how the charts were drawn. If not, they are taken as random."""
    population: float = 0
    """The cohort's size by the sampling probabilities, if there are any."""
    unresolved: tuple[float, ...] = ()
    """The scores of further charts that were sampled, and got no label."""

    @classmethod
    def simple_random(cls, charts: int) -> "SamplingDesign":
        return cls("simple random", np.ones(charts))

    @property
    def is_simple_random(self) -> bool:
        return self.kind == "simple random"

    @property
    def is_by_score_bands(self) -> bool:
        """Whether sampling was stratified by this score alone, which leaves P(Y = 1 | S) as it is."""
        return self.kind == "score bands"

    @property
    def is_weighted(self) -> bool:
        """Whether sampling may depend on more than the score, so that a fit of P(Y = 1 | S) needs weights."""
        return self.kind == "weighted"

    @property
    def evenness(self) -> float:
        """1 if the weights are equal, falling to 0 where one is twice another.

        Whatever is done for uneven weights is phased in by this, so nearly equal designs give nearly equal
        intervals.
        """
        return max(2 * float(self.weights.min() / self.weights.max()) - 1, 0)

    @property
    def strata_count(self) -> int:
        return 1 if self.strata is None else len(np.unique(self.strata))

    def band_of(self, scores: Floats) -> Integers:
        return np.searchsorted(self.cuts, scores, side="right")

    def reordered(self, order: Integers) -> "SamplingDesign":
        return replace(
            self, weights=self.weights[order], strata=None if self.strata is None else self.strata[order]
        )

    def reweighted(self, G: Floats) -> Floats:
        """Multiply the weights by each row of G. A stratum keeps its total, as the draw fixed its charts."""
        weights = G * self.weights
        if self.strata is None:
            return weights
        order = np.argsort(self.strata, kind="stable")
        _, firsts = np.unique(self.strata[order], return_index=True)
        totals = np.add.reduceat(self.weights[order], firsts) / np.add.reduceat(
            weights[:, order], firsts, axis=1
        )
        return np.asarray(weights * totals[:, np.unique(self.strata, return_inverse=True)[1]])

    def within_bands(
        self, scores: Floats, cohort: Cohort, cuts: Floats
    ) -> tuple["SamplingDesign", list[tuple[int, int]]]:
        """Stratify the charts by bands of score, each of which holds its lower cut.

        Also returns the cohort's ranks, from and to, of each band that has no chart.
        """
        if not len(cuts):
            return self, []
        _require_sizes_known(self.is_weighted, cohort.size - len(scores))
        bounds = np.concatenate([[0], cohort.count_below(cuts), [cohort.size]])
        strata, patients = np.searchsorted(cuts, scores, side="right"), np.diff(bounds) * 1.0
        read, empty = np.unique(strata), np.setdiff1d(np.flatnonzero(patients), strata)
        if patients[empty].sum() <= SMALL_GAP * cohort.size:  # they join a neighbour
            patients += np.bincount(
                read[nearest(read.astype(float), empty.astype(float))], patients[empty], len(patients)
            )
        weights = _stratum_weights(strata, patients)
        banded = replace(self, kind="score bands", weights=weights, strata=strata, cuts=tuple(cuts.tolist()))
        return banded, [(bounds[index], bounds[index + 1]) for index in empty]


@dataclass(frozen=True, eq=False)
class StatedDesign:
    """What has been said of how the charts were drawn, with the patients in the caller's order."""

    factors: tuple[Integers, ...] = ()
    """For each column that sampling was stratified by, every patient's level, the charts first."""
    weights: Floats | None = None
    """Of each chart, where they are given and do not follow from strata."""
    population: float = 0
    recorded_cuts: tuple[float, ...] = ()
    """Of the bands that worklists were drawn within, which say nothing of any charts from before."""
    has_totals: bool = False
    """Whether some of a rule's patients are known only by the totals that it flags and does not."""
    is_adaptive: bool = False
    is_stated: bool = False
    unresolved: tuple[float, ...] = ()
    whole: SamplingDesign | None = field(default=None, repr=False)
    """For a subgroup, the design of the study that it is part of."""

    @classmethod
    def of(cls, data: Loaded) -> "StatedDesign":
        is_stated = data.is_random or bool(data.factors)
        return cls(
            data.factors,
            recorded_cuts=data.strata,
            has_totals=data.unlisted is not None,
            is_adaptive=data.is_adaptive,
            is_stated=is_stated,
            unresolved=() if data.unresolved_scores is None else tuple(data.unresolved_scores.tolist()),
        )

    def with_probabilities(self, probabilities: ArrayLike | None, charts: int) -> "StatedDesign":
        """Weight each chart by the inverse of its sampling probability (Horvitz and Thompson, 1952)."""
        if probabilities is None:
            return self
        chances = as_scores("sampling probabilities", probabilities)
        require_same_length("sampling probabilities", chances, charts, "labeled scores")
        if (chances <= 0).any() or (chances > 1).any() or chances.max() > _MOST_UNEQUAL * chances.min():
            raise InputError(
                "Each sampling probability must be above 0 and at most 1: the chance that this patient's "
                "chart was picked. If you have weights, give 1 divided by each."
            )
        return replace(
            self, weights=chances.min() / chances, population=float((1 / chances).sum()), is_stated=True
        )

    def subset(self, rows: Integers | Booleans, rest: Booleans) -> "StatedDesign":
        """Keep these of the charts, and these of the other patients."""
        charts = len(self.factors[0]) - len(rest) if self.factors else 0
        factors = tuple(np.append(one[:charts][rows], one[charts:][rest]) for one in self.factors)
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, factors=factors, weights=weights, population=0, has_totals=False, unresolved=())

    def resolve(
        self,
        labeled: Floats,
        unlabeled: Floats,
        counts: Integers | None,
        cuts: Floats,
        surrogates: tuple[Surrogates | None, Surrogates | None] = (None, None),
    ) -> tuple[SamplingDesign, Floats]:
        """Work out the design for one score, higher meaning case, given any bands of it between `cuts`.

        Strata that the score keeps wholly apart are bands too. The bands are returned as cuts, and are left
        to `SamplingDesign.within_bands`, since their weights change if the cohort is restricted.
        """
        usual = SamplingDesign.simple_random(len(labeled))
        usual = replace(
            usual,
            is_adaptive=self.is_adaptive,
            is_stated=self.is_stated,
            population=self.population,
            unresolved=self.unresolved,
        )
        design = replace(
            usual, kind="weighted", weights=usual.weights if self.weights is None else self.weights
        )
        if self.whole:
            design = replace(
                design, kind=self.whole.kind, cuts=self.whole.cuts, surrogate=self.whole.surrogate
            )
        if self.factors:
            surrogate = self._surrogate_among_factors(*surrogates)
            design = replace(design, kind="weighted", cuts=tuple(cuts.tolist()), surrogate=surrogate)
            design, cuts = self._crossed(design, labeled, unlabeled, counts, cuts)
        weights = design.weights / design.weights.mean()
        # Equal probabilities make a simple random sample, however they came about.
        if np.ptp(weights) <= 1e-9:
            return replace(usual, weights=weights, unsampled_share=design.unsampled_share), cuts
        return replace(design, weights=weights), cuts

    def is_by_flag_alone(self, labeled: Floats, unlabeled: int, *, is_cut: bool) -> bool:
        """Whether sampling was stratified by a rule, and nothing says how large its two sides are.

        `is_cut` says whether a cut-off has been given.
        """
        if not self.factors or unlabeled or (sides := len(np.unique(labeled))) > 2:
            return False
        if sides == 1 and labeled[0] != 1 and not is_cut:
            return False  # nothing says that this one value is a flag
        return bool(np.unique([labeled, *self.factors], axis=1).shape[1] == sides)

    def _crossed(
        self,
        design: SamplingDesign,
        labeled: Floats,
        unlabeled: Floats,
        counts: Integers | None,
        cuts: Floats,
    ) -> tuple[SamplingDesign, Floats]:
        """Cross the factors and the bands into strata. Returns the design with them, or else their cuts."""
        scores, charts = np.append(labeled, unlabeled), len(labeled)
        patients = np.append(np.ones(charts), np.ones(len(unlabeled)) if counts is None else counts)
        _require_sizes_known(self.weights is not None, patients[charts:].sum())
        strata = np.zeros(len(scores), np.int64)
        for factor in (*self.factors, np.searchsorted(cuts, scores, side="right")):
            strata = strata * (factor.max() + 1) + factor
            strata = np.cumsum(np.bincount(strata) > 0)[strata] - 1
        lowest, highest = np.full((2, strata.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(lowest, strata, scores)
        np.maximum.at(highest, strata, scores)
        if (np.sort(highest)[:-1] < np.sort(lowest)[1:]).all():
            return design, np.sort(lowest)[1:]
        sizes = np.bincount(strata, patients).astype(float)
        if (unsampled := np.delete(sizes, strata[:charts]).sum() / sizes.sum()) > SMALL_GAP:
            raise InputError(
                f"A stratum has no reviewed chart, so nothing speaks for {unsampled:.0%} of the cohort. "
                "Review some charts in every stratum, or keep only the patients who could have been picked."
            )
        rows = np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1])
        members = tuple(Cohort.pool(scores[:0], scores[own], patients[own].astype(np.int64)) for own in rows)
        weights = _stratum_weights(strata[:charts], sizes)
        stratified = replace(
            design, weights=weights, strata=strata[:charts], members=members, unsampled_share=unsampled
        )
        return stratified, np.empty(0)

    def _surrogate_among_factors(self, own: Surrogates | None, others: Surrogates | None) -> str | None:
        """Name the surrogate whose verdict, or a few ranges of whose value, determine every factor."""
        if not (own and others):
            return None
        for name, charts, rest in zip(own.names, own.levels, others.levels, strict=True):
            levels = np.append(charts, rest) + 1
            if all(_is_function_of(factor, levels) for factor in self.factors):
                return name
        return None


def effective_count(weights: Floats) -> float:
    """Kish's (1965) effective sample size: how many equal charts are as informative as these."""
    return float(weights.sum() ** 2 / (weights**2).sum()) if len(weights) else 0.0


def _stratum_weights(strata: Integers, patients: Floats) -> Floats:
    """Each chart's stratum's patients over its charts, scaled to a mean of 1."""
    weights = patients[strata] / np.bincount(strata)[strata]
    return np.asarray(weights / weights.mean())


def _is_function_of(factor: Integers, levels: Integers) -> bool:
    by_level = np.full(levels.max() + 1, -1)
    by_level[levels] = factor
    changes = np.count_nonzero(np.diff(by_level[by_level >= 0]))
    return bool(changes <= MOST_CATEGORIES and (by_level[levels] == factor).all())


def _require_sizes_known(has_probabilities: bool, unlabeled: float) -> None:
    if not unlabeled:
        raise InputError(
            "Strata need the cohort's scores, to know how large each one is. Add the unlabeled file or, if "
            "charts were picked by one flag, the cohort’s size and how many it flags."
        )
    if has_probabilities:
        raise InputError("Give either strata or sampling probabilities, not both.")
