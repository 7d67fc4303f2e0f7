"""From a click on a verdict until the next patient shows, with the study kept in a file."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect, sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from ssroc.cli import main
from tests.browser.harness import chart_shown, dashboard, give, launch, settle

WAVE = 40
TIMED = """verdict => new Promise(done => {
  const id = document.querySelector('.ssroc-card .patient'), start = performance.now();
  new MutationObserver(() => requestAnimationFrame(() => done(performance.now() - start)))
    .observe(id, {childList: true});
  const button = document.querySelectorAll('.ssroc-card .verdicts button')[verdict];
  button.dispatchEvent(new PointerEvent('click', {pointerType: 'mouse', detail: 1}));
})"""


def timed(browser, folder, size):
    rng = np.random.default_rng(0)
    truth, (cohort, study) = (
        rng.random(size) < 0.2,
        (str(folder / name) for name in ("cohort.csv", "s.ssroc")),
    )
    ids = pd.Series(range(size)).map("P{:07d}".format)
    pd.DataFrame({"id": ids, "score": rng.normal(2 * truth).round(5)}).to_csv(cohort, index=False)
    goal = "--threshold", "1.2", "--within", "tpr=0.1", "--charts", str(WAVE)
    main(["sample", cohort, *goal, "--output", str(folder / "list.csv"), "--save-study", study])
    with dashboard(folder, flags=("--no-browser", study)) as server:
        (page := browser.new_page()).goto(server.own_address)
        chart_shown(page)
        settle(page)
        times = [page.evaluate(TIMED, int(not truth[int(chart_shown(page)[1:])])) for _ in range(WAVE - 1)]
        start = time.perf_counter()
        give(page, "Control")
        expect(page.get_by_text("charts remain").first).to_be_visible()
        return statistics.median(times), max(times), time.perf_counter() - start


with sync_playwright() as playwright:
    browser, first = launch(playwright), None
    for size in (10_000, 1_000_000):
        with tempfile.TemporaryDirectory() as name:
            median, slowest, between = timed(browser, Path(name), size)
        first = first or median
        print(f"| {size:,} | {median:.0f} ms | {slowest:.0f} ms | {median / first:.2f} | {between:.1f} s |")
