"""Who said what of which row, however a file lays that out. Nothing is resolved here.

Verdicts are a frame with a row for each: `row` in the file, or once placed its `chart`; `reviewer`, which is
empty if the file does not say; `round`, 0 likewise; a label `code`; and `is_final`.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.dataset.choices import NO_COLUMN, Choices
from ssroc.io.dataset.values.ids import Repeats, read_ids
from ssroc.io.dataset.values.labels import CASE, CONTROL, NOT_REVIEWED, Labels, read_labels
from ssroc.io.formats.table import Column, Table, as_mask, as_text, is_text_column, present_text
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.numerals import counted
from ssroc.vocabulary import name_key, name_words, value_key

ROUND = "round"
ENTRY_SUFFIX = r"--(\d)$"  # REDCap's double data entry names a record's two copies ID--1 and ID--2
_ANSWERS = vocabulary.YES | vocabulary.NO | vocabulary.UNSURE | vocabulary.UNAVAILABLE


class FileVerdicts(NamedTuple):
    table: Table
    """With its ids as the cohort has them."""
    labels: Labels
    verdicts: pd.DataFrame
    choices: Choices


def numbered_reviewer(number: object) -> str:
    return f"Reviewer {number}"


def with_names_told_apart(table: Table, choices: Choices) -> Choices:
    """A lone column called “reviewer” that holds no verdicts must hold names."""
    if len(choices.reviewer) != 1 or name_key(choices.reviewer[0]) not in vocabulary.READER_NAMES:
        return choices
    column = table.find(choices.reviewer[0])
    values = pc.unique(present_text(table.column(column)).drop_null()).to_pylist() if column else []
    return (
        choices if set(map(value_key, values)) <= _ANSWERS else replace(choices, reviewer=(), read_by=column)
    )


def read_verdicts(table: Table, choices: Choices, cohort: Table | None = None) -> FileVerdicts:
    return _by_column(table, choices) if choices.reviewer else _by_row(table, choices, cohort)


def may_repeat(table: Table, choices: Choices) -> bool:
    return bool(
        choices.reviewer
        or choices.named("read_by")
        or (choices.read_by is None and _guess_names(table, choices))
    )


def _by_column(table: Table, choices: Choices) -> FileVerdicts:
    """The columns are read as one, so that they share a coding and any question is asked once."""
    if absent := [name for name in choices.reviewer if not table.find(name)]:
        rest = tuple(name for name in choices.reviewer if name not in absent)
        raise Question(
            f"{table.name}: There is no reviewer’s column {listed(absent)}. Choose from "
            f"{listed(table.columns)}.",
            "reviewer",
            remedies={"Do without it": {"reviewer": rest}},
        )
    reviewers = list(dict.fromkeys(table.find(name) or name for name in choices.reviewer))
    names = [*reviewers, *filter(None, [choices.named("label")])]
    cells = pa.chunked_array(
        [chunk for name in names for chunk in as_text(table.usable(name)).chunks], pa.string()
    )
    joint, meanings = ", ".join(names), table.value_labels.get(names[0], {})
    stacked = read_labels(
        replace(table, data=pa.table({joint: cells}), value_labels={joint: meanings}), joint, choices
    )
    codes = stacked.codes.reshape(len(names), table.n_rows)
    any_given = np.where((codes != NOT_REVIEWED).any(axis=0), CONTROL, NOT_REVIEWED).astype(np.int8)
    labels = replace(stacked, codes=any_given, by_reviewer=True)
    labels = without_unopened(table, labels, choices)
    column, row = np.nonzero((codes != NOT_REVIEWED) & labels.is_given)
    verdicts = pd.DataFrame(
        {
            "row": row,
            "reviewer": np.array(names, dtype=object)[column],
            "round": _rounds(table, row),
            "code": codes[column, row],
            "is_final": column >= len(reviewers),
        }
    )
    return FileVerdicts(table, labels, verdicts, choices)


def _by_row(table: Table, choices: Choices, cohort: Table | None) -> FileVerdicts:
    labels = without_unopened(table, read_labels(table, choices.label or NO_COLUMN, choices), choices)
    rows, notes = np.flatnonzero(labels.is_given), []
    who, is_final = np.full(len(rows), "", dtype=object), np.zeros(len(rows), dtype=np.bool_)
    if choices.read_by is None and (column := _guess_names(table, choices)):
        choices = replace(choices, read_by=column)
        notes.append(f"Each row was read as the verdict of the reviewer named in column {quoted(column)}.")
    if choices.named("read_by"):
        everyone = _names(table, choices)
        who = everyone[rows]
        is_final = np.isin(who, [name for name in set(who) if _is_adjudicator(name, choices)])
        if choices.adjudicator and value_key(choices.adjudicator) not in map(value_key, set(everyone)):
            problem = f"{table.name}: No row names {quoted(choices.adjudicator)}. Choose whose is final."
            raise Question(problem, "adjudicator", sorted(set(everyone) - {""}))
    if is_double := _is_double_entry(table, choices, cohort):
        id = choices.id or NO_COLUMN
        written = as_text(table.column(id))
        bare = pc.replace_substring_regex(written, ENTRY_SUFFIX, "")
        entry = pd.Series(written.take(rows).to_pylist(), dtype="str").str.extract(ENTRY_SUFFIX)[0]
        has_copies = pc.is_in(bare.take(rows), pc.unique(bare.filter(pc.not_equal(bare, written))))
        who = np.where(entry.notna(), entry.map(numbered_reviewer), who)
        is_final = is_final | (entry.isna().to_numpy() & has_copies.to_numpy())
        table = table.with_column(id, bare)
        notes.append("Records ending in --1 and --2 were read as two reviewers’, and a merged one as final.")
    labels = replace(
        labels,
        notes=(*labels.notes, *(f"{table.name}: {note}" for note in notes)),
        by_reviewer=is_double or bool(choices.named("read_by")),
    )
    rounds = _rounds(table, rows) if labels.by_reviewer else 0
    verdicts = pd.DataFrame(
        {"row": rows, "reviewer": who, "round": rounds, "code": labels.codes[rows], "is_final": is_final}
    )
    return FileVerdicts(table, labels, verdicts, choices)


def _guess_names(table: Table, choices: Choices) -> str | None:
    """Only where ids repeat, and nothing has been said of that."""
    named = [
        name for name in table.columns if name_key(name) in vocabulary.READER_NAMES and name != choices.label
    ]
    named = [name for name in named if name not in choices.surrogate]
    if len(named) != 1 or choices.repeated_ids or not (id := choices.named("id")):
        return None
    return named[0] if len(Repeats.of(read_ids(table, id)).rows) else None


def _names(table: Table, choices: Choices) -> np.ndarray:
    if (column := table.find(choices.read_by or "")) is None:
        problem = (
            f"{table.name}: There is no column {quoted(choices.read_by or '')} of reviewers. Choose another."
        )
        raise Question(problem, "read_by", [*table.columns, NO_COLUMN])
    spelt: dict[str, str] = {}
    cells = present_text(table.usable(column)).fill_null("")
    spellings = pc.unique(cells)
    names = [spelt.setdefault(value_key(name), name) for name in spellings.to_pylist()]
    return np.asarray(np.array(names, dtype=object)[pc.index_in(cells, spellings).to_numpy()])


def _is_adjudicator(name: str, choices: Choices) -> bool:
    is_named = choices.adjudicator is not None and value_key(name) == value_key(choices.adjudicator)
    return is_named or bool(name_words(name) & vocabulary.FINAL_WORDS)


def _is_double_entry(table: Table, choices: Choices, cohort: Table | None) -> bool:
    """Not if the cohort's own ids end that way."""

    def has_suffix(ids: Column) -> bool:
        is_text = is_text_column(ids) and pc.any(pc.match_substring(ids, "--")).as_py()
        return bool(is_text and pc.any(pc.match_substring_regex(ids, r"--[12]$")).as_py())

    own, theirs = choices.named("id"), choices.named("cohort_id")
    if not (own and has_suffix(table.column(own))):
        return False
    return not (cohort and theirs and has_suffix(cohort.column(theirs)))


