"""How charts were picked is a fact about the past. It is kept when the score or a file changes."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pandas as pd

from ssroc.io.dataset.additions.picked import EARLIER, ID, Part, has_column, parts_of, patient_ids, values_of
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.attributes import texts_of
from ssroc.stats.data.loaded import SMALL_GAP
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.study import File, Study

_EARLIER_FILE = "columns as picked.parquet"
_MOST_TRIED, _FEWEST_IN_EACH = 30, 10


def carried_over(study: Study, old: Data, new: Data) -> tuple[Study, Data]:
    """Bands typed for the score come to name its column, and a column that changes is kept as it stood."""
    before, after, settings = old.inputs, new.inputs, study.main_settings
    if not (before.example == after.example and old.is_ready):
        return study, new
    name, sign = old.dataset.score_name, ">=" if settings.sign > 0 else "<="
    typed, said = [Part(name, f"{sign}{cut!r}") for cut in settings.strata], parts_of(old.dataset.picked_by)
    as_numbers = dict.fromkeys(old.dataset.banded_by, True) | {
        one.column: one.is_numeric for one in said + typed
    }
    if not as_numbers:
        return study, new
    now = _everyone(new)
    is_same_score = now is not None and now.score_name == name
    if (before.labeled, before.cohort) == (after.labeled, after.cohort) and (now is None or is_same_score):
        return study, new
    then = _everyone(old) or old.dataset
    as_numbers |= dict.fromkeys(as_numbers.keys() & {name, now.score_name if now else name}, True)
    changed = {
        column: values
        for column, is_number in as_numbers.items()
        if not EARLIER.search(column)
        and _has_changed(
            values := _by_id(then, column, is_number),
            now,
            column,
            is_number,
            before.cohort is not None and before.cohort == after.cohort,
        )
    }
    kept = then.earlier.data.to_pandas().set_index(ID) if then.earlier else pd.DataFrame()
    names = {column: _earlier_name(column, kept) for column in changed}
    if changed and patient_ids(then) is not None:
        columns = [values.rename(names[column]) for column, values in changed.items()]
        pd.concat([kept, *columns], axis=1).rename_axis(ID).reset_index().to_parquet(content := io.BytesIO())
        after = replace(after, earlier=File(_EARLIER_FILE, content.getvalue()))
    if not is_same_score or name in changed:
        said, study = said + typed, replace(study, settings=replace(study.settings, strata=()))
    texts = tuple(str(part._replace(column=names.get(part.column, part.column))) for part in said)
    if after.choices.picked_by == before.choices.picked_by:  # otherwise it has been said anew
        after = after.with_choices(picked_by=texts)
    return study, new if after == new.inputs else Data(after, new)


def _everyone(data: Data) -> Dataset | None:
    """Whatever the filter. None if the files cannot be read as they are."""
    data = Data(data.inputs.with_choices(only=()), data) if data.inputs.choices.only else data
    return data.charts if data.has_charts else None


def _by_id(dataset: Dataset, column: str, as_numbers: bool) -> pd.Series:
    """With no ids, under no index."""
    values, ids = values_of(dataset, column, as_numbers=as_numbers), patient_ids(dataset)
    if ids is None:
        return values
    values = values.set_axis(pd.Index(ids.to_pandas()))
    return values[values.index.notna() & ~values.index.duplicated()]


def _has_changed(
    then: pd.Series, now: Dataset | None, column: str, as_numbers: bool, is_same_cohort: bool
) -> bool:
    if now is None or not has_column(now, column):
        return True
    try:
        values = _by_id(now, column, as_numbers)
    except InputError:
        return True
    if isinstance(then.index, pd.RangeIndex) or isinstance(values.index, pd.RangeIndex):
        return not (is_same_cohort or then.value_counts().to_dict() == values.value_counts().to_dict())
    shared = then.index.intersection(values.index)
    one, other = then[shared], values[shared]
    return (
        len(shared) < (1 - SMALL_GAP) * len(then) or not ((one == other) | (one.isna() & other.isna())).all()
    )


def _earlier_name(column: str, kept: pd.DataFrame) -> str:
    names = (f"{column} (earlier{f' {number}' * (number > 1)})" for number in count(1))
    return next(name for name in names if name not in kept)


def evenly_picked(data: Data, columns: Sequence[str]) -> tuple[str, int] | None:
    """A column with just as many charts for each of its values, and that number. Chance seldom does so."""
    for column in columns[:_MOST_TRIED]:
        with suppress(InputError):
            charts = pd.Series(texts_of(data.charts, column).labeled).value_counts(dropna=False)
            if len(charts) > 1 and charts.min() == charts.max() >= _FEWEST_IN_EACH:
                return column, int(charts.max())
    return None
