"""How long the dashboard takes in Chromium, from a key press until its figure has been redrawn."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import ROOT
from playwright.sync_api import expect, sync_playwright

from ssroc.stats.simulation.populations import PAPER_SETTINGS

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.browser.harness import click, dashboard, free_port, launch, open_page, settle, upload

PRESSES = 15
WATCH = """() => {
    const drawn = () => document.querySelector('.js-plotly-plot .scatterlayer')?.innerHTML;
    const before = drawn();
    window.redrawn = new Promise((done, fail) => document.addEventListener('keydown', () => {
        setTimeout(() => fail(new Error('The figure did not change')), 10000);
        const start = performance.now();
        const check = () => drawn() && drawn() !== before
            ? done(performance.now() - start) : requestAnimationFrame(check);
        check();
    }, {once: true, capture: true}));
}"""


def redraw(page, control, key="ArrowRight"):
    page.evaluate(WATCH)
    control.press(key)
    milliseconds = page.evaluate("window.redrawn")
    settle(page)
    return milliseconds


BARE_PAGE = """
import numpy as np, plotly.graph_objects as go, streamlit as st
power, x = st.slider("Power", 1, 50), np.linspace(0, 1, 200)
if "padded" in st.query_params:
    for number in range(16):
        with st.container():
            st.html(f"<p>{power}</p>")
            st.radio(f"Radio {number}", "ab") if number % 2 else st.number_input(f"Box {number}")
st.plotly_chart(go.Figure(go.Scatter(x=x, y=x ** (1 / power))), key="chart")
"""


@contextmanager
def bare_page(folder):
    """The yardstick's address: one slider and one chart, under the dashboard's own Streamlit options."""
    (script := Path(folder) / "bare.py").write_text(BARE_PAGE)
    command = [sys.executable, "-m", "streamlit", "run", script, "--server.port", str(port := free_port())]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stdout if "URL" in line)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def drawn(page):
    page.locator(".js-plotly-plot .scatterlayer").wait_for(state="attached")
    settle(page)
    return page


def opened(browser, url):
    """A new visitor, or a file might be a correction of the last one."""
    (page := browser.new_page()).goto(url)
    return page


def results(browser, url, size, folder):
    scores, labels = PAPER_SETTINGS["high_calibrated"].draw(150, size, np.random.default_rng(0))
    path = Path(folder) / "scores.csv"
    pd.DataFrame({"score": pd.Series(scores), "label": pd.Series(labels[:150] * 1)}).to_csv(path, index=False)
    (page := opened(browser, url)).locator("h1").wait_for()
    settle(page)
    upload(page, "reviewed charts", path)
    click(page, "See results")
    return drawn(page)


def other_reading(page):
    """Both readings are already worked out, so this redraws Results with no analysis."""
    chosen = page.locator(".st-key-readings").get_by_role("radio", checked=True)
    return redraw(page, chosen, "ArrowDown")


def sliders(page, size):
    return {
        f"{name}, N = {size:,}": partial(redraw, page, page.get_by_role("slider", name=name))
        for name in ("FPR target", "Bandwidth")
    }


with (
    tempfile.TemporaryDirectory() as folder,
    sync_playwright() as playwright,
    dashboard(folder) as server,
    bare_page(folder) as bare_url,
):
    browser = launch(playwright)
    bare, padded = (drawn(opened(browser, url)) for url in (bare_url, f"{bare_url}?padded"))
    small, large = (results(browser, server.url, size, folder) for size in (10_000, 1_000_000))
    plans = [drawn(opened(browser, f"{server.url}/plan")) for _ in range(2)]
    plans[1].get_by_text("Missed cases matter too").click()
    settle(plans[1])
    tasks = {
        "A bare page with one slider and one chart": partial(redraw, bare, bare.get_by_role("slider")),
        "The same with 16 idle controls and 16 lines": partial(redraw, padded, padded.get_by_role("slider")),
        "Results, with nothing to analyse": partial(other_reading, small),
        **sliders(small, 10_000),
        **sliders(large, 1_000_000),
    }
    for goal, plan in zip(("PPV", "PPV and sensitivity"), plans, strict=True):
        box = plan.get_by_role("spinbutton", name="Expected PPV")
        tasks[f"A plan for {goal}"] = partial(redraw, plan, box, "ArrowDown")
    # In turn, so that a slow spell of the machine falls on all of them alike.
    times = np.median([[task() for task in tasks.values()] for _ in range(PRESSES)], axis=0)
    for name, taken in zip(tasks, times, strict=True):
        print(f"| {name} | {taken:.0f} ms | {taken / times[0]:.1f} |")
    page = plans[0]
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
