"""Verdicts that accept or reject an answer, which the reviewer was shown."""

from dataclasses import replace

import numpy as np

from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.values.labels import CASE
from ssroc.io.dataset.values.scores import answers_column, sides_in
from ssroc.io.question import quoted
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted


def with_shown(dataset: Dataset) -> Dataset:
    """To accept has been read as a case. Where the answer was no, that is the other way round."""
    if not (said := dataset.choices.named("shown")):
        return dataset
    own, choices, verdicts = dataset.labeled_rows, dataset.choices, dataset.verdicts
    is_own = bool(answers_column(own.table, said)) or dataset.labeled_cohort_indices is None
    table, rows = (
        (own.table, own.indices) if is_own else (dataset.unlabeled_rows.table, dataset.rows_in_cohort)
    )
    name, sides = sides_in(table, choices, "shown", [choices.label if is_own else None])
    if is_own and len(own.repeats.rows) and own.repeats.disagree(sides[own.repeats.rows]).any():
        raise InputError(
            f"{table.name}: One patient’s rows differ in column {quoted(name)}. Add a column with each "
            "reviewer’s own verdict."
        )
    sides = np.where(rows < 0, 0 if choices.flagged_list else np.nan, sides[rows])
    codes, by_verdict = verdicts["code"], sides[verdicts["chart"]]
    if blank := int((np.isnan(by_verdict) & (codes <= CASE)).sum()):
        raise InputError(
            f"{table.name}: Column {quoted(name)} has no yes or no for {counted(blank, 'verdict')}. Fill in "
            "the answer that was shown."
        )
    label = quoted(choices.label or "")
    note = f"Column {label} was read as accepting or rejecting the answer in {quoted(name)}."
    return replace(
        dataset,
        labels=dataset.labels ^ (sides == 0),
        verdicts=verdicts.assign(code=codes.mask((codes <= CASE) & (by_verdict == 0), CASE - codes)),
        notes=(*dataset.notes, note),
    )
