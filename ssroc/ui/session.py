"""One visitor's state. Nothing is cached outside it, so nothing is shared between visitors."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import streamlit as st

from ssroc.io.reviews.worklist import FINAL, is_worklist
from ssroc.stats.errors import InputError
from ssroc.ui.server.downloads import DownloadStore
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.server.logs import explained
from ssroc.ui.server.owner import OWNER, is_owner
from ssroc.ui.server.tabs import ask_before_closing, keep_across_reloads, other_tabs
from ssroc.workflow.data import Data
from ssroc.workflow.editing import with_file
from ssroc.workflow.loading import as_file
from ssroc.workflow.memory import Memory
from ssroc.workflow.persistence import AlreadyOpenError, Keeper, NotSavedError, holds, remember, study_name
from ssroc.workflow.reading import caught_up
from ssroc.workflow.replacing import Removal, refilled, without_file
from ssroc.workflow.sites import with_own_site
from ssroc.workflow.study import ROLES, Draft, Inputs, Pool, Reading, Role, Study
from ssroc.workflow.study_file import Opened, open_study
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import Edit, all_verdicts, with_edits

_KEY = "visit"


class Dilemma(NamedTuple):
    """An upload or a choice that waits for the visitor to say what it should do."""

    question: str
    actions: dict[str, Callable[[], None]]


@dataclass
class Correcting:
    """Where the visitor is in the list of verdicts."""

    reader: str | None = None
    sought: str = ""
    id: str | None = None
    """Of the verdict that is open."""
    by: str = ""
    told: str = ""


@dataclass
class Visit:
    validation: Validation = field(default_factory=lambda: Validation(Study()))
    """The study in use."""
    pending: Data | None = None
    """A change to its files that cannot be analysed yet. Until it can, results come from the study in use."""
    saved: Study | None = None
    refusal: str | None = None
    """Why the last upload was turned away."""
    note: str = ""
    moved: bool = False
    """Whether the last change was an upload that went to the other box."""
    dilemma: Dilemma | None = None
    removal: Removal | None = None
    """It lasts until another file takes the place of the one that was removed."""
    keeper: Keeper | None = None
    """Of the file that the study lives in."""
    uploaded: bytes | None = field(default=None, repr=False)
    """The study's file, if the owner uploaded it and has yet to say where it lives."""
    trouble: str = ""
    """Why the last draw, verdict or change was not saved."""
    reader: str | None = None
    """The list that is being read in the page."""
    correcting: Correcting | None = None
    last_pool: Pool = field(default_factory=Pool)
    """It outlives a study, so that one person can open several sites' studies in turn and pool them."""
    draft: Draft | None = None
    """The plan that is being worked on. The study has only one that was kept."""
    phenotype_work: Memory = field(default_factory=Memory)
    """Of the phenotypes that are not open."""
    page: str = ""
    """The address of the one that is open."""
    stamp: str = field(default_factory=lambda: token_hex(4))
    """In every widget's key, so that another study starts with fresh widgets."""
    downloads: DownloadStore = field(default_factory=DownloadStore)

    @property
    def study(self) -> Study:
        return self.validation.study

    @property
    def data(self) -> Data:
        """What the Data page is working on."""
        return self.pending or self.validation.data

    @property
    def whole(self) -> Validation:
        """The study in use, with any file that has just been removed."""
        return self.removal.undone(self._as_shown) if self.removal else self.validation

    @property
    def _as_shown(self) -> Study:
        return replace(self.study, inputs=self.data.inputs)

    @property
    def holds_data(self) -> bool:
        return bool(self.data.inputs.files or self.study.rounds or self.study.protocol or self.removal)

    @property
    def has_study(self) -> bool:
        """Whether there is anything to save."""
        study = self.study
        return bool(self.data.inputs.files or study.rounds or study.protocol or study.pool.summaries)

    @property
    def pool(self) -> Pool:
        """What the Sites page shows."""
        return self.study.pool if self.study.pool.summaries else self.last_pool

    @property
    def has_earlier_pool(self) -> bool:
        """Whether the summaries shown are an earlier study's, which this one could keep."""
        return self.pool != self.study.pool and self._may_keep(self.pool)

    def _may_keep(self, pool: Pool) -> bool:
        """A study's file never mixes simulated data with real data."""
        return all(one.is_simulated == self.validation.is_simulated for one in pool.summaries)

    def set_pool(self, pool: Pool, *, adopts: bool = False) -> None:
        """Show these summaries, and save them with the study. An earlier study's are saved if it `adopts`."""
        is_kept = self._may_keep(pool) and (adopts or not self.has_earlier_pool)
        self.last_pool = pool
        self.edit(pool=pool if is_kept else Pool())

    @property
    def has_unsaved_work(self) -> bool:
        if self.keeper:
            return bool(self.pending) or (self.keeper.lacks_work_of(self.study) and self.study != self.saved)
        return self.has_study and self.study.inputs.example is None and self.study != self.saved

    @property
    def is_due_to_be_saved(self) -> bool:
        """A removal alone is not, as another file usually follows and may begin another study."""
        is_between_files = self.removal and (
            self.removal.after == self._as_shown or not self.study.inputs.files
        )
        return bool(self.keeper and not is_between_files and self.keeper.lacks_work_of(self.study))

    def file_name(self, ending: str) -> str:
        """For a download that could be mistaken for another study's."""
        name = study_name(self.study, self.keeper.path if self.keeper else None)
        return f"{'simulated' if self.validation.is_simulated else name}-{ending}"

    def commit(self, validation: Validation, reading: Reading | None = None) -> bool:
        """Take up a draw or a verdict, but only once it is in the study's file, if it has one."""
        try:
            if self.keeper and reading:
                self.keeper.add(reading, validation)
            elif self.keeper and (earlier := self.keeper.save(validation)):
                self.note = (
                    f"The study had verdicts or a cohort that it now lacks, so a copy is kept as {earlier}."
                )
        except InputError as error:
            self.trouble = str(error)
            return False
        self.validation, self.trouble = validation, ""
        return True

    def give(self, reading: Reading) -> bool:
        """Take up a verdict from the card. One that alters an earlier verdict is recorded as a change."""
        self.note = ""
        if all(one.chart != reading.chart for one in self.study.readings):
            return self.commit(self.validation.of(self.study.with_readings(reading)), reading)
        entry = next(one for one in all_verdicts(self.validation) if one.key == (reading.id, reading.list))
        by = reading.name or {"": "The reader", FINAL: "The third reader"}.get(reading.list, reading.list)
        return self.commit(with_edits(self.validation, [Edit(entry, reading.verdict, reading.note)], by))

    def keep_in(self, path: Path) -> None:
        """A study that was uploaded from that very file carries on in it."""
        is_own = self.uploaded is not None and not self.keeper and holds(path, self.uploaded)
        self._hold(Keeper.open(path)[0] if is_own else Keeper.create(path, self.validation))

    def carry_on_in(self, path: Path) -> None:
        """If another tab has it open, it moves here. A file that cannot be written is only read."""
        for other, redraw in other_tabs():
            if isinstance(other, Visit) and other.keeper and other.keeper.path == path:
                self.resume(other, takes_file=True)
                other.forget()
                other.trouble = "The study has moved to another tab."
                if redraw:
                    redraw()
                return
        if self.keeper and self.keeper.path == path:
            self._hold(None)
        try:
            keeper, opened = Keeper.open(path)
        except NotSavedError as error:
            if isinstance(error, AlreadyOpenError):
                raise
            self.open(open_study(as_file(path)))
            self.trouble = str(error)
        else:
            self.open(opened)
            self._hold(keeper)

    def _hold(self, keeper: Keeper | None) -> None:
        if self.keeper:
            self.keeper.close()
            OWNER.study = None if OWNER.study == self.keeper.path else OWNER.study
        self.keeper, self.trouble, self.uploaded = keeper, "", None
        if keeper:
            remember(keeper.path)
            OWNER.study = keeper.path

    def edit(self, **fields: Any) -> None:
        self.validation = self.validation.of(replace(self.study, **fields))

    def set(self, **options: Any) -> None:
        """`options` are those of `analyze`."""
        self.validation = self.validation.of(self.study.with_options(**options))

    def choose(self, **choices: Any) -> None:
        self.adopt(Data(self.data.inputs.with_choices(**choices), self.data))

    def adopt(self, data: Data) -> None:
        self.refusal = self.dilemma = self.pending = None
        self.note, self.moved = "", False
        if data.inputs.example != self.study.inputs.example:  # it is another study
            self._hold(None)
            self._leave_study()
        # Files that cannot be read yet cannot be set beside the old ones.
        changed = None if data.inputs.labeled and not data.has_charts else self.validation.with_data(data)
        data = changed.data if changed else data
        if data.inputs.labeled and data.problem and self.validation.data.is_ready:
            self.pending = data
        else:
            self.validation = changed or self.validation.with_data(data)

    def remove(self, role: Role) -> None:
        table = self.data.tables.get(role)
        if self.study.rounds and table and is_worklist(table):  # no answer is about one of its own lists
            self.adopt(with_file(self.data, role, None))
            return
        before = caught_up(self.whole)
        self.validation, data = without_file(self.validation, self.data, role)
        self.adopt(data)
        self.removal = Removal(before, self._as_shown)

    def put_back(self, given: Inputs) -> None:
        """Take up these files with the answers from before the removal."""
        assert self.removal
        whole = self.whole
        data = refilled(whole.data, given)
        self.validation, self.removal = whole, None
        self.adopt(data)
        for role in ROLES:
            if (file := data.inputs.file(role)) and not any(
                file.content == one.content for one in given.files
            ):
                self.remove(role)

    def open(self, opened: Opened) -> None:
        self.downloads.revoke()
        self._hold(None)
        self._leave_study()
        fresh = Visit(
            opened.validation, saved=opened.validation.study, note=opened.note, downloads=self.downloads
        )
        vars(self).update(vars(fresh), last_pool=self.last_pool)

    def _leave_study(self) -> None:
        """Its summary stays in the pool, as it last stood."""
        self.last_pool = self.pool.of(with_own_site(self.pool.summaries, caught_up(self.whole))[0])
        self.removal = self.correcting = self.reader = None

    def attempt(self, action: Callable[[], None]) -> None:
        """If it fails, nothing changes but the message."""
        try:
            action()
        except Exception as error:
            self.refusal = explained(error, "The file could not be read. Save it as CSV and upload it again.")

    def resume(self, earlier: "Visit", *, takes_file: bool) -> None:
        self.last_pool = earlier.pool if earlier.pool.summaries else self.last_pool
        self.draft = earlier.draft or self.draft
        if not (earlier.holds_data or earlier.has_study) or (earlier.keeper and not takes_file):
            return  # two tabs must not both carry on one review
        self._hold(None)
        self.validation, self.pending, self.saved = earlier.validation, earlier.pending, earlier.saved
        self.stamp, self.reader, self.removal = token_hex(4), earlier.reader, earlier.removal
        keeper, earlier.keeper = earlier.keeper, None
        self._hold(keeper)

    def forget(self) -> None:
        """Emptied in place, because widgets' callbacks still point to it."""
        self.downloads.revoke()
        if self.keeper:
            self.keeper.close()
        vars(self).update(vars(Visit()))


