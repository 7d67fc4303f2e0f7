"""The one way to offer a file."""

from collections.abc import Callable
from typing import Literal

import streamlit as st

from ssroc.ui.server.browsers import this_browser
from ssroc.ui.server.shelf import Offer, Ticket
from ssroc.ui.session import visit

_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ssroc": "application/octet-stream",
}


def download_button(
    label: str,
    make: Callable[[], bytes],
    name: str,
    kind: Literal["primary", "secondary", "tertiary"] = "secondary",
) -> None:
    """`make` runs outside the script when the button is clicked, so it must close over all that it needs."""
    shelf = visit().shelf
    shelf.offers[label] = Offer(make, name, _TYPES[name.rpartition(".")[2]], this_browser())
    st.download_button(  # noqa: TID251
        label, Ticket(shelf, label), on_click="ignore", type=kind, icon=":material/download:"
    )
