"""The pages. Their addresses are public and must not change."""

from typing import NoReturn

import streamlit as st

from ssroc.paths import PAGES

_TITLES = {
    "data": "Data",
    "review": "Review",
    "results": "Results",
    "diagnostics": "Diagnostics",
    "compare": "Compare",
    "report": "Report",
    "sites": "Sites",
    "plan_review": "Review",
    "how_it_works": "How it works",
}


def page(name: str) -> st.Page:
    return st.Page(
        PAGES / f"{name}.py",
        title=_TITLES[name],
        url_path=name.replace("_", "-"),
        default=name == "data",
        visibility="hidden" if name == "plan_review" else "visible",
    )


def all_pages() -> list[st.Page]:
    return [page(name) for name in _TITLES]


def go_to(name: str) -> NoReturn:
    st.switch_page(page(name))
