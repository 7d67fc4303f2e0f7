"""Drawing so many flagged charts and so many not, or so many in each group."""

from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.additions.picked import MOST_VALUES
from ssroc.io.dataset.rows.attributes import codes_in
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.planning.aims import require_request
from ssroc.stats.planning.cells import draw
from ssroc.stats.planning.quotas import Sides, expected_widths
from ssroc.stats.settings import require_whole
from ssroc.vocabulary import value_key
from ssroc.workflow.candidates import Pool
from ssroc.workflow.rounds import Drawn
from ssroc.workflow.validation import Validation


class Rule(NamedTuple):
    """How it parts the cohort."""

    pool: Pool
    cutoff: float
    """Higher meaning case."""
    is_flagged: Booleans
    """Of everyone in the pool."""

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
    pool, settings = Pool(validation), validation.study.main_settings
    pool.require_scores()
    everyone, cutoff = settings.sign * pool.scores, settings.sign * settings.target.value
    if settings.target.kind != "threshold":
        cutoff = everyone.max()
        if not np.isin(everyone, (everyone.min(), cutoff)).all():
            raise NoRuleError(
                f"“{pool.dataset.score_name}” is not a yes/no rule. Type the cut-off that flags a patient."
            )
    if not (is_flagged := everyone >= cutoff).any():
        raise InputError("The cut-off flags no patient. Choose one among the scores.")
    return Rule(pool, float(cutoff), is_flagged)


def draw_sides(validation: Validation, charts: Sides) -> Drawn:
    for name, count in charts._asdict().items():
        require_whole(f"number of {name} charts", count, 0)
    pool, cutoff, is_flagged = rule_of(validation)
    wanted = {f"{name} patients": count for name, count in charts._asdict().items()}
    ids = _drawn(pool, is_flagged[pool.free] * 1, wanted)
    return ids, pool.design(None if validation.data.is_all_flagged else np.array([cutoff]))


def draw_each(validation: Validation, charts: int, column: str) -> Drawn:
    """A group with fewer patients than that is drawn in full. Those with no value are a group too."""
    require_request(charts, validation.study.settings.seed)
    pool, said = Pool(validation), validation.study.inputs.choices
    rows = pool.dataset.unlabeled_rows
    codes, names, _ = codes_in(rows, column, said)
    name = rows.table.find(column) or column
    if len(names) > MOST_VALUES:
        raise InputError(
            f"“{name}” has {len(names):,} values, and the limit is {MOST_VALUES}. Band it first."
        )
    if said.picked_by and name not in said.picked_by:
        raise InputError(f"First add “{name}” to the columns that the charts so far were picked by.")
    groups = np.append(np.unique(list(map(value_key, names)), return_inverse=True)[1], len(names))[codes]
    groups = pool.ordered(np.append(np.zeros(pool.charts, np.int64), groups))[pool.free]
    left = np.bincount(groups, minlength=len(names) + 1)
    wanted = {str(group): min(charts, count) for group, count in enumerate(left.tolist())}
    return _drawn(pool, groups, wanted), pool.design(by=(name,))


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
    read = np.bincount(rule.is_flagged[: rule.pool.charts][~np.isnan(rule.pool.labels)], minlength=2)
    unlisted = validation.data.dataset.unlisted if validation.study.inputs.labeled else None
    patients = Sides(*np.add(rule.patients, unlisted or 0).tolist())
    return widths_to_expect(validation, Sides(*(read + more).tolist()), patients)


def widths_in_each(validation: Validation, charts: int) -> dict[str, float]:
    """Of a group's PPV. Empty unless every patient is flagged, since only then is its count known."""
    if not (validation.data.everyone.unlabeled_scores == 1).all():
        return {}
    return widths_to_expect(validation, Sides(0, charts), Sides(0, charts))


def _drawn(pool: Pool, groups: Integers, wanted: dict[str, int]) -> list[str]:
    """`groups` are the free patients'."""
    seed = pool.validation.study.settings.seed
    require_request(sum(wanted.values()), seed)
    for (name, count), left in zip(wanted.items(), np.bincount(groups, minlength=len(wanted)), strict=True):
        if count > left:
            raise InputError(f"Only {left:,} {name} are left to draw from. Ask for that many or fewer.")
    rng = np.random.default_rng([seed, len(groups)])
    return pool.ids_at(pool.free[draw(groups, list(wanted.values()), rng)])
