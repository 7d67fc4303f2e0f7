"""Downloads. Each is made when clicked, has an address of its own, and opens in one browser only.

Streamlit's own store names a large file by three samples of it, so it can serve one visitor another's, and
it keeps serving a file after its session has ended. Nothing of ours goes into that store.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from secrets import token_urlsafe
from typing import NoReturn
from urllib.parse import quote
from weakref import WeakValueDictionary

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from streamlit import runtime
from streamlit.proto.BackMsg_pb2 import BackendOperationRequest
from streamlit.proto.ForwardMsg_pb2 import BackendOperationResponse, DeferredFileResponsePayload
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ssroc.stats.errors import InputError
from ssroc.ui.server.browsers import comes_from
from ssroc.ui.server.logs import explained

_CHANGED = "The page has changed. Click again."
_BLUR_SECONDS = 0.15


@dataclass(frozen=True, eq=False)
class Offer:
    make: Callable[[], bytes] = field(repr=False)
    name: str
    """It may hold a user's text, in any script."""
    mime: str
    browser: str = field(repr=False)
    on_served: Callable[[], None] | None = field(default=None, repr=False)


@dataclass(eq=False)
class _File:
    content: bytes = field(repr=False)
    offer: Offer
    is_probed: bool = False


_FILES: WeakValueDictionary[str, _File] = WeakValueDictionary()


class DownloadStore:
    """One visitor's downloads: what the page now offers, and the latest file made from each offer."""

    def __init__(self) -> None:
        self.offers: dict[str, Offer] = {}
        self._made: dict[str, tuple[str, _File]] = {}

    def make(self, label: str, offer: Offer) -> str:
        """Returns the file's address, relative to the page."""
        made = self._made
        token, file = token_urlsafe(32), _File(offer.make(), offer)
        if made is not self._made:  # revoked meanwhile
            raise InputError(_CHANGED)
        made[label], _FILES[token] = (token, file), file
        return f"download/{token}"

    def revoke(self) -> None:
        made, self._made, self.offers = self._made, {}, {}
        for token, _ in list(made.values()):
            _FILES.pop(token, None)


@dataclass(frozen=True, eq=False)
class Ticket:
    """What a download button holds in place of data."""

    downloads: DownloadStore
    label: str

    def __call__(self) -> NoReturn:
        raise RuntimeError("Downloads work only when the dashboard is started from app.py.")


_STORES: WeakValueDictionary[str, DownloadStore] = WeakValueDictionary()


def issue(_: object, ticket: Ticket, *_details: object, **_more: object) -> str:
    """Takes the place of Streamlit's register of buttons, whose ids lapse with every run of the page."""
    if context := get_script_run_ctx():
        _STORES[context.session_id] = ticket.downloads
    return ticket.label


async def redeem(_: object, request: BackendOperationRequest, session_id: str) -> BackendOperationResponse:
    """Takes the place of Streamlit's handler for a click on a download button."""
    server, answer = runtime.get_instance(), BackendOperationResponse(request_id=request.request_id)
    try:
        downloads, label = _STORES.get(session_id), request.deferred_file.file_id
        if downloads is None or (visitor := server._session_mgr.get_active_session_info(session_id)) is None:
            raise InputError(_CHANGED)
        visitor.session.track_settling()

        async def current() -> Offer | None:
            await asyncio.sleep(_BLUR_SECONDS)
            await visitor.session.wait_until_settled()
            return downloads.offers.get(label)

        if (offer := await current()) is None:
            raise InputError(_CHANGED)
        address = await asyncio.to_thread(downloads.make, label, offer)
        # The click that leaves a text box can arrive well before the text, which belongs in the file too.
        if (latest := await current()) and latest is not offer:
            address = await asyncio.to_thread(downloads.make, label, latest)
        answer.deferred_file.CopyFrom(DeferredFileResponsePayload(url=address))
    except Exception as error:
        answer.error_msg = explained(
            error, "Something went wrong on our side, and the file could not be made."
        )
    return answer


async def _serve(request: Request) -> Response:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    file = _FILES.get(request.path_params["token"])
    if file is None or not comes_from(request, file.offer.browser):
        return PlainTextResponse("There is no such file. Download it again from the page.", 404, headers)
    # Streamlit's page fetches the address once to check it, and never reads the answer. Six large ones left
    # unread would take all of the browser's connections.
    if request.headers.get("sec-fetch-mode") == "cors" and not file.is_probed:
        file.is_probed = True
        return Response(status_code=204, headers=headers)
    if file.offer.on_served:
        file.offer.on_served()
    headers["Content-Disposition"] = (
        f"attachment; filename*=UTF-8''{quote(file.offer.name, safe='')}"  # RFC 6266
    )
    return Response(file.content, headers=headers, media_type=file.offer.mime)


DOWNLOADS = Route("/{base:path}download/{token}", _serve)
