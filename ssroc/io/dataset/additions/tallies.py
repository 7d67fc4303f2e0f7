"""A labeled file whose rows are tallies of charts, as a 2 by 2 table's are."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.dataset.values.numbers import as_counts, read_numbers
from ssroc.io.formats.cells import as_text
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Integers
from ssroc.stats.errors import InputError
from ssroc.vocabulary import COUNT_NAMES, name_key

_MOST_CHARTS = 1_000_000  # to unpack; the analysis has its own, lower limit
_FEWEST, _SHORT = 3, 40  # rows


def with_tallies(dataset: Dataset) -> Dataset:
    """With a chart for each that was tallied. Tallies with no label are unreviewed patients."""
    table, said = dataset.labeled_rows.table, dataset.choices
    named = [name for name in table.columns if name_key(name) in COUNT_NAMES and name != said.score]
    if not (column := said.chart_count or _guessed(dataset, named)):
        note = "{}: Each row was read as one patient; {} was not used as a count."
        return replace(dataset, notes=(*dataset.notes, *(note.format(table.name, quoted(n)) for n in named)))
    if column == NO_COLUMN:
        return dataset
    name = table.find(column)
    if name is None or name in (said.score, said.label):
        problem = f"{table.name}: Choose the column that says how many charts each row stands for."
        raise Question(problem, "chart_count", [*table.columns, NO_COLUMN])
    if said.named("id"):
        problem = f"{table.name}: A tally of charts cannot have a patient id, as in {quoted(said.id or '')}."
        raise Question(problem, "id", [NO_COLUMN])
    if dataset.lost:
        raise InputError(f"{table.name}: A tally has a label and no score. Fill that in, or remove the row.")
    counts = _counts(dataset, name)
    own = counts[dataset.labeled_rows.indices]
    if not 0 < own.sum() <= _MOST_CHARTS:
        raise InputError(
            f"{table.name}: Column {quoted(name)} adds up to {own.sum():,} charts. Check that it holds the "
            "tallies."
        )
    charts = np.repeat(np.arange(len(own)), own)
    copies = pd.DataFrame({"chart": charts, "copy": np.arange(len(charts))})
    verdicts = dataset.verdicts.merge(copies).drop(columns="chart").rename(columns={"copy": "chart"})
    has_others = dataset.is_one_file and len(dataset.unlabeled_scores)
    return replace(
        dataset,
        labeled_scores=dataset.labeled_scores[charts],
        labels=dataset.labels[charts],
        labeled_rows=dataset.labeled_rows.at(dataset.labeled_rows.indices[charts]),
        verdicts=verdicts,
        ids=dataset.ids.take(charts),
        cohort_scores=dataset.cohort_scores[charts],
        unlabeled_counts=counts[dataset.unlabeled_rows.indices] if has_others else dataset.unlabeled_counts,
        choices=replace(said, chart_count=name),
        notes=(
            *dataset.notes,
            f"{table.name}: Each row stands for the number of charts in column {quoted(name)}, "
            f"{len(charts):,} in all.",
        ),
    )


def _counts(dataset: Dataset, name: str) -> Integers:
    table = dataset.labeled_rows.table
    is_used = np.zeros(table.n_rows, dtype=np.bool_)
    for rows in (dataset.labeled_rows, *([dataset.unlabeled_rows] if dataset.is_one_file else [])):
        is_used[rows.indices] = True
    values = read_numbers(table, name, dataset.choices.decimal).values
    return as_counts(table, name, np.where(is_used, values, 0))


def _guessed(dataset: Dataset, named: list[str]) -> str | None:
    """Under another name, whole numbers are asked about if nothing else tells the rows apart."""
    if found := next((name for name in named if _is_tally(dataset, name)), None):
        return found
    table, said = dataset.labeled_rows.table, dataset.choices
    cells = pd.DataFrame({"score": dataset.labeled_scores, "label": dataset.labels})
    if said.named("id") or not _FEWEST <= len(cells) <= _SHORT or cells.duplicated().any():
        return None
    whole = [one for one in evidence_of(table).values() if one.is_whole and one.span[1] > len(cells)]
    others = [
        one.name for one in whole if one.name not in (said.score, said.label) and not one.describes_patient
    ]
    if others and cells["score"].duplicated(keep=False).mean() >= 1 / 2:
        raise _question(table, others)
    return None


def _question(table: Table, names: list[str]) -> Question:
    problem = f"{table.name}: Each row could be one chart, or {listed(names)} could say how many."
    return Question(problem, "chart_count", [*names, NO_COLUMN])


def _is_tally(dataset: Dataset, name: str) -> bool:
    """Patients' scores repeat with the same label, and a tally's never do."""
    rows, scores = dataset.labeled_rows, pd.Series(dataset.labeled_scores)
    if dataset.choices.named("id") or scores.duplicated(keep=False).mean() < 1 / 2:
        return False
    with suppress(InputError):
        if (_counts(dataset, name)[rows.indices] <= 1).all():
            return False
        if not pd.DataFrame({"score": scores, "label": dataset.labels}).duplicated().any():
            return True
    others = {own: as_text(rows.table.column(own)) for own in rows.table.columns if own != name}
    if len(scores) > _SHORT or pa.table(others).take(rows.indices).to_pandas().duplicated().any():
        return False
    raise _question(rows.table, [name])
