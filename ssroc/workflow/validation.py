"""What follows from a study: its result and its comparisons."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ssroc.io.dataset.additions.counts import by_rows_alone
from ssroc.io.dataset.rows.attributes import (
    Attribute,
    chart_columns,
    groups_of,
    numbers_of,
    shared_columns,
)
from ssroc.stats.analysis.entry import fit_within_limits
from ssroc.stats.analysis.result import Result
from ssroc.stats.analysis.unresolved import extremes
from ssroc.stats.comparing.algorithms import compact, is_flag, run_comparison
from ssroc.stats.comparing.comparison import MOST_SCORES, Comparison
from ssroc.stats.comparing.groups import coded_groups, run_subgroups
from ssroc.stats.comparing.rules import MOST_RULES
from ssroc.stats.data.inputs import require_within_limits
from ssroc.stats.data.loaded import Agreement
from ssroc.stats.data.sample import Patients, Prepared
from ssroc.stats.effects.result import Effect
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted
from ssroc.stats.settings import Settings, Target, require_choice
from ssroc.workflow.data import Data
from ssroc.workflow.draws import Undrawn, undrawn_charts
from ssroc.workflow.editing import carried_over, resumed, with_data
from ssroc.workflow.effects import effect_of, summed
from ssroc.workflow.memory import Memory
from ssroc.workflow.study import GroupTotals, Scores, Study


class Validation:
    """Each thing is worked out when first asked for, and again only after a change that bears on it."""

    def __init__(self, study: Study, data: Data | None = None, memory: Memory | None = None) -> None:
        self.study = study
        self.data = data or Data(study.inputs)
        self.memory = Memory() if memory is None else memory

    def of(self, study: Study) -> "Validation":
        """For an edited study with the same inputs."""
        assert study.inputs == self.study.inputs
        return Validation(study, self.data, self.memory)

    def with_effect(self, columns: EffectColumns) -> "Validation":
        return self.of(self.study.with_effect(columns))

    def with_group_totals(self, totals: Sequence[GroupTotals]) -> "Validation":
        """They give the cohort's two totals as well, so that the accuracy needs no second answer."""
        inputs, (patients, flagged), found = self.study.inputs, summed(totals), self
        said = inputs.choices
        if len(totals) == 2 and 0 < flagged <= patients and not self.study.effect.drop_blank:
            is_stated = said.is_stratified or said.picked_at_random or said.flagged_only or said.flagged_list
            by = said.picked_by if is_stated else (self.score_name,)
            whole = Data(
                inputs.with_choices(cohort_size=patients, cohort_flagged=flagged, picked_by=by), self.data
            )
            found = self.with_data(whole) if whole.is_ready else self
        return found.of(replace(found.study, group_totals=tuple(totals)))

    def with_data(self, data: Data) -> "Validation":
        study, data = carried_over(self.study, self.data, data)
        study, data = resumed(with_data(study, data), self.data, data)
        return Validation(study, data)

    @property
    def score_name(self) -> str:
        return self.data.dataset.score_name

    @property
    def is_simulated(self) -> bool:
        return self.study.inputs.example is not None

    @property
    def prepared(self) -> Prepared:
        dataset, settings = self.data.dataset, self.study.main_settings
        sample, cohort, sorted_under = self.memory.of(
            "sorted",
            lambda: Patients.of(dataset).prepared(settings.within(dataset.strata)),
            (settings.direction, settings.strata, settings.target.kind == "threshold"),
        )
        return Prepared(sample, cohort, replace(settings, strata=sorted_under.strata))

    @property
    def result(self) -> Result:
        depends = self.study.main_settings, self.data_warnings
        return self.memory.of("result", self._analyse, depends)

    def _analyse(self) -> Result:
        """Of the targets only a typed cut-off bears on the fits, so a slider for a rate reuses them."""
        sample, cohort, settings = self.prepared
        general = settings if settings.target.kind == "threshold" else replace(settings, target=Target())
        fitted = self.memory.of("fitted", lambda: fit_within_limits(sample, cohort, general), general)
        return Result.of(replace(fitted, settings=settings), settings.target, self.data_warnings)

    @property
    def data_warnings(self) -> tuple[Notice, ...]:
        """The files' own, except that the study knows its lists better: who is on them, and in what order."""
        warnings, rounds = self.data.dataset.warnings, self.study.rounds
        if rounds:
            known = self.memory.of("order", lambda: self.data.order_warnings(rounds), rounds)
            warnings = (*known, *(item for item in warnings if item.code != "not_top_of_list"))
        if self.study.settings.strata:
            warnings = tuple(item for item in warnings if item.code != "unused_chances")
        strays = (
            notice("not_drawn", file=one.file, charts=counted(one.charts, "chart")) for one in self.undrawn
        )
        return *strays, *warnings

    @property
    def undrawn(self) -> list[Undrawn]:
        depends = self.study.rounds, self.study.drawn_elsewhere
        return self.memory.of("undrawn", lambda: undrawn_charts(self.study, self.data), depends)

    @property
    def agreement(self) -> Agreement | None:
        return self.data.resolution.agreement(confidence=self.study.settings.confidence)

    @property
    def unresolved(self) -> int:
        return int(self.data.resolution.is_unresolved.sum())

    @property
    def extremes(self) -> pd.DataFrame | None:
        """None if there is nothing unresolved, no rule, or no way to analyse those charts."""
        if not self.unresolved or self.result.flagged is None:
            return None
        try:
            return self.memory.of(
                "extremes",
                lambda: extremes(self.data.with_unresolved, self.data.resolution.is_unresolved, self.result),
                self.study.main_settings,
            )
        except InputError:  # such as one of them with no sampling probability
            return None

    @property
    def other_columns(self) -> list[str]:
        """Those that could be another score or a group."""
        dataset = self.data.dataset
        own = (dataset.score_name, dataset.choices.cohort_score)
        return [name for name in shared_columns(dataset) if name not in own]

    @property
    def chart_columns(self) -> list[str]:
        """Those that only the reviewed charts have. They can be a group, but not another score."""
        return chart_columns(self.data.dataset)

    def is_flag(self, column: str) -> bool:
        def check() -> bool:
            values = np.concatenate(numbers_of(self.data.dataset, column)[:2])
            return is_flag(values[~np.isnan(values)])

        try:
            return self.memory.of(("is_flag", column), check)
        except InputError:  # the comparison will say why
            return False

    def compared_with(self, others: Sequence[str]) -> Scores:
        """In place of the scores so far. A new one runs the way the study's does, unless it is a rule."""
        scores, names = self.study.scores, (self.score_name, *others)
        own = {name: one for name, one in scores.own.items() if name in names}
        reference, pair = scores.reference, tuple(name for name in scores.pair if name in names)
        scores = replace(scores, others=tuple(others), own=own, pair=pair)
        scores = replace(scores, reference=reference if reference in names else None)
        for name in (name for name in others if name not in own):
            side = "higher" if self.is_flag(name) else self.study.main_settings.direction
            scores = scores.with_own(name, direction=side)
        return scores

    @property
    def scores(self) -> Comparison:
        """The study's own score against the others."""
        asked = replace(self.study.scores, sort=Scores.sort, pair=())
        return self.memory.of("scores", self._compare_scores, (asked, self._shared))

    @property
    def pair(self) -> Comparison | None:
        """Where the rules have a table: the two that were picked, or the only two."""
        comparison, names = self.scores, self.study.scores.pair
        if comparison.rules is None or comparison.pair is None:
            return None
        if len(comparison.results) == 2:
            return comparison
        if len(names) != 2:
            return None
        for name in names:
            require_choice("score", name, tuple(comparison.results))
        return replace(comparison.pair(*names), primary=comparison.primary)

    @property
    def flag_columns(self) -> list[str]:
        return [name for name in self.other_columns[: 2 * MOST_RULES] if self.is_flag(name)][: MOST_RULES - 1]

    @property
    def groups(self) -> Comparison:
        return self.memory.of("groups", self._compare_groups, (self.study.groups, self.study.main_settings))

    @property
    def effect(self) -> Effect:
        study = self.study
        return self.memory.of(
            "effect",
            lambda: effect_of(self.data.dataset, study.effect, study.group_totals, self.result),
            (study.effect, study.group_totals, study.main_settings, self.data_warnings),
        )

    @property
    def _shared(self) -> Settings:
        return self._under_design(self.study.settings)

    def _under_design(self, settings: Settings) -> Settings:
        """For a comparison. A rule's totals have weighted the charts already."""
        dataset = self.data.dataset
        return replace(settings, strata=()) if dataset.unlisted else settings.within(dataset.strata)

    def _compare_scores(self) -> Comparison:
        data, asked = by_rows_alone(self.data.dataset), self.study.scores
        require_within_limits(
            len(data.labels), self._shared.replicates, min(len(asked.others) + 1, MOST_SCORES)
        )
        columns = {data.score_name: Attribute(data.labeled_scores, data.unlabeled_scores, 0)}
        columns |= {name: numbers_of(data, name) for name in asked.others}
        if len(columns) <= len(asked.others):
            raise InputError("A score column is named twice. Choose different columns to compare.")
        scores = {name: compact(np.append(own.labeled, own.unlabeled)) for name, own in columns.items()}
        comparison = run_comparison(scores, Patients.of(data), asked.reference, self._shared, asked.own)
        if self.data.dataset.unlisted and comparison.counts[data.score_name].labeled == len(data.labels):
            # The rule that the totals count keeps the intervals that it has alone.
            own = replace(self.result, by_method={"supROC": self.result.main})
            own = replace(own, analysis=replace(own.analysis, fits={"supROC": self.result.main.fit}))
            comparison = comparison.with_result(data.score_name, own)
        return self._with_warnings(replace(comparison, primary=asked.primary), columns)

    def _compare_groups(self) -> Comparison:
        data, asked = by_rows_alone(self.data.dataset), self.study.groups
        assert asked.column is not None
        groups, settings = groups_of(data, asked.column), self._under_design(self.study.main_settings)
        coded = coded_groups(groups[:2], len(groups.labeled), len(groups.unlabeled))
        comparison = run_subgroups(Patients.of(data), coded, asked.reference, settings)
        return self._with_warnings(replace(comparison, primary=asked.primary), {asked.column: groups})

    def _with_warnings(self, comparison: Comparison, columns: Mapping[str, Attribute]) -> Comparison:
        conflicts = [
            notice("conflicting_rows", count=column.conflicts, column=name)
            for name, column in columns.items()
            if column.conflicts
        ]
        warnings = (*conflicts, *self.data_warnings, *comparison.warnings)
        return replace(comparison, warnings=tuple(sorted(warnings, key=lambda item: not item.serious)))
