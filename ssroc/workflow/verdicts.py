"""Every verdict that stands, from the page and from files; correcting one; and the workbook of them all."""

import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple, cast

import pandas as pd

from ssroc.io.dataset.choices import Choices
from ssroc.io.dataset.values.labels import NOT_REVIEWED, read_labels
from ssroc.io.formats.export import add_table, workbook
from ssroc.io.formats.table import Table, present_text
from ssroc.io.reviews.handouts import VERDICTS_SHEET, notes_in
from ssroc.io.reviews.merging import require_verdicts
from ssroc.io.reviews.resolution import WORDS, latest
from ssroc.io.reviews.worklist import FINAL, READ_IN_THE_PAGE, describes_itself
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.workflow.study import Change, File, Verdict
from ssroc.workflow.validation import Validation

_ID, _VERDICT, _NOTE, _NAME, _IS_FINAL = "patient id", "verdict", "note", "reader", "is final"
_LIST, _TIMES = "list", "times changed"


class Entry(NamedTuple):
    """One reader's verdict on one patient, as it now stands."""

    id: str
    reader: str
    """The name of their list: empty for a lone reader, and FINAL for the third."""
    verdict: str
    note: str
    name: str
    """The person's own, if they gave it."""
    wave: int
    file: str = ""
    in_file: str = ""
    """What that file says. Both are empty for a verdict that was given in the page."""

    @property
    def key(self) -> tuple[str, str]:
        return self.id, self.reader


class Edit(NamedTuple):
    entry: Entry
    verdict: Verdict
    note: str


def all_verdicts(validation: Validation) -> list[Entry]:
    """Wave by wave, each in the order given. A file's verdicts that have no patient id are left out."""
    study = validation.study
    in_page = [Entry(one.id, one.list, one.verdict, one.note, one.name, one.round) for one in study.readings]
    keys, notes = {one.key for one in in_page}, {one.key: one.note for one in study.changes}
    in_files = validation.memory.of("verdicts in files", lambda: _in_files(validation))
    in_files = [one._replace(note=notes.get(one.key, one.note)) for one in in_files if one.key not in keys]
    return sorted([*in_files, *in_page], key=lambda one: one.wave)


def _in_files(validation: Validation) -> list[Entry]:
    data, found = validation.data, []
    if not data.has_charts:
        return []
    verdicts = latest(data.verdicts_by_id).dropna(subset="id")
    for source, (file, table) in enumerate(zip(data.inputs.reviews, data.reviews, strict=True)):
        if file.name != READ_IN_THE_PAGE:
            notes = notes_in(file.name, file.content) if describes_itself(table) else {}
            own = verdicts[verdicts["source"] == source][["id", "reader", "code", "round", "in_file"]]
            for id, reader, code, wave, in_file in own.itertuples(index=False):
                note = notes.get((id, reader)) or notes.get((id, ""), "")
                found.append(Entry(id, reader, WORDS[code], note, "", wave, file.name, WORDS[in_file]))
    return found


def with_edits(validation: Validation, edits: Iterable[Edit], by: str) -> Validation:
    """Make each edit and record it. The analysis follows once it has caught up."""
    study, at = validation.study, datetime.now().astimezone().isoformat(" ", "seconds")
    readings = {(one.id, one.list): one for one in study.readings}
    changes, new = [], []
    for entry, verdict, note in edits:
        if (verdict, note) != (entry.verdict, entry.note):
            changes.append(Change(*entry.key, entry.verdict, verdict, note, by, at, entry.in_file))
            if not entry.file:
                new.append(replace(readings[entry.key], verdict=verdict, note=note))
    return validation.of(replace(study.with_readings(*new), changes=(*study.changes, *changes)))


def changes_by_verdict(changes: Iterable[Change]) -> dict[tuple[str, str], list[Change]]:
    found = defaultdict(list)
    for change in changes:
        found[change.key].append(change)
    return dict(found)


def verdicts_workbook(entries: Sequence[Entry], changes: Iterable[Change]) -> bytes:
    """A sheet of these verdicts, and one of the changes to them. It can be edited and uploaded."""
    history, keys = changes_by_verdict(changes), {one.key for one in entries}
    verdicts = pd.DataFrame(
        {
            _ID: one.id,
            _VERDICT: one.verdict,
            _NOTE: one.note,
            _NAME: one.name or one.reader,
            _IS_FINAL: int(one.reader == FINAL),
            "wave": one.wave,
            _LIST: one.reader,
            "given in": one.file or "the Review page",
            _TIMES: len(history.get(one.key, ())),
        }
        for one in entries
    )
    rows = [
        (one.id, one.reader, one.was, one.verdict, one.note, one.by, one.at)
        for one in changes
        if one.key in keys
    ]
    with workbook(buffer := io.BytesIO()) as book:
        add_table(book, VERDICTS_SHEET, verdicts)
        if rows:
            columns = [_ID, _LIST, "from", "to", _NOTE, "changed by", "changed at"]
            add_table(book, "Changes", pd.DataFrame(rows, columns=columns))
    return buffer.getvalue()


def edits_in_workbook(validation: Validation, file: File) -> list[Edit] | None:
    """What the user changed in the workbook of verdicts; None if the file is not that.

    A row that was left as downloaded undoes no later correction.
    """
    try:
        table = validation.data.worklist(file)
    except InputError:
        return None
    if not (
        all(map(table.find, (_ID, _VERDICT, _NAME, _IS_FINAL))) and (entries := all_verdicts(validation))
    ):
        return None
    require_verdicts(table, column := table.find(_VERDICT) or _VERDICT)
    codes, history = read_labels(table, column, Choices()).codes, changes_by_verdict(validation.study.changes)
    # Release 0.3 wrote no column of lists, and gave the reader's own name in its place.
    by_list = table.find(_LIST)
    known = {(one.id, one.reader if by_list else one.name or one.reader): one for one in entries}
    rows = zip(*(_texts(table, name) for name in (_ID, by_list or _NAME, _NOTE, _TIMES)), codes, strict=True)
    edits, strangers = [], []
    for row, (id, whose, note, times, code) in enumerate(rows):
        if (entry := known.get((id, whose))) is None:
            strangers += [row] if code != NOT_REVIEWED else []
            continue
        if code == NOT_REVIEWED:
            raise InputError(
                f"{table.locate(row, column)}: It is blank. To withdraw a verdict, write Unsure."
            )
        later = history.get(entry.key, [])[int(times) :] if times.isdecimal() else []
        if WORDS[code] not in (entry.verdict, *(change.was for change in later[:1])):
            edits.append(Edit(entry, cast(Verdict, WORDS[code]), note or entry.note))
        elif note and not later and note.split() != entry.note.split():
            edits.append(Edit(entry, cast(Verdict, entry.verdict), note))
    if strangers:
        raise InputError(
            f"{table.locate(strangers[0], _ID)}: This study has no verdict for "
            f"{counted(len(strangers), 'row')}, starting here. The workbook can only correct the verdicts "
            "that it came with. Delete those rows, or open the study that it came from."
        )
    return edits


def _texts(table: Table, name: str) -> list[str]:
    column = table.find(name)
    return (
        list(present_text(table.column(column)).fill_null("").to_pylist()) if column else [""] * table.n_rows
    )
