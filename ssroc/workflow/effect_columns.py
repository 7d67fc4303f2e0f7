"""An effect's two groups, weights and person-time, read from a study's files."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ssroc.io.dataset.additions.stratifiers import Stratifier
from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.rows.attributes import (
    amounts_of,
    chart_columns,
    codes_of_patients,
    numbers_of,
    shared_columns,
    texts_of,
)
from ssroc.io.dataset.rows.filters import ORDERINGS, Condition, split
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.effects.groups import (
    TwoGroups,
    as_amounts,
    checked,
    in_order,
    is_blank,
    of_codes,
    role_of,
    spellings,
)
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.stats.notices import Notice, notice
from ssroc.stats.numerals import counted
from ssroc.stats.numerals import listed as joined
from ssroc.vocabulary import name_key, value_key

_SIGNS = {">": ("≤", ">"), ">=": ("<", "≥"), "<": ("≥", "<"), "<=": (">", "≤")}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?")
_MOST_NUMBERS, _MOST_WORDS = 12, 50  # values that are offered one by one


def effect_columns(dataset: Dataset) -> list[str]:
    """Those that could be the exposure, a weight or person-time."""
    own = (dataset.score_name, dataset.choices.cohort_score, *dataset.choices.surrogate)
    return [name for name in (*shared_columns(dataset), *chart_columns(dataset)) if name not in own]


def condition_of(dataset: Dataset, columns: EffectColumns) -> Condition:
    """With no relation, if the text is just a column's name."""
    role, text = role_of(columns.exposure, columns.outcome), columns.named or ""
    known = effect_columns(dataset)

    def find(name: str) -> str | None:
        matches = [one for one in known if one == name] or [
            one for one in known if name_key(one) == name_key(name)
        ]
        return next(iter(matches), None)

    # A column is found whatever its punctuation, so "stage>2" must not be taken for one called stage2.
    if text not in known and (found := split(text, find)):
        return found
    if column := find(text):
        return Condition(column, "", "")
    raise InputError(f"There is no column for the {role} in {quoted(text)}. Choose one of {listed(known)}.")


def known_condition(dataset: Dataset, columns: EffectColumns) -> Condition | None:
    """None if no column is named, or it is not in these files."""
    with suppress(InputError):
        return condition_of(dataset, columns)
    return None


def few_values(dataset: Dataset, column: str) -> list[str] | None:
    """To choose the exposed among. None for many numbers, which need a cut-off; empty for many words."""
    rows = _with_column(dataset, column)
    codes, texts = codes_of_patients(rows, column)
    held = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    if np.count_nonzero(held) <= 2 * _MOST_WORDS:
        values = in_order(spellings(texts, held).values())
        if len(values) <= _MOST_NUMBERS:
            return values
    else:
        values = []
    with suppress(InputError):
        amounts_of(rows, column)
        return None
    return values


def chosen_values(condition: Condition, values: list[str]) -> list[str]:
    """Those of `few_values` that are the exposed, or the outcome."""
    if not condition.relation:
        return values[1:] if len(values) == 2 else []
    wanted = _chosen_keys(condition.value, set(map(value_key, values)))
    return [value for value in values if (value_key(value) in wanted) == (condition.relation == "=")]


def bound_of(condition: Condition) -> float | None:
    return float(condition.value) if condition.is_ordering and _NUMBER.fullmatch(condition.value) else None


def takes_amounts(dataset: Dataset, columns: EffectColumns) -> bool:
    """Whether there could be a column of weights or of person-time."""
    is_counted = dataset.unlabeled_counts is not None or dataset.unlisted is not None
    return bool(columns.exposure) and not is_counted


def read_groups(dataset: Dataset, columns: EffectColumns) -> TwoGroups:
    condition = condition_of(dataset, columns)
    groups = _by_condition(_with_column(dataset, condition.column), condition, columns)
    amounts = {}
    for name, column in {"weight": columns.weight, "person-time": columns.person_time}.items():
        if column and not takes_amounts(dataset, columns):
            raise InputError(
                f"The {name} needs a row for each patient, and the phenotype to be the outcome. Leave it out."
            )
        rows = _with_column(dataset, column or "", is_for_charts=len(groups.members) == len(dataset.labels))
        values = np.concatenate(amounts_of(rows, column)[:2]) if column else None
        amounts[name] = as_amounts(f"{name} “{column}”", values, groups)
    told = _disagreements(dataset, condition.column)
    return replace(groups, weights=amounts["weight"], person_time=amounts["person-time"], warnings=told)


