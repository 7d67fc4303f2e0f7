"""ssroc app"""

import os
import re
import sys
import webbrowser
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ssroc.cli.messages import tell
from ssroc.stats.errors import InputError
from ssroc.stats.settings import require_whole

_LOOPBACK = ("localhost", "127.0.0.1")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", nargs="?", help="a saved .ssroc study to carry on in")
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--port", type=int, help="default: 8501, or the next one free")
    parser.add_argument(
        "--allow-host",
        metavar="NAME",
        action="append",
        default=[],
        help="a name that visitors may reach it by (repeatable)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def run(options: Namespace) -> None:
    from ssroc.ui.server.launch import serve

    def announce(url: str, for_browser: Callable[[], str]) -> None:
        print(f"ssroc is running at {url} (press Ctrl+C here to stop it).", flush=True)
        if not options.no_browser and _has_desktop():
            print("If no browser shows it, copy that whole address into one.", flush=True)
            webbrowser.open(for_browser())

    is_shared = bool(options.allow_host) or options.host not in _LOOPBACK
    study = _checked_study(_as_dropped(options.study), is_shared) if options.study else None
    if options.port is not None:
        require_whole("port", options.port, 1, 65535)
    if options.host not in _LOOPBACK:
        tell("Warning: ssroc has no login. Anyone who can reach this address can use it.")
    with suppress(KeyboardInterrupt):  # the way to stop it, and no failure
        serve(options.host, options.port, options.allow_host, announce, is_shared=is_shared, study=study)


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))


def _as_dropped(name: str) -> str:
    """Explorer quotes a dropped path only if it has a space, so cmd.exe cuts any other at an ampersand."""
    whole = re.search(rf' ({re.escape(name)}&[^" ]*) *"?$', os.environ.get("SSROC_STARTED_BY", ""))
    return whole[1] if whole else name


def _checked_study(name: str, is_shared: bool) -> Path:
    from ssroc.workflow.loading import as_file
    from ssroc.workflow.persistence import require_not_open
    from ssroc.workflow.study_file import open_study

    if is_shared:
        raise InputError(
            "On a shared server the study would go to whoever came first. Upload it on the Data page."
        )
    open_study(as_file(name))  # so that a bad file is reported here
    require_not_open(path := Path(name).expanduser().resolve())
    return path
