"""What stays the same throughout an aimed review: the patients, the goal and the strata."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssroc.stats.analysis.entry import run
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.data.labeled import WEIGHTS, Design
from ssroc.stats.data.patients import Patients
from ssroc.stats.data.surrogates import Surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import Aims
from ssroc.stats.planning.cells import Cells
from ssroc.stats.planning.steering import Aim
from ssroc.stats.settings import Settings, Target

_TWO_CHARTS_FROM = 0.02  # of a group: a cell this large needs two, to show its own variance


@dataclass(frozen=True, eq=False)
class Setting:
    scores: Floats
    settings: Settings
    aims: Aims
    surrogates: Surrogates | None = None
    groups: Integers | None = None

    def __post_init__(self) -> None:
        by_bin, is_flagged = self.cells.patients.sum(axis=1), self.cells.edges >= self.cells.first_cutoff
        metrics = set(self.aims.metrics) - {"auc", "prevalence"}
        where = "" if self.groups is None else " in one group"
        if metrics - {"npv"} and not by_bin[:, is_flagged].any(axis=1).all():
            raise InputError(f"The cut-off flags no patient{where}. Choose one among the scores.")
        if metrics - {"ppv"} and not by_bin[:, ~is_flagged].any(axis=1).all():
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
        return Cells.over(self.turned, self.target, self.surrogates, self.groups)

    @property
    def group_count(self) -> int:
        return len(self.cells.patients)

    @cached_property
    def wanted(self) -> list[Aim]:
        return [Aim(metric, group) for metric in self.aims.metrics for group in range(self.group_count)]

    @cached_property
    def fewest(self) -> Floats:
        """Of charts in each cell."""
        sizes = self.cells.sizes.reshape(self.group_count, -1)
        is_large = sizes >= _TWO_CHARTS_FROM * sizes.sum(axis=1, keepdims=True)
        return np.asarray(np.minimum(1 + is_large, sizes).ravel())

    def count(self, rows: Integers) -> Floats:
        """Of these patients in each cell."""
        return np.bincount(self.cells.of_patient[rows], minlength=len(self.cells.sizes)).astype(float)

    def analysed(self, rows: Integers, labels: Booleans) -> Result:
        patients = self._patients(rows, labels, self.groups)
        return run(*patients.prepared(self._stratified, self._design if self.groups is None else WEIGHTS))

    def analysed_by_group(self, rows: Integers, labels: Booleans, cutoff: float) -> list[Result]:
        assert self.groups is not None
        everyone, own, others = self._patients(rows, labels), self.groups[rows], np.delete(self.groups, rows)
        if len(np.unique(own)) < self.group_count:
            raise InputError("A group has no chart with a verdict yet. Record another wave.")
        settings = self._stratified.with_options(threshold=cutoff)
        return [
            run(*everyone.only(own == group, others == group).prepared(settings, self._design))
            for group in range(self.group_count)
        ]

    @property
    def _stratified(self) -> Settings:
        return self.settings.with_options(strata=self.settings.sign * self.cells.cuts)

    @property
    def _design(self) -> Design:
        """Where the strata are not bands alone."""
        by = self.surrogates.names[0] if self.surrogates else None
        return Design("weights", tuple(self.cells.cuts.tolist()), by)

    def _patients(self, rows: Integers, labels: Booleans, groups: Integers | None = None) -> Patients:
        is_other, surrogates = np.ones(len(self.scores), np.bool_), self.surrogates
        is_other[rows] = False
        parts = (part for part in (self.cells.verdicts, groups) if part is not None)
        return Patients(
            self.scores[rows],
            labels,
            self.scores[is_other],
            read=surrogates and surrogates[rows],
            others_read=surrogates and surrogates[is_other],
            picked=tuple(np.append(part[rows], part[is_other]) for part in parts),
        )
