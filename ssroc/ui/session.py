"""One visitor's state. Nothing is cached outside it, so nothing is shared between visitors."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

import streamlit as st

from ssroc.stats.errors import InputError
from ssroc.stats.sites.summary import Summary
from ssroc.ui.server.lifetime import drop_upload_buffers
from ssroc.ui.server.logs import explained
from ssroc.ui.server.owner import OWNER, is_owner
from ssroc.ui.server.shelf import Shelf
from ssroc.ui.server.tabs import ask_before_closing, keep_across_reloads, other_tabs
from ssroc.workflow.data import Data
from ssroc.workflow.keeping import AlreadyOpenError, Keeper, NotSavedError, holds
from ssroc.workflow.loading import as_file
from ssroc.workflow.reading import caught_up
from ssroc.workflow.recent import remember
from ssroc.workflow.study import Reading, Study
from ssroc.workflow.study_file import Opened, open_study
from ssroc.workflow.validation import Validation

_KEY = "visit"


class Dilemma(NamedTuple):
    """An upload that waits for the visitor to say what it should do."""

    question: str
    actions: dict[str, Callable[[], None]]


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
    keeper: Keeper | None = None
    """Of the file that the study lives in."""
    uploaded: bytes | None = field(default=None, repr=False)
    """The study's file, if the owner uploaded it and has yet to say where it lives."""
    trouble: str = ""
    """Why the last draw, verdict or change was not saved."""
    reader: str | None = None
    """The list that is being read in the page."""
    sites: tuple[Summary, ...] = ()
    """The summaries to pool. They belong to no one study."""
    site_name: str = ""
    stamp: str = field(default_factory=lambda: token_hex(4))
    """In every widget's key, so that another study starts with fresh widgets."""
    shelf: Shelf = field(default_factory=Shelf)

    @property
    def study(self) -> Study:
        return self.validation.study

    @property
    def data(self) -> Data:
        """What the Data page is working on."""
        return self.pending or self.validation.data

    @property
    def has_unsaved_work(self) -> bool:
        inputs = self.study.inputs
        if self.keeper:
            return bool(self.pending) or (self.keeper.lacks_work_of(self.study) and self.study != self.saved)
        return bool(inputs.files) and inputs.example is None and self.study != self.saved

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
        # Files that cannot be read yet cannot be set beside the old ones.
        changed = None if data.inputs.labeled and not data.has_charts else self.validation.with_data(data)
        data = changed.data if changed else data
        if data.inputs.labeled and data.problem and self.validation.data.is_ready:
            self.pending = data
        else:
            self.validation = changed or self.validation.with_data(data)

    def open(self, opened: Opened) -> None:
        self.shelf.revoke()
        self._hold(None)
        fresh = Visit(opened.validation, saved=opened.validation.study, note=opened.note, shelf=self.shelf)
        vars(self).update(vars(fresh), sites=self.sites)

    def attempt(self, action: Callable[[], None]) -> None:
        """If it fails, nothing changes but the message."""
        try:
            action()
        except Exception as error:
            self.refusal = explained(error, "The file could not be read. Save it as CSV and upload it again.")

    def resume(self, earlier: "Visit", *, takes_file: bool) -> None:
        self.sites, self.site_name = earlier.sites or self.sites, earlier.site_name
        if not earlier.data.inputs.files or (earlier.keeper and not takes_file):
            return  # two tabs must not both carry on one review
        self._hold(None)
        self.validation, self.pending, self.saved = earlier.validation, earlier.pending, earlier.saved
        self.stamp, self.reader = token_hex(4), earlier.reader
        keeper, earlier.keeper = earlier.keeper, None
        self._hold(keeper)

    def forget(self) -> None:
        """Emptied in place, because widgets' callbacks still point to it."""
        self.shelf.revoke()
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
    if not is_reading:
        current.validation = caught_up(current.validation)
    if current.keeper and current.keeper.lacks_work_of(current.study):
        explored = current.validation
        current.commit(current.keeper.with_its_settings(explored))
        current.validation = explored
    ask_before_closing(current.has_unsaved_work)
    current.shelf.offers = {}


def clear() -> None:
    if (current := visit()).keeper:
        OWNER.study = None
    current.forget()
    st.session_state.clear()
    st.session_state[_KEY] = current
    drop_upload_buffers()
    gc.collect()
