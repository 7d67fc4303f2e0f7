"""Start the dashboard and drive it in Chromium. For tests, benchmarks and screenshots."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import expect

expect.set_options(timeout=45_000)
_HOMES = ("HOME", "USERPROFILE", "APPDATA", "XDG_CONFIG_HOME")


class Server(NamedTuple):
    url: str
    pid: int
    log: Path

    @property
    def own_address(self):
        """The printed one, which holds the secret."""
        for _ in range(100):
            if found := re.search(r"running at (\S+)", self.log.read_text()):
                return found[1]
            time.sleep(0.05)
        raise TimeoutError(self.log.read_text())


def find_chromium():
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")  # fastest first
    return next(filter(None, map(shutil.which, (os.environ.get("CHROMIUM", ""), *names))), None)


def launch(playwright, *flags):
    return playwright.chromium.launch(
        executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic", *flags]
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def dashboard(folder, command=(sys.executable, "-m", "ssroc"), flags=("--no-browser",), **environment):
    """Run `ssroc app` in `folder`, which is also its home, and holds its temporary files."""
    port = free_port()
    url, log, scratch = f"http://127.0.0.1:{port}", Path(folder) / "server.log", Path(folder) / "tmp"
    scratch.mkdir(exist_ok=True)
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, "app", *flags, "--port", str(port)],
            cwd=folder,
            env=os.environ | dict.fromkeys(_HOMES, str(folder)) | {"TMPDIR": str(scratch)} | environment,
            stdout=output,
            stderr=output,
        )
    try:
        _wait_until_healthy(url, process, log)
        yield Server(url, process.pid, log)
    finally:
        process.kill()
        process.wait()


def _wait_until_healthy(url, process, log):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        assert process.poll() is None, log.read_text()
        try:
            direct.open(f"{url}/_stcore/health", timeout=5).close()
            return
        except OSError:
            time.sleep(0.1)
    raise TimeoutError(log.read_text())


def settle(page):
    """Wait until the script has finished and stayed finished."""
    idle = page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]')
    for _ in range(2):
        page.wait_for_timeout(250)
        expect(idle).to_be_attached()
    expect(page.locator('[data-stale="true"], [data-testid="stSkeleton"]')).to_have_count(0)


def open_page(page, title):
    if is_folded := title in ("Diagnostics", "Compare", "Effect", "Sites"):
        page.get_by_test_id("stTopNavSection").filter(has_text="More").first.click()
    page.get_by_role("menuitem" if is_folded else "link", name=title, exact=True).first.click()
    expect(page).to_have_title(f"{title} · ssroc")
    settle(page)


def click(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def clear(page):
    click(page, "Clear my data")
    click(page, "Yes, clear everything")


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label).first
    box.evaluate("box => box.scrollIntoView({block: 'center'})")
    page.wait_for_timeout(300)  # scrolling would close the list
    box.click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def upload(page, box, path):
    with page.expect_response(lambda response: "upload_file" in response.url):
        page.get_by_test_id("stFileUploader").filter(has_text=box).locator("input").set_input_files(path)
    settle(page)


def type_in(page, box, text):
    type_keys(page.get_by_role("spinbutton", name=box), text)
    page.keyboard.press("Enter")
    settle(page)


def type_keys(box, text):
    """Over what is there, by real key presses. `fill` sends none, and cannot see a handler cancel them."""
    box.press("ControlOrMeta+a")
    box.press("Delete")
    box.press_sequentially(text)


def download(page, name, folder):
    with page.expect_download(timeout=90_000) as started:
        page.get_by_role("button", name=name).click()
    path = Path(folder) / started.value.suggested_filename
    started.value.save_as(path)
    return path


def html_report(page, folder):
    open_page(page, "Report")
    return download(page, "Report (HTML)", folder)


def table_rows(page, title):
    """The table whose caption holds `title`, as {first cell: [other cells]}."""
    table = page.locator("table").filter(has=page.locator("caption", has_text=title)).first
    expect(table).to_be_visible()
    cells = table.evaluate(
        "t => [...t.tBodies[0].rows].map(r => [...r.cells].map(c => c.textContent.trim()))"
    )
    return {row[0]: row[1:] for row in cells}


def chart_shown(page):
    """The patient id, once the card can take a verdict."""
    expect(page.locator('.ssroc-card[aria-busy="false"]')).to_be_visible()
    return page.locator(".ssroc-card .patient").inner_text()


def moved_on(page, id):
    """Wait until the card shows another patient, or has gone."""
    page.wait_for_function("id => document.querySelector('.ssroc-card .patient')?.textContent !== id", arg=id)


def give(page, verdict):
    id = chart_shown(page)
    page.get_by_role("button", name=verdict, exact=True).click()
    moved_on(page, id)
    return id
