"""What stays the same throughout an aimed review: the patients, the goal and the strata."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ssroc.stats.arrays import Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.planning.aims import Aims
from ssroc.stats.planning.cells import Cells, Parting
from ssroc.stats.planning.steering import Aim
from ssroc.stats.settings import Settings, Target

_TWO_CHARTS_FROM = 0.02  # of a group: a cell this large needs two, to show its own variance


@dataclass(frozen=True, eq=False)
class Setting:
    scores: Floats
    settings: Settings
    aims: Aims
    parting: Parting = field(default_factory=Parting)
    even_share: float = policy.EVEN_SHARE

    def __post_init__(self) -> None:
        is_flagged = self.cells.edges >= self.cells.first_cutoff
        metrics = set(self.aims.goal.metrics)
        where = "" if self.parting.groups is None else " in one group"
        for group in range(self.group_count):
            by_bin = self.cells.patients[self.cells.groups == group].sum(axis=(0, 1))
            if metrics - {"npv", "auc", "prevalence"} and not by_bin[is_flagged].any():
                raise InputError(f"The cut-off flags no patient{where}. Choose one among the scores.")
            if metrics - {"ppv", "auc", "prevalence"} and not by_bin[~is_flagged].any():
                raise InputError(f"Every patient{where} is flagged. Aim at PPV alone, or add the others.")

    @cached_property
    def turned(self) -> Floats:
        """So that higher means case, as in `target` and `cells`."""
        return self.scores if self.settings.sign > 0 else -self.scores

    @property
    def target(self) -> Target:
        given = self.settings.target
        return Target("threshold", self.settings.sign * given.value) if given.kind == "threshold" else given

    @cached_property
    def cells(self) -> Cells:
        return Cells.over(self.turned, self.target, self.parting)

    @property
    def group_count(self) -> int:
        return int(self.cells.groups.max()) + 1

    @cached_property
    def wanted(self) -> list[Aim]:
        return [Aim(metric, group) for metric in self.aims.goal.metrics for group in range(self.group_count)]

    @cached_property
    def fewest(self) -> Floats:
        """Of charts in each cell."""
        sizes, groups = self.cells.sizes.reshape(len(self.cells.groups), -1), self.cells.groups + 1
        in_group = np.bincount(groups, sizes.sum(axis=1))[groups, None]
        return np.asarray(np.minimum(1 + (sizes >= _TWO_CHARTS_FROM * in_group), sizes).ravel())

    def count(self, rows: Integers) -> Floats:
        """Of these patients in each cell."""
        return np.bincount(self.cells.of_patient[rows], minlength=len(self.cells.sizes)).astype(float)
