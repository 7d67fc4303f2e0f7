"""From the patients and their two groups to an effect, by each of the three methods.

References
----------
Brenner H, Gefeller O. Use of the positive predictive value to correct for disease misclassification in
epidemiologic studies. Am J Epidemiol. 1993;138:1007-1015.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from scipy.special import expit, ndtri

from ssroc.stats.analysis.result import Result, SampleSizes
from ssroc.stats.arrays import Booleans, Floats, Integers, ratio
from ssroc.stats.comparing.comparison import Comparison, require_whole_cohort
from ssroc.stats.comparing.groups import FEWEST_OF_EACH, CodedGroups, run_subgroups
from ssroc.stats.data.design import effective_count
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.data.sample import Patients
from ssroc.stats.data.surrogates import NOT_READ
from ssroc.stats.effects.estimators import UNKNOWN, Charts, EstimatedTable, Interval, augmented, totals
from ssroc.stats.effects.groups import NeedsTotalsError, TwoGroups
from ssroc.stats.effects.measures import CONTRASTS, RATES, RISKS, linearised
from ssroc.stats.effects.model import Predictor, WorkingRisk
from ssroc.stats.effects.result import Effect, EffectMethod, PerPatient
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted, listed, percent

Array = TypeVar("Array", bound=np.ndarray | None)
_UNLIKE_SES = 3  # by which a share may differ between the charts and the cohort
_LEAST_TIME = 1e-300  # keeps a rate finite


def run_effect(patients: Patients, groups: TwoGroups, everyone: Result) -> Effect:
    """`everyone` is the analysis of these patients, which has their design and their cut-off."""
    study = _TwoPhase(patients, groups, everyone)
    study.require_estimable()
    tables: dict[EffectMethod, EstimatedTable | None] = {
        "uncorrected": study.uncorrected,
        "charts only": None if study.is_flagged_only else study.charts_only,
        "corrected": study.corrected if study.has_cohort else study.charts_only,
    }
    is_listed = study.has_cohort and patients.counts is None and not study.is_flagged_only
    return Effect(
        groups,
        {
            method: study.intervals(table, is_reviewed=method != "uncorrected")
            for method, table in tables.items()
        },
        study.counts,
        everyone,
        study.is_flagged_only,
        tuple(study.surrogates[0]),
        tuple(study.warnings()),
        partial(_compare_groups, patients, groups, everyone),
        study.per_patient if is_listed else None,
    )


@dataclass(frozen=True, eq=False)
class _TwoPhase:
    """Every patient has a score and a group, and the reviewed ones have the phenotype too."""

    patients: Patients
    groups: TwoGroups
    everyone: Result

    # Who is there, and what each chart stands for.

    @property
    def has_cohort(self) -> bool:
        return len(self.groups.members) > len(self.patients.labels)

    @cached_property
    def scores(self) -> Floats:
        """Of those who have a group. Higher means case."""
        found = np.append(self.patients.labeled, self.patients.unlabeled if self.has_cohort else [])
        return found if self.everyone.analysis.settings.sign > 0 else -found

    @cached_property
    def is_flagged(self) -> Booleans:
        return self.scores >= self.everyone.main.cutoff

    @cached_property
    def rows(self) -> Floats | None:
        """How many patients each row stands for, unless that is one."""
        if self.patients.counts is None or not self.has_cohort:
            return None
        return np.append(np.ones(len(self.patients.labels)), self.patients.counts)

    @cached_property
    def is_flagged_only(self) -> bool:
        return bool(self.is_flagged[: len(self.patients.labels)].all() and not self.is_flagged.all())

    @cached_property
    def is_modelled(self) -> Booleans | None:
        """The rows that the charts speak for, unless that is all."""
        found = self.groups.members >= 0
        found &= self.is_flagged if self.is_flagged_only else True
        return None if found.all() else found

    def modelled(self, values: Array) -> Array:
        """Of every row, or of the charts alone."""
        if values is None or self.is_modelled is None:
            return values
        return values[self.is_modelled[: len(values)]]  # type: ignore[return-value]

    @cached_property
    def charts(self) -> Charts:
        """With the sampling weights of the design."""
        sample, size = self.everyone.analysis.sample, len(self.patients.labels)
        design = sample.design.reordered(np.argsort(sample.rows))
        population = self.everyone.cohort_size if self.everyone.counts.unlabeled else design.population
        parts: tuple[Any, ...] = (
            self.patients.labels,
            self.groups.members[:size],
            design.weights * (population or size) / size,
            np.ones(size) if self.groups.weights is None else self.groups.weights[:size],
            np.zeros(size, np.int64) if design.strata is None else design.strata,
            np.zeros(size) if self.groups.person_time is None else self.groups.person_time[:size],
        )
        return Charts(*map(self.modelled, parts))

    @cached_property
    def sides(self) -> Integers:
        """Each row's group and flag as 2 × group + flag, or 4 if it is left out."""
        members = self.groups.members
        return np.where(members < 0, 4, 2 * members + self.is_flagged)

    @cached_property
    def by_side(self) -> tuple[Floats, Floats]:
        """The patients and then the charts, by group and flag."""
        parts = (self.sides, self.rows), (self.sides[: len(self.patients.labels)], None)
        patients, charts = (np.bincount(*part, 5)[:4].reshape(2, 2).astype(float) for part in parts)
        return patients, charts

    @cached_property
    def calibrated(self) -> Charts:
        """With the weights post-stratified to each group's size, and for a rule to each side's."""
        charts, (patients, read) = self.charts, self.by_side
        sides = self.modelled(self.sides[: len(self.patients.labels)])
        if not (self.everyone.is_rule or self.is_flagged_only):
            sides, patients, read = charts.groups, patients.sum(axis=1), read.sum(axis=1)
        scale = ratio(patients.ravel(), np.bincount(sides, charts.expansion, patients.size).astype(float))
        return charts._replace(expansion=charts.expansion * scale[sides])

    @cached_property
    def seen(self) -> Floats:
        """The charts that have any weight, by group and by control or case."""
        charts = self.charts
        return (
            np.bincount(2 * charts.groups + charts.labels, charts.weights > 0, 4).reshape(2, 2).astype(float)
        )

    @property
    def counts(self) -> dict[str, SampleSizes]:
        patients, charts = (part.sum(axis=1).astype(int).tolist() for part in self.by_side)
        cases = np.bincount(self.charts.groups, self.charts.labels, 2).astype(int).tolist()
        return {
            name: SampleSizes(charts[group], cases[group], patients[group] - charts[group])
            for group, name in enumerate(self.groups.names)
        }

    # The three methods.

    @property
    def z(self) -> float:
        return float(ndtri((1 + self.everyone.analysis.settings.confidence) / 2))

    @cached_property
    def uncorrected(self) -> EstimatedTable | None:
        """The flag is taken for the phenotype."""
        if np.isnan(self.everyone.main.cutoff):
            return None
        if self.has_cohort:
            found = totals(self.sides, 5, self.rows, self.groups.weights)
        else:
            found = totals(self.modelled(self.sides), 5, None, self.charts.expansion * self.charts.weights)
        table, squares = found[:, :4].reshape(2, 2, 2)
        return EstimatedTable(table, squares)

    @cached_property
    def charts_only(self) -> EstimatedTable:
        """The charts with their sampling weights. A model of the strata alone gives the variance."""
        charts = self.charts
        strata = np.unique(charts.strata, return_inverse=True)[1]
        predictors = [Predictor.of_strata(strata, policy.EFFECT_ALONE_SD)] if strata.any() else []
        model = WorkingRisk.fitted(charts.groups, predictors, charts.labels)
        patients = totals(model.of_charts, len(model.cells), charts.expansion, charts.weights)
        return augmented(model, charts, patients, is_weighted_charts=True)

    @cached_property
    def corrected(self) -> EstimatedTable:
        """With flagged charts only, its cases are the true positives (Brenner and Gefeller, 1993)."""
        cells = self.model.cells
        patients = totals(cells.of_patient, len(cells), *map(self.modelled, (self.rows, self.groups.weights)))
        found = augmented(self.model, self.calibrated, patients)
        if self.is_flagged_only and (flags := self.uncorrected):
            table, squares = found.table + flags.table * [1, 0], found.squares + flags.squares * [1, 0]
            return replace(found, table=table, squares=squares)
        return found

    @cached_property
    def model(self) -> WorkingRisk:
        analysis = self.everyone.analysis
        cuts = analysis.sample.design.cuts
        score = Predictor.of_score(self.scores, analysis.cohort, cuts)
        predictors = [score, *self.surrogates[0].values()]
        predictors += [Predictor.of_strata(one, policy.FACTOR_SD) for one in self.patients.design.factors]
        if cuts and not self.everyone.is_rule:
            predictors.append(
                Predictor.of_strata(analysis.sample.design.band_of(self.scores), policy.EFFECT_STRATUM_SD)
            )
        predictors = [one._replace(levels=self.modelled(one.levels)) for one in predictors]
        return WorkingRisk.fitted(self.modelled(self.groups.members), predictors, self.charts.labels)

    @cached_property
    def surrogates(self) -> tuple[dict[str, Predictor], list[str]]:
        """Those that can be used, and the names of the rest.

        Being unread is a level like any other, unless charts were read for being charts: the model could
        then not be carried to the rest of the cohort.
        """
        own, others = self.patients.read, self.patients.others_read
        used, unused, sample = {}, [], self.everyone.analysis.sample
        if own and others and self.has_cohort:
            weights = sample.weights[np.argsort(sample.rows)]
            for column, charts, rest in zip(own.columns, own.levels, others.levels, strict=True):
                unread = np.average(rest == NOT_READ, weights=self.patients.counts)
                luck = _UNLIKE_SES * np.sqrt(unread * (1 - unread) / effective_count(weights))
                if abs(unread - np.average(charts == NOT_READ, weights=weights)) > max(SMALL_GAP, luck):
                    unused.append(column.name)
                elif len(column) > 1:
                    used[column.name] = Predictor.of_surrogate(
                        column, np.append(charts, rest), len(own.columns)
                    )
        return used, unused

    def intervals(self, table: EstimatedTable | None, *, is_reviewed: bool) -> dict[str, Interval]:
        groups, times = self.groups, None
        metrics = [*RISKS, *CONTRASTS]
        if groups.person_time is not None:
            metrics += [*RATES, "rate_ratio"]
            times = self._person_time(is_of_charts=is_reviewed and table is self.charts_only)
        return {
            metric: table.interval(metric, groups.role, self.z, times)
            if table and (not is_reviewed or self._can_tell(metric))
            else UNKNOWN
            for metric in metrics
        }

    def _person_time(self, *, is_of_charts: bool) -> Floats:
        groups, charts = self.groups, self.charts
        assert groups.person_time is not None
        if is_of_charts or not self.has_cohort:
            times = totals(charts.groups, 2, charts.expansion * charts.person_time, charts.weights)[0]
            return np.asarray(np.maximum(times, _LEAST_TIME))
        return np.asarray(totals(self.sides // 2, 3, groups.person_time, groups.weights)[0, :2])

    def _can_tell(self, metric: str) -> bool:
        """A cell with no chart would be filled by the model alone, so nothing that rests on it is given."""
        if self.is_flagged_only:
            return metric in ("risk_ratio", "rate_ratio") and bool(self.seen[:, 1].all())
        key = "risk_ratio" if metric == "risk_difference" else metric
        return bool(np.isfinite(linearised(key, self.seen, self.groups.role)[0]))

    def per_patient(self) -> PerPatient:
        risks = self.model.cross_fitted(self.everyone.analysis.settings.seed)
        charts, others = self.calibrated, len(risks) - len(self.calibrated.labels)
        weights, labels = np.pad([charts.expansion, charts.labels], [(0, 0), (0, others)])
        found = np.full((3, len(self.scores)), np.nan)
        found[:, self.groups.members >= 0] = risks, weights, risks + weights * (labels - risks)
        return PerPatient(*found)

    # What cannot be estimated, and what must be said.

    def require_estimable(self) -> None:
        everyone, groups = self.everyone, self.groups
        require_whole_cohort(everyone.analysis.settings)
        if groups.role == "outcome" and not (groups.weights is None and groups.person_time is None):
            raise InputError(
                "Weights and person-time can be used only when the phenotype is the outcome. Leave them out."
            )
        if everyone.lacks_totals or (not self.has_cohort and self.is_flagged.all()):
            raise NeedsTotalsError(
                "The charts were picked by the flag, so the effect needs each group’s two totals: its "
                "patients, and how many of them are flagged. Give those, or a file of the whole cohort."
            )
        for name, charts in zip(groups.labels, self.seen, strict=True):
            if not charts.any():
                raise InputError(
                    f"No reviewed chart{'' if groups.weights is None else ' with a weight above 0'} is in "
                    f"the group “{name}”, so the algorithm’s errors in that group are unknown. Review some "
                    f"of its charts."
                )
        if self.is_flagged_only and groups.role == "outcome":
            raise InputError(
                "With the phenotype as the exposure, the unexposed are known only from unflagged charts. "
                "Review some of those too."
            )
        if everyone.analysis.sampling.unestimable and not (self.is_flagged_only and everyone.known("ppv")):
            raise InputError(
                "Part of the cohort has no reviewed chart, so its cases cannot be counted. Review some "
                "charts there or, if only flagged charts were read, type the cut-off that flagged them."
            )
        # Among a group's charts, so large a side would not be missed by chance.
        for group, side, share in self._unread_sides():
            if share > SMALL_GAP and (1 - share) ** self.seen[group].sum() < SMALL_GAP**2:
                raise InputError(
                    f"In the group “{groups.labels[group]}”, no {side} patient’s chart was reviewed, and "
                    f"they are {percent(share, 0)} of it. Review some."
                )

    def _unread_sides(self) -> Iterator[tuple[int, str, float]]:
        """Each group, side of the cut-off and share of that group for which no chart speaks."""
        patients, charts = self.by_side
        for group, flag in np.argwhere((patients > 0) & (charts == 0)).tolist():
            if (flag or not self.is_flagged_only) and not np.isnan(self.everyone.main.cutoff):
                share = patients[group, flag] / patients[group].sum()
                yield group, "flagged" if flag else "unflagged", float(share)

    def _turns_on_one_chart(self, group: int) -> bool:
        """Whether one residual moves the group's cases by over half of what is left."""
        charts = self.calibrated
        residuals = charts.labels - expit(self.model.logits[self.model.of_charts])
        moves = np.abs((charts.expansion - 1) * charts.weights * residuals)[charts.groups == group]
        return bool(moves.max() > self.corrected.table[group, 1] / 2)

    def _is_mix_unlike_cohorts(self) -> bool:
        """On either side of the cut-off, as when charts were picked by group and that was not said."""
        charts, flags = self.charts, self.modelled(self.is_flagged[: len(self.patients.labels)])
        for flag in np.unique(flags).tolist():
            patients, weights = self.by_side[0][:, int(flag)], charts.expansion[flags == flag]
            share, size = patients[1] / patients.sum(), effective_count(weights)
            apart = abs(np.average(charts.groups[flags == flag], weights=weights) - share) - 1 / size
            if apart > _UNLIKE_SES * np.sqrt(share * (1 - share) / size):
                return True
        return False

    def warnings(self) -> Iterator[Notice]:
        groups = self.groups
        yield from groups.warnings
        for group, (name, (controls, cases)) in enumerate(zip(groups.labels, self.seen, strict=True)):
            if not cases or not (controls or self.is_flagged_only):
                yield notice("group_without", group=name, kind="control" if cases else "case")
            elif cases < FEWEST_OF_EACH:
                yield notice("group_few_cases", group=name, cases=counted(int(cases), "case"))
            elif self.has_cohort and self._turns_on_one_chart(group):
                yield notice("group_heavy_chart", group=name)
        if self.has_cohort and self._is_mix_unlike_cohorts():
            yield notice("groups_not_as_sampled", column=groups.column)
        for group, side, _ in self._unread_sides():
            yield notice("group_side_unread", group=groups.labels[group], side=side)
        if self.is_flagged_only:
            yield notice("equal_sensitivity")
        if (left_out := groups.members < 0).any():
            count = int(left_out.sum() if self.rows is None else self.rows[left_out].sum())
            yield notice("blank_left_out", patients=counted(count, "patient"), column=groups.column)
        if not self.has_cohort and (self.charts.expansion > 1 + 1e-9).any():
            yield notice("effect_of_charts", column=groups.column)
        if unused := self.surrogates[1]:
            yield notice("surrogate_not_for_effect", names=listed([f"“{name}”" for name in unused]))


def _compare_groups(patients: Patients, groups: TwoGroups, everyone: Result) -> Comparison:
    """In the order of the names, as `subgroups` has them, so that both give the same numbers."""
    order, charts = np.argsort(groups.names), len(patients.labels)
    codes = np.append(order, -1)[groups.members]
    others = codes[charts:] if len(codes) > charts else np.full(len(patients.unlabeled), -1)
    coded = CodedGroups(sorted(groups.names), codes[:charts], others)
    return run_subgroups(patients, coded, None, everyone.analysis.settings, everyone)
