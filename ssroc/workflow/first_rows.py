"""How each file was read: which columns were used, and what became of its first rows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.values.scores import answers_column
from ssroc.io.formats.table import ROWS_SHOWN, Table
from ssroc.io.question import Question, quoted
from ssroc.io.reviews.worklist import describes_itself
from ssroc.workflow.data import Data

_MOST_COLUMNS, _MOST_ROWS = 4, 9


class Row(NamedTuple):
    number: int
    read_as: str
    """Empty while a question is open."""
    is_used: bool
    cells: tuple[str, ...]


class FirstRows(NamedTuple):
    """Those at the top, and then the first of each other fate."""

    file: str
    roles: dict[str, str]
    """Of each column that is shown, those in use first; empty for the others."""
    hidden_columns: int
    rows: list[Row]
    counts: dict[str, int]
    """Of the cases, controls and unreviewed that this file gave."""


def first_rows(data: Data) -> list[FirstRows]:
    """Not of a worklist, lest one reader see another's verdicts; nor of a typed table, which has no rows."""
    dataset, choices, problem = data.dataset if data.is_ready else None, data.settled, data.problem
    asked = " ".join([str(problem), *map(quoted, problem.options)]) if isinstance(problem, Question) else ""
    return [
        _first_rows(table, choices, dataset, asked, is_cohort=role == "cohort")
        for role, table in data.tables.items()
        if not (describes_itself(table) or (role == "labeled" and data.inputs.is_typed))
    ]


def columns_used(dataset: Dataset) -> list[tuple[str, dict[str, str]]]:
    """Each file's name, and the role of each column of it that is in use."""
    tables = [dataset.labeled_rows.table, *([] if dataset.is_one_file else [dataset.unlabeled_rows.table])]
    return [(table.name, _roles(table, dataset.choices, is_cohort=at > 0)) for at, table in enumerate(tables)]


def _roles(table: Table, choices: Choices, *, is_cohort: bool) -> dict[str, str]:
    said: dict[str, Iterable[str | None]] = {
        "patient id": [choices.named("cohort_id" if is_cohort else "id")],
        "score": [choices.named("cohort_score" if is_cohort else "score")],
        "count": [choices.named("count" if is_cohort else "chart_count")],
        "model’s answer": [choices.named("predicted_class")],
        "surrogate": choices.surrogate,
        "for PheNorm": map(choices.named, ("icd", "nlp", "utilization")),
    }
    if not is_cohort:
        said |= {
            "label": [choices.named("label"), *choices.reviewer],
            "reviewer": [choices.named("read_by")],
            "answer shown": [choices.named("shown")],
            "mark of review": [choices.named("reviewed")],
            "sampling probability" if choices.probability == choices.chances_column else "weight": [
                choices.chances_column
            ],
        }
    roles: dict[str | None, str] = {}
    for role, names in said.items():
        for name in filter(None, names):
            roles.setdefault(answers_column(table, name), role)
    return {name: roles[name] for name in table.columns if name in roles}


def _first_rows(
    table: Table, choices: Choices, dataset: Dataset | None, asked: str, *, is_cohort: bool
) -> FirstRows:
    """A column that is named in what is `asked` is shown before the other unused ones."""
    roles = _roles(table, choices, is_cohort=is_cohort)
    others = sorted(
        (name for name in table.columns if name not in roles), key=lambda name: quoted(name) not in asked
    )
    others = others[: max(_MOST_COLUMNS - len(roles), 1 + bool(asked))]
    shown = roles | dict.fromkeys(others, "")
    fates, counts = _fates(table, dataset, is_cohort) if dataset else {}, dict[str, int]()
    firsts = {fate: row for row, fate in sorted(fates.items(), reverse=True)}
    rows = [
        Row(table.first_row + row, *fates.get(row, ("", True)), _cells(table, row, list(shown)))
        for row in sorted({*range(min(ROWS_SHOWN, table.n_rows)), *firsts.values()})[:_MOST_ROWS]
    ]
    if dataset and not is_cohort:
        counts |= {"case": int(dataset.labels.sum()), "control": int((~dataset.labels).sum())}
    if dataset and (is_cohort or dataset.is_one_file):
        listed = int(np.sum(dataset.unlabeled_rows.indices < table.n_rows))
        is_partial = choices.has_zeros_to_add or dataset.unlisted
        counts["unreviewed"] = listed if is_partial else dataset.unreviewed_count
    return FirstRows(table.name, shown, len(table.columns) - len(shown), rows, counts)


def _cells(table: Table, row: int, names: list[str]) -> tuple[str, ...]:
    """A code comes with its value label."""
    cells = table.cells_at(row, names)
    meanings = (table.value_labels.get(name, {}).get(cell) for name, cell in zip(names, cells, strict=True))
    return tuple(f"{cell} = {word}" if word else cell for cell, word in zip(cells, meanings, strict=True))


def _fates(table: Table, dataset: Dataset, is_cohort: bool) -> dict[int, tuple[str, bool]]:
    """Of each kind's first rows: what it was read as, and whether it was used."""
    fates = {
        row: (group.what, group.used)
        for group in dataset.files[is_cohort].groups
        for number in group.first_rows
        if 0 <= (row := number - table.first_row) < table.n_rows
    }
    if not is_cohort:  # beside a worklist, the cohort must not give away a verdict
        rows = dataset.labeled_rows.indices
        for words, side in (("Case", dataset.labels), ("Control", ~dataset.labels)):
            fates |= dict.fromkeys(np.unique(rows[side[: len(rows)]])[:ROWS_SHOWN].tolist(), (words, True))
    unreviewed = dataset.unlabeled_rows
    if is_cohort or dataset.is_one_file:
        own = unreviewed.indices[:ROWS_SHOWN]
        fates |= dict.fromkeys(own[own < table.n_rows].tolist(), ("Unreviewed", True))
    return fates
