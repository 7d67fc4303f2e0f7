"""Every phenotype's result in one table, their averages, and two versions of the algorithms compared."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.io.question import Question
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.comparing.averages import Reviewed, averages, combined, correlations
from ssroc.stats.comparing.comparison import Comparison, attributed, holm
from ssroc.stats.errors import InputError
from ssroc.stats.notices import Notice
from ssroc.stats.settings import Settings
from ssroc.workflow.memory import Memory
from ssroc.workflow.phenotypes import own_choices, validation_of
from ssroc.workflow.study import Phenotype
from ssroc.workflow.validation import Validation

OVERALL = "overall"
_NO_CASE = "No reviewed chart is a case, so there is nothing to find. Review more of its flagged patients."
_NOT_ABOUT_THE_TABLE = ("yes_no_rule", "chosen_cutoff", "all_scores_used")


class Member(NamedTuple):
    phenotype: Phenotype
    validation: Validation
    result: Result

    @property
    def charts(self) -> list[object]:
        """By id; or with none, by their place in their file."""
        dataset = self.validation.data.dataset
        if not dataset.ids.null_count:
            return list(dataset.ids.to_pylist())
        rows, file = dataset.labeled_rows.indices, dataset.labeled_rows.table.sha256
        copies = pd.Series(rows).groupby(rows).cumcount()  # of a tally
        own = [f"{file} {row} {copy}" for row, copy in zip(rows, copies, strict=True)]
        return [*own, *dataset.ids[len(rows) :].to_pylist()]


@dataclass(frozen=True, eq=False)
class Panel:
    members: dict[str, Member]
    problems: dict[str, InputError]
    """Of the phenotypes that could not be analysed. The rest go on."""

    @property
    def methods(self) -> list[Method]:
        has_cohort = any("ssROC" in one.result.by_method for one in self.members.values())
        return ["ssROC", "supROC"] if has_cohort else ["supROC"]

    @property
    def is_simulated(self) -> bool:
        return any(one.validation.is_simulated for one in self.members.values())

    @property
    def question(self) -> Question | None:
        """One that keeps every phenotype from being read."""
        first = next(iter(self.problems.values()), None)
        return first if isinstance(first, Question) and not self.members else None

    def to_frame(self) -> pd.DataFrame:
        parts = {name: one.result.to_frame(derived=True) for name, one in self.members.items()}
        return pd.concat(parts, names=["phenotype"]).reset_index(level=0).reset_index(drop=True)

    @cached_property
    def averages(self) -> pd.DataFrame:
        reviewed = [Reviewed(one.result, one.charts) for one in self.members.values()]
        return pd.concat([averages(reviewed, method) for method in self.methods], ignore_index=True)

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        def told(one: Member) -> list[Notice]:
            own = (*_NOT_ABOUT_THE_TABLE, *(["filtered"] if one.phenotype.rows else []))
            if one.phenotype.rows and len(one.validation.study.inputs.choices.only) > 1:
                own = _NOT_ABOUT_THE_TABLE
            return [item for item in one.result.warnings if item.code not in own]

        return tuple(attributed({name: told(one) for name, one in self.members.items()}))

    @cached_property
    def versions(self) -> tuple[pd.DataFrame, dict[str, InputError]]:
        """Each phenotype's score less its other version, paired by chart, and then their mean."""
        compared, problems = dict[str, Comparison](), {}
        for name, one in self.members.items():
            try:
                compared |= {name: _compared(one)} if one.phenotype.other else {}
            except InputError as error:
                problems[name] = error
        if not compared:
            return pd.DataFrame(), problems
        frames = {name: one.differences for name, one in compared.items()}
        rows = pd.concat(frames, names=["phenotype"]).reset_index(level=0).reset_index(drop=True)
        rows["p_holm"] = rows.groupby("method")["p_value"].transform(lambda own: holm(own.to_numpy()))
        overall = [
            {"phenotype": OVERALL, "method": method, "metric": key} | self._mean(own, str(key), compared)
            for method in self.methods
            for key, own in by_method(rows, method).dropna(subset="estimate").groupby("metric", sort=False)
            if len(own) > 1
        ]
        return pd.concat([rows, pd.DataFrame(overall)], ignore_index=True), problems

    def _mean(self, rows: pd.DataFrame, key: str, compared: dict[str, Comparison]) -> dict[str, float]:
        influences = []
        for name in rows["phenotype"]:
            charts = np.array(self.members[name].charts, object)[compared[name].charts]
            first, second = (Reviewed(one, list(charts)) for one in compared[name].results.values() if one)
            influences.append(pd.concat([first.influence(key), -second.influence(key)]))
        ends, shares = rows[["estimate", "lower", "upper"]].to_numpy(), np.full(len(rows), 1 / len(rows))
        return dict(
            zip(("estimate", "lower", "upper"), combined(ends, shares, correlations(influences)), strict=True)
        )


def by_method(rows: pd.DataFrame, method: Method) -> pd.DataFrame:
    """The method's rows, and supROC's for a phenotype that has no cohort."""
    is_own = rows["method"] == method
    return rows[is_own | ~rows["phenotype"].isin(rows["phenotype"][is_own])]


def _compared(one: Member) -> Comparison:
    def compare() -> Comparison:
        own = one.validation
        scores = own.compared_with([own.data.dataset.as_written(one.phenotype.other or "")])
        return Validation(replace(own.study, scores=replace(scores, reference=None)), own.data).scores

    return one.validation.memory.of("version", compare, (one.phenotype.other, one.validation.study.settings))


def panel_of(validation: Validation, memory: Memory | None = None) -> Panel:
    """`memory` keeps each phenotype's work for as long as its files, columns and settings stay the same."""
    study, memory = validation.study, Memory() if memory is None else memory
    members, problems = {}, {}
    for gone in memory.keys() - {one.name for one in study.phenotypes.items} - {Panel}:
        del memory[gone]
    for one in study.phenotypes.items:
        try:
            depends = one.saved or (replace(study.inputs, choices=own_choices(study, one)), one.settings)
            is_open = one.name == study.phenotypes.open
            own = (
                validation
                if is_open
                else memory.of(one.name, partial(validation_of, validation, one), depends)
            )
            if not own.data.dataset.labels.any():
                raise InputError(_NO_CASE)
            members[one.name] = Member(one, own, own.result)
        except InputError as error:
            problems[one.name] = error.with_traceback(None)
    outcome = (
        [(one.phenotype, one.result) for one in members.values()],
        {name: str(one) for name, one in problems.items()},
    )
    return memory.of(Panel, lambda: Panel(_with_like_intervals(members), problems), outcome)


def _with_like_intervals(members: dict[str, Member]) -> dict[str, Member]:
    """One table has one kind of interval. A setting on which the phenotypes differ takes its default."""
    settings = [one.validation.study.settings for one in members.values()]
    usual = {
        name: getattr(Settings, name)
        for name in ("confidence", "interval", "replicates")
        if len({getattr(one, name) for one in settings}) > 1
    }

    def changed(one: Member) -> Member:
        study = one.validation.study.with_options(**usual)
        if study.settings == one.validation.study.settings:
            return one
        own = Validation(study, one.validation.data)
        return Member(one.phenotype, own, own.result)

    return {name: changed(one) for name, one in members.items()}
