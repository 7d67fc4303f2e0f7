import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.harness import dashboard, find_chromium, launch, settle

# With no GPU, every frame is painted by the cores that the tests run on.
NO_ANIMATION = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync('*, ::before, ::after { animation: none !important; transition: none !important }');
    document.adoptedStyleSheets.push(sheet);
}"""


@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        reason = "Chromium is not on PATH: install it, or set CHROMIUM to its path"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        # No page lives long enough to repay V8's slowest optimiser.
        yield launch(playwright, "--js-flags=--no-turbofan")


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    with dashboard(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visitor(browser, server):
    """Opens a page as a new visitor. Afterwards, checks that none of them asked another host for anything."""
    contexts, requests = [], []

    def open_as_new(path="", **options):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}, **options))
        contexts[-1].add_init_script(NO_ANIMATION)
        page = contexts[-1].new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("websocket", lambda socket: requests.append(socket.url.replace("ws://", "http://")))
        page.goto(f"{server.url}/{path}")
        page.locator("h1").wait_for()
        settle(page)
        return page

    yield open_as_new
    for context in contexts:
        context.close()
    assert requests
    assert [url for url in requests if not url.startswith((f"{server.url}/", "data:", "blob:"))] == []
    assert "Unexpected" not in server.log.read_text()
