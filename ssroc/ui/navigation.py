"""The pages. Their addresses are public and must not change."""

from typing import NoReturn

import streamlit as st

from ssroc.paths import PAGES
from ssroc.ui.session import Visit

_TITLES = {
    "data": "Data",
    "plan": "Plan a study",
    "review": "Review",
    "phenotypes": "Phenotypes",
    "results": "Results",
    "diagnostics": "Diagnostics",
    "compare": "Compare",
    "effect": "Effect",
    "report": "Report",
    "sites": "Sites",
    "plan_review": "Review",
    "how_it_works": "How it works",
}


_MORE = ("diagnostics", "compare", "effect", "sites")


def page(name: str, *, is_shown: bool = True) -> st.Page:
    return st.Page(
        PAGES / f"{name}.py",
        title=_TITLES[name],
        url_path=name.replace("_", "-"),
        default=name == "data",
        visibility="visible" if is_shown else "hidden",
    )


def pages_for(visit: Visit) -> dict[str, list[st.Page]]:
    """A page is listed once it applies. Its address always works."""
    has_files, is_ready = bool(visit.data.inputs.files), visit.validation.data.is_ready
    has_columns = is_ready and bool(visit.validation.other_columns or visit.validation.chart_columns)
    applies = {
        "plan": not visit.study.inputs.labeled or visit.study.protocol is not None,
        "review": has_files and not visit.study.phenotypes.review,
        "phenotypes": bool(visit.study.phenotypes.items),
        "report": is_ready,
        "diagnostics": is_ready,
        "compare": has_columns,
        "effect": is_ready,
        "sites": is_ready or bool(visit.pool.summaries),
        "plan_review": False,
    }
    pages = {name: page(name, is_shown=applies.get(name, True)) for name in _TITLES}
    more = [pages.pop(name) for name in _MORE]
    return {"": list(pages.values()), "More": more}


def go_to(name: str) -> NoReturn:
    st.switch_page(page(name))
