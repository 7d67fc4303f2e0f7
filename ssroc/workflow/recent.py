"""The studies that were lately kept on this computer. Only their paths are noted."""

import json
import sys
from contextlib import suppress
from pathlib import Path

from platformdirs import user_config_path

from ssroc.io.disk import write_whole
from ssroc.plain import from_plain

_MOST = 5


def recent_studies() -> list[Path]:
    """The latest first. One on a drive that is not connected stays on the list."""
    earlier = [Path.home() / ".config/ssroc/recent.json"] if sys.platform == "darwin" else []  # release 0.3's
    for path in (_list(), *earlier):
        with suppress(OSError, ValueError):
            return list(map(Path, from_plain(tuple[str, ...], json.loads(path.read_bytes()))))
    return []


def remember(path: Path) -> None:
    paths = list(dict.fromkeys(map(str, [path, *recent_studies()])))[:_MOST]
    with suppress(OSError):  # a locked-down home folder must not stop the work
        _list().parent.mkdir(parents=True, exist_ok=True)
        write_whole(_list(), json.dumps(paths).encode(), mode=0o600)


def _list() -> Path:
    return user_config_path("ssroc", appauthor=False, roaming=True) / "recent.json"
