"""The privacy measures, applied as the server starts. If one cannot be, it does not start."""

import asyncio
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

import streamlit as st

from ssroc.ui.server.patching import replace

STREAMLIT_SERIES = "1.68"  # whose source these measures were checked against; pyproject.toml agrees


def protections(address: dict[str, Any] | None = None) -> dict[str, Any]:
    """Apply the measures, and return the further arguments that `st.App` needs for them."""
    with _or_refuse():
        if not st.__version__.startswith(f"{STREAMLIT_SERIES}."):
            raise RuntimeError(f"Streamlit is {st.__version__}")
        from starlette.middleware import Middleware

        from ssroc.ui.server.browsers import MarkBrowsers
        from ssroc.ui.server.downloads import DOWNLOADS
        from ssroc.ui.server.first_page import OwnFirstPage
        from ssroc.ui.server.logs import silence_fault_messages
        from ssroc.ui.server.options import use_own_options
        from ssroc.ui.server.owner import AdmitOwner

        use_own_options(address)
        _keep_off_the_disk()
        _look_up_no_address()
        _take_over_downloads()
        silence_fault_messages()
    middleware = [Middleware(AdmitOwner), Middleware(MarkBrowsers), Middleware(OwnFirstPage)]
    return {"routes": [DOWNLOADS], "middleware": middleware, "lifespan": _while_serving}


@contextmanager
def _or_refuse() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise SystemExit(
            f"Error: ssroc will not start, because it cannot apply its privacy measures ({error}). It needs "
            f"Streamlit {STREAMLIT_SERIES}: run pip install -r requirements.txt."
        ) from None


def _keep_off_the_disk() -> None:
    from starlette.formparsers import MultiPartParser

    replace(MultiPartParser, "spool_max_size", 0)  # or an upload over 1 MB passes through a temporary file
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _look_up_no_address() -> None:
    """A connection from an unlisted origin would make Streamlit ask an outside service for its address."""
    from streamlit import net_util

    for name in ("get_external_ip", "get_internal_ip"):
        replace(net_util, name, lambda: None)


def _take_over_downloads() -> None:
    from streamlit.runtime.backend_operation_handler import DeferredFileHandler
    from streamlit.runtime.media_file_manager import MediaFileManager

    from ssroc.ui.server.downloads import issue, redeem

    replace(MediaFileManager, "add_deferred", issue)
    replace(DeferredFileHandler, "handle", redeem)


@asynccontextmanager
async def _while_serving(_: object) -> AsyncIterator[None]:
    from ssroc.ui.server.lifetime import keep_sweeping, sweep

    with _or_refuse():
        sweep()
    sweeper = asyncio.create_task(keep_sweeping())
    yield
    sweeper.cancel()
