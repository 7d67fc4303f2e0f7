"""The page that a browser shows while the dashboard loads, under our name and icon; or why it will not."""

import re
from pathlib import Path
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.responses import HTMLResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import file_util
from streamlit.web.server.starlette.starlette_websocket import is_host_allowed

from ssroc.paths import ASSETS

# The name is not repeated, since a visitor may have been sent here with any text in it.
_NOT_ALLOWED = """<!doctype html><html lang="en"><meta charset="utf-8"><title>ssroc</title>
<body style="font: 1.1rem/1.5 sans-serif; max-width: 42rem; margin: 3rem auto; padding: 0 1rem">
<h1>ssroc does not answer to this name</h1>
<p>To protect patient data, it answers only to the names that it was started with.
On the computer that runs it, use <code>localhost</code>.</p>
<p>If you run this server, start it again with one of these.
In place of NAME, put the name in the address bar, without its port.</p>
<pre>ssroc app --allow-host NAME
docker run … ssroc --allow-host NAME
streamlit run app.py --server.allowedHosts NAME</pre>
<p>ssroc has no login, so anyone who can reach it by that name can use it.</p></body></html>"""


class OwnFirstPage:
    """Middleware. Streamlit answers every page's address with one HTML file, and this takes its place."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        page = Path(file_util.get_static_dir(), "index.html").read_text(encoding="utf-8")
        page = re.sub("<title>.*</title>", "<title>ssroc</title>", page)
        page = re.sub("(?s)<noscript>.*</noscript>", "<noscript>ssroc needs JavaScript.</noscript>", page)
        icon = quote((ASSETS / "icon.svg").read_bytes())
        self._page = page.replace("./favicon.png", f"data:image/svg+xml,{icon}")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_replaced = False

        async def send_ours(message: Message) -> None:
            nonlocal is_replaced
            if message["type"] == "http.response.start" and message["status"] == 200:
                headers = Headers(raw=message["headers"])
                is_html = headers.get("content-type", "").startswith("text/html")
                if is_replaced := is_html and "content-disposition" not in headers:
                    # Streamlit would refuse the page's connection, and leave it blank.
                    is_allowed = is_host_allowed(Headers(scope=scope).get("host"))
                    page, status = (self._page, 200) if is_allowed else (_NOT_ALLOWED, 403)
                    await HTMLResponse(page, status, {"Cache-Control": "no-cache"})(scope, receive, send)
            if not is_replaced:
                await send(message)

        await self._app(scope, receive, send_ours)