def visit() -> Visit:
    current: Visit = st.session_state[_KEY]
    return current


def has_visit() -> bool:
    return _KEY in st.session_state


def is_open_elsewhere(path: Path) -> bool:
    """In a tab that is still connected."""
    keepers = (other.keeper for other, is_open in other_tabs() if is_open and isinstance(other, Visit))
    return any(keeper and keeper.path == path for keeper in keepers)


def arrive() -> Visit:
    """At the top of every run of the page."""
    if not has_visit():
        st.session_state[_KEY] = new = Visit()
        # After a closed tab, or a laptop's sleep, the owner is back in the same study.
        if is_owner() and (path := OWNER.study) and not is_open_elsewhere(path):
            new.attempt(lambda: new.carry_on_in(path))
            new.trouble, new.refusal = new.refusal or new.trouble, None
    return visit()


def begin(*, is_reading: bool) -> None:
    """Once it is known which page is open. While charts are being read, the analysis may lag behind."""
    keep_across_reloads(current := visit())
    current.last_pool = current.pool
    if not is_reading:
        current.validation = caught_up(current.validation)
    if current.keeper and current.is_due_to_be_saved:
        explored = current.validation
        current.commit(current.keeper.with_its_settings(explored))
        current.validation = explored
    ask_before_closing(current.has_unsaved_work)
    current.downloads.offers = {}


def clear() -> None:
    if (current := visit()).keeper:
        OWNER.study = None
    current.forget()
    st.session_state.clear()
    st.session_state[_KEY] = current
    drop_upload_buffers()
    gc.collect()
