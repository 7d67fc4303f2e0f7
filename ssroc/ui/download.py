"""The one way to offer a file."""

from collections.abc import Callable
from typing import Literal

import streamlit as st

from ssroc.ui.server.browsers import this_browser
from ssroc.ui.server.downloads import Offer, Ticket
from ssroc.ui.session import visit

_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "pdf": "application/pdf",
    "png": "image/png",
    "svg": "image/svg+xml",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ssroc": "application/octet-stream",
}


def download_button(
    label: str,
    make: Callable[[], bytes],
    name: str,
    kind: Literal["primary", "secondary", "tertiary"] = "secondary",
    key: str | None = None,
    on_served: Callable[[], None] | None = None,
) -> None:
    """`make` runs outside the script when the button is clicked, so it must close over all that it needs.

    Buttons with the same label need a `key`.
    """
    downloads = visit().downloads
    downloads.offers[key or label] = Offer(
        make, name, _TYPES[name.rpartition(".")[2]], this_browser(), on_served
    )
    st.download_button(  # noqa: TID251
        label,
        Ticket(downloads, key or label),
        key=key,
        on_click="ignore",
        type=kind,
        icon=":material/download:",
    )
