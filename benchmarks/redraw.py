"""How long the dashboard takes in Chromium, from a key press until its figure has been redrawn."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import ROOT
from playwright.sync_api import expect, sync_playwright

from ssroc.stats.simulation.populations import PAPER_SETTINGS

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.browser.harness import click, dashboard, free_port, launch, open_page, settle, upload

WATCH = """() => {
    const drawn = () => document.querySelector('.js-plotly-plot .scatterlayer')?.innerHTML;
    const before = drawn();
    window.redrawn = new Promise(done => document.addEventListener('keydown', () => {
        const start = performance.now();
        const check = () => drawn() && drawn() !== before
            ? done(performance.now() - start) : requestAnimationFrame(check);
        check();
    }, {once: true, capture: true}));
}"""


def redraw(page, name, role="slider", key="ArrowRight"):
    page.evaluate(WATCH)
    page.get_by_role(role, name=name).press(key)
    milliseconds = page.evaluate("window.redrawn")
    settle(page)
    return milliseconds


BARE_PAGE = """
import numpy as np, plotly.graph_objects as go, streamlit as st
x = np.linspace(0, 1, 200)
st.plotly_chart(go.Figure(go.Scatter(x=x, y=x ** (1 / st.slider("Power", 1, 50)))), key="chart")
"""


def bare_redraw(browser, folder):
    """The yardstick: one slider and one chart, under the dashboard's own Streamlit options."""
    (script := Path(folder) / "bare.py").write_text(BARE_PAGE)
    command = [sys.executable, "-m", "streamlit", "run", script, "--server.port", str(port := free_port())]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stdout if "URL" in line)
            with browser.new_page() as page:
                page.goto(f"http://127.0.0.1:{port}")
                page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
                settle(page)
                return np.median([redraw(page, "Power") for _ in range(7)])
        finally:
            process.kill()


with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright, dashboard(folder) as server:
    browser, times = launch(playwright), {}
    print(
        f"| A bare page with one slider and one chart | {(bare := bare_redraw(browser, folder)):.0f} ms | |"
    )
    for size in (10_000, 1_000_000):
        scores, labels = PAPER_SETTINGS["high_calibrated"].draw(150, size, np.random.default_rng(0))
        path = Path(folder) / "scores.csv"
        pd.DataFrame({"score": pd.Series(scores), "label": pd.Series(labels[:150] * 1)}).to_csv(
            path, index=False
        )
        page = browser.new_page()  # a new visitor, or the file might be a correction of the last one
        page.goto(server.url)
        page.locator("h1").wait_for()
        settle(page)
        upload(page, "reviewed charts", path)
        click(page, "See results")
        page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
        for slider in ("FPR target", "Bandwidth"):
            times[slider, size] = taken = np.median([redraw(page, slider) for _ in range(7)])
            print(f"| {slider}, N = {size:,} | {taken:.0f} ms | {taken / bare:.2f} times the bare page |")
    page.goto(f"{server.url}/plan")
    for goal in ("PPV", "PPV and sensitivity"):
        page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
        settle(page)
        taken = np.median([redraw(page, "Expected PPV", "spinbutton", "ArrowDown") for _ in range(7)])
        print(
            f"| A plan for {goal} | {taken:.0f} ms | {taken / times['FPR target', 10_000]:.2f} times the FPR "
            f"target |"
        )
        page.get_by_text("Missed cases matter too").click()
    open_page(page, "How it works")
    for _ in range(7):
        click(page, "Next")
    for button, shown in (
        ("Run 100", "also uses"),
        ("Add the spline", "smooths"),
        ("Add a machine", "correct it"),
    ):
        start = time.perf_counter()
        page.get_by_role("button", name=button).click()
        expect(page.get_by_text(shown)).to_be_visible()
        print(f"| The live experiment: {button} | {time.perf_counter() - start:.1f} s | |")
