"""ssroc app"""

import os
from argparse import ArgumentParser, Namespace

from ssroc.cli.messages import tell
from ssroc.paths import DASHBOARD, STUDY_TO_OPEN
from ssroc.stats.errors import InputError
from ssroc.stats.settings import require_whole

_LOOPBACK = ("localhost", "127.0.0.1")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", nargs="?", help="a saved .ssroc study to open")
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
    from streamlit.web.cli import main

    if options.study:
        _offer_study(options)
    # Flags, because a Streamlit config in the user's home or environment must not undo these.
    arguments = ["run", str(DASHBOARD / "app.py"), "--server.address", options.host]
    names = [*_LOOPBACK, *options.allow_host, *([] if options.host in ("0.0.0.0", "::") else [options.host])]
    arguments += [f"--server.allowedHosts={name}" for name in dict.fromkeys(names)]
    arguments += [
        f"--server.corsAllowedOrigins={scheme}://{name}"
        for name in options.allow_host
        for scheme in ("http", "https")
    ]
    if options.port is not None:
        require_whole("port", options.port, 1, 65535)
        arguments.append(f"--server.port={options.port}")
    if options.no_browser:
        arguments.append("--server.headless=true")
    if options.host not in _LOOPBACK:
        tell("Warning: ssroc has no login. Anyone who can reach this address can use it.")
    main(arguments, prog_name="streamlit")


def _offer_study(options: Namespace) -> None:
    from ssroc.workflow.loading import as_file
    from ssroc.workflow.study_file import open_study

    if options.allow_host or options.host not in _LOOPBACK:
        raise InputError(
            "On a shared server the study would go to whoever came first. Use Open study on the Data page."
        )
    open_study(as_file(options.study))  # so that a bad file is reported here
    os.environ[STUDY_TO_OPEN] = options.study
