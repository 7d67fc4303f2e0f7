"""Whether the charts that came back are the top of their list. Only then is a part-done list random."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ssroc.io.dataset.building import FEW
from ssroc.io.dataset.checked import Dataset
from ssroc.io.dataset.rows.verdicts import ENTRY_SUFFIX, numbered_reviewer
from ssroc.io.formats.table import Table, present_text
from ssroc.io.reviews import worklist
from ssroc.stats.notices import Notice, notice

_BEYOND_CHANCE = 2.8  # standard errors: once in 200 lists
_MOST_COMPARED = 5_000


class _Returned(NamedTuple):
    """One reviewer's list, or what a file has kept of it."""

    file: str
    reviewer: str
    read: set[str]
    places: dict[str, float]
    """In the reading order, or NaN where that is lost."""
    is_simple_random: bool = False


def order_warnings(
    dataset: Dataset,
    tables: Sequence[Table],
    drawn: Iterable[Mapping[str, Sequence[str]]] = (),
    gone: Iterable[str] = (),
) -> tuple[Notice, ...]:
    """`drawn` are each round's lists as the study remembers them, which outrank what a file says.

    To pass over those who are `gone` from the cohort is no fault.
    """
    returned = list(_lists_in(list(filter(worklist.is_worklist, tables)), dataset))
    if not (dataset.conditions or worklist.is_worklist(tables[0])):  # a filter would look like skipping
        own = {_key(id) for id in dataset.ids.drop_null().to_pylist()}
        returned.append(_Returned(tables[0].name, "", own - set().union(*(one.read for one in returned)), {}))
    by_anyone = set(map(_key, gone)).union(*(one.read for one in returned))
    remembered = []
    for lists in drawn:
        for reviewer, ids in lists.items():
            places = {_key(id): float(place) for place, id in enumerate(ids)}
            theirs = [one for one in returned if reviewer in ("", one.reviewer) and one.read & places.keys()]
            read = set().union(*(one.read & places.keys() for one in theirs))
            remembered += [_Returned(theirs[-1].file, reviewer, read, places)] if theirs else []
    known = set().union(*(one.read for one in remembered))
    faults = {
        one.file: fault
        for one in (*(one for one in returned if one.places and one.read - known), *remembered)
        if (fault := _fault(one, by_anyone, dataset))
    }
    return tuple(notice("not_top_of_list", file=file, fault=fault) for file, fault in faults.items())


def _fault(one: _Returned, by_anyone: set[str], dataset: Dataset) -> str:
    places = pd.Series(one.places)
    is_done = places.index.isin(by_anyone)
    if places.notna().all():
        # Any unbroken run of a random order is random. A deleted row still leaves a gap in the numbers.
        own = places[list(one.read)]
        run = int(own.max() - own.min()) + 1
        skipped = run - places[is_done].between(own.min(), own.max()).sum()
        return f"{skipped:,} were skipped" if skipped > max(2, FEW * run) else ""
    others = places.index[~is_done].tolist()
    if not others and one.is_simple_random:  # the unread rows may have been left out of the export
        others = _some_cohort_ids(dataset)
    elif len(others) <= max(2, FEW * len(places)):
        return ""
    shift = _shift(places.index[is_done].tolist(), others) if others else 0
    return f"they have the {'highest' if shift > 0 else 'lowest'} ids" if abs(shift) > _BEYOND_CHANCE else ""


def _shift(ids: list[str], others: list[str]) -> float:
    """Wilcoxon's rank sum, in standard errors. Ids may be listed as text or as numbers."""
    everyone, shifts = [*ids, *others], []
    for key in (str, _as_number):
        ranks = np.argsort(sorted(range(len(everyone)), key=lambda row: key(everyone[row])))
        excess = ranks[: len(ids)].sum() - len(ids) * (len(everyone) - 1) / 2
        shifts.append(float(excess / np.sqrt(len(ids) * len(others) * (len(everyone) + 1) / 12)))
    return max(shifts, key=abs)


def _as_number(id: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), id)


def _key(id: str) -> str:
    """As it is after a trip through a spreadsheet."""
    return id.lstrip("'").lstrip("0").casefold()


def _some_cohort_ids(dataset: Dataset) -> list[str]:
    if dataset.cohort_id is None:
        return []
    rows = dataset.unlabeled_rows.indices
    rows = np.random.default_rng(0).choice(rows, min(len(rows), _MOST_COMPARED), replace=False)
    ids = present_text(dataset.unlabeled_rows.table.column(dataset.cohort_id).take(rows))
    return list(map(_key, ids.drop_null().to_pylist()))


def _lists_in(tables: Sequence[Table], dataset: Dataset) -> Iterator[_Returned]:
    if not tables:
        return
    rows = pd.concat(map(_rows, tables), ignore_index=True)
    entry = rows["id"].str.extract(ENTRY_SUFFIX)[0].fillna("")
    rows["id"] = rows["id"].str.replace(ENTRY_SUFFIX, "", regex=True).map(_key)
    is_merged = (entry == "") & rows["id"].isin(rows["id"][entry != ""])
    rows = rows.assign(entry=entry)[~is_merged]
    for _, one in rows.groupby(["design", "entry", "unnumbered_file"], sort=False):
        file, text, number, is_unnumbered = one.iloc[-1][["file", "design", "entry", "unnumbered_file"]]
        design, ids, places = worklist.parse_design(file, text), one["id"].tolist(), one["place"]
        if number:  # the two people share one numbering
            places = places.rank(method="dense")
        elif is_unnumbered and not _is_sorted(ids):
            places = pd.Series(range(len(ids)))
        if design.reviewer != worklist.FINAL:
            yield _Returned(
                file,
                numbered_reviewer(number) if number else design.reviewer,
                set(one["id"][one["is_read"]]),
                dict(zip(ids, places, strict=True)),
                not design.cuts and design.only == dataset.choices.only,
            )


def _rows(table: Table) -> pd.DataFrame:
    own, is_numbered = worklist.own_choices(table), worklist.describes_itself(table)
    names = {"id": own.id, "verdict": own.label, "design": table.find(worklist.DESIGN)}
    cells = {part: present_text(table.column(name or "")) for part, name in names.items()}
    places = table.column(worklist.ORDER) if is_numbered else pa.nulls(table.n_rows, pa.float64())
    rows = pa.table(cells | {"place": places}).filter(
        pc.and_(cells["design"].is_valid(), cells["id"].is_valid())
    )
    frame: pd.DataFrame = rows.to_pandas()
    return frame.assign(
        is_read=frame["verdict"].notna(), file=table.name, unnumbered_file="" if is_numbered else table.name
    )


def _is_sorted(ids: list[str]) -> bool:
    return any(sorted(ids, key=key) in (ids, ids[::-1]) for key in (str, _as_number))
