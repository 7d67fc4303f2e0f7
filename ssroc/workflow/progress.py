"""Where a review stands: what has been drawn, read and resolved."""

import re
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX
from ssroc.io.reviews.worklist import entries, is_worklist
from ssroc.stats.errors import InputError
from ssroc.workflow.study import Round
from ssroc.workflow.validation import Validation


class Outstanding(NamedTuple):
    drawn: Round
    returned: dict[str, int]
    """How many of each reviewer's charts have their verdict."""


class Progress(NamedTuple):
    drawn: int
    read: int
    resolved: int
    for_third_reader: int
    awaited: int
    """Drawn here, and not yet read by anyone."""
    outstanding: list[Outstanding]
    handed_out: int
    """Drawn here, and read."""


def progress(validation: Validation) -> Progress:
    data, rounds = validation.data, validation.study.rounds
    said, listed, read, resolved, unsettled = pd.DataFrame({"id": [], "reviewer": []}), set[str](), 0, 0, 0
    with suppress(InputError):  # there are no verdicts yet, or the page says what is wrong with them
        charts, resolution = data.charts, data.resolution
        said = charts.verdicts.assign(
            id=charts.ids.take(charts.verdicts["chart"].to_numpy()).to_pandas().to_numpy()
        )
        read, resolved = len(charts.labels), int((~resolution.is_unresolved).sum())
        unsettled = int(resolution.needs_third_reader.sum())
        for table in filter(
            is_worklist, [data.tables["labeled"], *map(data.worklist, data.inputs.worklists)]
        ):
            everyone, done = entries(table)
            listed |= {re.sub(ENTRY_SUFFIX, "", id) for id, _ in everyone - done}
    seen = set(said["id"])
    ours = set().union(*(drawn.ids for drawn in rounds))
    awaited = ours - seen
    outstanding = []
    for drawn in rounds:
        returned = {
            name: len(set(ids) & (set(said["id"][said["reviewer"] == name]) if name else seen))
            for name, ids in drawn.lists.items()
        }
        if any(count < len(drawn.lists[name]) for name, count in returned.items()):
            outstanding.append(Outstanding(drawn, returned))
    total = read + len(awaited | (listed - seen))
    return Progress(total, read, resolved, unsettled, len(awaited), outstanding, len(ours & seen))
