"""Patients who have no row each: tallies of charts, zeros that a file leaves out, and a rule's two totals."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ssroc.io.dataset.additions.stratifiers import Stratifier, codes_of, stratifiers_of, values_of
from ssroc.io.dataset.checked import Dataset, Rows
from ssroc.io.dataset.choices import NO_COLUMN, TOTALS
from ssroc.io.dataset.roles.evidence import evidence_of
from ssroc.io.dataset.values.numbers import as_counts, read_numbers
from ssroc.io.formats.limits import MAX_CELLS, MAX_COUNTED_PATIENTS, MAX_ROWS
from ssroc.io.formats.table import Table, as_text
from ssroc.io.question import Question, listed, quoted
from ssroc.stats.arrays import Booleans, Integers
from ssroc.stats.errors import InputError
from ssroc.stats.notices import notice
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


def with_zeros(dataset: Dataset) -> Dataset:
    """Each unreviewed patient whom the cohort's file leaves out gets an empty row there, and a score of 0."""
    said, rows = dataset.choices, dataset.unlabeled_rows
    if not (said.has_zeros_to_add and said.cohort_size):
        return dataset
    if said.only or said.cohort_flagged or dataset.unlabeled_counts is not None:
        raise InputError(
            "The patients who are not in the cohort file cannot be filtered, or counted as flagged. Do "
            "without that, or use a file of the whole cohort."
        )
    table, zeros = rows.table, said.cohort_size - dataset.row_count
    if zeros < 0:
        raise Question(
            f"The files hold {dataset.row_count:,} patients. Correct the cohort’s size.", "cohort_size"
        )
    if said.cohort_size > min(MAX_ROWS, MAX_CELLS // len(table.columns)):
        raise Question(
            f"{said.cohort_size:,} is too many patients. Correct the cohort’s size.", "cohort_size"
        )
    empty = pa.table({field.name: pa.nulls(zeros, field.type) for field in table.data.schema})
    whole = replace(table, data=pa.concat_tables([table.data, empty], promote_options="default"))
    note = (
        f"The cohort was given as {said.cohort_size:,} patients. The {zeros:,} unreviewed who are not in "
        f"{table.name} score 0."
    )
    return replace(
        dataset,
        unlabeled_scores=np.append(dataset.unlabeled_scores, np.zeros(zeros)),
        unlabeled_rows=Rows(whole, np.append(rows.indices, table.n_rows + np.arange(zeros)), rows.repeats),
        notes=(*dataset.notes, note),
    )


def without_lone_side(dataset: Dataset) -> Dataset:
    """A list of the flagged is no cohort for charts of both kinds, until the others have been counted."""
    said = dataset.choices
    if not said.flagged_list or said.cohort_size or dataset.labeled_scores.all():
        return dataset
    note = "The listed patients who were not reviewed are used only once the cohort’s size is given."
    return _charts_alone(replace(dataset, notes=(*dataset.notes, note)))


def with_totals(dataset: Dataset) -> Dataset:
    said = dataset.choices
    if said.flagged_only and not (dataset.labeled_scores == 1).all():
        problem = (
            f"Column {quoted(dataset.score_name)} does not show a yes or 1 for every chart. For flagged "
            "charts of a score, give its cut-off instead."
        )
        raise Question(problem, "flagged_only", remedies={"Go by that column": {"flagged_only": False}})
    if not (said.cohort_size or said.cohort_flagged) or said.has_zeros_to_add:
        return dataset
    if said.only or said.named("probability"):
        raise _refusal("The totals cannot be used with a filter or with sampling probabilities.")
    if not (said.flagged_list or dataset.is_one_file):
        raise _refusal("The cohort file gives the totals already.")
    name, is_flagged = _flag(dataset)
    listed = np.bincount(is_flagged, dataset.patients_by_row, 2).astype(np.int64)
    flagged = int(listed[1]) if said.flagged_list and name == dataset.score_name else said.cohort_flagged
    if not (said.cohort_size and flagged):
        raise _refusal("Give both totals: the cohort’s size, and how many of it are flagged.")
    totals = np.array([said.cohort_size - flagged, flagged])
    if (totals < listed).any() or said.cohort_flagged not in (None, flagged):
        raise _refusal(
            f"The files hold {listed[1]:,} flagged and {listed[0]:,} unflagged patients, which does not fit "
            f"{said.cohort_flagged or flagged:,} flagged of {said.cohort_size:,}. Correct the totals; they "
            "include the reviewed patients."
        )
    if said.cohort_size > MAX_COUNTED_PATIENTS:
        raise _refusal(f"The cohort’s size is over the limit of {MAX_COUNTED_PATIENTS:,}. Correct it.")
    note = f"The cohort was given as {said.cohort_size:,} patients; {quoted(name)} flags {flagged:,}."
    dataset = replace(dataset, notes=(*dataset.notes, note))
    if name == dataset.score_name:
        unflagged, flagged = (totals - listed).tolist()
        return replace(dataset, unlisted=(unflagged, flagged))
    if np.ptp(is_flagged[: len(dataset.labels)] * 1) == 0:
        raise _refusal(f"The charts are all on one side of {quoted(name)}, so they cannot be weighted.")
    return _weighted(dataset, is_flagged, totals)


def by_rows_alone(dataset: Dataset) -> Dataset:
    """For another score or a group, which the totals say nothing of: they then only weight the charts."""
    if dataset.unlisted is None:
        return dataset
    is_flagged = np.append(dataset.labeled_scores, dataset.unlabeled_scores) == 1
    if dataset.labeled_scores.all():
        return replace(dataset, unlisted=None)
    return _weighted(
        dataset, is_flagged, np.bincount(is_flagged, dataset.patients_by_row, 2) + dataset.unlisted
    )


def with_doubt_told(dataset: Dataset) -> Dataset:
    """With no cohort, nothing in the files could show that the charts were sampled by the score."""
    is_stated = dataset.is_random or dataset.factors or dataset.probabilities is not None
    unresolved = 0 if dataset.unresolved_scores is None else len(dataset.unresolved_scores)
    has_cohort = len(dataset.unlabeled_scores) > unresolved or dataset.unlisted
    if is_stated or has_cohort or (dataset.labeled_scores == 1).all():
        return dataset
    return replace(dataset, warnings=(notice("design_assumed"), *dataset.warnings))


def _flag(dataset: Dataset) -> tuple[str, Booleans]:
    """What the totals count: the flag that charts were sampled by, or else the rule."""
    part, *others = stratifiers_of(dataset.picked_by) or [Stratifier(dataset.score_name)]
    values = codes_of(dataset, part)[0] if part.cut else values_of(dataset, part.column, as_numbers=True)
    if others or dataset.strata or not np.isin(values, (0, 1)).all():
        raise _refusal(
            "The totals are for one yes/no rule that every chart has. For a score, say which cut-off the "
            f"charts were picked by, as in “{dataset.score_name}>=0.5”."
        )
    is_score = name_key(str(part)) == name_key(dataset.score_name) and not part.cut
    return dataset.score_name if is_score else str(part), np.asarray(values) == 1


def _weighted(dataset: Dataset, is_flagged: Booleans, totals: np.ndarray) -> Dataset:
    sides = is_flagged[: len(dataset.labels)] * 1
    return replace(_charts_alone(dataset), probabilities=np.bincount(sides)[sides] / totals[sides])


def _charts_alone(dataset: Dataset) -> Dataset:
    return replace(
        dataset,
        unlabeled_scores=np.empty(0),
        unlabeled_counts=None,
        unlabeled_rows=dataset.unlabeled_rows.at(np.empty(0, np.int64)),
        labeled_surrogates=None,
        unlabeled_surrogates=None,
        factors=(),
        unlisted=None,
    )


def _refusal(problem: str) -> Question:
    return Question(problem, "cohort_size", remedies={"Do without the totals": dict.fromkeys(TOTALS)})
