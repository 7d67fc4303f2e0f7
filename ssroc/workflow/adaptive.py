"""A study's adaptive review: its state, and its next wave."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ssroc.io.dataset.additions.stratifiers import (
    EARLIER,
    Stratifier,
    answers_of,
    codes_of,
    has_column,
    values_of,
)
from ssroc.io.dataset.additions.surrogates import with_surrogates
from ssroc.io.dataset.rows.attributes import texts_of
from ssroc.io.reviews.worklist import Purpose, WorklistDesign
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Integers
from ssroc.stats.comparing.groups import coded_groups
from ssroc.stats.data.surrogates import coded_surrogates
from ssroc.stats.effects.measures import Role
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.stats.inference import policy
from ssroc.stats.planning.allocation import Estimand
from ssroc.stats.planning.forecast import Forecast, assuming, best_possible, forecast
from ssroc.stats.planning.state import ReviewDesign, ReviewState
from ssroc.stats.planning.stopping import USUAL_WAVE, StoppingRule
from ssroc.stats.planning.strata import MOST_VERDICTS, Stratifiers
from ssroc.workflow.editing import purposes
from ssroc.workflow.effect_columns import read_groups, stratifier_of
from ssroc.workflow.sampling_frame import SamplingFrame, require_available
from ssroc.workflow.study import Basis, Decided, Groups, InterimInterval, Look, Team
from ssroc.workflow.validation import Validation

_USUAL_REACH = 0.1
_FIRST_LIST = 50  # for each reviewer, at most


@dataclass(frozen=True, eq=False)
class StudyReview:
    frame: SamplingFrame
    state: ReviewState
    groups: list[str]
    """Their names; one blank name if the goal is for everyone."""
    by: tuple[str, ...]
    """What it stratifies the cohort by, besides the score."""
    earlier: Look

    @property
    def assumed_prevalence(self) -> float | None:
        """That an effect's forecast rests on, until the first verdicts are in."""
        goal = self.frame.validation.study.goal
        return goal.prevalence if goal.is_for_effect and not self.state.resolved.any() else None

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(assuming(self.state, self.assumed_prevalence))

    @cached_property
    def best_possible(self) -> dict[str, float]:
        return best_possible(assuming(self.state, self.assumed_prevalence))

    @property
    def decided(self) -> tuple[Decided, ...]:
        found = self.state.decided.items()
        return tuple(Decided(estimand.metric, self.groups[estimand.group], side) for estimand, side in found)

    @property
    def is_rule(self) -> bool:
        return self.state.design.strata.is_rule

    @property
    def room(self) -> int:
        """How many more charts can be drawn."""
        return min(len(self.frame.free), max(self.state.design.stopping.limit - self.frame.charts, 0))

    def size_for(self, team: Team) -> int:
        """Of the next wave. Readers in the page lose nothing by a small one."""
        if team.by_list:
            return self.list_size(team.size)
        whole = self.state.wave
        return min(whole if whole < USUAL_WAVE else USUAL_WAVE * team.size, self.room)

    def list_size(self, reviewers: int) -> int:
        """A list takes days to come back, so it holds as many charts as will surely be needed.

        It at most doubles the review, which leaves later waves to learn from it.
        """
        sure = (self.forecast.low or self.room) - len(self.frame.awaited)
        most = max(_FIRST_LIST * reviewers, self.frame.charts)
        return min(int(np.clip(round(sure, -1), USUAL_WAVE * reviewers, most)), self.room)

    def wave(self, charts: int) -> tuple[list[str], WorklistDesign]:
        require_available(charts, len(self.frame.free))
        design = self.frame.design(self.state.design.strata.cuts, self.by)
        return self.frame.ids_at(self.state.drawn(charts)), replace(
            design, purpose=self.frame.validation.study.purpose
        )

    @property
    def trail(self) -> tuple[InterimInterval, ...]:
        """The intervals at each earlier wave, and now."""
        charts, found = self.frame.charts, self.state.estimates.items()
        now = (
            InterimInterval(
                estimand.metric, self.groups[estimand.group], charts, one.estimate, one.lower, one.upper
            )
            for estimand, one in found
            if np.isfinite(one.lower + one.upper)
        )
        return *(mark for mark in self.earlier.trail if mark.charts < charts), *now

    def recorded_in(self, validation: Validation) -> Validation:
        """The study keeps what this look has seen and decided."""
        look = Look(
            validation.study.purpose, self.state.looked_at, self.decided, self.trail, _basis(self.frame)
        )
        return validation.of(replace(validation.study, look=look))


