"""Telling the user's own browser from any other on the same computer. Only it may read or write files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from secrets import compare_digest, token_urlsafe
from tempfile import TemporaryDirectory

import streamlit as st
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


@dataclass
class Owner:
    secret: str = field(default="", repr=False)
    """Empty on a shared server, which has no owner."""
    cookie: str = ""
    """Its name. A browser shares its cookies between ports, so each server has its own."""
    study: Path | None = None
    """The file to carry on in."""

    def admit_one(self, port: int) -> None:
        self.secret, self.cookie = token_urlsafe(32), f"ssroc_owner_{port}"

    def is_proved_by(self, text: str) -> bool:
        return bool(self.secret) and compare_digest(text.encode(), self.secret.encode())


OWNER = Owner()


def is_owner() -> bool:
    """Of the script that is running."""
    return OWNER.is_proved_by(st.context.cookies.get(OWNER.cookie, ""))


class AdmitOwner:
    """Middleware. It trades the secret in an address for a cookie, and takes it out of the address bar."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope) if scope["type"] == "http" else None
        if not (request and OWNER.is_proved_by(request.query_params.get("token", ""))):
            await self._app(scope, receive, send)
            return
        response = RedirectResponse(f"/{request.url.path.lstrip('/')}", 303, {"Cache-Control": "no-store"})
        response.set_cookie(OWNER.cookie, OWNER.secret, httponly=True, samesite="lax")
        await response(scope, receive, send)


@contextmanager
def forwarding_page(address: str) -> Iterator[str]:
    """A file that only this user can read, and that leads to the address.

    Other users can see a browser's command line, so the secret must not be on it.
    """
    with TemporaryDirectory(prefix="ssroc-", ignore_cleanup_errors=True) as folder:
        link = escape(address)
        (page := Path(folder, "open.html")).write_text(
            f'<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="0;url={link}">'
            f'<title>ssroc</title><a href="{link}">Open ssroc</a>',
            encoding="utf-8",
        )
        yield page.as_uri()
