"""Retake the manual's pictures: .venv/bin/python docs/make_screenshot.py"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))

from tests.browser.harness import chart_shown, click, dashboard, launch, open_page, settle  # noqa: E402

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright, dashboard(folder) as server:
    page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
    page.goto(server.url)
    click(page, "Try an example")
    page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
    settle(page)
    page.screenshot(path=DOCS / "results.png")
    open_page(page, "Review")
    click(page, "Start the review")
    chart_shown(page)
    page.screenshot(path=DOCS / "review.png", clip={"x": 0, "y": 0, "width": 1366, "height": 420})
