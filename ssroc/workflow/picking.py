"""How charts were picked is a fact about the past. It is kept when the score or a file changes."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import pandas as pd
import pyarrow.compute as pc

from ssroc.io.dataset.additions.picked import EARLIER, ID, Part, has_column, parts_of, patient_ids, values_of
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.attributes import texts_of
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.study import File, Study

_EARLIER_FILE = "columns as picked.parquet"
_MOST_TRIED, _FEWEST_IN_EACH = 30, 10


def carried_over(study: Study, old: Data, new: Data) -> tuple[Study, Data]:
    """Bands typed for the score come to name its column, and a column that changes is kept as it stood."""
    before, after, settings = old.inputs, new.inputs, study.main_settings
    if not (before.example == after.example and after.files and (old.is_ready or study.rounds)):
        return study, new
    if (then := _everyone(old)) is None:
        return study, new
    name, sign = then.score_name, ">=" if settings.sign > 0 else "<="
    designs = [drawn.design for drawn in study.rounds]
    stated = old.dataset.picked_by if old.is_ready else before.choices.picked_by
    typed = [Part(name, f"{sign}{cut!r}") for cut in settings.strata]
    said = parts_of(stated or tuple(dict.fromkeys(text for design in designs for text in design.by)))
    banded = {*(old.dataset.banded_by if old.is_ready else ()), *(one.score for one in designs if one.score)}
    as_numbers = dict.fromkeys(banded, True) | {one.column: one.is_numeric for one in said + typed}
    if not as_numbers:
        return study, new
    now = _everyone(new)
    is_same_score = now is not None and now.score_name == name
    if (before.labeled, before.cohort) == (after.labeled, after.cohort) and (now is None or is_same_score):
        return study, new
    as_numbers |= dict.fromkeys(as_numbers.keys() & {name, now.score_name if now else name}, True)
    # A sheet of charts alone was filled in by hand, so its new values are corrections.
    is_sheet = then.is_one_file and not len(then.unlabeled_scores)
    values = {
        column: _by_id(then, column, is_number)
        for column, is_number in as_numbers.items()
        if not (EARLIER.search(column) or is_sheet) and has_column(then, column)
    }
    is_same_cohort = before.cohort is not None and before.cohort == after.cohort
    changed = {
        column
        for column, own in values.items()
        if _has_changed(own, now, column, as_numbers[column], is_same_cohort)
    }
    kept = then.earlier.data.to_pandas().set_index(ID) if then.earlier else pd.DataFrame()
    # A list knows its score by the shares of its bands, which a smaller cohort may no longer have.
    is_smaller = now is not None and now.row_count < then.row_count
    unchanged = [
        column for column in values.keys() & banded - changed if is_smaller and not _is_kept(column, kept)
    ]
    names = {column: _earlier_name(column, kept) for column in sorted([*changed, *unchanged])}
    if names and _share_ids(then, now):
        columns = [values[column].rename(earlier) for column, earlier in names.items()]
        pd.concat([kept, *columns], axis=1).rename_axis(ID).reset_index().to_parquet(content := io.BytesIO())
        after = replace(after, earlier=File(_EARLIER_FILE, content.getvalue()))
    if not is_same_score or name in changed:
        said, study = said + typed, replace(study, settings=replace(study.settings, strata=()))
    texts = tuple(
        str(part._replace(column=names[part.column]) if part.column in changed else part) for part in said
    )
    is_restated = after.choices.picked_by != before.choices.picked_by
    if not is_restated and texts != tuple(map(str, parts_of(stated))) and (changed or typed):
        after = after.with_choices(picked_by=texts)
    return study, new if after == new.inputs else Data(after, new)


def _everyone(data: Data) -> Dataset | None:
    """Whatever the filter. None if the files cannot be read as they are."""
    data = Data(data.inputs.with_choices(only=()), data) if data.inputs.choices.only else data
    with suppress(InputError):
        return data.everyone
    return None


def _share_ids(then: Dataset, now: Dataset | None) -> bool:
    """Whether old values could be found again by patient id. Files that cannot be read yet may allow it."""
    old, new = patient_ids(then), now and patient_ids(now)
    return old is not None and (new is None or pc.any(pc.is_in(new, old.combine_chunks())).as_py())


def _is_kept(column: str, kept: pd.DataFrame) -> bool:
    return any(EARLIER.sub("", name) == column for name in kept.columns)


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
    has_ids = not (isinstance(then.index, pd.RangeIndex) or isinstance(values.index, pd.RangeIndex))
    if not (has_ids and len(shared := then.index.intersection(values.index))):
        return not (is_same_cohort or then.value_counts().to_dict() == values.value_counts().to_dict())
    one, other = then[shared], values[shared]
    return not ((one == other) | (one.isna() & other.isna())).all()


def _earlier_name(column: str, kept: pd.DataFrame) -> str:
    names = (f"{column} (earlier{f' {number}' if number > 1 else ''})" for number in count(1))
    return next(name for name in names if name not in kept)


def evenly_picked(data: Data, columns: Sequence[str]) -> tuple[str, int] | None:
    """A column with just as many charts for each of its values, and that number. Chance seldom does so."""
    for column in columns[:_MOST_TRIED]:
        with suppress(InputError):
            charts = pd.Series(texts_of(data.charts, column).labeled).value_counts(dropna=False)
            if len(charts) > 1 and charts.min() == charts.max() >= _FEWEST_IN_EACH:
                return column, int(charts.max())
    return None
