"""The open tabs. A reload starts a new session, which takes over what the tab held, from memory.

The tab keeps a random key in its sessionStorage, which is no part of any address and ends with the tab.
The key counts only together with the browser's cookie.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from secrets import token_urlsafe
from typing import Any, Protocol

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssroc.ui.server.browsers import this_browser

_SCRIPT = """
export default function ({ data, setTriggerValue }) {
  const kept = sessionStorage.getItem("ssroc-tab");
  if (!kept || kept === data.replaces) sessionStorage.setItem("ssroc-tab", data.key);
  else if (kept !== data.key) setTriggerValue("earlier", kept);
}
"""
_GUARD = """
export default function ({ data }) {
  window.onbeforeunload = data ? (event) => event.preventDefault() : null;
}
"""


class Holder(Protocol):
    def resume(self, earlier: Any, *, takes_file: bool) -> None: ...
    def forget(self) -> None: ...


@dataclass
class Tab:
    holder: Holder
    browser: str = field(repr=False)
    key: str = field(default_factory=token_urlsafe, repr=False)
    replaces: str = field(default="", repr=False)


TABS: dict[str, Tab] = {}
"""By session."""


def keep_across_reloads(holder: Holder) -> None:
    if (context := get_script_run_ctx()) is None:
        return
    tab = TABS.setdefault(context.session_id, Tab(holder, this_browser()))
    tab.holder = holder
    st.components.v2.component("tab", js=_SCRIPT)(
        key="tab",
        data={"key": tab.key, "replaces": tab.replaces},
        on_earlier_change=lambda: _take_over(tab, st.session_state["tab"]["earlier"]),
    )


def ask_before_closing(is_needed: bool) -> None:
    """The browser asks, in its own words."""
    st.components.v2.component("guard", js=_GUARD)(key="guard", data=is_needed)


def redrawer() -> Callable[[], None]:
    """A way for the server to run this tab's page again, after a change that no widget made."""
    return partial(_redraw, context.session_id if (context := get_script_run_ctx()) else "")


def _redraw(session_id: str) -> None:
    if visitor := runtime.get_instance()._session_mgr.get_active_session_info(session_id):
        state = copy(visitor.session._client_state)
        state.fragment_id = ""
        visitor.session.request_rerun(state)


def other_tabs() -> list[tuple[Holder, Callable[[], None] | None]]:
    """What each holds, and while it is connected, a way to redraw it."""
    own = context.session_id if (context := get_script_run_ctx()) else ""
    return [
        (tab.holder, partial(_redraw, session) if runtime.get_instance().is_active_session(session) else None)
        for session, tab in list(TABS.items())
        if session != own
    ]


def _take_over(tab: Tab, key: str | None) -> None:
    if not key or key == tab.replaces:
        return
    tab.replaces = key
    for session, earlier in list(TABS.items()):
        if tab.browser and (earlier.browser, earlier.key) == (tab.browser, key):
            # A tab that is still connected has been duplicated, and keeps its own.
            is_gone = not runtime.get_instance().is_active_session(session)
            tab.holder.resume(earlier.holder, takes_file=is_gone)
            if is_gone:
                tab.key, earlier.key = key, token_urlsafe()
                earlier.holder.forget()
            return
