"""A column summarised for the reviewed patients and for the whole cohort."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.io.dataset.rows.attributes import numbers_of, texts_of
from ssroc.stats.arrays import Floats
from ssroc.stats.comparing.groups import MOST_GROUPS
from ssroc.stats.errors import InputError
from ssroc.stats.recalibration.kernel import MOST_LEVELS
from ssroc.vocabulary import usual_spellings
from ssroc.workflow.validation import Validation

QUARTILES = (0.25, 0.5, 0.75)


class Summary(NamedTuple):
    """Of a number, its quartiles; of a category, its counts."""

    quartiles: Floats | None
    counts: dict[str, int]
    missing: int


def characteristic(validation: Validation, column: str) -> tuple[Summary, Summary]:
    settings = validation.study.main_settings
    inputs = settings if settings.restrict else None
    return validation.memory.of(("characteristic", column), lambda: _describe(validation, column), inputs)


def _describe(validation: Validation, column: str) -> tuple[Summary, Summary]:
    dataset, analysis = validation.data.dataset, validation.result.analysis
    kept = np.ones(len(dataset.labels) + len(dataset.unlabeled_scores), bool)
    if analysis.sampling.set_aside:
        scores = analysis.settings.sign * np.concatenate([dataset.labeled_scores, dataset.unlabeled_scores])
        kept = analysis.cohort.count_at_most(scores) > analysis.cohort.count_below(scores)
    texts, charts = pd.Series(np.concatenate(texts_of(dataset, column)[:2])[kept]), len(dataset.labels)
    if len(uses := texts.value_counts()) <= 10 * MOST_GROUPS:  # more are no categories, however spelt
        texts = texts.map(usual_spellings(dict(zip(uses.index, uses, strict=True))))
    names = pd.Series(texts.dropna().unique())
    as_numbers = pd.to_numeric(names, errors="coerce")
    is_few = len(names) <= (MOST_LEVELS if as_numbers.notna().all() else MOST_GROUPS)
    if is_few:
        order = names[as_numbers.argsort()] if as_numbers.notna().all() else names.sort_values()
        return _of_categories(texts[:charts], order), _of_categories(texts, order)
    try:
        values = np.concatenate(numbers_of(dataset, column)[:2])[kept]
    except InputError:
        values = np.full(1, np.nan)
    if np.isnan(values).all():
        raise InputError(
            f"“{column}” cannot describe the patients: it has {len(names):,} different values, and they are "
            f"not all plain numbers. Blank any codes for missing, or band it into {MOST_GROUPS} values or "
            "fewer."
        )
    return _of_numbers(values[:charts]), _of_numbers(values)


def _of_categories(texts: pd.Series, names: pd.Series) -> Summary:
    counts = texts.value_counts()
    return Summary(None, {name: int(counts.get(name, 0)) for name in names}, int(texts.isna().sum()))


def _of_numbers(values: Floats) -> Summary:
    known = values[~np.isnan(values)]
    return Summary(np.quantile(known, QUARTILES) if len(known) else None, {}, len(values) - len(known))
