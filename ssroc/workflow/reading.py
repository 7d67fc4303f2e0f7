"""Charts that are read in the page. Their verdicts reach the analysis as one more worklist."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ssroc.io.dataset.values.labels import CASE, CONTROL, UNAVAILABLE, UNSURE
from ssroc.io.formats.export import to_csv
from ssroc.io.formats.workbooks import to_xlsx
from ssroc.io.reviews.handouts import notes_in
from ssroc.io.reviews.worklist import FINAL, NOTES, VERDICT, WorklistDesign, columns
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_data
from ssroc.workflow.progress import outstanding, verdicts_by_id
from ssroc.workflow.rounds import third_reader_round
from ssroc.workflow.study import READ_IN_THE_PAGE, File, Reading, Study
from ssroc.workflow.validation import Validation

LONGEST_NOTE = 1_000
_WORDS = {CASE: "Case", CONTROL: "Control", UNSURE: "Unsure", UNAVAILABLE: "Unavailable"}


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
    study, data = validation.study, validation.data
    verdicts = validation.memory.of("verdicts", lambda: verdicts_by_id(data))
    own = verdicts[(verdicts["id"] == id) & ~verdicts["is_final"]].drop_duplicates("reviewer", keep="last")
    files, found = [file for file in (study.inputs.labeled, *study.inputs.worklists) if file], []
    for reviewer, code, source in own[["reviewer", "code", "source"]].itertuples(index=False):
        if (file := files[source]).name == READ_IN_THE_PAGE:
            one = next(one for one in study.readings if one.id == id and one.list in (reviewer, ""))
            found.append(Said(one.name or one.list or "The first reader", one.verdict, one.note))
        else:
            notes = validation.memory.of(("notes", source), lambda: notes_in(file.name, file.content))
            note = notes.get((id, reviewer)) or notes.get((id, ""), "")
            found.append(Said(reviewer or "The first reader", _WORDS.get(code, "Left out"), note))
    return found


def caught_up(validation: Validation) -> Validation:
    """With every reading in its worklist. This reads the files again, so it waits for the end of a wave."""
    study, inputs = validation.study, validation.study.inputs
    if not study.readings:
        return validation
    file = validation.memory.of("worklist", lambda: _worklist(study), (study.readings, study.rounds))
    if file in inputs.files:
        return validation
    if inputs.labeled and inputs.labeled.name == file.name:
        inputs = replace(inputs, labeled=file)
    elif any(other.name == file.name for other in inputs.worklists):
        worklists = tuple(file if other.name == file.name else other for other in inputs.worklists)
        inputs = replace(inputs, worklists=worklists)
    else:
        inputs = inputs.with_worklist(file)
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


def readings_workbook(readings: tuple[Reading, ...]) -> bytes:
    rows = [
        (one.id, one.verdict, one.note, one.name or one.list, one.list == FINAL, one.round)
        for one in readings
    ]
    frame = pd.DataFrame(rows, columns=["patient id", "verdict", "note", "reader", "is final", "wave"])
    return to_xlsx(frame.astype({"is final": int}), "Verdicts")
