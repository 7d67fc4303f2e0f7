"""The first command, on a desktop that has been used for other Streamlit apps."""

import json
import re
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

from tests.browser.harness import click, dashboard, free_port, settle

STAND_IN = """
import sys
open("opened", "w").write(sys.argv[1])
"""
OWN_CONFIG = """
[theme]
font = "Lobster:http://localhost:{port}/font.css"
[logger]
level = "debug"
[server]
withdrawnOption = 1
"""


@pytest.fixture(scope="module")
def desktop(browser, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    for name in (".copilot", ".streamlit"):
        (home / name).mkdir()
    (home / ".streamlit/config.toml").write_text(OWN_CONFIG.format(port=free_port()))
    (home / "browser.py").write_text(STAND_IN)
    environment = {
        "HOME": str(home),
        "DISPLAY": ":77",
        "BROWSER": f"'{sys.executable}' browser.py %s",
        "STREAMLIT_LOGGER_LEVEL": "debug",
    }
    with dashboard(home, flags=(), **environment) as server:
        yield server


def test_a_browser_is_let_in_with_no_secret_on_its_command_line(browser, desktop):
    opened = desktop.log.with_name("opened")
    for _ in range(100):
        if not (opened.exists() and opened.read_text()):
            time.sleep(0.1)
    address, secret = opened.read_text(), desktop.own_address.split("=")[1]
    assert secret not in address
    assert Path(url2pathname(urlparse(address).path)).parent.stat().st_mode & 0o077 == 0
    with browser.new_context() as context:
        (page := context.new_page()).goto(address)
        expect(page.locator("h1")).to_be_visible()
        assert (page.url, secret in [cookie["value"] for cookie in context.cookies()]) == (
            f"{desktop.url}/",
            True,
        )


def test_nothing_of_streamlits_shows_whatever_the_users_config(browser, desktop):
    config = desktop.log.with_name(".streamlit") / "config.toml"
    config.write_text(config.read_text() + "\n")
    with browser.new_context() as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        assert "Streamlit" not in re.search("<title>.*</title>", page.goto(desktop.url).text())[0]
        page.locator("h1").wait_for()
        settle(page)
        assert not re.search("Streamlit|skills", page.inner_text("body"))
        click(page, "Try an example")
        page.get_by_test_id("stMainMenuButton").click()
        expect(page.get_by_text("Dark")).to_be_visible()
        assert "Streamlit" not in page.inner_text("body")
    assert [url for url in requests if not url.startswith((desktop.url, "data:", "blob:"))] == []
    assert (
        desktop.log.read_text()
        == f"ssroc is running at {desktop.own_address} (press Ctrl+C here to stop it).\n"
        "If no browser shows it, copy that whole address into one.\n"
    )


def test_dockers_health_check_ignores_a_proxy(desktop):
    dockerfile = (Path(__file__).parents[2] / "Dockerfile").read_text()
    _, _, code = json.loads(re.search(r"CMD (\[.*\])", dockerfile)[1])

    def check(url):
        command = [sys.executable, "-c", code.replace("http://127.0.0.1:8501", url)]
        proxy = {"http_proxy": f"http://127.0.0.1:{free_port()}"}
        return subprocess.run(command, env=proxy, capture_output=True).returncode

    assert (check(desktop.url), check(f"http://127.0.0.1:{free_port()}")) == (0, 1)


def test_a_page_whose_server_has_stopped_says_so_in_our_words(browser, tmp_path):
    with browser.new_context() as context:
        page = context.new_page()
        with dashboard(tmp_path) as server:
            page.goto(server.url)
            page.locator("h1").wait_for()
        advice = page.locator('[role="dialog"] h2 + div')
        assert "ssroc is not answering" in advice.evaluate("box => getComputedStyle(box, '::after').content")
        assert "treamlit" not in page.inner_text("body")


def test_a_port_in_use_is_told_plainly():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [sys.executable, "-m", "ssroc", "app", "--no-browser", "--port", str(port)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"Error: .*port {port}.*--port.*\n", done.stderr)
