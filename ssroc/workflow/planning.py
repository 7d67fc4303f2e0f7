"""How many more charts a study needs, and which."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.ids import read_ids
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.io.reviews.worklist import WorklistDesign, write_worklist
from ssroc.stats.analysis.fitting import Analysis
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import (
    allocate,
    require_available,
    require_plannable,
    require_request,
    with_spline,
)
from ssroc.stats.planning.widths import Plan, plan_from_assumptions, plan_from_labels, require_room
from ssroc.stats.settings import require_fraction
from ssroc.stats.simulation.populations import PAPER_UNLABELED
from ssroc.stats.simulation.readers import Reader
from ssroc.workflow.data import Data
from ssroc.workflow.study import Goal, Study
from ssroc.workflow.validation import Validation


def goal_metric(study: Study) -> str:
    return study.goal.metric or ("ppv" if study.main_settings.target.kind == "tpr" else "tpr")


def plan_inputs(validation: Validation) -> object:
    """What a plan depends on, beyond the files. The width asked for is only read off it."""
    return replace(validation.study.goal, width=0), validation.study.main_settings


def plan(
    validation: Validation, cohort_size: int | None = None, progress: Callable[[float], object] | None = None
) -> Plan:
    """From the labels so far, or with none from what is assumed."""
    study, data = validation.study, validation.data
    goal, metric, settings = study.goal, goal_metric(study), study.main_settings
    require_fraction("interval width", goal.width, 0.2)
    reader = _assumed_reader(goal)

    def simulate() -> Plan:
        if study.inputs.labeled:
            sample, cohort = validation.sorted
            require_room(len(sample), cohort.size)
            require_plannable(metric, settings.target, cohort)
            return plan_from_labels(validation.result.analysis, metric, progress, reader)
        size = PAPER_UNLABELED
        if table := data.table("cohort"):
            size = table.n_rows if data.problem else len(data.cohort_ids)
        size = size if cohort_size is None else cohort_size
        return plan_from_assumptions(goal.prevalence, goal.auc, settings, metric, size, progress, reader)

    return validation.memory.of("plan", simulate, plan_inputs(validation))


def _assumed_reader(goal: Goal) -> Reader | None:
    sensitivity, specificity = goal.surrogate_sensitivity, goal.surrogate_specificity
    if sensitivity is None and specificity is None:
        return None
    if sensitivity is None or specificity is None:
        raise InputError("To plan with a surrogate, give both its assumed sensitivity and its specificity.")
    require_fraction("surrogate’s sensitivity", sensitivity, 0.9)
    require_fraction("surrogate’s specificity", specificity, 0.9)
    return Reader(sensitivity, specificity)


def worklist(validation: Validation, charts: int, *, targeted: bool) -> bytes:
    """The first is always drawn at random."""
    study, data = validation.study, validation.data
    require_request(charts, study.settings.seed)
    metric = goal_metric(study) if targeted else None

    def draw() -> bytes:
        if study.inputs.labeled is None:
            return _random_worklist(data, charts, study.settings.seed)
        require_available(charts, len(data.dataset.unlabeled_scores))
        return _next_worklist(data.dataset, validation.result.analysis, charts, metric)

    return validation.memory.of("worklist", draw, (study.main_settings, charts, metric))


def _random_worklist(data: Data, charts: int, seed: int) -> bytes:
    ids = data.cohort_ids
    require_available(charts, len(ids))
    ordered = ids.sort()  # so that the order of the file's rows changes nothing
    rows = np.random.default_rng(seed).choice(len(ordered), charts, replace=False)
    return write_worklist(ordered.take(rows).to_pylist(), WorklistDesign(only=data.inputs.choices.only))


def _next_worklist(dataset: Dataset, analysis: Analysis, charts: int, metric: str | None) -> bytes:
    """More charts after those in the data set: targeted at a metric, or with None at random."""
    settings, cohort = analysis.settings, analysis.cohort
    if (
        analysis.sample.design.kind == "weights"
        or analysis.sampling.set_aside
        or not analysis.sampling.looks_random
    ):
        raise InputError(
            "A worklist can only add to charts that were drawn at random from the whole cohort, or within "
            "strata. Give the strata if there were any, or start a new review from the cohort file alone."
        )
    ids = read_ids(dataset.unlabeled_rows.table, cohort_id_column(dataset)).take(
        dataset.unlabeled_rows.indices
    )
    if ids.null_count:
        raise InputError(
            f"{ids.null_count:,} patients in the cohort have no id, so they could never be drawn. Fill "
            "those in."
        )
    order = pc.sort_indices(ids).to_numpy()
    scores = settings.sign * dataset.unlabeled_scores[order]
    rng = np.random.default_rng([settings.seed, len(analysis.sample)])
    if metric is None:
        cuts, rows = settings.oriented_strata, rng.choice(len(ids), charts, replace=False)
    else:
        allocation = allocate(with_spline(analysis), charts, metric)
        cuts, rows = np.array(allocation.cuts), allocation.draw(scores, rng)

    # Halfway between two scores, so that a cut means the same in either direction and is no one's score.
    below = cohort.count_below(cuts)
    below = np.unique(below[(below > 0) & (below < cohort.size)])
    between = analysis.as_given(cohort.score_at(below - 1) / 2 + cohort.score_at(below) / 2)
    shares = below / cohort.size if settings.sign > 0 else 1 - below / cohort.size
    design = WorklistDesign(tuple(between.tolist()), tuple(shares.tolist()), dataset.choices.only)
    return write_worklist(ids.take(order[rows]).to_pylist(), design)


def worklist_cautions(validation: Validation) -> Iterator[str]:
    dataset, model = validation.data.dataset, validation.result.analysis.surrogate_model
    matches = dataset.labeled_cohort_indices
    is_one_file = dataset.labeled_rows.table is dataset.unlabeled_rows.table
    if not is_one_file and (matches is None or (matches < 0).any()):
        yield (
            "Not every reviewed patient was found in the cohort file by id. If they are in it under another "
            "id, the worklist may name them again: correct the ids first."
        )
    if model and model.others.read_share < 1:
        yield "Have the surrogate’s source judge the patients on this list too, if it has not."