def _rounds(table: Table, rows: Integers) -> Integers:
    if (column := table.find(ROUND)) is None:
        return np.zeros(len(rows), dtype=np.int64)
    cells = pd.Series(as_text(table.column(column).take(rows)).to_pylist(), dtype="str")
    return cells.str.extract(r"^\D*(\d{1,6})$")[0].fillna("0").to_numpy().astype(np.int64)


def placed(verdicts: pd.DataFrame, repeats: Repeats, rows: Integers, charts: Integers) -> pd.DataFrame:
    """With the chart of each, given the one row that stands for each chart. Those of no chart are dropped."""
    chart = pd.Series(charts, rows)
    if len(repeats.rows):
        together = chart.reindex(repeats.rows).groupby(repeats.owners).transform("max")
        chart = chart.combine_first(together.dropna())
    found = verdicts.assign(chart=verdicts["row"].map(chart)).dropna(subset="chart")
    return found.drop(columns="row").astype({"chart": np.int64})


_NO_DATE = re.compile(
    r"1899-12-3[01]|1900-01-01|1970-01-01|9999-12-31|0000-00-00"
)  # what databases write for none


def is_checkbox(name: str) -> bool:
    return re.search(r"___\w+$|\(choice=", name) is not None


def without_unopened(table: Table, labels: Labels, choices: Choices) -> Labels:
    if choices.reviewed is None or choices.reviewed == NO_COLUMN:
        return labels
    if (column := table.find(choices.reviewed)) is None:
        problem = (
            f"{table.name}: There is no column {quoted(choices.reviewed)} to say who was reviewed. Choose "
            f"one."
        )
        raise Question(problem, "reviewed", [*table.columns, NO_COLUMN])
    unopened = not_done(table, column) & (labels.codes != NOT_REVIEWED)
    if column == choices.label and not unopened.any():  # it only says that a blank is no verdict
        return labels
    cases = int(np.sum(labels.codes[unopened] == CASE))
    note = (
        f"{table.name}: {counted(int(unopened.sum()), 'row')} counted as not reviewed, by column "
        f"{quoted(column)}" + (f", among them {counted(cases, 'case')}." if cases else ".")
    )
    codes = np.where(unopened, np.int8(NOT_REVIEWED), labels.codes)
    return replace(labels, codes=codes, notes=(*labels.notes, note))


def not_done(table: Table, column: str, *, is_chosen: bool = True) -> Booleans:
    text = present_text(table.column(column))
    is_reversed = name_key(column) in vocabulary.UNREVIEWED_NAMES
    # A "no" under a reviewer's name, or as a status, may be about the condition.
    words = name_words(column)
    is_about_condition = (words & vocabulary.REVIEWER_WORDS and "id" not in words) or words == {"status"}
    answers = vocabulary.YES if is_reversed else vocabulary.NO
    marks = vocabulary.NOT_DONE | (answers if is_chosen or not is_about_condition else set())
    spellings = [
        cell
        for cell in pc.unique(text.drop_null()).to_pylist()
        if value_key(cell) in marks or _NO_DATE.match(cell)
    ]
    marked = as_mask(pc.is_in(text, pa.array(spellings, pa.string())))
    return marked if is_reversed else marked | as_mask(text.is_null())
