"""Where a new file belongs, and what becomes of the answers when a file is removed or replaced.

An answer holds for the files that it was given for. A removed file takes its answers with it. Another file
gets them only if the user says that it is the same study, corrected.
"""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from ssroc.io.dataset.additions.stratifiers import stratifiers_of
from ssroc.io.dataset.choices import MEANINGS, TOTALS, Choices
from ssroc.io.dataset.roles.candidates import could_be_score, holds_reviews, may_hold_reviews
from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.formats.table import Table
from ssroc.io.question import SwappedError
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE, is_worklist
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_file
from ssroc.workflow.study import ROLES, Details, Inputs, Reporting, Role, Study
from ssroc.workflow.validation import Validation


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
        shown=None,
        reviewer=(),
        read_by=None,
    )
    return replace(inputs, labeled=inputs.cohort, cohort=inputs.labeled, choices=choices)


# The Data page shows these beside the file's own values, and they lapse with their columns.
_IN_PLAIN_VIEW = (
    *("score", "label", "id", "cohort_score", "cohort_id", "chart_count", "count"),
    *("sheet", "cohort_sheet", "encoding", "cohort_encoding"),
)
_ABOUT_THE_LABELED_FILE = (
    *("score", "label", "id", "chart_count", "sheet", "reviewed", "reviewer", "read_by", "adjudicator"),
    *(
        "majority",
        "probability",
        "shown",
        "picked_at_random",
        "flagged_only",
        "reviewed_in_cohort",
        "restore_ids",
    ),
    *MEANINGS,
    *TOTALS,
)


def has_answers(study: Study) -> bool:
    """Whether anything has been said or done that might not hold for other data."""
    inputs = study.inputs
    said = Inputs(choices=_without(inputs.choices, _IN_PLAIN_VIEW), worklists=inputs.worklists)
    return replace(study, inputs=said, score_name=None) != study.afresh()


def takes_a_place(earlier: Study, shown: Inputs, given: Inputs) -> bool:
    """Whether `given`, which is `shown` with a new file, has it in place of one that `earlier` was about."""
    if earlier.rounds:  # other data may use the same ids, and would mix with these patients' verdicts
        return True
    held = list(filter(None, map(earlier.inputs.file, ROLES)))
    if not shown.files:
        return bool(held)
    places = [role for role in ROLES if (file := given.file(role)) and file not in shown.files]
    return any(earlier.inputs.file(role) in held for role in places)


def with_lists_kept(old: Data, new: Data) -> Data:
    """A list that served as the labeled file stays beside a new one, unless that has the same charts."""
    first, table = old.inputs.labeled, old.tables.get("labeled")
    if not (first and table and is_worklist(table)) or first in new.inputs.files or not new.inputs.labeled:
        return new
    said, now = old.verdicts_by_id, new.verdicts_by_id
    is_copied = said["id"][said["source"] == 0].isin(now["id"][now["source"] == 0]).any()
    if is_copied and first.name != READ_IN_THE_PAGE:
        return new
    return Data(replace(new.inputs, worklists=(first, *new.inputs.worklists)), new)


def without_file(validation: Validation, data: Data, role: Role) -> tuple[Validation, Data]:
    """The study less its answers about this file, and the files that are left. `data` is as last changed."""
    study, left = validation.study, with_file(data, role, None)
    inputs = left.inputs
    if not (inputs.files or study.rounds):
        planned = Study(team=study.team, details=study.details, protocol=study.protocol)
        return (
            empty := Validation(planned if study.protocol and not data.inputs.labeled else Study())
        ), empty.data
    if role == "cohort":
        return validation, left
    choices, settled = _without(inputs.choices, _ABOUT_THE_LABELED_FILE), data.settled
    if inputs.cohort:  # its columns may have been known only by the labeled file's
        choices = replace(
            choices, cohort_score=settled.named("cohort_score"), cohort_id=settled.named("cohort_id")
        )
    if not (study.rounds or inputs.labeled):  # otherwise lists were drawn within these strata
        choices, inputs = replace(choices, picked_by=()), replace(inputs, earlier=None)
        study = replace(
            study.with_options(strata=(), restrict=False), details=replace(study.details, selection="")
        )
    left = Data(replace(inputs, choices=choices), left)
    return Validation(
        replace(study, inputs=left.inputs, is_taken_as_random=False, group_totals=()), left
    ), left


@dataclass(frozen=True, eq=False)
class Removal:
    """A study as it was before a file was removed, so that a corrected file can have its answers."""

    before: Validation
    after: Study

    def undone(self, now: Study) -> Validation:
        """With its files back, and with whatever has been said since."""
        before = self.before
        study: Study = _merged(self.after, now, before.study)
        inputs = replace(before.study.inputs, choices=study.inputs.choices)
        return Validation(replace(study, inputs=inputs), Data(inputs, before.data))


def refilled(undone: Data, given: Inputs) -> Data:
    """`undone` with each file that `given` has in its place. One that is still missing stays."""
    for role in ROLES:
        if (file := given.file(role)) and all(file.content != one.content for one in undone.inputs.files):
            undone = with_file(undone, role, file)
    lists = [file for file in given.worklists if file not in undone.inputs.files]
    return Data(replace(undone.inputs, worklists=(*undone.inputs.worklists, *lists)), undone)


def names_its_score(validation: Validation) -> bool:
    """Whether the user has said that the charts were sampled by the column that is now the score."""
    study, said = validation.study, validation.study.inputs.choices
    columns = [part.column for part in stratifiers_of(said.picked_by)]
    return validation.data.is_ready and bool(study.settings.strata or validation.score_name in columns)


def without_picking_by_score(validation: Validation) -> Validation:
    study, name = validation.study, validation.score_name
    rest = tuple(str(part) for part in stratifiers_of(study.inputs.choices.picked_by) if part.column != name)
    inputs = study.inputs.with_choices(picked_by=rest, **dict.fromkeys(TOTALS))
    return Validation(replace(study.with_options(strata=()), inputs=inputs), Data(inputs, validation.data))


def _without(choices: Choices, names: tuple[str, ...]) -> Choices:
    return replace(choices, **{name: getattr(Choices, name) for name in names})


def _merged(base: Any, new: Any, old: Any) -> Any:
    """`old`, with each field in which `new` departs from `base`."""
    if new == base:
        return old
    if not isinstance(base, Study | Inputs | Choices | Settings | Details | Reporting):
        return new
    own = {
        item.name: _merged(*(getattr(one, item.name) for one in (base, new, old))) for item in fields(base)
    }
    with suppress(InputError):  # such as a bandwidth from before, with the spline from since
        return replace(old, **own)
    return new
