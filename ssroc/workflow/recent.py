"""The studies that were lately kept on this computer. Only their paths are noted."""

import json
import os
from contextlib import suppress
from pathlib import Path

from ssroc.io.disk import write_whole
from ssroc.plain import from_plain

_MOST = 5


def recent_studies() -> list[Path]:
    """The latest first. One on a drive that is not connected stays on the list."""
    with suppress(OSError, ValueError):
        return list(map(Path, from_plain(tuple[str, ...], json.loads(_list().read_bytes()))))
    return []


def remember(path: Path) -> None:
    paths = list(dict.fromkeys(map(str, [path, *recent_studies()])))[:_MOST]
    with suppress(OSError):  # a locked-down home folder must not stop the work
        _list().parent.mkdir(parents=True, exist_ok=True)
        write_whole(_list(), json.dumps(paths).encode(), mode=0o600)


def _list() -> Path:
    folder = os.environ.get("APPDATA") or os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    return Path(folder, "ssroc", "recent.json")
