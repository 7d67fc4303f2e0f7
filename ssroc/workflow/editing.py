"""Changing a study's files. Every answer that still fits is kept."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ssroc.io.dataset.choices import CHOICES, FEATURES, MEANINGS, NO_COLUMN, Choices
from ssroc.io.dataset.rows.attributes import chart_columns, shared_columns
from ssroc.io.dataset.values.labels import has_values
from ssroc.io.formats.decoding import is_utf8
from ssroc.io.question import Question
from ssroc.io.reviews.worklist import Purpose
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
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
        study = study.afresh()
    is_same_review = (data.inputs.labeled, data.inputs.cohort) == (study.inputs.labeled, study.inputs.cohort)
    study = replace(study, inputs=data.inputs, is_taken_as_random=study.is_taken_as_random and is_same_review)
    name, settings = _score_name(data), study.settings
    if name and study.score_name not in (None, name):
        settings = study.afresh().settings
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
    )
    groups = study.groups if study.groups.column in {*columns, *chart_columns(data.dataset)} else Groups()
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
    """An aimed review's lists bring back its goal and its rule, to a study that has not kept them."""
    if any(drawn.design.purpose for drawn in study.rounds) or purposes(old) or not (known := purposes(new)):
        return study, new
    purpose = known[max(known)]
    if purpose.surrogates and not new.inputs.choices.surrogate:
        helped = Data(new.inputs.with_choices(surrogate=purpose.surrogates), new)
        new = helped if helped.is_ready or not new.is_ready else new
    study = replace(study, inputs=new.inputs).with_rule_of(purpose)
    return study.aimed_at(replace(study.goal, **purpose.terms)), new


def purposes(data: Data) -> dict[int, Purpose]:
    """Of the aimed waves that have come back, by their numbers."""
    with suppress(InputError):  # the Data page says what is wrong with the files
        return {design.round: design.purpose for _, design in data.designs if design.purpose}
    return {}