def stratifier_of(dataset: Dataset, columns: EffectColumns) -> Stratifier:
    """What a list records, so that charts drawn within the two groups are weighted by them."""
    column, relation, value = condition_of(dataset, columns)
    if relation not in ORDERINGS:
        return Stratifier(column)
    return Stratifier(column, f"{'>=' if relation in ('>=', '<') else '<='}{float(value)!r}")


def _with_column(dataset: Dataset, column: str, *, is_for_charts: bool = False) -> Dataset:
    """The rows to read it from: everyone's, or the charts' alone. A row of counts is read as a patient's is.

    Where both files have it, the cohort's stands, since the charts must be grouped as everyone else is.
    """
    is_shared = dataset.as_written(column) in shared_columns(dataset) or column in shared_columns(dataset)
    others = dataset.unlabeled_rows if is_shared else dataset.labeled_rows
    dataset = replace(dataset, unlabeled_counts=None)
    if is_shared and (own := _in_the_cohort(dataset, column)):
        dataset = replace(dataset, labeled_rows=own)
    if is_shared and dataset.unlisted is None and not is_for_charts:
        return dataset
    return replace(dataset, unlabeled_rows=others.at(np.empty(0, np.int64)))


def _in_the_cohort(dataset: Dataset, column: str) -> Rows | None:
    """The charts' rows there, if they all have one and both files have the column."""
    matches, tables = (
        dataset.labeled_cohort_indices,
        (dataset.labeled_rows.table, dataset.unlabeled_rows.table),
    )
    if (
        dataset.is_one_file
        or matches is None
        or (matches < 0).any()
        or not all(one.find(column) for one in tables)
    ):
        return None
    return dataset.unlabeled_rows.at(matches)


def _disagreements(dataset: Dataset, column: str) -> tuple[Notice, ...]:
    if (theirs := _in_the_cohort(dataset, column)) is None:
        return ()
    nobody = replace(dataset, unlabeled_counts=None, unlabeled_rows=theirs.at(np.empty(0, np.int64)))
    one, other = (texts_of(rows, column).labeled for rows in (nobody, replace(nobody, labeled_rows=theirs)))
    count = sum(
        own is not None and value_key(own) != value_key(told or "")
        for own, told in zip(one, other, strict=True)
    )
    return (
        (notice("files_disagree_on_group", patients=counted(count, "reviewed patient"), column=column),)
        if count
        else ()
    )


def _chosen_keys(value: str, keys: Collection[str]) -> set[str]:
    """Values are given between bars, unless one of the column's own holds the bar."""
    return {value_key(value)} if value_key(value) in keys else set(map(value_key, value.split("|")))


def _by_condition(dataset: Dataset, condition: Condition, columns: EffectColumns) -> TwoGroups:
    (column, relation, value), role = condition, role_of(columns.exposure, columns.outcome)
    if relation in ORDERINGS:
        if bound_of(condition) is None:
            raise InputError(f"The {role} “{condition}” needs a number, written with a decimal point.")
        try:
            numbers = np.concatenate(numbers_of(dataset, column)[:2])
        except Question:  # whose words and answers are a score's
            raise InputError(
                f"For “{condition}”, the column must hold plain numbers. Blank any words and codes for "
                f"missing."
            ) from None
        members = np.where(np.isnan(numbers), -1, ORDERINGS[relation](numbers, float(value)))
        other, own = (f"{sign} {value}" for sign in _SIGNS[relation])
    else:
        codes, texts = codes_of_patients(dataset, column)
        if not relation:
            return of_codes(role, column, codes, texts, drop_blank=columns.drop_blank)
        uses = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
        held = {value_key(text): text for text in spellings(texts, uses).values()}
        wanted = _chosen_keys(value, held)
        if absent := sorted(wanted - set(held)):
            raise InputError(
                f"No patient has {listed(absent)} in column {quoted(column)}. It holds "
                f"{listed(held.values())}."
            )
        chosen, rest = (
            [text for key, text in held.items() if (key in wanted) == side] for side in (True, False)
        )
        own = joined(sorted(chosen), "or")
        other = joined(sorted(rest), "or") if len(rest) <= 2 else f"≠ {own}"
        sides = [
            -1 if is_blank(text) else int((value_key(text) in wanted) == (relation == "=")) for text in texts
        ]
        members = np.array([*sides, -1])[codes]
        other, own = (other, own) if relation == "=" else (own, other)
    if not np.isin([0, 1], members).all():
        raise InputError(f"The patients are all on one side of “{condition}”. Choose another {role}.")
    return checked(TwoGroups(role, column, (other, own), members), drop_blank=columns.drop_blank)