def with_usual_goal(validation: Validation) -> Validation:
    """Give a study that has no goal one for sensitivity and PPV, or for PPV if everyone is flagged."""
    goal = validation.study.goal
    if not goal.is_set:
        metrics = ("ppv",) if validation.data.is_all_flagged else ("tpr", "ppv")
        goal = replace(goal, within=dict.fromkeys(metrics, _USUAL_REACH))
    return validation.of(validation.study.with_goal(goal))


def has_begun(validation: Validation) -> bool:
    is_drawn = any(drawn.design.purpose for drawn in validation.study.rounds)
    return validation.study.goal.is_set and bool(is_drawn or purposes(validation.data))


def review_so_far(validation: Validation) -> StudyReview | None:
    """None unless an adaptive wave has come back, and the review can be followed."""
    with suppress(InputError):
        return review_of(validation) if validation.study.goal.is_set and purposes(validation.data) else None
    return None


def was_changed(validation: Validation) -> bool:
    """Whether any wave was drawn for another goal or rule than the study now has."""
    study = validation.study
    drawn = [*purposes(validation.data).values(), *(one.design.purpose for one in study.rounds)]
    return any(replace(one, surrogates=study.purpose.surrogates) != study.purpose for one in drawn if one)


def earlier_rule(validation: Validation) -> Purpose | None:
    """That of the last wave, if the study's cut-off has since been changed."""
    study = validation.study
    drawn = purposes(validation.data) | {one.design.round: one.design.purpose for one in study.rounds}
    last, now = (
        next(filter(None, (drawn[round] for round in sorted(drawn, reverse=True))), None),
        study.purpose,
    )
    is_same = not last or (last.point, last.value, last.direction) == (now.point, now.value, now.direction)
    return None if is_same else last


def review_of(validation: Validation) -> StudyReview:
    study = validation.study
    # It looks as often as one reader would, so that the rule is the same for any team.
    stopping = StoppingRule(study.goal, confidence=study.settings.confidence)
    depends = study.purpose, study.main_settings, study.rounds, study.look, study.goal.prevalence
    return validation.memory.of("review", lambda: _review(SamplingFrame(validation), stopping), depends)


def by_score_alone(frame: SamplingFrame, stopping: StoppingRule) -> ReviewState:
    """For charts that will be analysed as the earlier ones were, perhaps with the kernel."""
    settings = frame.validation.study.main_settings
    design = ReviewDesign(frame.scores, settings, stopping, Stratifiers(cuts=_cuts(frame)))
    return ReviewState(design, None, np.arange(frame.charts), frame.labels, frame.awaited)


def _review(frame: SamplingFrame, stopping: StoppingRule) -> StudyReview:
    frame.require_scores()
    study, earlier = frame.validation.study, frame.strata.parts
    verdicts = _verdict_stratifiers(frame, earlier)
    names, groups, each = [""], None, []
    if study.goal.each:
        each = [Stratifier(frame.dataset.as_written(study.goal.each))]
        labeled, unlabeled, _ = texts_of(frame.dataset, study.goal.each)
        names, *codes = coded_groups((labeled, unlabeled), len(labeled), len(unlabeled))
        groups = frame.ordered(np.concatenate(codes))

    arms, by_arm = None, list[Stratifier]()
    role: Role = "exposure"
    if study.goal.is_for_effect and study.goal.effect and study.goal.effect.named:
        arms, role, by_arm = _arms(frame, study.goal.effect)

    def codes_by(parts: Sequence[Stratifier]) -> tuple[Integers, ...]:
        return tuple(frame.ordered(codes_of(frame.dataset, part)[0]) for part in parts)

    others = codes_by([part for part in dict.fromkeys([*earlier, *by_arm]) if part not in (*verdicts, *each)])
    stratifiers = Stratifiers(
        Stratifiers(others=codes_by(verdicts)).parts()[0], groups, others, _cuts(frame), arms
    )
    look = study.look or Look(study.purpose)
    is_same_purpose = replace(look.purpose, within={}) == replace(study.purpose, within={})
    if not is_same_purpose or (look.basis and not look.basis.stands_in(_basis(frame))):
        look = Look(study.purpose)
    decided = {
        Estimand(one.metric, names.index(one.group)): one.side for one in look.decided if one.group in names
    }
    state = ReviewState(
        ReviewDesign(frame.scores, study.main_settings, stopping, stratifiers, role),
        partial(_results, planned := as_planned(frame.validation), names),
        np.arange(frame.charts),
        frame.labels,
        frame.awaited,
        decided,
        look.charts,
        correct=lambda *_: planned.with_effect(study.goal.effect or study.effect).effect,
    )
    if look.basis is None and decided and _is_contradicted(state):
        look, state = Look(study.purpose), replace(state, decided={}, looked_at=0)
    return StudyReview(frame, state.looked(), names, tuple(map(str, [*verdicts, *each, *by_arm])), look)


