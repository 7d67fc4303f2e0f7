"""Running the server for `ssroc app`."""

import errno
import socket
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from threading import Thread

import streamlit as st
import uvicorn
from threadpoolctl import threadpool_limits

from ssroc.paths import MAIN_SCRIPT
from ssroc.stats.errors import InputError
from ssroc.ui.server.owner import OWNER, forwarding_page
from ssroc.ui.server.protection import protections

_USUAL_PORTS = range(8501, 8601)
_EVERY_ADDRESS = ("0.0.0.0", "::")


def serve(
    host: str,
    port: int | None,
    names: Sequence[str],
    on_ready: Callable[[str, Callable[[], str]], None],
    *,
    is_shared: bool,
    study: Path | None = None,
) -> None:
    """Until interrupted. Visitors may also reach it by `names`.

    `on_ready` is given the page's address, and a way to get one that is safe to hand to a browser.
    """
    with _listen(host, port) as listener, ExitStack() as stack:
        port, own_name = listener.getsockname()[1], "localhost" if host in _EVERY_ADDRESS else host
        address = {
            "server.address": host,
            "server.port": port,
            "server.allowedHosts": list(dict.fromkeys(["localhost", "127.0.0.1", own_name, *names])),
            "server.corsAllowedOrigins": [f"{web}://{name}" for name in names for web in ("http", "https")],
        }
        use_one_thread()
        app = st.App(MAIN_SCRIPT, **protections(address))

        from streamlit.web.server.starlette.starlette_server import _get_uvicorn_config_kwargs

        # Windows' usual loop stops listening once a client drops at the wrong moment (CPython issue 93821).
        loop = "asyncio:SelectorEventLoop"
        config = uvicorn.Config(app, loop=loop, log_level="warning", **_get_uvicorn_config_kwargs())
        scheme, name = "https" if config.is_ssl else "http", f"[{own_name}]" if ":" in own_name else own_name
        url = f"{scheme}://{name}:{port}/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
        if not is_shared:
            OWNER.admit_one(port)
            url, OWNER.study = f"{url}/?token={OWNER.secret}", study

        def for_browser() -> str:
            return url if is_shared else stack.enter_context(forwarding_page(url))

        class Server(uvicorn.Server):
            async def startup(self, sockets: list[socket.socket] | None = None) -> None:
                await super().startup(sockets)
                if self.started:
                    # A browser may never return.
                    Thread(target=on_ready, args=[url, for_browser], daemon=True).start()

        Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in [port] if port else _USUAL_PORTS:
        try:
            return socket.create_server((host, candidate), family=family, dualstack_ipv6=host == "::")
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):  # Windows reserves some ports
                raise InputError(f"{host} is not an address of this computer. Check --host.") from None
    raise InputError(f"ssroc cannot use port {candidate}, which is taken. Choose another with --port.")


def use_one_thread() -> None:
    """Our matrices are small. Idle BLAS threads spin, and starve the browser on the same machine."""
    import_module("scipy.linalg")  # only a library that is loaded can be limited
    threadpool_limits(1, "blas")
