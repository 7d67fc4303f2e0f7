"""Columns of raw counts, for PheNorm."""

from collections.abc import Mapping

import numpy as np

from ssroc.io.dataset.values.numbers import read_numbers
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed, quoted
from ssroc.io.question import Question
from ssroc.stats.arrays import Booleans, Floats
from ssroc.stats.errors import InputError
from ssroc.vocabulary import name_words

_WORDS = {
    "icd": {"icd", "phecode", "phecodes", "codes"},
    "nlp": {"nlp", "mentions", "cui"},
    "utilization": {"utilization", "utilisation", "notes", "visits", "encounters", "hu"},
}


def guess_features(table: Table) -> dict[str, str | None]:
    found = {
        role: [name for name in table.columns if name_words(name) & words] for role, words in _WORDS.items()
    }
    return {role: names[0] if len(names) == 1 else None for role, names in found.items()}


def read_features(
    table: Table, columns: Mapping[str, str], decimal: str | None = None
) -> tuple[dict[str, Floats], Booleans]:
    """Each role's counts for the rows that have them all, and which rows those are."""
    names: dict[str, str] = {}
    for role, column in columns.items():
        if (name := table.find(column)) is None or name in names.values():
            problem = (
                f"There is no column {quoted(column)}"
                if name is None
                else f"Column {quoted(name)} was chosen twice"
            )
            raise Question(
                f"{table.name}: {problem}. The columns are {listed(table.columns)}.", role, table.columns
            )
        names[role] = name
    counts = {role: read_numbers(table, name, decimal).values for role, name in names.items()}
    for role, values in counts.items():
        if (values < 0).any():
            where = table.locate(int(np.argmax(values < 0)), names[role])
            raise InputError(f"{where}: A count cannot be negative. Correct it, or leave it blank.")
    complete = np.isfinite(np.sum(list(counts.values()), axis=0))
    return {role: values[complete] for role, values in counts.items()}, complete


def incomplete_rows_note(table: Table, complete: Booleans) -> list[str]:
    rows = np.flatnonzero(~complete) + table.first_row
    if not len(rows):
        return []
    return [
        f"{table.name}: Rows with a blank count get no score: {len(rows):,}, starting at row {rows[0]}. If "
        "a blank means none, write 0."
    ]
