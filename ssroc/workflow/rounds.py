"""Drawing a round of charts, and sharing it among reviewers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Literal

import numpy as np
import pyarrow as pa

from ssroc.io.dataset.rows.verdicts import numbered_reviewer
from ssroc.io.reviews import redcap
from ssroc.io.reviews.handouts import write_workbook
from ssroc.io.reviews.worklist import FINAL, WorklistDesign, write_csv
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.planning.aims import Aims, require_request
from ssroc.stats.planning.cells import draw
from ssroc.stats.settings import is_number, require_whole
from ssroc.workflow.aiming import by_score_alone, course_of
from ssroc.workflow.candidates import Pool, is_listed, require_available
from ssroc.workflow.draws import with_lists_adopted
from ssroc.workflow.editing import purposes
from ssroc.workflow.planning import goal_metric
from ssroc.workflow.study import Round, Team
from ssroc.workflow.validation import Validation

Drawn = tuple[list[str], WorklistDesign]
Format = Literal["xlsx", "csv", "redcap"]
MOST_REVIEWERS = 9
USUAL_OVERLAP = Team.overlap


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


def with_next_wave(
    validation: Validation, charts: int | None, reviewers: int = 1, overlap: float = USUAL_OVERLAP
) -> Validation:
    """Of the aimed review. With no number of charts, as many as suit lists that are sent out."""
    course = course_of(validation)
    charts = course.list_size(reviewers) if charts is None else charts
    require_request(charts, validation.study.settings.seed)
    drawn = as_round(validation, course.wave(charts), reviewers, overlap)
    return with_round(course.recorded_in(validation), drawn)


def with_round(validation: Validation, drawn: Round) -> Validation:
    study = validation.study
    if study.inputs.labeled is None:  # or the first verdicts would seem to bring a new score
        study = replace(study, score_name=validation.data.eligible.score_name)
    elif not study.rounds:
        study = with_lists_adopted(study, validation.data)
    return validation.of(replace(study, rounds=(*study.rounds, drawn)))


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
    return max([read, *purposes(validation.data), *(drawn.design.round for drawn in validation.study.rounds)])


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


def _first(validation: Validation, charts: int) -> Drawn:
    """It needs no score."""
    data = validation.data
    ids = data.cohort_ids.filter(~is_listed(validation, data.cohort_ids)).sort()  # whatever the file's order
    require_available(charts, len(ids))
    rows = draw(np.zeros(len(ids), np.int64), [charts], np.random.default_rng(validation.study.settings.seed))
    design = WorklistDesign(only=data.settled.only, id_column=data.eligible.id_column)
    return ids.take(rows).cast(pa.string()).to_pylist(), design


def _further(validation: Validation, charts: int, metric: str | None) -> Drawn:
    """After those in the data set: targeted at a metric, or with None at random.

    If only some bands of score have been read, they are drawn at random from the others.
    """
    pool, analysis = Pool(validation), validation.result.analysis
    settings, cohort, free = analysis.settings, analysis.cohort, pool.free
    if (bands := pool.bands_with_one_unread) is not None:  # nothing more can be learnt until those are read
        band_of = partial(np.searchsorted, bands, side="right")
        free = free[~np.isin(band_of(settings.sign * pool.scores[free]), band_of(analysis.sample.scores))]
    require_available(charts, len(free))
    # Targeted bands would cross the strata of another column, and leave too many parts with no chart.
    is_aimless = bands is not None or cohort.is_partial or (cohort.is_rule and not analysis.sample.has_both)
    if metric is None or is_aimless or analysis.sample.design.is_weighted or validation.data.is_all_flagged:
        rng = np.random.default_rng([settings.seed, len(analysis.sample)])
        rows = free[draw(np.zeros(len(free), np.int64), [charts], rng)]
        cuts = settings.sign * np.array(pool.strata.cuts)
    else:
        standing = by_score_alone(pool, Aims(Goal({metric: validation.study.goal.width / 2})))
        rows, cuts = standing.drawn(charts), standing.setting.cells.cuts
    return pool.ids_at(rows), pool.design(cuts)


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
