"""Where a review stands: what has been drawn, read and resolved."""

import re
from collections.abc import Set as AbstractSet
from contextlib import suppress
from typing import NamedTuple

from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX
from ssroc.io.reviews.worklist import entries, is_worklist
from ssroc.stats.errors import InputError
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
    gone: int
    """Drawn too, but no longer in the cohort."""


def outstanding(validation: Validation) -> list[Outstanding]:
    """Quick enough to ask after every verdict, whatever the cohort's size."""

    def returned() -> AbstractSet[tuple[str, str]]:
        said = validation.data.verdicts_by_id
        return {*zip(said["id"], said["reviewer"], strict=True), *((id, "") for id in said["id"])}

    study, found = validation.study, []
    in_files, in_page = validation.memory.of("returned", returned), {one.chart for one in study.readings}
    gone = validation.data.gone(study.rounds)
    for drawn in (drawn for drawn in study.rounds if not drawn.is_closed):
        unread = {
            name: [
                id
                for id in ids
                if (id, name) not in in_files
                and (drawn.design.round, name, id) not in in_page
                and id not in gone
            ]
            for name, ids in drawn.lists.items()
        }
        found += [Outstanding(drawn, unread)] if any(unread.values()) else []
    return found


def progress(validation: Validation) -> Progress:
    """The lists that came back speak for themselves, as the study that drew them may not have been saved."""
    data, said = validation.data, validation.data.verdicts_by_id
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
    gone = data.gone(validation.study.rounds)
    return Progress(
        read + len(unread - set(said["id"]) - gone), read, resolved, unsettled, handed_out, len(gone)
    )
