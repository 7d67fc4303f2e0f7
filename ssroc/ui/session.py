"""One visitor's state. Nothing is cached outside it, so nothing is shared between visitors."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, field
from secrets import token_hex
from typing import Any, TypeVar

import streamlit as st

from ssroc.stats.analysis.result import Result
from ssroc.stats.errors import InputError
from ssroc.stats.settings import Settings
from ssroc.ui.files import Draft, Loaded
from ssroc.ui.server.lifetime import drop_upload_buffers, on_close
from ssroc.ui.server.shelf import Shelf
from ssroc.workflow.validation import Validation

T = TypeVar("T")

_KEY = "visit"


@dataclass
class Visit:
    draft: Draft = field(default_factory=Draft)
    problem: InputError | None = None
    """Why the draft cannot be analysed yet."""
    loaded: Loaded | None = None
    refusal: str | None = None
    """Why the last upload could not be read at all."""
    validation: Validation | None = None
    settings: Settings = field(default_factory=Settings)
    outcome: Result | InputError | None = None
    """The loaded data analysed with the sidebar's settings, on this run of the page."""
    draft_stamp: str = field(default_factory=lambda: token_hex(4))
    data_stamp: str = field(default_factory=lambda: token_hex(4))
    memory: dict[str, tuple[object, Any]] = field(default_factory=dict)
    shelf: Shelf = field(default_factory=Shelf)

    @property
    def score_name(self) -> str:
        return self.validation.score_name if self.validation else "score"

    @property
    def is_simulated(self) -> bool:
        return self.loaded is not None and self.loaded.draft.example is not None

    def adopt(self, draft: Draft) -> None:
        """Work on this draft, and load it if it can be analysed. Otherwise what is loaded stays."""
        self.draft, self.problem, self.refusal, self.draft_stamp = draft, None, None, token_hex(4)
        try:
            dataset = draft.build()
        except InputError as problem:
            self.problem = problem.with_traceback(None)
            return
        before, self.loaded, self.memory = self.loaded, Loaded(draft, dataset) if dataset else None, {}
        if not (before and self.loaded and before.study == self.loaded.study):
            self.data_stamp = token_hex(4)

    def forget(self) -> None:
        """Emptied in place, because widgets' callbacks still point to it."""
        self.shelf.revoke()
        vars(self).update(vars(Visit()))

    def draft_key(self, name: str) -> str:
        """A widget key that starts afresh whenever the draft changes."""
        return f"{name}.{self.draft_stamp}"

    def data_key(self, name: str) -> str:
        """A widget key that starts afresh when another study, or another score, is loaded."""
        return f"{name}.{self.data_stamp}"

    def knows(self, name: str, inputs: object) -> bool:
        return name in self.memory and self.memory[name][0] == inputs

    def remember(self, name: str, inputs: object, compute: Callable[[], T]) -> T:
        """The last value computed under this name, if the inputs and the data are the same."""
        if not self.knows(name, inputs):
            self.memory[name] = (inputs, compute())
        value: T = self.memory[name][1]
        return value


def visit() -> Visit:
    current: Visit = st.session_state.setdefault(_KEY, Visit())
    on_close(current.forget)
    return current


def clear() -> None:
    visit().forget()
    st.session_state.clear()
    drop_upload_buffers()
    gc.collect()
