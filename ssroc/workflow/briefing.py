"""What a chart's reader is shown beside its id: the case definition, and columns that cannot unblind them."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import FEATURES
from ssroc.io.dataset.roles.evidence import Evidence, evidence_of
from ssroc.io.dataset.rows.attributes import shared_columns
from ssroc.io.dataset.values.ids import read_ids
from ssroc.io.formats.table import as_text
from ssroc.io.question import listed, quoted
from ssroc.io.reviews.merging import cohort_id_column
from ssroc.io.reviews.worklist import Briefing
from ssroc.stats.arrays import Floats, thinned
from ssroc.stats.errors import InputError
from ssroc.workflow.validation import Validation

MOST_COLUMNS = 5
_TELLING_WORDS = (
    vocabulary.MACHINE_WORDS
    | vocabulary.FLAG_WORDS
    | vocabulary.ALGORITHM_WORDS
    | vocabulary.CONFIDENCE_WORDS
)
_ROWS, _BANDS, _MOST_LOOKED_AT = 4000, 10, 200
_TELLING = 0.5  # of the variance of the score's ranks, or of a flag; to explain so much is to give it away
_TAILS = (0.003, 0.006, 0.012, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5)  # the shares that a cut-off might flag


def columns_for_readers(validation: Validation) -> list[str]:
    """The cohort's, less any that is a score, a flag or a machine label, or looks like one."""
    data, study = validation.data, validation.study
    with suppress(InputError):  # the page says what is wrong with the files
        harmless = data.remembered("columns for readers", lambda: _harmless(data.everyone))
        return [name for name in harmless if name not in study.scores.others]
    return []


def as_shown(validation: Validation, names: Sequence[str]) -> tuple[str, ...]:
    """These columns as the cohort writes them. Raises InputError for one that readers may not see."""
    allowed, table = columns_for_readers(validation), validation.data.everyone.unlabeled_rows.table
    found = tuple(dict.fromkeys(table.find(name) or name for name in names))
    if refused := [name for name in found if name not in allowed]:
        others = (
            f"Choose among {listed(allowed)}." if allowed else "The cohort has no column that they may see."
        )
        raise InputError(
            f"Readers cannot be shown {quoted(refused[0])}: it is not in the cohort, or it could give away a "
            f"score, a flag or a machine label. {others}"
        )
    if len(found) > MOST_COLUMNS:
        raise InputError(f"Readers can be shown at most {MOST_COLUMNS} columns. Choose fewer.")
    return found


def briefing_for(validation: Validation, ids: Sequence[str]) -> Briefing:
    """A chosen column that has since become a score or a machine label is left out."""
    team = validation.study.team
    allowed = columns_for_readers(validation) if team.columns else []
    if not (names := [name for name in team.columns if name in allowed]):
        return Briefing(team.definition.strip())
    dataset = validation.data.everyone
    table = dataset.unlabeled_rows.table
    everyone = read_ids(table, cohort_id_column(dataset)).cast(pa.string())
    # Only the few wanted ids are hashed, and a patient with several rows is shown by the first.
    rows = np.flatnonzero(pc.is_in(everyone, pa.array(ids, pa.string())).to_numpy())[::-1]
    own = everyone.take(rows).to_pylist()
    cells = {name: as_text(table.column(name).take(rows)).fill_null("").to_pylist() for name in names}
    return Briefing(
        team.definition.strip(), {name: dict(zip(own, cells[name], strict=True)) for name in names}
    )


def _harmless(dataset: Dataset) -> list[str]:
    said, rows = dataset.choices, dataset.unlabeled_rows
    roles = (
        *said.surrogate,
        *said.reviewer,
        said.predicted_class,
        said.shown,
        said.chances_column,
        *map(said.named, FEATURES),
    )
    taken = {
        dataset.score_name,
        said.cohort_score,
        *(rows.table.find(one.partition("=")[0]) for one in roles if one),
    }
    places = (
        thinned(len(dataset.unlabeled_scores), _ROWS)
        if len(dataset.unlabeled_scores)
        else np.empty(0, np.int64)
    )
    secrets, evidence = _ranks_and_flags(dataset.unlabeled_scores[places]), evidence_of(rows.table)
    return [
        name
        for name in shared_columns(dataset)[:_MOST_LOOKED_AT]
        if name not in taken and name in evidence and not _looks_like_a_result(evidence[name])
        if _explained(secrets, as_text(rows.table.column(name).take(rows.indices[places])).to_pandas())
        < _TELLING
    ]


def _looks_like_a_result(column: Evidence) -> bool:
    is_named = column.is_named_score or column.is_named_label or column.words & _TELLING_WORDS
    holds_one = column.is_yes_or_no or column.is_answers or column.is_graded or column.is_shares
    return bool((is_named or holds_one) and not column.is_dates)


def _ranks_and_flags(scores: Floats) -> pd.DataFrame:
    """The cut-off may yet be chosen or moved, so a column must not give away the flag at any."""
    ranks = pd.Series(scores).rank(pct=True)
    flags = [ranks > edge for tail in _TAILS if tail * len(ranks) >= _BANDS for edge in (tail, 1 - tail)]
    return pd.DataFrame(np.column_stack([ranks, *flags]))


def _explained(secrets: pd.DataFrame, cells: pd.Series) -> float:
    """The most of any one's variance that lies between the column's values, or bands of its numbers."""
    numbers = pd.to_numeric(cells, errors="coerce")
    if numbers.nunique() > _BANDS:
        cells = pd.qcut(numbers.rank(), _BANDS, labels=False, duplicates="drop")
    # Values that seldom repeat would seem to explain anything. Whether there is one may still tell.
    groups = cells if cells.nunique() <= len(cells) / _BANDS else cells.fillna("") == ""
    means = secrets.groupby(groups, dropna=False).transform("mean")
    return float((means.var() / secrets.var()).fillna(0).max())
