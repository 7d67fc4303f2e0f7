"""Drawing a round of charts, and sharing it among reviewers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.rows.verdicts import numbered_reviewer
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.dataset.values.labels import LEFT_OUT
from ssroc.io.formats.cells import Column, as_mask
from ssroc.io.reviews import redcap
from ssroc.io.reviews.handouts import write_workbook
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.io.reviews.worklist import FINAL, WorklistDesign, write_csv
from ssroc.stats.analysis.picking import bands_with_one_unread
from ssroc.stats.arrays import Booleans
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import allocate, require_available, require_request, with_spline
from ssroc.stats.settings import is_number, require_whole
from ssroc.workflow.planning import goal_metric
from ssroc.workflow.study import Round
from ssroc.workflow.validation import Validation

Drawn = tuple[list[str], WorklistDesign]
Format = Literal["xlsx", "csv", "redcap"]
MOST_REVIEWERS = 9
USUAL_OVERLAP = 0.2


def draw_round(
    validation: Validation, charts: int, *, targeted: bool, reviewers: int = 1, overlap: float = USUAL_OVERLAP
) -> Round:
    """The first is always drawn at random."""
    study = validation.study
    require_request(charts, study.settings.seed)
    if study.inputs.labeled is None:
        return as_round(validation, _first(validation, charts), reviewers, overlap)
    drawn = _further(validation, charts, goal_metric(study) if targeted else None)
    return as_round(validation, drawn, reviewers, overlap)


def as_round(
    validation: Validation, drawn: Drawn, reviewers: int = 1, overlap: float = USUAL_OVERLAP
) -> Round:
    """`overlap` is the share that two reviewers read."""
    require_whole("number of reviewers", reviewers, 1, MOST_REVIEWERS)
    if not (is_number(overlap) and 0 <= overlap <= 1):
        raise InputError(f"The share read twice must be from 0 to 1, not {overlap!r}. For 20%, use 0.2.")
    study, (ids, design) = validation.study, drawn
    design = replace(design, round=_last_round(validation) + 1)
    return Round(
        design, _shared_out(ids, reviewers, overlap, np.random.default_rng([study.settings.seed, 1]))
    )


def third_reader_round(validation: Validation) -> Round | None:
    """The unresolved charts that another reading could settle. It does not show what the others said."""
    charts = validation.data.charts
    ids = charts.ids.filter(validation.data.resolution.needs_third_reader).drop_null().sort().to_pylist()
    column = charts.cohort_id or charts.choices.named("id")
    if not (ids and column):
        return None
    return Round(WorklistDesign(id_column=column, round=_last_round(validation)), {FINAL: tuple(ids)})


def handouts(drawn: Round, format: Format) -> dict[str, bytes]:
    """By what tells them apart: a reviewer's name, or nothing for the one list."""
    if format == "redcap":
        return {"": redcap.records(drawn.lists, drawn.design), "dictionary": redcap.dictionary()}
    write = write_workbook if format == "xlsx" else write_csv
    return {name: write(ids, replace(drawn.design, reviewer=name)) for name, ids in drawn.lists.items()}


def _last_round(validation: Validation) -> int:
    read = int(validation.data.charts.verdicts["round"].max()) if validation.study.inputs.labeled else 0
    return max([read, *(drawn.design.round for drawn in validation.study.rounds)])


