"""Charts that are read in the page. Their verdicts reach the analysis as one more worklist."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ssroc.io.formats.export import to_csv
from ssroc.io.reviews.worklist import FINAL, NOTES, READ_IN_THE_PAGE, VERDICT, WorklistDesign, columns
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_data
from ssroc.workflow.progress import outstanding
from ssroc.workflow.rounds import third_reader_round
from ssroc.workflow.study import File, Study
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import all_verdicts

LONGEST_NOTE = 1_000


class Chart(NamedTuple):
    """A place on a reviewer's list."""

    round: int
    list: str
    id: str


class Said(NamedTuple):
    who: str
    verdict: str
    note: str


def unread_by_list(validation: Validation) -> dict[str, list[Chart]]:
    """From the earliest round on. A list that is finished is left out."""
    found: dict[str, list[Chart]] = {}
    for drawn, unread in outstanding(validation):
        for name, ids in unread.items():
            found.setdefault(name, []).extend(Chart(drawn.design.round, name, id) for id in ids)
    return {name: charts for name, charts in found.items() if charts}


def for_third_reader(validation: Validation) -> list[Chart]:
    """As of the last time that the files caught up, less those that have been settled since."""
    drawn = validation.memory.of(
        "third", lambda: third_reader_round(validation) if validation.data.has_charts else None
    )
    settled = {one.id for one in validation.study.readings if one.list == FINAL}
    return (
        [Chart(drawn.design.round, FINAL, id) for id in drawn.lists[FINAL] if id not in settled]
        if drawn
        else []
    )


def said_of(validation: Validation, id: str) -> list[Said]:
    """By those who read a chart first, for the third reader alone to see."""
    return [
        Said(one.name or one.reader or "The first reader", one.verdict, one.note)
        for one in all_verdicts(validation)
        if one.id == id and one.reader != FINAL
    ]


def caught_up(validation: Validation) -> Validation:
    """With every reading and correction in its data. That reads the files again, so it waits for a pause."""
    study = validation.study
    inputs = replace(study.inputs, corrections=study.corrections)
    if study.readings:
        file = validation.memory.of("worklist", lambda: _worklist(study), (study.readings, study.rounds))
        if inputs.labeled and inputs.labeled.name == file.name:
            inputs = replace(inputs, labeled=file)
        elif any(other.name == file.name for other in inputs.worklists):
            worklists = tuple(file if other.name == file.name else other for other in inputs.worklists)
            inputs = replace(inputs, worklists=worklists)
        else:
            inputs = inputs.with_worklist(file)
    if inputs == study.inputs:
        return validation
    data = Data(inputs, validation.data)
    return Validation(with_data(replace(study, inputs=inputs), data), data)


def _worklist(study: Study) -> File:
    verdicts = {one.chart: one.verdict for one in study.readings}
    begun, parts = {chart[:2] for chart in verdicts}, []
    lists = [
        (replace(drawn.design, reviewer=name), ids)
        for drawn in study.rounds
        for name, ids in drawn.lists.items()
        if (drawn.design.round, name) in begun
    ]
    id_column = lists[0][0].id_column if lists else "id"
    for round in sorted(round for round, name in begun if name == FINAL):
        ids = tuple(id for *where, id in verdicts if where == [round, FINAL])
        lists.append((WorklistDesign(round=round, reviewer=FINAL), ids))
    for design, ids in lists:
        said = [verdicts.get((design.round, design.reviewer, id), "") for id in ids]
        parts.append(columns(ids, replace(design, id_column=id_column)).assign(**{VERDICT: said}))
    return File(READ_IN_THE_PAGE, to_csv(pd.concat(parts).drop(columns=NOTES)))
