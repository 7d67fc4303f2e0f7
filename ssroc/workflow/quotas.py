"""Drawing so many flagged charts and so many not, or so many in each group."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.additions.picked import MOST_VALUES
from ssroc.io.dataset.rows.attributes import codes_in
from ssroc.io.dataset.unreviewed import Eligible
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.question import Question
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.io.reviews.worklist import WorklistDesign
from ssroc.stats.arrays import Booleans, Floats, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.planning.allocation import require_request
from ssroc.stats.planning.quotas import Sides, expected_widths
from ssroc.stats.settings import require_whole
from ssroc.vocabulary import value_key
from ssroc.workflow.rounds import Drawn, are_new, require_extendable
from ssroc.workflow.validation import Validation


class Rule(NamedTuple):
    """How it parts the cohort."""

    cut: float | None
    """Between its two sides; None if everyone is flagged."""
    patients: Sides
    """In the files, reviewed or not."""
    is_flagged: Booleans
    """Of each patient who is not reviewed."""


class NoRuleError(InputError):
    """The score has many values, and no cut-off has been typed."""


def has_patients(validation: Validation) -> bool:
    """Whether any file lists patients who could be drawn."""
    inputs = validation.study.inputs
    return bool(len(validation.data.dataset.unlabeled_scores) if inputs.labeled else inputs.cohort)


def is_rule(validation: Validation) -> bool:
    if validation.study.inputs.labeled:
        return validation.prepared.cohort.is_rule
    scores = validation.data.eligible.scores
    return scores is not None and bool(np.isin(scores, (0, 1)).all())


def rule_of(validation: Validation) -> Rule:
    """The study's yes/no rule, or its typed cut-off."""
    pool, settings = _unreviewed(validation), validation.study.main_settings
    if pool.scores is None:
        table = pool.rows.table
        problem = f"{table.name}: Choose the column that says who is flagged."
        listing = {"Take it as the list of the flagged": {"flagged_list": True}}
        raise Question(problem, "cohort_score", table.columns, remedies=listing)
    everyone = settings.sign * np.append(pool.scores, _reviewed_scores(validation))
    cutoff = settings.sign * settings.target.value
    if settings.target.kind != "threshold":
        cutoff = everyone.max()
        if not np.isin(everyone, (everyone.min(), cutoff)).all():
            raise NoRuleError(
                f"“{pool.score_name}” is not a yes/no rule. Type the cut-off that flags a patient."
            )
    is_flagged = everyone >= cutoff
    if not is_flagged.any():
        raise InputError("The cut-off flags no patient. Choose one among the scores.")
    # Halfway between two scores, so that it means the same in either direction and is no one's score.
    cut = None if is_flagged.all() else everyone[is_flagged].min() / 2 + everyone[~is_flagged].max() / 2
    patients = Sides(int((~is_flagged).sum()), int(is_flagged.sum()))
    return Rule(None if cut is None else float(settings.sign * cut), patients, is_flagged[: len(pool.scores)])


def draw_sides(validation: Validation, charts: Sides) -> Drawn:
    for name, count in charts._asdict().items():
        require_whole(f"number of {name} charts", count, 0)
    pool, rule, sign = _unreviewed(validation), rule_of(validation), validation.study.main_settings.sign
    design = _design(validation, pool)
    if rule.cut is not None and not validation.data.is_all_flagged:
        below = rule.patients[sign < 0] / sum(rule.patients)
        design = replace(design, cuts=(rule.cut,), shares=(below,), score=pool.score_name or "")
    wanted = {f"{name} patients": count for name, count in charts._asdict().items()}
    return _drawn(validation, pool, rule.is_flagged * 1, wanted), design


def draw_each(validation: Validation, charts: int, column: str) -> Drawn:
    """A group with fewer patients than that is drawn in full. Those with no value are a group too."""
    require_request(charts, validation.study.settings.seed)
    pool, said = _unreviewed(validation), validation.study.inputs.choices
    codes, names, _ = codes_in(pool.rows, column, said)
    name = pool.rows.table.find(column) or column
    if len(names) > MOST_VALUES:
        raise InputError(
            f"“{name}” has {len(names):,} values, and the limit is {MOST_VALUES}. Band it first."
        )
    if said.picked_by and name not in said.picked_by:
        raise InputError(f"First add “{name}” to the columns that the charts so far were picked by.")
    groups = np.append(np.unique(list(map(value_key, names)), return_inverse=True)[1], len(names))[codes]
    left = np.bincount(groups[are_new(validation, pool.ids)], minlength=len(names) + 1)
    wanted = {str(group): min(charts, count) for group, count in enumerate(left.tolist())}
    design = _design(validation, pool)
    return _drawn(validation, pool, groups, wanted), replace(
        design, by=tuple(dict.fromkeys([*design.by, name]))
    )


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
    read = np.subtract(rule.patients, np.bincount(rule.is_flagged, minlength=2))
    unlisted = validation.data.dataset.unlisted if validation.study.inputs.labeled else None
    patients = Sides(*np.add(rule.patients, unlisted or 0).tolist())
    return widths_to_expect(validation, Sides(*(read + more).tolist()), patients)


def widths_in_each(validation: Validation, charts: int) -> dict[str, float]:
    """Of a group's PPV. Empty unless every patient is flagged, since only then is its count known."""
    scores = _unreviewed(validation).scores
    if scores is None or not (scores == 1).all():
        return {}
    return widths_to_expect(validation, Sides(0, charts), Sides(0, charts))


def _unreviewed(validation: Validation) -> Eligible:
    if validation.study.inputs.labeled is None:
        return validation.data.eligible
    dataset = validation.data.dataset
    rows, column = dataset.unlabeled_rows, cohort_id_column(dataset)
    if not len(rows.indices):
        raise InputError("There are no unreviewed patients to draw from. Add the cohort file, with its ids.")
    ids = read_ids(rows.table, column).take(rows.indices)
    return Eligible(ids, rows, column, dataset.score_name, dataset.unlabeled_scores)


def _reviewed_scores(validation: Validation) -> Floats:
    return validation.data.dataset.labeled_scores if validation.study.inputs.labeled else np.empty(0)


def _design(validation: Validation, pool: Eligible) -> WorklistDesign:
    by = require_extendable(validation, pool.ids) if validation.study.inputs.labeled else ()
    return WorklistDesign(only=validation.study.inputs.choices.only, id_column=pool.id_column, by=by)


def _drawn(validation: Validation, pool: Eligible, groups: Integers, wanted: dict[str, int]) -> list[str]:
    """Shuffled, so that a chart's place tells its reader nothing."""
    seed = validation.study.settings.seed
    require_request(sum(wanted.values()), seed)
    order = pc.sort_indices(pool.ids).to_numpy()  # whatever the file's order
    order = order[are_new(validation, pool.ids)[order]]
    rng, rows = np.random.default_rng([seed, len(order)]), []
    for group, (name, count) in enumerate(wanted.items()):
        if count > len(members := order[groups[order] == group]):
            raise InputError(
                f"Only {len(members):,} {name} are left to draw from. Ask for that many or fewer."
            )
        rows.append(rng.choice(members, count, replace=False))
    ids: list[str] = pool.ids.take(rng.permutation(np.concatenate(rows))).cast(pa.string()).to_pylist()
    return ids
