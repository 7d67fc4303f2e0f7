"""A table of counts, with PheNorm's score added."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ssroc.io.dataset.values.numbers import incomplete_rows_note, read_features
from ssroc.io.formats.table import Table
from ssroc.io.question import listed, quoted
from ssroc.stats.errors import InputError
from ssroc.stats.phenorm import PheNormResult, phenorm

SCORE = "score"


@dataclass(frozen=True, eq=False)
class Scoring:
    table: Table
    """With the score added, and notes that say how."""
    result: PheNormResult
    columns: Mapping[str, str]


def score_features(table: Table, columns: Mapping[str, str], decimal: str | None = None) -> Scoring:
    if "icd" not in columns or "utilization" not in columns:
        raise InputError("PheNorm needs both a column of ICD counts and one of utilization. Name both.")
    if existing := table.find(SCORE):
        raise InputError(f"{table.name} already has a column {quoted(existing)}. Rename or remove it first.")
    counts, complete = read_features(table, columns, decimal)
    result = phenorm(counts["icd"], utilization=counts["utilization"], nlp=counts.get("nlp"))
    scores = np.full(table.n_rows, np.nan)
    scores[complete] = result.scores
    made = f"{table.name}: Column {quoted(SCORE)} was made by PheNorm from {listed(columns.values())}."
    notes = (
        *table.notes,
        made,
        *incomplete_rows_note(table, complete),
        *(item.message for item in result.warnings),
    )
    scored = replace(
        table, data=table.data.append_column(SCORE, pa.array(scores, from_pandas=True)), notes=notes
    )
    return Scoring(scored, result, dict(columns))
