"""Where a review stands: what has been drawn, read and resolved."""

import re
from collections.abc import Set as AbstractSet
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX
from ssroc.io.reviews.worklist import entries, is_worklist
from ssroc.stats.errors import InputError
from ssroc.workflow.data import Data
from ssroc.workflow.study import Round
from ssroc.workflow.validation import Validation


class Outstanding(NamedTuple):
    drawn: Round
    unread: dict[str, list[str]]
    """The rest of each reviewer's list, in order."""


class Progress(NamedTuple):
    drawn: int
    read: int
    resolved: int
    for_third_reader: int
    handed_out: int
    """Read in the page or from one of ssroc's lists."""


def verdicts_by_id(data: Data) -> pd.DataFrame:
    """None if there are no verdicts yet, or the page says what is wrong with them."""
    if not data.has_charts:
        return pd.DataFrame({"id": [], "reviewer": [], "source": [], "code": [], "is_final": []})
    verdicts = data.charts.verdicts
    return verdicts.assign(id=data.charts.ids.take(verdicts["chart"].to_numpy()).to_pandas().to_numpy())


def outstanding(validation: Validation) -> list[Outstanding]:
    """Quick enough to ask after every verdict, whatever the cohort's size."""

    def returned() -> AbstractSet[tuple[str, str]]:
        said = verdicts_by_id(validation.data)
        return {*zip(said["id"], said["reviewer"], strict=True), *((id, "") for id in said["id"])}

    study, found = validation.study, []
    in_files, in_page = validation.memory.of("returned", returned), {one.chart for one in study.readings}
    for drawn in (drawn for drawn in study.rounds if not drawn.is_closed):
        unread = {
            name: [
                id
                for id in ids
                if (id, name) not in in_files and (drawn.design.round, name, id) not in in_page
            ]
            for name, ids in drawn.lists.items()
        }
        found += [Outstanding(drawn, unread)] * any(unread.values())
    return found


def progress(validation: Validation) -> Progress:
    """The lists that came back speak for themselves, as the study that drew them may not have been saved."""
    data, said = validation.data, verdicts_by_id(validation.data)
    ours = set().union(*(drawn.ids for drawn in validation.study.rounds))
    unread, read, resolved, unsettled, sources = set(ours), 0, 0, 0, []
    with suppress(InputError):
        read, resolved = len(data.charts.labels), int((~data.resolution.is_unresolved).sum())
        unsettled = int(data.resolution.needs_third_reader.sum())
        for source, table in enumerate(data.reviews):
            if is_worklist(table):
                everyone, done = entries(table)
                unread |= {re.sub(ENTRY_SUFFIX, "", id) for id, _ in everyone - done}
                sources.append(source)
    # One other reading of a chart, such as that which a third reader settles, may have seen the score.
    is_blind = said["source"].isin(sources) | said["id"].isin(ours)
    handed_out = int(is_blind.groupby(said["id"]).all().sum())
    return Progress(read + len(unread - set(said["id"])), read, resolved, unsettled, handed_out)
