"""Taking in a list that has come back: what it overlaps, and what it changes."""

from dataclasses import replace
from typing import NamedTuple, cast

from ssroc.io.reviews.resolution import WORDS
from ssroc.io.reviews.worklist import READ_IN_THE_PAGE, entries, is_worklist
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import counted
from ssroc.workflow.data import Data
from ssroc.workflow.draws import Undrawn, undrawn_charts
from ssroc.workflow.editing import with_file
from ssroc.workflow.study import File, Verdict
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import Edit, all_verdicts, with_edits


class Overlap(NamedTuple):
    """A new worklist lists patients whom the same reviewer, for all that is known, has judged already."""

    earlier: File
    shared: int
    lost: int
    """The earlier one's labels that the new one lacks."""

    def question(self, new: File, is_second_reading: bool) -> str:
        loss = (
            f" Replacing would drop {counted(self.lost, 'label')} that the new one lacks."
            if self.lost
            else ""
        )
        otherwise = "is it a second reader’s" if is_second_reading else "add to it"
        return (
            f"{new.name} lists {counted(self.shared, 'patient')} already labeled in the earlier "
            f"{self.earlier.name}. Should it replace that worklist, as a corrected copy, or "
            f"{otherwise}?{loss}"
        )


def is_second_reading(data: Data, file: File) -> bool:
    """Whether this list, if it were added, would count as another reviewer's since it contradicts one."""

    def assumed(own: Data) -> int:
        return (
            sum(item.code == "second_reviewer_assumed" for item in own.charts.warnings)
            if own.has_charts
            else 0
        )

    return assumed(with_worklist(data, file)) > assumed(data)


def find_overlap(data: Data, file: File) -> Overlap | None:
    listed, done = entries(data.worklist(file))
    labeled = data.tables.get("labeled")
    rounds = [(kept, data.worklist(kept)) for kept in data.inputs.worklists]
    if data.inputs.labeled and labeled and is_worklist(labeled):
        rounds.insert(0, (data.inputs.labeled, labeled))
    earlier = [(kept, entries(table)[1]) for kept, table in rounds if kept.name != READ_IN_THE_PAGE]
    found = [Overlap(kept, len(ids & listed), len(ids - done)) for kept, ids in earlier if ids & listed]
    return max(found, key=lambda overlap: overlap.shared, default=None)


def with_worklist(data: Data, file: File, replacing: File | None = None) -> Data:
    inputs = data.inputs
    if inputs.labeled is None or replacing == inputs.labeled:
        return with_file(data, "labeled", file)
    rest = tuple(kept for kept in inputs.worklists if kept != replacing)
    return Data(replace(inputs, worklists=rest).with_worklist(file), data)


def checked_against_the_draw(validation: Validation, file: File) -> Undrawn | None:
    """The file's charts that the study never drew. Raises InputError if they were typed into its list."""
    names = {kept.name for kept in validation.data.inputs.reviews if kept.content == file.content}
    found = next(
        (one for one in undrawn_charts(validation.study, validation.data) if one.file in names), None
    )
    if found and found.first_typed and validation.study.rounds:
        raise InputError(
            f"{found.first_typed}: {counted(found.charts, 'patient')} on this list had never been drawn, "
            "starting here. Charts that are picked by hand bias the results. Delete those rows, and add the "
            "list again."
        )
    return found


def differences_from_the_page(validation: Validation, file: File) -> list[Edit]:
    """Where a list gives another verdict than its reader gave in the page."""
    data = validation.data
    if not data.has_charts or (rows := data.charts.overruled) is None:
        return []
    sources = [source for source, kept in enumerate(data.inputs.reviews) if kept.content == file.content]
    rows, standing = rows[rows["source"].isin(sources)], {one.key: one for one in all_verdicts(validation)}
    ids = data.charts.ids.take(rows["chart"].to_numpy()).to_pylist()
    said = dict(zip(zip(ids, rows["reader"], strict=True), rows["code"], strict=True))
    return [
        Edit(entry, cast(Verdict, WORDS[code]), entry.note)
        for key, code in said.items()
        if (entry := standing.get(key))
    ]


def with_changes_recorded(before: Validation, after: Validation, file: File) -> Validation:
    """Record each verdict of an earlier list that this one has replaced with another."""
    earlier = {one.key: one for one in all_verdicts(before) if one.file}
    edits = [
        Edit(now._replace(verdict=was.verdict), cast(Verdict, now.verdict), now.note)
        for now in all_verdicts(after)
        if now.file and (was := earlier.get(now.key)) and was.verdict != now.verdict
    ]
    return with_edits(after, edits, by_upload(file))


def by_upload(file: File) -> str:
    """Who made a change, where only the file is known."""
    return f"the file {file.name}"
