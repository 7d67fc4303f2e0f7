"""The worklist file: patients to review, and the design that they were drawn under.

Every row holds the same design text, such as `ssroc-worklist/1 cuts=0.21|0.48 shares=0.6012|0.8527`:
the score cut points, and the share of the cohort below each, which tells if the scores have since changed.
Version 2 adds the filter that it was drawn under, as ` only=age%3E%3D18`. With none it is still version 1.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ssroc import vocabulary
from ssroc.io.formats.cells import present_text
from ssroc.io.formats.export import to_csv
from ssroc.io.formats.table import Table
from ssroc.io.phrases import listed
from ssroc.stats.errors import InputError

VERSION = 2
ID, LABEL, DESIGN = "id", "label", vocabulary.DESIGN
_PATTERN = re.compile(r"ssroc-worklist/(\d+)(?: (.*))?")
_FIELDS = re.compile(r"cuts=(\S*) shares=(\S*)(?: only=(\S+))?")


@dataclass(frozen=True)
class WorklistDesign:
    """No cuts means a simple random sample."""

    cuts: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()
    only: tuple[str, ...] = ()

    def __str__(self) -> str:
        shares = "|".join(f"{share:.4f}" for share in self.shares)
        only = f" only={'|'.join(map(quote, self.only))}" if self.only else ""
        return (
            f"ssroc-worklist/{2 if only else 1} cuts={'|'.join(map(repr, self.cuts))} shares={shares}{only}"
        )


def write_worklist(ids: Sequence[str], design: WorklistDesign) -> bytes:
    return to_csv(pd.DataFrame({ID: ids, LABEL: "", DESIGN: str(design)}))


def is_worklist(table: Table) -> bool:
    return all(map(table.find, (ID, LABEL, DESIGN)))


def require_worklist(table: Table) -> None:
    if not (is_worklist(table) and read_designs(table)):
        raise InputError(
            f"{table.name} is not a worklist from ssroc, which has the columns "
            f"{listed([ID, LABEL, DESIGN])}. Upload the file that was filled in."
        )


def listed_ids(table: Table) -> tuple[set[str], set[str]]:
    """The patients on a worklist, and those of them who have a label."""
    require_worklist(table)
    ids, labels = (present_text(table.column(table.find(name) or name)) for name in (ID, LABEL))
    return set(ids.drop_null().to_pylist()), set(ids.filter(labels.is_valid()).drop_null().to_pylist())


def read_designs(table: Table) -> list[WorklistDesign]:
    """Several if worklists were pasted into one file; none if the table is not a worklist."""
    if (column := table.find(DESIGN)) is None:
        return []
    texts = pc.unique(present_text(table.column(column)).drop_null()).to_pylist()
    return [_parse(table.name, text) for text in texts]


def _parse(name: str, text: str) -> WorklistDesign:
    head = _PATTERN.fullmatch(text)
    if head and int(head[1]) > VERSION:
        raise InputError(f"{name} was made by a later version of ssroc. Update ssroc to open it.")
    damaged = InputError(
        f"{name}: Column “{DESIGN}” has been changed. Copy it back from the worklist as downloaded; "
        "it is the same in every row."
    )
    if not (head and (fields := _FIELDS.fullmatch(head[2] or ""))):
        raise damaged
    try:
        cuts, shares = (tuple(map(float, filter(None, part.split("|")))) for part in fields.groups()[:2])
    except ValueError:
        raise damaged from None
    if len(cuts) != len(shares) or not np.isfinite([*cuts, *shares]).all():
        raise damaged
    return WorklistDesign(cuts, shares, tuple(map(unquote, filter(None, (fields[3] or "").split("|")))))
