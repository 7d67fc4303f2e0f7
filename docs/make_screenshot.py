"""Retake the README's picture: .venv/bin/python docs/make_screenshot.py"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))

from tests.browser.harness import click, dashboard, launch, settle  # noqa: E402

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright, dashboard(folder) as server:
    page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
    page.goto(server.url)
    click(page, "Try an example")
    page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
    settle(page)
    page.screenshot(path=DOCS / "results.png")
