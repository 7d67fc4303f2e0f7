"""Where the dashboard's files are, in a checkout or in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "dashboard"

DASHBOARD = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent
MAIN_SCRIPT = _PACKAGE / "ui" / "main.py"
ASSETS = DASHBOARD / "assets"
PAGES = DASHBOARD / "pages"
