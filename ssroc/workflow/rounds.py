"""Drawing a round of charts, at random, by quota or adaptively, and sharing it among reviewers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from ssroc.io.dataset.additions.stratifiers import MOST_VALUES
from ssroc.io.dataset.rows.attributes import codes_in
from ssroc.io.dataset.rows.verdicts import numbered_reviewer
from ssroc.io.reviews.handouts import redcap_dictionary, redcap_records, write_workbook
from ssroc.io.reviews.worklist import FINAL, Briefing, WorklistDesign, write_csv
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.goal import Goal
from ssroc.stats.planning.forecast import Sides, expected_widths
from ssroc.stats.planning.stopping import StoppingRule, require_request
from ssroc.stats.planning.strata import draw
from ssroc.stats.settings import is_number, require_whole
from ssroc.vocabulary import value_key
from ssroc.workflow.adaptive import by_score_alone, review_of
from ssroc.workflow.briefing import briefing_for
from ssroc.workflow.draws import with_lists_adopted
from ssroc.workflow.editing import purposes
from ssroc.workflow.planning import goal_metric
from ssroc.workflow.sampling_frame import SamplingFrame, is_listed, require_available
from ssroc.workflow.study import FirstDraw, Round, Team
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
    """Of the adaptive review. With no number of charts, as many as suit lists that are sent out."""
    review = review_of(validation)
    charts = review.list_size(reviewers) if charts is None else charts
    require_request(charts, validation.study.settings.seed)
    drawn = as_round(validation, review.wave(charts), reviewers, overlap)
    return with_round(review.recorded_in(validation), drawn)


def with_round(validation: Validation, drawn: Round) -> Validation:
    study = validation.study
    if study.inputs.labeled is None:  # or the first verdicts would seem to bring a new score
        study = replace(study, score_name=validation.data.eligible.score_name)
    elif not study.rounds:
        study = with_lists_adopted(study, validation.data)
    if study.protocol and study.protocol.at_first_draw is None:
        settings, said = study.main_settings, study.inputs.choices
        first = FirstDraw(
            validation.data.everyone.score_name,
            settings.target.kind,
            settings.target.value,
            settings.direction,
            said.only,
        )
        study = replace(study, protocol=replace(study.protocol, at_first_draw=first))
    return validation.of(replace(study, rounds=(*study.rounds, drawn)))


def as_round(
    validation: Validation, drawn: Drawn, reviewers: int = 1, overlap: float = USUAL_OVERLAP
) -> Round:
    """`overlap` is the share that two reviewers read."""
    require_team(reviewers, overlap)
    study, (ids, design) = validation.study, drawn
    design = replace(design, round=_last_round(validation) + 1)
    return Round(
        design, _shared_out(ids, reviewers, overlap, np.random.default_rng([study.settings.seed, 1]))
    )


def require_team(reviewers: int, overlap: float) -> None:
    require_whole("number of reviewers", reviewers, 1, MOST_REVIEWERS)
    if not (is_number(overlap) and 0 <= overlap <= 1):
        raise InputError(f"The share read twice must be from 0 to 1, not {overlap!r}. For 20%, use 0.2.")


def third_reader_round(validation: Validation) -> Round | None:
    """The unresolved charts that another reading could settle. It does not show what the others said."""
    charts = validation.data.charts
    ids = charts.ids.filter(validation.data.resolution.needs_third_reader).drop_null().sort().to_pylist()
    column = charts.cohort_id or charts.choices.named("id")
    if not (ids and column):
        return None
    return Round(WorklistDesign(id_column=column, round=_last_round(validation)), {FINAL: tuple(ids)})


def handouts(drawn: Round, format: Format, validation: Validation | None = None) -> dict[str, bytes]:
    """By what tells them apart: a reviewer's name, or nothing for the one list.

    With its study, they carry the case definition and any columns that readers are to see.
    """
    briefing = briefing_for(validation, sorted(drawn.ids)) if validation else Briefing()
    if format == "redcap":
        return {
            "": redcap_records(drawn.lists, drawn.design, readers_of(drawn, validation), briefing),
            "dictionary": redcap_dictionary(briefing),
        }
    write = write_workbook if format == "xlsx" else write_csv
    return {
        name: write(ids, replace(drawn.design, reviewer=name), briefing) for name, ids in drawn.lists.items()
    }


def readers_of(drawn: Round, validation: Validation | None) -> int:
    """The size of the team that shares it. A lone reader's list, or a third reader's, is not shared."""
    if numbered_reviewer(1) not in drawn.lists:
        return len(drawn.lists)
    return max(len(drawn.lists), validation.study.team.size if validation else 0, 2)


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
    frame, analysis = SamplingFrame(validation), validation.result.analysis
    settings, cohort, free = analysis.settings, analysis.cohort, frame.free
    if (bands := frame.bands_with_one_unread) is not None:  # nothing more can be learnt until those are read
        band_of = partial(np.searchsorted, bands, side="right")
        free = free[~np.isin(band_of(settings.sign * frame.scores[free]), band_of(analysis.sample.scores))]
    require_available(charts, len(free))
    # Targeted bands would cross the strata of another column, and leave too many parts with no chart.
    cannot_target = (
        bands is not None or cohort.is_partial or (cohort.is_rule and not analysis.sample.has_both)
    )
    if (
        metric is None
        or cannot_target
        or analysis.sample.design.is_weighted
        or validation.data.is_all_flagged
    ):
        rng = np.random.default_rng([settings.seed, len(analysis.sample)])
        rows = free[draw(np.zeros(len(free), np.int64), [charts], rng)]
        cuts = settings.sign * np.array(frame.strata.cuts)
    else:
        state = by_score_alone(frame, StoppingRule(Goal({metric: validation.study.goal.width / 2})))
        rows, cuts = state.drawn(charts), state.design.strata.cuts
    return frame.ids_at(rows), frame.design(cuts)


def worklist_cautions(validation: Validation) -> Iterator[str]:
    dataset, model = validation.data.dataset, validation.result.analysis.surrogate_model
    matches = dataset.labeled_cohort_indices
    if not (dataset.is_one_file or dataset.choices.flagged_list) and (matches is None or (matches < 0).any()):
        yield (
            "Not every reviewed patient was found in the cohort file by id. If they are in it under another "
            "id, the worklist may name them again: correct the ids first."
        )
    if model and model.others.read_share < 1:
        yield "Have the machine label’s source judge the patients on this list too, if it has not."


class Rule(NamedTuple):
    """How it parts the cohort."""

    frame: SamplingFrame
    cutoff: float
    """Higher meaning case."""
    is_flagged: Booleans
    """Of everyone in the sampling frame."""

    @property
    def patients(self) -> Sides:
        """In the files, reviewed or not."""
        return Sides(*np.bincount(self.is_flagged, minlength=2).tolist())


class NoRuleError(InputError):
    """The score has many values, and no cut-off has been typed."""


def has_patients(validation: Validation) -> bool:
    """Whether any file lists patients who could be drawn."""
    inputs = validation.study.inputs
    return bool(len(validation.data.dataset.unlabeled_scores) if inputs.labeled else inputs.cohort)


def rule_of(validation: Validation) -> Rule:
    """The study's yes/no rule, or its typed cut-off."""
    frame, settings = SamplingFrame(validation), validation.study.main_settings
    frame.require_scores()
    everyone, cutoff = settings.sign * frame.scores, settings.sign * settings.target.value
    if settings.target.kind != "threshold":
        cutoff = everyone.max()
        if not np.isin(everyone, (everyone.min(), cutoff)).all():
            raise NoRuleError(
                f"“{frame.dataset.score_name}” is not a yes/no rule. Type the cut-off that flags a patient."
            )
    if not (is_flagged := everyone >= cutoff).any():
        raise InputError("The cut-off flags no patient. Choose one among the scores.")
    return Rule(frame, float(cutoff), is_flagged)


