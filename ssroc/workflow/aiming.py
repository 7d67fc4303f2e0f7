"""A study's aimed review: where it stands, and its next wave."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ssroc.io.dataset.additions.picked import EARLIER, Part, answers_of, codes_of, has_column, values_of
from ssroc.io.dataset.additions.surrogates import with_surrogates
from ssroc.io.dataset.rows.attributes import texts_of
from ssroc.io.reviews.worklist import Purpose, WorklistDesign
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Integers
from ssroc.stats.comparing.groups import coded_groups
from ssroc.stats.data.surrogates import coded_surrogates
from ssroc.stats.errors import InputError
from ssroc.stats.inference import policy
from ssroc.stats.planning.aims import USUAL_WAVE, Aims
from ssroc.stats.planning.cells import MOST_VERDICTS, Parting
from ssroc.stats.planning.forecast import Forecast, forecast
from ssroc.stats.planning.setting import Setting
from ssroc.stats.planning.standing import Standing
from ssroc.stats.planning.steering import Aim
from ssroc.workflow.candidates import Pool, require_available
from ssroc.workflow.editing import purposes
from ssroc.workflow.study import Basis, Decided, Groups, Look, Mark, Team
from ssroc.workflow.validation import Validation

_USUAL_REACH = 0.1
_FIRST_LIST = 50  # for each reviewer, at most


@dataclass(frozen=True, eq=False)
class Course:
    pool: Pool
    standing: Standing
    groups: list[str]
    """Their names; one blank name if the goal is for everyone."""
    by: tuple[str, ...]
    """What it parts the cohort by, besides the score."""
    earlier: Look

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.standing)

    @property
    def decided(self) -> tuple[Decided, ...]:
        found = self.standing.decided.items()
        return tuple(Decided(aim.metric, self.groups[aim.group], side) for aim, side in found)

    @property
    def is_rule(self) -> bool:
        return self.standing.setting.cells.is_rule

    @property
    def room(self) -> int:
        """How many more charts can be drawn."""
        return min(len(self.pool.free), max(self.standing.setting.aims.limit - self.pool.charts, 0))

    def size_for(self, team: Team) -> int:
        """Of the next wave. Readers in the page lose nothing by a small one."""
        if team.by_list:
            return self.list_size(team.size)
        whole = self.standing.wave
        return min(whole if whole < USUAL_WAVE else USUAL_WAVE * team.size, self.room)

    def list_size(self, reviewers: int) -> int:
        """A list takes days to come back, so it holds as many charts as will surely be needed.

        It at most doubles the review, which leaves later waves to learn from it.
        """
        sure = (self.forecast.low or self.room) - len(self.pool.awaited)
        most = max(_FIRST_LIST * reviewers, self.pool.charts)
        return min(int(np.clip(round(sure, -1), USUAL_WAVE * reviewers, most)), self.room)

    def wave(self, charts: int) -> tuple[list[str], WorklistDesign]:
        require_available(charts, len(self.pool.free))
        design = self.pool.design(self.standing.setting.cells.cuts, self.by)
        return self.pool.ids_at(self.standing.drawn(charts)), replace(
            design, purpose=self.pool.validation.study.purpose
        )

    @property
    def trail(self) -> tuple[Mark, ...]:
        """The intervals at each earlier wave, and now."""
        charts, found = self.pool.charts, self.standing.estimates.items()
        now = (
            Mark(aim.metric, self.groups[aim.group], charts, one.estimate, one.lower, one.upper)
            for aim, one in found
            if np.isfinite(one.lower + one.upper)
        )
        return *(mark for mark in self.earlier.trail if mark.charts < charts), *now

    def recorded_in(self, validation: Validation) -> Validation:
        """The study keeps what this look has seen and decided."""
        look = Look(
            validation.study.purpose, self.standing.looked_at, self.decided, self.trail, _basis(self.pool)
        )
        return validation.of(replace(validation.study, look=look))


def with_usual_goal(validation: Validation) -> Validation:
    """Ready to be aimed: at sensitivity and PPV unless it has a goal, or at PPV if everyone is flagged."""
    goal = validation.study.goal
    if not goal.is_set:
        metrics = ("ppv",) if validation.data.is_all_flagged else ("tpr", "ppv")
        goal = replace(goal, within=dict.fromkeys(metrics, _USUAL_REACH))
    return validation.of(validation.study.aimed_at(goal))


def has_begun(validation: Validation) -> bool:
    is_drawn = any(drawn.design.purpose for drawn in validation.study.rounds)
    return validation.study.goal.is_set and bool(is_drawn or purposes(validation.data))


def course_so_far(validation: Validation) -> Course | None:
    """None unless an aimed wave has come back, and the review can be followed."""
    with suppress(InputError):
        return course_of(validation) if validation.study.goal.is_set and purposes(validation.data) else None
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


def course_of(validation: Validation) -> Course:
    study = validation.study
    # It looks as often as one reader would, so that the rule is the same for any team.
    aims = Aims(study.goal, confidence=study.settings.confidence)
    depends = study.purpose, study.main_settings, study.rounds, study.look
    return validation.memory.of("course", lambda: _course(Pool(validation), aims), depends)


def by_score_alone(pool: Pool, aims: Aims) -> Standing:
    """For charts that will be analysed as the earlier ones were, perhaps with the kernel."""
    settings = pool.validation.study.main_settings
    setting = Setting(pool.scores, settings, aims, Parting(cuts=_cuts(pool)), policy.KERNEL_EVEN_SHARE)
    return Standing(setting, None, np.arange(pool.charts), pool.labels, pool.awaited)


def _course(pool: Pool, aims: Aims) -> Course:
    pool.require_scores()
    study, earlier = pool.validation.study, pool.strata.parts
    verdicts = _verdict_parts(pool, earlier)
    names, groups, each = [""], None, []
    if study.goal.each:
        each = [Part(pool.dataset.as_written(study.goal.each))]
        labeled, unlabeled, _ = texts_of(pool.dataset, study.goal.each)
        names, *codes = coded_groups((labeled, unlabeled), len(labeled), len(unlabeled))
        groups = pool.ordered(np.concatenate(codes))

    def codes_by(parts: Sequence[Part]) -> tuple[Integers, ...]:
        return tuple(pool.ordered(codes_of(pool.dataset, part)[0]) for part in parts)

    others = codes_by([part for part in earlier if part not in (*verdicts, *each)])
    parting = Parting(Parting(others=codes_by(verdicts)).parts()[0], groups, others, _cuts(pool))
    look = study.look or Look(study.purpose)
    is_same_purpose = replace(look.purpose, within={}) == replace(study.purpose, within={})
    if not is_same_purpose or (look.basis and not look.basis.stands_in(_basis(pool))):
        look = Look(study.purpose)
    decided = {
        Aim(one.metric, names.index(one.group)): one.side for one in look.decided if one.group in names
    }
    standing = Standing(
        Setting(pool.scores, study.main_settings, aims, parting),
        partial(_results, as_planned(pool.validation), names),
        np.arange(pool.charts),
        pool.labels,
        pool.awaited,
        decided,
        look.charts,
    )
    if look.basis is None and decided and _is_contradicted(standing):
        look, standing = Look(study.purpose), replace(standing, decided={}, looked_at=0)
    return Course(pool, standing.looked(), names, tuple(map(str, [*verdicts, *each])), look)


def _basis(pool: Pool) -> Basis:
    study = pool.validation.study
    settings, ids = study.main_settings, np.array(pool.dataset.ids.fill_null("").to_pylist(), dtype=object)
    digest = hashlib.sha256(np.sort(pool.scores).tobytes())
    digest.update(repr([settings.confidence, settings.strata, study.inputs.choices.picked_by]).encode())
    return Basis(digest.hexdigest(), *(tuple(ids[pool.labels == label]) for label in (1, 0)))


def _is_contradicted(standing: Standing) -> bool:
    """Whether an estimate now lies on the other side of its bar. Older studies kept no better record."""
    bars, found = standing.setting.aims.goal.at_least, standing.estimates
    return any(
        aim in found and (found[aim].estimate >= bars.get(aim.metric, 0)) != (side == "above")
        for aim, side in standing.decided.items()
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


def _cuts(pool: Pool) -> tuple[float, ...]:
    return tuple(pool.validation.study.main_settings.sign * cut for cut in pool.strata.cuts)


def _verdict_parts(pool: Pool, earlier: Sequence[Part]) -> list[Part]:
    """By the first surrogate, into a few classes. Once made they are kept, even if it has since changed."""
    dataset = pool.dataset
    if not dataset.choices.surrogate:
        return []
    name = dataset.as_written(dataset.choices.surrogate[0])
    if kept := [part for part in earlier if EARLIER.sub("", part.column) == name]:
        return kept
    read = with_surrogates(replace(dataset, choices=dataset.choices.changed(surrogate=(name,))))
    values = np.concatenate([own[name] for own in read.surrogates if own])
    coded = coded_surrogates(values, pool.scores)
    if not (coded and has_column(dataset, name)):
        return []
    if coded.columns[0].numbers is None:
        commonest = pd.Series(answers_of(dataset, name)).value_counts(sort=False).sort_values(kind="stable")
        return [Part(name, f"=={key}") for key in commonest.index[:0:-1][: MOST_VERDICTS - 1]]
    numbers = values_of(dataset, name, as_numbers=True).dropna()
    cuts = np.unique(np.quantile(numbers, policy.NUMBER_CUTS, method="higher")).tolist()
    return [Part(name, f">={cut!r}") for cut in cuts if cut > numbers.min()]
