"""A score with few values, such as a yes/no rule: m is the share of cases among each level's charts."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ssroc.stats.arrays import Floats
from ssroc.stats.data.gaps import Gap, Sampling
from ssroc.stats.data.grid import Grid
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.inference.perturbation import Block
from ssroc.stats.inference.prior import Prior, pulled
from ssroc.stats.recalibration.kernel import Kernel, KernelRisk
from ssroc.stats.recalibration.spline_basis import MIDDLING, Curve

MOST_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Levels(Kernel):
    """The published kernel, too narrow to reach from one level to the next."""

    values: Floats

    smooths: ClassVar[bool] = False
    fewest_pooled: ClassVar[float] = 1e-9
    # A level's variance rests on the surrogate's few mistakes there, so its SE is uncertain by a fifth.
    held_back: ClassVar[float] = 1 / 6

    def local(self, cells: Grid) -> "LevelsRisk":
        fields: dict[str, Any] = vars(super().local(cells)) | {"df": max(len(self.values) - 2, 0)}
        return LevelsRisk(**fields)

    def curves(self) -> list[Curve]:
        """Each level's own rate would be too sure of a surrogate that made no mistake there."""
        return [Curve(MIDDLING, belief=1, kernel_share=0, kernel_share_if_idle=1)]

    def unread(self, empty_strata: tuple[Gap, ...]) -> Sampling:
        scores, cohort = self.sample.scores, self.cohort
        missing = np.setdiff1d(self.values, scores)
        ranks = zip(cohort.count_below(missing), cohort.count_at_most(missing), strict=True)
        gaps = tuple(Gap.of_ranks(cohort, start, end) for start, end in ranks)
        can_borrow = not gaps or (sum(gap.share for gap in gaps) <= SMALL_GAP and scores[0] < scores[-1])
        return Sampling(gaps, None if can_borrow else (gaps[0].start, gaps[-1].end), "unlabeled_level")

    def blind_side(self, cutoff: float) -> tuple[float, float] | None:
        """A rare level may borrow a rate, but not when it is all of one side."""
        edge, scores = float(self.cohort.share_below(cutoff)), self.sample.scores
        if not 0 < edge < 1 or scores[0] < cutoff <= scores[-1]:
            return None
        return (edge, 1) if cutoff > scores[-1] else (0, edge)

    def needs_every_patient(self) -> bool:
        """Or a level that was reviewed in full would have no mass."""
        levels, reviewed = np.unique(self.sample.scores, return_counts=True)
        return bool((self.cohort.count_at_most(levels) - self.cohort.count_below(levels) == reviewed).any())

    def bins(self, usual: Floats) -> Floats:
        return self.values

    def placed(self, x: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        return x, points


class LevelsRisk(KernelRisk):
    def posterior(self, block: Block, replicates: Floats, prior: Prior) -> Floats:
        """Jeffreys' Beta(cases + 1/2, controls + 1/2), exactly, for a level that is a whole side; or mid-P.

        Levels share their side's imagined chart by their patients; one with few charts takes more of it.
        """
        sample, shares = self.sample, self.cells.shares
        weights = sample.weights[:, None] * (sample.scores[:, None] == self.cells.lowest)
        weights *= weights.sum(axis=0) / np.maximum((weights**2).sum(axis=0), 1e-300)  # to count as charts
        cases, charts = (block.exponentials * sample.labels) @ weights, block.exponentials @ weights
        m = cases / np.maximum(charts, 1e-300)
        for side in prior.sides(sample, self.cohort, block):
            own = self.cells_on(side)
            share = np.maximum(shares[own] / shares[own].sum(), 1 / (1 + weights[:, own].sum(axis=0)))
            m[:, own] = pulled(m[:, own], charts[:, own], share * side.weight, side.label)
        return np.asarray(m)

    @property
    def borders(self) -> Floats | None:
        return None if self.sample.design.kind == "weights" else self.cells.starts