def _arms(frame: SamplingFrame, columns: EffectColumns) -> tuple[Integers, Role, list[Stratifier]]:
    """Each patient's side of an effect, the role of its column, and what the lists will record of it."""
    groups = read_groups(frame.dataset, columns)
    if len(groups.members) < len(frame.scores):
        raise InputError(f"Only the reviewed charts have the column “{groups.column}”. Add it to the cohort.")
    return frame.ordered(groups.members), groups.role, [stratifier_of(frame.dataset, columns)]


def _basis(frame: SamplingFrame) -> Basis:
    study = frame.validation.study
    settings, ids = study.main_settings, np.array(frame.dataset.ids.fill_null("").to_pylist(), dtype=object)
    digest = hashlib.sha256(np.sort(frame.scores).tobytes())
    digest.update(repr([settings.confidence, settings.strata, study.inputs.choices.picked_by]).encode())
    return Basis(digest.hexdigest(), *(tuple(ids[frame.labels == label]) for label in (1, 0)))


def _is_contradicted(state: ReviewState) -> bool:
    """Whether an estimate has crossed its performance goal. Older studies kept no better record."""
    levels, found = state.design.stopping.goal.at_least, state.estimates
    return any(
        estimand in found
        and (found[estimand].estimate >= levels.get(estimand.metric, 0)) != (side == "above")
        for estimand, side in state.decided.items()
    )


def as_planned(validation: Validation) -> Validation:
    """With the spline and the adjusted interval, which alone allow for stopping at a goal."""
    study = validation.study.with_options(recalibration="spline", bandwidth=None, interval="adjusted")
    return validation if study == validation.study else Validation(study, validation.data)


def _results(validation: Validation, groups: list[str], *_: object) -> list[Result | None]:
    study = validation.study
    if not study.goal.each:
        return [validation.result]
    if study.groups.column != study.goal.each:
        validation = validation.of(replace(study, groups=Groups(study.goal.each)))
    return [validation.groups.results.get(name) for name in groups]


def _cuts(frame: SamplingFrame) -> tuple[float, ...]:
    return tuple(frame.validation.study.main_settings.sign * cut for cut in frame.strata.cuts)


def _verdict_stratifiers(frame: SamplingFrame, earlier: Sequence[Stratifier]) -> list[Stratifier]:
    """By the first surrogate, into a few classes. Once made they are kept, even if it has since changed."""
    dataset = frame.dataset
    if not dataset.choices.surrogate:
        return []
    name = dataset.as_written(dataset.choices.surrogate[0])
    if kept := [part for part in earlier if EARLIER.sub("", part.column) == name]:
        return kept
    read = with_surrogates(replace(dataset, choices=dataset.choices.changed(surrogate=(name,))))
    values = np.concatenate([own[name] for own in read.surrogates if own])
    coded = coded_surrogates(values, frame.scores)
    if not (coded and has_column(dataset, name)):
        return []
    if coded.columns[0].numbers is None:
        commonest = pd.Series(answers_of(dataset, name)).value_counts(sort=False).sort_values(kind="stable")
        return [Stratifier(name, f"=={key}") for key in commonest.index[:0:-1][: MOST_VERDICTS - 1]]
    numbers = values_of(dataset, name, as_numbers=True).dropna()
    cuts = np.unique(np.quantile(numbers, policy.NUMBER_CUTS, method="higher")).tolist()
    return [Stratifier(name, f">={cut!r}") for cut in cuts if cut > numbers.min()]