def draw_sides(validation: Validation, charts: Sides) -> Drawn:
    for name, count in charts._asdict().items():
        require_whole(f"number of {name} charts", count, 0)
    frame, cutoff, is_flagged = rule_of(validation)
    wanted = {f"{name} patients": count for name, count in charts._asdict().items()}
    ids = _drawn(frame, is_flagged[frame.free] * 1, wanted)
    return ids, frame.design(None if validation.data.is_all_flagged else np.array([cutoff]))


def draw_each(validation: Validation, charts: int, column: str) -> Drawn:
    """A group with fewer patients than that is drawn in full. Those with no value are a group too."""
    require_request(charts, validation.study.settings.seed)
    frame, said = SamplingFrame(validation), validation.study.inputs.choices
    rows = frame.dataset.unlabeled_rows
    codes, names, _ = codes_in(rows, column, said)
    name = rows.table.find(column) or column
    if len(names) > MOST_VALUES:
        raise InputError(
            f"“{name}” has {len(names):,} values, and the limit is {MOST_VALUES}. Band it first."
        )
    if said.picked_by and name not in said.picked_by:
        raise InputError(f"First add “{name}” to the columns that the charts so far were picked by.")
    groups = np.append(np.unique(list(map(value_key, names)), return_inverse=True)[1], len(names))[codes]
    groups = frame.ordered(np.append(np.zeros(frame.charts, np.int64), groups))[frame.free]
    left = np.bincount(groups, minlength=len(names) + 1)
    wanted = {str(group): min(charts, count) for group, count in enumerate(left.tolist())}
    return _drawn(frame, groups, wanted), frame.design(by=(name,))


