"""Which of its three states the Review page is in, and the step that leads from one to the next."""

from collections.abc import Callable
from typing import Literal

import streamlit as st

from ssroc.io.reviews.worklist import FINAL
from ssroc.stats.errors import InputError
from ssroc.ui.display import say
from ssroc.ui.session import Visit
from ssroc.workflow.adaptive import has_begun
from ssroc.workflow.progress import outstanding
from ssroc.workflow.reading import caught_up, for_third_reader
from ssroc.workflow.validation import Validation

REVISITED = "revisited"  # in the session: the chart that the reader has gone back to


def state_of(visit: Visit) -> Literal["set up", "read", "between waves"]:
    is_third = visit.reader == FINAL and for_third_reader(visit.validation)
    if is_third or outstanding(visit.validation) or revisited(visit):
        return "read"
    visit.validation, visit.reader = caught_up(visit.validation), None
    study = visit.study
    return "between waves" if study.rounds or study.readings or has_begun(visit.validation) else "set up"


def revisited(visit: Visit) -> tuple[int, str, str] | None:
    chart: tuple[int, str, str] | None = st.session_state.get(f"{REVISITED}.{visit.stamp}")
    return chart


def revisit(visit: Visit, chart: tuple[int, str, str] | None) -> None:
    st.session_state[f"{REVISITED}.{visit.stamp}"] = chart


def draw(visit: Visit, with_more: Callable[[], Validation]) -> None:
    """The page then shows the charts to read, so a second click has no button to land on."""
    try:
        visit.note = ""
        visit.commit(with_more())
    except InputError as error:
        say(str(error), "error")
        return
    st.rerun()


def reviewers_of(visit: Visit) -> list[str]:
    """A name from a study file must not become Markdown, so buttons go by number."""
    return list(dict.fromkeys(name for drawn in visit.study.rounds for name in drawn.lists if name))
