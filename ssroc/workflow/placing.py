"""Which of a study's two places a file belongs in, whichever it was given for."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.dataset.roles.label import holds_reviews, may_hold_reviews
from ssroc.io.dataset.roles.score import could_be_score
from ssroc.io.formats.table import Table
from ssroc.io.question import SwappedError
from ssroc.io.reviews.worklist import is_worklist
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_file
from ssroc.workflow.study import ROLES, Inputs, Role


class Placed(NamedTuple):
    data: Data
    note: str = ""
    """Empty unless a file went elsewhere than it was given."""


def is_further_round(data: Data, given: Data, role: Role, *, has_drawn: bool) -> bool:
    """Whether the file that `given` has in this place is a worklist to add to `data`, replacing nothing."""
    if (file := given.inputs.file(role)) and (
        has_drawn or data.is_ready or (role == "cohort" and not may_be_cohort(data))
    ):
        with suppress(InputError):
            return is_worklist(given.worklist(file))
    return False


def placed(data: Data, given: Data, role: Role) -> Placed:
    """`given` is `data` with a new file in this place."""
    file, (labeled, cohort) = given.inputs.file(role), map(given.tables.get, ROLES)
    assert file is not None
    has_no_labels = labeled is not None and not given.has_charts and not may_hold_reviews(labeled)
    if labeled and cohort:
        if isinstance(given.problem, SwappedError) or (has_no_labels and may_hold_reviews(cohort)):
            other = Data(swapped(given.inputs), given)
            if not isinstance(other.problem, SwappedError):
                return Placed(other, f"The reviews are in {cohort.name}, so the two files changed places.")
    elif role == "labeled" and has_no_labels and given.inputs.cohort is None:
        return Placed(with_file(data, "cohort", file), f"{file.name} has no labels, so it is the cohort.")
    elif role == "cohort" and cohort and given.inputs.labeled is None and _is_review(cohort):
        return Placed(with_file(data, "labeled", file), f"{file.name} has labels, so it is the labeled file.")
    return Placed(given)


def _is_review(table: Table) -> bool:
    """A cohort may have a model's label beside its score, but then for everyone."""
    columns = evidence_of(table).values()
    is_partial = any(one.is_named_label and one.filled < 0.9 for one in columns)
    has_score = any(could_be_score(one) and not one.is_named_label for one in columns)
    return holds_reviews(table) and (is_partial or not has_score)


def may_be_cohort(data: Data) -> bool:
    """Of a labeled file that stands alone and cannot be analysed."""
    table, said = data.tables.get("labeled"), data.inputs.choices
    if table is None or data.inputs.cohort or data.is_ready:
        return False
    return not (said.reviewer or said.flagged_only or said.label or holds_reviews(table))


def swapped(inputs: Inputs) -> Inputs:
    """The labeled file as the cohort, and any cohort file as the labeled one."""
    pairs = [(name, f"cohort_{name}") for name in ("score", "id", "sheet", "encoding")]
    said = {name: getattr(inputs.choices, name) for pair in pairs for name in pair}
    moved = {new: said[old] for pair in pairs for new, old in (pair, pair[::-1])}
    if inputs.cohort is None:  # whichever way it was named, it is about this file
        moved = {theirs: said[theirs] or said[own] for own, theirs in pairs} | {own: None for own, _ in pairs}
    choices = inputs.choices.changed(
        **moved,
        label=None,
        count=None,
        probability=None,
        reviewed=None,
        predicted_class=None,
        reviewer=(),
        read_by=None,
    )
    return replace(inputs, labeled=inputs.cohort, cohort=inputs.labeled, choices=choices)
