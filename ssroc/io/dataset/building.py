"""One or two tables, and the user's choices, to a data set whose verdicts are yet to be resolved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ssroc.io.dataset.additions.tallies import with_tallies
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.roles.decision import Roles, decide_roles
from ssroc.io.dataset.roles.sense import sensible
from ssroc.io.dataset.rows.attributes import probabilities_of
from ssroc.io.dataset.rows.patients import read_patients
from ssroc.io.dataset.rows.verdicts import may_repeat, read_verdicts, with_names_told_apart
from ssroc.io.dataset.stages import STAGES, Join
from ssroc.io.dataset.values.scores import read_scores
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed
from ssroc.io.question import Question, SwappedError, ask_together
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice

FEW = 0.03  # of the reviewed charts


def build_dataset(labeled: Table, cohort: Table | None = None, choices: Choices | None = None) -> Dataset:
    """Raises Question where the user must choose, and InputError where a file must be corrected."""
    given = with_names_told_apart(labeled, choices or Choices())
    roles = decide_roles(labeled, cohort, given)
    try:
        ask_together(roles.questions)
        return sensible(with_tallies(_build(labeled, cohort, roles)), given)
    except SwappedError:
        raise
    except Question as question:
        ask_together([question], _independent_steps(labeled, cohort, roles.choices))
        raise


def _independent_steps(
    labeled: Table, cohort: Table | None, choices: Choices
) -> Iterator[Callable[[], object]]:
    """Each can be tried once its own column is known, whatever else is still open."""
    if choices.named("label") or choices.reviewer:
        yield lambda: read_verdicts(labeled, choices, cohort)
    for table, prefix in ((labeled, ""), (cohort, "cohort_")):
        if table and (score := choices.named(f"{prefix}score")):
            yield partial(read_scores, table, score, choices)
        # Whether the labeled file's ids may repeat turns on how its verdicts are laid out.
        if table and (id := choices.named(f"{prefix}id")) and (prefix or not may_repeat(table, choices)):
            yield partial(read_patients, table, NO_COLUMN, id, None, choices, f"{prefix}id")


def _build(labeled: Table, cohort: Table | None, roles: Roles) -> Dataset:
    labeled, labels, verdicts, choices = read_verdicts(labeled, roles.choices, cohort)
    if verdicts.empty:
        raise InputError(
            f"{labeled.name}: No row has a label in column "
            f"{listed(choices.reviewer or [_name(choices.label)])}. Fill in the results of chart review, or "
            "choose another column."
        )
    choices = replace(
        choices,
        case=labels.values_of("case"),
        control=labels.values_of("control"),
        leave_out=labels.values_of("left out"),
    )
    others = None
    if cohort is not None:
        others = read_patients(
            cohort, _name(choices.cohort_score), _name(choices.cohort_id), None, choices, "cohort_id"
        )
    reviewed = read_patients(labeled, _name(choices.score), _name(choices.id), labels, choices)
    join = Join(reviewed, others or reviewed, labels, choices, [*roles.notes, *labels.notes])
    for stage in STAGES:
        stage(join)
    verdicts = verdicts.assign(
        reviewer=verdicts["reviewer"].replace("", labeled.name), round=verdicts["round"].clip(1), source=0
    )
    return join.dataset(verdicts)


def with_probabilities(dataset: Dataset) -> Dataset:
    column = dataset.choices.named("probability")
    return replace(dataset, probabilities=probabilities_of(dataset, column)) if column else dataset


def with_losses_told(dataset: Dataset) -> Dataset:
    """Losing more than a few reviewed charts can bias any result, so it is said beside every one."""
    lost = sum(dataset.lost.values())
    if lost <= FEW * (lost + len(dataset.labels)):
        return dataset
    reasons = "; ".join(
        f"{what.removeprefix('Reviewed, but ').lower()}: {count:,}" for what, count in dataset.lost.items()
    )
    warning = notice("charts_left_out", lost=lost, reviewed=lost + len(dataset.labels), reasons=reasons)
    return replace(dataset, warnings=(warning, *dataset.warnings))


def _name(column: str | None) -> str:
    return column or NO_COLUMN
