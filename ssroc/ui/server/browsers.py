"""Telling browsers apart by a random cookie, so that an address alone opens nothing."""

from secrets import compare_digest, token_urlsafe

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_COOKIE = "ssroc_browser"


class MarkBrowsers:
    """Middleware. The cookie holds no data, is hidden from scripts, and ends with the browser."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{_COOKIE}={token_urlsafe(32)}; Path=/; HttpOnly; SameSite=Lax"
                MutableHeaders(scope=message).append("Set-Cookie", cookie)
            await send(message)

        is_new = scope["type"] == "http" and _COOKIE not in Request(scope).cookies
        await self._app(scope, receive, send_marked if is_new else send)


def this_browser() -> str:
    """Of the script that is running. Empty if it refuses cookies."""
    return st.context.cookies.get(_COOKIE, "")


def comes_from(request: Request, browser: str) -> bool:
    return compare_digest(request.cookies.get(_COOKIE, "").encode(), browser.encode())
