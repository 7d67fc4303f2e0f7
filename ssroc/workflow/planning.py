"""How many charts a study would need, sampled at random or adaptively."""

from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.planning.forecast import (
    Plan,
    of_a_normal_score,
    of_an_analysis,
    with_reader,
)
from ssroc.stats.planning.state import ReviewState
from ssroc.stats.planning.stopping import FEWEST_CHARTS, StoppingRule
from ssroc.stats.settings import require_fraction, require_whole
from ssroc.stats.simulation.populations import PAPER_UNLABELED, Reader
from ssroc.workflow.study import Study, StudyGoal
from ssroc.workflow.validation import Validation


def goal_metric(study: Study) -> str:
    return study.goal.metric or ("ppv" if study.main_settings.target.kind == "tpr" else "tpr")


def plan(validation: Validation, cohort_size: int | None = None) -> Plan:
    """From the labels so far, or with none from what is assumed."""
    study, data = validation.study, validation.data
    require_fraction("interval width", study.goal.width, 0.2)
    stopping = StoppingRule(
        Goal({goal_metric(study): study.goal.width / 2}), confidence=study.settings.confidence
    )
    if study.inputs.labeled:
        helped, alone = of_an_analysis(validation.result, stopping)
        size = validation.result.cohort_size
    else:
        helped, alone, size = None, _assumed(study, stopping), PAPER_UNLABELED
        if table := data.table("cohort"):
            size = table.n_rows if data.problem else len(data.cohort_ids)
        size = size if cohort_size is None else cohort_size
        require_whole("cohort size", size, FEWEST_CHARTS)
    if helped is None and (reader := _assumed_reader(study.goal)):
        helped = with_reader(alone, reader)
    return Plan.of(helped or alone, helped and alone, size)


def state_to_plan_from(validation: Validation) -> ReviewState:
    """By the score alone: from the labels so far, or from the assumed prevalence and AUC."""
    stopping = StoppingRule(Goal({"tpr": validation.study.goal.width / 2}))
    is_read = validation.study.inputs.labeled is not None
    return of_an_analysis(validation.result, stopping)[1] if is_read else _assumed(validation.study, stopping)


def _assumed(study: Study, stopping: StoppingRule) -> ReviewState:
    return of_a_normal_score(study.goal.prevalence, study.goal.auc, study.main_settings, stopping)


def _assumed_reader(goal: StudyGoal) -> Reader | None:
    sensitivity, specificity = goal.surrogate_sensitivity, goal.surrogate_specificity
    if sensitivity is None and specificity is None:
        return None
    if sensitivity is None or specificity is None:
        raise InputError(
            "To plan with a machine label, give both its assumed sensitivity and its specificity."
        )
    require_fraction("machine label’s sensitivity", sensitivity, 0.9)
    require_fraction("machine label’s specificity", specificity, 0.9)
    return Reader(sensitivity, specificity)
