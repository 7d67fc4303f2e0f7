"""Charts that are read in the page. Their verdicts join the files' when the analysis catches up."""

from dataclasses import replace
from typing import NamedTuple

from ssroc.io.reviews.worklist import FINAL
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_data
from ssroc.workflow.progress import outstanding
from ssroc.workflow.rounds import third_reader_round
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
        file = validation.memory.of("page", lambda: study.page_verdicts, (study.readings, study.rounds))
        inputs = inputs.with_page_verdicts(file)
    if inputs == study.inputs:
        return validation
    data = Data(inputs, validation.data)
    return Validation(with_data(replace(study, inputs=inputs), data), data)