def widths_to_expect(validation: Validation, charts: Sides, patients: Sides) -> dict[str, float]:
    """`charts` are all that will have been read."""
    if min(charts) < 0 or not any(charts) or np.greater(charts, patients).any():
        raise InputError("Ask for at least one chart, and for no more than there are patients of each kind.")
    require_request(sum(charts), 0)
    goal = validation.study.goal
    given = charts, patients, goal.assumed_ppv, goal.assumed_missed, validation.study.settings.confidence
    return validation.memory.of("widths", lambda: expected_widths(*given), given)


def widths_after(validation: Validation, more: Sides) -> dict[str, float]:
    """With these charts added to those read."""
    rule = rule_of(validation)
    read = np.bincount(rule.is_flagged[: rule.frame.charts][~np.isnan(rule.frame.labels)], minlength=2)
    unlisted = validation.data.dataset.unlisted if validation.study.inputs.labeled else None
    patients = Sides(*np.add(rule.patients, unlisted or 0).tolist())
    return widths_to_expect(validation, Sides(*(read + more).tolist()), patients)


def widths_in_each(validation: Validation, charts: int) -> dict[str, float]:
    """Of a group's PPV. Empty unless every patient is flagged, since only then is its count known."""
    if not (validation.data.everyone.unlabeled_scores == 1).all():
        return {}
    return widths_to_expect(validation, Sides(0, charts), Sides(0, charts))


def _drawn(frame: SamplingFrame, groups: Integers, wanted: dict[str, int]) -> list[str]:
    """`groups` are the free patients'."""
    seed = frame.validation.study.settings.seed
    require_request(sum(wanted.values()), seed)
    for (name, count), left in zip(wanted.items(), np.bincount(groups, minlength=len(wanted)), strict=True):
        if count > left:
            raise InputError(f"Only {left:,} {name} are left to draw from. Ask for that many or fewer.")
    rng = np.random.default_rng([seed, len(groups)])
    return frame.ids_at(frame.free[draw(groups, list(wanted.values()), rng)])
