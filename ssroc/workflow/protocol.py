"""The plan that is made before the first chart: working it out, keeping it, and beginning its review."""

from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ssroc.stats.errors import InputError
from ssroc.stats.planning.adaptive_size import AdaptiveSize, adaptive_size
from ssroc.stats.planning.forecast import Sides
from ssroc.stats.planning.sizes import Assumptions, FixedSize, Question, fixed_size
from ssroc.stats.planning.state import ReviewState
from ssroc.workflow.adaptive import review_of
from ssroc.workflow.rounds import as_round, draw_sides, rule_of, with_next_wave, with_round
from ssroc.workflow.sampling_frame import cohort_so_far
from ssroc.workflow.study import Draft, PlannedCharts, Protocol, Study
from ssroc.workflow.validation import Validation


class Sized(NamedTuple):
    """A plan under both designs."""

    draft: Draft
    """With what the cohort shows in place of what was assumed of it."""
    fixed: FixedSize
    adaptive: AdaptiveSize

    @property
    def is_feasible(self) -> bool:
        return (self.adaptive if self.draft.is_adaptive else self.fixed).is_feasible


def sized(validation: Validation, draft: Draft) -> Sized:
    question = draft.question
    _require_both_sides(validation, question)
    assumed = replace(question.assumed, **known_of_the_cohort(validation, draft.cutoff))
    question = replace(question, assumed=assumed, is_exact=question.is_exact and not draft.is_adaptive)
    found = validation.memory.of("sizes", lambda: (fixed_size(question), adaptive_size(question)), question)
    return Sized(replace(draft, question=question), *found)


def _require_both_sides(validation: Validation, question: Question) -> None:
    if question.needs_unflagged and known_of_the_cohort(validation, None).get("share_flagged", 0) is None:
        raise InputError(
            "This plan needs unflagged charts, and the cohort’s file lists only flagged patients. Give the "
            "whole cohort in its place, or plan for PPV alone."
        )


def known_of_the_cohort(validation: Validation, cutoff: float | None) -> dict[str, Any]:
    """Those fields of `Assumptions` that a loaded cohort settles."""
    if not validation.study.inputs.files or (cohort := cohort_so_far(validation)) is None:
        return {}
    known: dict[str, Any] = {"cohort_size": cohort.size, "has_score": not cohort.is_rule}
    if cohort.scores[0] == cohort.scores[-1]:  # a list of the flagged, which says nothing of the rest
        return known | {"share_flagged": None}
    if not cohort.is_rule and cutoff is None:
        return known
    edge = (
        cohort.scores[-1]
        if cohort.is_rule or cutoff is None
        else validation.study.main_settings.sign * cutoff
    )
    if not 0 < (share := 1 - float(cohort.share_below(edge))) < 1:
        raise InputError(
            f"That cut-off flags {'every' if share else 'no'} patient. Choose one among the scores."
        )
    return known | {"share_flagged": share}


def assumptions_of(state: ReviewState) -> Assumptions:
    """Those that a working model implies at its cut-off, as from an AUC and a prevalence or from a pilot."""
    strata = state.design.strata
    is_flagged, patients = (
        strata.edges >= state.model.cutoff(state.design.target),
        strata.patients.sum(axis=(0, 1)),
    )
    cases = (state.model.risks.mean(axis=0) * strata.patients).sum(axis=(0, 1))
    found, flagged = cases[is_flagged].sum(), patients[is_flagged].sum()
    ppv, sensitivity, share = (
        float(f"{one:.3g}") for one in (found / flagged, found / cases.sum(), flagged / patients.sum())
    )
    return Assumptions(ppv, sensitivity, share, has_score=not strata.is_rule)


def as_protocol(study: Study, plan: Sized) -> Protocol:
    fixed, adaptive, team = plan.fixed, plan.adaptive, study.team
    charts = PlannedCharts(*fixed.to_read, *fixed.to_request, *adaptive[:3], fixed.power, fixed.reach)
    cutoff = plan.draft.cutoff if plan.draft.question.assumed.has_score else None
    return Protocol(
        replace(plan.draft, cutoff=cutoff),
        charts,
        date.today().isoformat(),
        study.main_settings.direction,
        team.size,
        team.overlap,
        team.definition.strip(),
    )


def can_be_kept(study: Study) -> bool:
    """A plan is made before any chart is drawn or read, and does not change after."""
    return not (study.rounds or study.readings or study.inputs.labeled or study.phenotypes.items)


def is_kept(study: Study, protocol: Protocol) -> bool:
    kept = study.protocol
    return kept is not None and protocol == replace(
        kept, made=protocol.made, at_first_draw=protocol.at_first_draw, read_by=protocol.read_by
    )


def with_protocol(validation: Validation, protocol: Protocol) -> Validation:
    study = validation.study
    if is_kept(study, protocol):
        return validation
    if not can_be_kept(study):
        raise InputError(
            "Charts have been drawn or read in this study, so a plan can no longer be kept with it. Plan in "
            "a new study."
        )
    return validation.of(replace(study, protocol=protocol))


def is_waiting(study: Study) -> bool:
    """Whether it has a plan whose review has not begun."""
    return study.protocol is not None and can_be_kept(study)


def with_planned_settings(validation: Validation) -> Validation:
    """With the plan's intervals and cut-off, and for an adaptive review its goal."""
    study, protocol = validation.study, validation.study.protocol
    assert protocol is not None
    question, cutoff = protocol.draft.question, protocol.draft.cutoff
    _require_both_sides(validation, question)
    study = study.with_options(
        confidence=question.confidence, interval="exact" if question.is_exact else "adjusted"
    )
    if cutoff is not None:
        study = study.with_options(threshold=cutoff, direction=protocol.direction)
    if protocol.draft.is_adaptive:
        terms: dict[str, Any] = question.goal.terms | {
            "most": protocol.charts.most_to_request,
            "effect": study.goal.effect or study.effect,
        }
        study = study.with_goal(replace(study.goal, **terms))
    return validation.of(study)


def requested(validation: Validation) -> Sides:
    """The charts that a fixed plan draws: those to request, or all that the cohort has on a side."""
    assert validation.study.protocol is not None
    patients = rule_of(with_planned_settings(validation)).patients
    return Sides(*np.minimum(validation.study.protocol.charts.to_request, patients).tolist())


def with_planned_charts(validation: Validation) -> Validation:
    """Draw all of a fixed plan's charts, or an adaptive plan's first wave."""
    validation = with_planned_settings(validation)
    study = validation.study
    assert study.protocol is not None
    team = study.team
    if study.protocol.draft.is_adaptive:
        return with_next_wave(validation, review_of(validation).size_for(team), team.size, team.overlap)
    drawn = draw_sides(validation, requested(validation))
    return with_round(validation, as_round(validation, drawn, team.size, team.overlap))
