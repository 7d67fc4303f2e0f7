"""One visitor's state. Nothing is cached outside it, so nothing is shared between visitors."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from secrets import token_hex
from typing import Any, NamedTuple

import streamlit as st

from ssroc.ui.server.lifetime import drop_upload_buffers, study_from_command
from ssroc.ui.server.logs import explained
from ssroc.ui.server.shelf import Shelf
from ssroc.ui.server.tabs import ask_before_closing, keep_across_reloads
from ssroc.workflow.data import Data
from ssroc.workflow.loading import as_file
from ssroc.workflow.study import Study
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
        return bool(inputs.files) and inputs.example is None and self.study != self.saved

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
        # Files that cannot be read yet cannot be set beside the old ones.
        changed = None if data.inputs.labeled and not data.has_charts else self.validation.with_data(data)
        data = changed.data if changed else data
        if data.inputs.labeled and data.problem and self.validation.data.is_ready:
            self.pending = data
        else:
            self.validation = changed or self.validation.with_data(data)

    def open(self, opened: Opened) -> None:
        self.shelf.revoke()
        fresh = Visit(opened.validation, saved=opened.validation.study, note=opened.note, shelf=self.shelf)
        vars(self).update(vars(fresh))

    def attempt(self, action: Callable[[], None]) -> None:
        """If it fails, nothing changes but the message."""
        try:
            action()
        except Exception as error:
            self.refusal = explained(error, "The file could not be read. Save it as CSV and upload it again.")

    def resume(self, earlier: "Visit") -> None:
        self.validation, self.pending, self.saved = earlier.validation, earlier.pending, earlier.saved
        self.stamp = token_hex(4)

    def forget(self) -> None:
        """Emptied in place, because widgets' callbacks still point to it."""
        self.shelf.revoke()
        vars(self).update(vars(Visit()))


def visit() -> Visit:
    current: Visit = st.session_state[_KEY]
    return current


def begin() -> Visit:
    """At the top of every run of the page."""
    if _KEY not in st.session_state:
        st.session_state[_KEY] = new = Visit()
        if path := study_from_command():
            new.attempt(lambda: new.open(open_study(as_file(path))))
    keep_across_reloads(current := visit())
    ask_before_closing(current.has_unsaved_work)
    current.shelf.offers = {}
    return current


def clear() -> None:
    (current := visit()).forget()
    st.session_state.clear()
    st.session_state[_KEY] = current
    drop_upload_buffers()
    gc.collect()