def _shared_out(
    ids: Sequence[str], reviewers: int, overlap: float, rng: np.random.Generator
) -> dict[str, tuple[str, ...]]:
    """Evenly, with the shared charts scattered so that no one can tell which they are."""
    if reviewers == 1:
        return {"": tuple(ids)}
    place = rng.permutation(len(ids))
    first = place % reviewers
    # Each reviewer meets each of the others in turn.
    second = np.where(
        place < ceil(overlap * len(ids) - 1e-9),
        (first + 1 + place // reviewers % (reviewers - 1)) % reviewers,
        first,
    )
    lists = (np.flatnonzero((first == one) | (second == one)).tolist() for one in range(reviewers))
    return {
        numbered_reviewer(number): tuple(ids[row] for row in rows)
        for number, rows in enumerate(lists, 1)
        if len(rows)
    }


def are_new(validation: Validation, ids: Column) -> Booleans:
    """Not on an earlier round's list, and not found unclear by a reviewer."""
    seen = set().union(*(drawn.ids for drawn in validation.study.rounds))
    if validation.study.inputs.labeled:
        data = validation.data
        seen |= set(data.charts.ids.filter(data.resolution.outcomes > LEFT_OUT).drop_null().to_pylist())
    if not seen:
        return np.ones(len(ids), dtype=np.bool_)
    return ~as_mask(pc.is_in(ids.cast(pa.string()), pa.array(list(seen), pa.string())))


def _first(validation: Validation, charts: int) -> Drawn:
    data = validation.data
    ids = data.cohort_ids.filter(are_new(validation, data.cohort_ids)).sort()  # whatever the file's order
    require_available(charts, len(ids))
    rows = np.random.default_rng(validation.study.settings.seed).choice(len(ids), charts, replace=False)
    cohort, choices = data.tables["cohort"], data.settled
    column = cohort.find(choices.named("cohort_id") or choices.named("id") or "") or "id"
    return ids.take(rows).cast(pa.string()).to_pylist(), WorklistDesign(only=choices.only, id_column=column)


def _further(validation: Validation, charts: int, metric: str | None) -> Drawn:
    """After those in the data set: targeted at a metric, or with None at random.

    If only some bands of score have been read, they are drawn at random from the others.
    """
    dataset = validation.data.dataset
    require_available(charts, len(dataset.unlabeled_scores))
    analysis, bands = validation.result.analysis, bands_with_one_unread(validation.result)
    settings, cohort = analysis.settings, analysis.cohort
    ids = read_ids(dataset.unlabeled_rows.table, cohort_id_column(dataset)).take(
        dataset.unlabeled_rows.indices
    )
    by = require_extendable(validation, ids)
    if validation.data.is_all_flagged:  # so there is nothing to aim at, and no other side to draw from
        metric = bands = None
    order = pc.sort_indices(ids).to_numpy()
    order = order[are_new(validation, ids)[order]]
    if bands is not None:  # nothing more can be learnt until those are read
        band_of = partial(np.searchsorted, bands, side="right")
        order = order[
            ~np.isin(
                band_of(settings.sign * dataset.unlabeled_scores[order]), band_of(analysis.sample.scores)
            )
        ]
    require_available(charts, len(order))
    scores = settings.sign * dataset.unlabeled_scores[order]
    rng = np.random.default_rng([settings.seed, len(analysis.sample)])
    # Targeted bands would cross the strata of another column, and leave too many parts with no chart.
    is_aimless = bands is not None or cohort.is_partial or (cohort.is_rule and not analysis.sample.has_both)
    if metric is None or is_aimless or analysis.sample.design.kind == "weights":
        cuts = (
            validation.study.main_settings.within(dataset.strata).oriented_strata if bands is None else bands
        )
        rows = rng.choice(len(order), charts, replace=False)
    else:
        allocation = allocate(with_spline(analysis), charts, metric)
        cuts, rows = np.array(allocation.cuts), allocation.draw(scores, rng)

    # Halfway between two scores, so that a cut means the same in either direction and is no one's score.
    below = cohort.count_below(cuts)
    below = np.unique(below[(below > 0) & (below < cohort.size)])
    between = analysis.as_given(cohort.score_at(below - 1) / 2 + cohort.score_at(below) / 2)
    shares = below / cohort.size if settings.sign > 0 else 1 - below / cohort.size
    design = WorklistDesign(
        tuple(between.tolist()), tuple(shares.tolist()), dataset.choices.only, cohort_id_column(dataset)
    )
    design = replace(design, score=dataset.score_name * bool(design.cuts), by=by)
    return ids.take(order[rows]).cast(pa.string()).to_pylist(), design


def require_extendable(validation: Validation, ids: Column) -> tuple[str, ...]:
    """That charts can be added from these patients. Returns what all will then have been picked by."""
    dataset, result = validation.data.dataset, validation.result
    sampling = result.analysis.sampling
    is_random = sampling.looks_random or bands_with_one_unread(result) is not None
    if dataset.probabilities is not None or sampling.set_aside or not is_random:
        raise InputError(
            "A worklist can only add to charts that were drawn at random from the whole cohort, or within "
            "strata. Give the strata if there were any, or start a new review from the cohort file alone."
        )
    if ids.null_count:
        raise InputError(
            f"{ids.null_count:,} patients in the cohort have no id, so they could never be drawn. Fill "
            "those in."
        )
    # Patients who are only counted cannot be drawn.
    return (dataset.score_name,) if dataset.unlisted else dataset.picked_by


def worklist_cautions(validation: Validation) -> Iterator[str]:
    dataset, model = validation.data.dataset, validation.result.analysis.surrogate_model
    matches = dataset.labeled_cohort_indices
    if not (dataset.is_one_file or dataset.choices.flagged_list) and (matches is None or (matches < 0).any()):
        yield (
            "Not every reviewed patient was found in the cohort file by id. If they are in it under another "
            "id, the worklist may name them again: correct the ids first."
        )
    if model and model.others.read_share < 1:
        yield "Have the surrogate’s source judge the patients on this list too, if it has not."
