"""Changing a study's files. Every answer that still fits is kept, and so is how charts were sampled."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from ssroc.io.dataset.additions.stratifiers import (
    EARLIER,
    ID,
    Stratifier,
    has_column,
    patient_ids,
    stratifiers_of,
    values_of,
)
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.choices import CHOICES, FEATURES, MEANINGS, NO_COLUMN, Choices
from ssroc.io.dataset.rows.attributes import chart_columns, shared_columns, texts_of
from ssroc.io.dataset.values.labels import has_values
from ssroc.io.formats.decoding import is_utf8
from ssroc.io.question import Question
from ssroc.io.reviews.worklist import Purpose
from ssroc.stats.errors import InputError
from ssroc.stats.goal import EffectColumns
from ssroc.workflow.data import Data
from ssroc.workflow.effect_columns import known_condition
from ssroc.workflow.examples import example_effect
from ssroc.workflow.study import File, Groups, Inputs, Role, Scores, Study


def with_file(data: Data, role: Role, file: File | None) -> Data:
    """Raises InputError if the file cannot be read at all. An example never mixes with real data."""
    inputs = Inputs() if data.inputs.example else data.inputs
    if file is None and role == "labeled" and inputs.worklists:
        file, inputs = inputs.worklists[0], replace(inputs, worklists=inputs.worklists[1:])
    if inputs.file(role):  # another file may be another kind of review, and nothing in it would show that
        said = ("picked_at_random", "flagged_only") if role == "labeled" else ("flagged_list", "definition")
        inputs = inputs.with_choices(**dict.fromkeys([*said, "reviewed_in_cohort"]))
    file = file and file.apart_from(
        inputs.file("cohort" if role == "labeled" else "labeled"), *inputs.worklists
    )
    inputs = replace(inputs, labeled=file) if role == "labeled" else replace(inputs, cohort=file)
    sheet, encoding = ("sheet", "encoding") if role == "labeled" else ("cohort_sheet", "cohort_encoding")
    if file and getattr(inputs.choices, encoding) and is_utf8(file.content):
        inputs = inputs.with_choices(**{encoding: None})
    data = Data(inputs, data)
    try:
        data.as_read(role)
    except Question as question:
        if question.field == sheet and len(question.options) == 1:
            data = Data(inputs.with_choices(**{sheet: None}), data)
    return Data(replace(data.inputs, choices=_fitting(data)), data)


def _fitting(data: Data) -> Choices:
    choices, tables, whole = data.inputs.choices, data.tables, data.inputs.whole_cohort
    stale: dict[str, Any] = {}
    for name, option in CHOICES.items():
        # Those two stay, like the filter: to lose one changes the answer, so the user is asked.
        if option.file and name not in ("probability", "reviewed") and (column := choices.named(name)):
            role = whole if option.file == "whole" else option.file
            # The score may be named for the labeled file and yet be taken from the cohort's.
            places = list(tables.values()) if name == "score" else [tables[role]] if role in tables else []
            is_gone = role == "cohort" and data.inputs.cohort is None
            if is_gone or (places and not any(table.find(column) for table in places)):
                stale |= dict.fromkeys(FEATURES if name in FEATURES else [name])
    if choices.score and not choices.named("score") and data.inputs.cohort is None:
        stale["score"] = None
    fitted = choices.changed(**stale)
    label = (
        Data(replace(data.inputs, choices=fitted), data).settled.label
        if fitted.case or fitted.control
        else None
    )
    # All or none: under half of an old coding, a 1 could silently come to mean a control.
    if (
        label
        and label != NO_COLUMN
        and not has_values(tables["labeled"], label, [*fitted.case, *fitted.control])
    ):
        return fitted.changed(**dict.fromkeys(MEANINGS, ()))
    return fitted


def with_data(study: Study, data: Data) -> Study:
    """The study with these inputs, less the settings that were about another score or an absent column."""
    if data.inputs.example != study.inputs.example:
        study = replace(study.afresh(), effect=example_effect(data.inputs.example))
    is_same_review = (data.inputs.labeled, data.inputs.cohort) == (study.inputs.labeled, study.inputs.cohort)
    study = replace(study, inputs=data.inputs, is_taken_as_random=study.is_taken_as_random and is_same_review)
    name, settings = _score_name(data), study.settings
    if name and study.score_name not in (None, name):
        settings, study = study.afresh().settings, replace(study, group_totals=())
    if not (name and data.is_ready):
        return study.followed_by(replace(study, settings=settings, score_name=name or study.score_name))
    columns = {*shared_columns(data.dataset), name}
    others = tuple(other for other in study.scores.others if other in columns and other != name)
    scores = Scores(
        others,
        study.scores.reference if study.scores.reference in (name, *others) else None,
        {
            key: own
            for key, own in study.scores.own.items()
            if key in others or key == name == study.score_name
        },
        study.scores.primary,
        study.scores.sort,
        tuple(one for one in study.scores.pair if one in (name, *others)),
    )
    groups = study.groups if study.groups.column in {*columns, *chart_columns(data.dataset)} else Groups()
    if study.effect.named and known_condition(data.dataset, study.effect) is None:
        study = study.with_effect(EffectColumns())
    described = tuple(column for column in study.reporting.characteristic if column in columns)
    reporting = replace(study.reporting, characteristic=described)
    return study.followed_by(
        replace(study, settings=settings, score_name=name, scores=scores, groups=groups, reporting=reporting)
    )


def _score_name(data: Data) -> str | None:
    """None until the files can be read, and it is clear which column is the score."""
    if data.problem or not data.inputs.files:
        return None
    return data.dataset.score_name if data.inputs.labeled else data.eligible.score_name


def resumed(study: Study, old: Data, new: Data) -> tuple[Study, Data]:
    """An adaptive review's lists bring back its goal and its rule, to a study that has not kept them."""
    if any(drawn.design.purpose for drawn in study.rounds) or purposes(old) or not (known := purposes(new)):
        return study, new
    purpose = known[max(known)]
    if purpose.surrogates and not new.inputs.choices.surrogate:
        helped = Data(new.inputs.with_choices(surrogate=purpose.surrogates), new)
        new = helped if helped.is_ready or not new.is_ready else new
    study = replace(study, inputs=new.inputs).with_rule_of(purpose)
    return study.with_goal(replace(study.goal, **purpose.terms)), new


def purposes(data: Data) -> dict[int, Purpose]:
    """Of the adaptive waves that have come back, by their numbers."""
    with suppress(InputError):  # the Data page says what is wrong with the files
        return {design.round: design.purpose for _, design in data.designs if design.purpose}
    return {}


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
    typed = [Stratifier(name, f"{sign}{cut!r}") for cut in settings.strata]
    said = stratifiers_of(stated or tuple(dict.fromkeys(text for design in designs for text in design.by)))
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
    if not is_restated and texts != tuple(map(str, stratifiers_of(stated))) and (changed or typed):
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


def evenly_sampled(data: Data, columns: Sequence[str]) -> tuple[str, int] | None:
    """A column with just as many charts for each of its values, and that number. Chance seldom does so."""
    for column in columns[:_MOST_TRIED]:
        with suppress(InputError):
            charts = pd.Series(texts_of(data.charts, column).labeled).value_counts(dropna=False)
            if len(charts) > 1 and charts.min() == charts.max() >= _FEWEST_IN_EACH:
                return column, int(charts.max())
    return None
