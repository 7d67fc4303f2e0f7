"""Checking the lists that came back against what the study drew."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX
from ssroc.io.formats.table import Table, as_mask, present_text
from ssroc.io.reviews import worklist
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.study import Study


class Undrawn(NamedTuple):
    """A list's charts that the study did not draw, so that nothing says they are random."""

    file: str
    charts: int
    first_typed: str
    """Where the first row is that has a verdict and no design, as one added by hand does; or empty."""


def undrawn_charts(study: Study, data: Data) -> list[Undrawn]:
    """A study that has drawn nothing knows no draw, and can tell only the rows that were added by hand."""
    said, found = data.verdicts_by_id, []
    lists = _lists(data) if data.has_charts else {}
    readings = said[~said["is_final"].astype(bool)]
    for source, table in lists.items():
        own, designs = said[said["source"] == source], set(map(_as_drawn, worklist.read_designs(table)))
        drawn = [one.ids for one in study.rounds if _as_drawn(one.design) in designs]
        is_settling = own["is_final"] & own["id"].isin(readings["id"])
        others = set(own["id"][~is_settling]).difference(*drawn)
        typed = _typed_rows(table) if others else np.empty(0, np.int64)
        charts = max(len(others - set(study.drawn_elsewhere)) if study.rounds else 0, len(typed))
        if charts:
            where = f"{table.name}, row {table.first_row + typed[0]}" if len(typed) else ""
            found.append(Undrawn(table.name, charts, where))
    return found


def with_lists_adopted(study: Study, data: Data, before_round: int | None = None) -> Study:
    """Take the lists that it holds as drawn for it, by a copy of the study that was not saved."""
    said, ids = data.verdicts_by_id, set(study.drawn_elsewhere)
    with suppress(InputError):  # the Data page says what is wrong with the files
        for source, table in _lists(data).items():
            own = said[said["source"] == source]
            if before_round is None or (own["round"] < before_round).all():
                ids |= {
                    *own["id"].dropna(),
                    *(re.sub(ENTRY_SUFFIX, "", id) for id, _ in worklist.entries(table)[0]),
                }
    return replace(study, drawn_elsewhere=tuple(sorted(ids.difference(*(one.ids for one in study.rounds)))))


def _lists(data: Data) -> dict[int, Table]:
    """By their place among the sources of verdicts."""
    return {
        source: table
        for source, table in enumerate(data.reviews)
        if worklist.is_worklist(table) and table.name != worklist.READ_IN_THE_PAGE
    }


def _as_drawn(design: worklist.WorklistDesign) -> str:
    """Less what differs among the lists of one draw, or between their formats."""
    return replace(design, id_column="", round=0, reviewer="").text()


def _typed_rows(table: Table) -> np.ndarray:
    names = worklist.own_choices(table).label, table.find(worklist.DESIGN)
    has_verdict, has_design = (as_mask(present_text(table.column(name or "")).is_valid()) for name in names)
    return np.flatnonzero(has_verdict & ~has_design)
