import re
import shutil
import socket
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.harness import choose, clear, click, html_report, open_page, table_rows, upload
from tests.browser.test_main_job import serious_faults

pytestmark = pytest.mark.slow

# If it were ever rendered, it would fetch from the dashboard's own server and nowhere else.
HOSTILE = '<img src="/leak"><a href="/leak">x</a> ![x](/leak) **b**'


def test_two_visitors_cannot_see_each_other(visitor, files):
    first, second = visitor(), visitor()
    upload(first, "reviewed charts", files[0])
    expect(first.get_by_text("150 reviewed charts (")).to_be_visible()
    open_page(second, "Results")
    expect(second.get_by_text("No data are loaded yet")).to_be_visible()
    click(second, "Try an example")
    assert "labeled.csv" not in second.inner_text("body")
    clear(second)
    expect(second.get_by_text("No data are loaded yet")).to_be_visible()
    open_page(first, "Results")
    click(first, "At random from everyone")
    expect(first.get_by_text("from 150 reviewed charts")).to_be_visible()


def test_a_bad_upload_after_a_good_one_loses_nothing(visitor, server, files, tmp_path):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    click(page, "See results")
    before = table_rows(page, "supROC and ssROC")
    for name, content in {
        "broken.xlsx": b"PK\x03\x04 not a workbook",
        "typo.csv": b"score,label\n1,1\nSECRET,0\n2,0\n",
    }.items():
        open_page(page, "Data")
        (tmp_path / name).write_bytes(content)
        upload(page, "reviewed charts", tmp_path / name)
        if name.endswith(".csv"):  # it can be read, so the page asks whose it is
            click(page, "The same study, corrected")
        expect(page.locator(".ssroc-callout.error")).to_contain_text(name)
        assert "Traceback" not in page.inner_text("body")
        open_page(page, "Results")
        assert table_rows(page, "supROC and ssROC") == before
    assert "SECRET" not in server.log.read_text()


def test_names_stay_text_on_the_page_and_in_the_offline_report(browser, visitor, files, tmp_path):
    for path in files:
        pd.read_csv(path).rename(columns={"score": HOSTILE}).to_csv(path, index=False)
    page = visitor()
    upload(page, "reviewed charts", shutil.copy(files[0], tmp_path / "**bold**.csv"))
    upload(page, "the cohort", files[1])
    choose(page, "Score column", HOSTILE)
    for title in ("Data", "Diagnostics", "Results"):
        open_page(page, title)
        expect(page.locator("body")).to_contain_text(HOSTILE)
        expect(page.locator("body")).to_contain_text("**bold**.csv")
        expect(page.locator('[src$="leak"], [*|href$="leak"]')).to_have_count(0)
    report = html_report(page, tmp_path)

    offline, requests = browser.new_context(offline=True).new_page(), []
    offline.on("request", lambda request: requests.append(request.url))
    offline.goto(report.as_uri())
    expect(offline.locator(".main-svg .xtitle")).to_have_count(8)
    expect(offline.locator(".xtitle", has_text=HOSTILE).first).to_be_visible()
    expect(offline.locator('[src$="leak"], [*|href$="leak"]')).to_have_count(0)
    assert requests == [report.as_uri()]
    assert serious_faults(offline) == []
    offline.context.close()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the server's sockets and writes from /proc")
def test_the_server_is_on_loopback_and_writes_no_upload_to_disk(visitor, server, tmp_path):
    port = f":{int(server.url.rsplit(':', 1)[1]):04X}"
    tables = [path.read_text() for path in map(Path, ("/proc/net/tcp", "/proc/net/tcp6")) if path.exists()]
    sockets = [line.split() for text in tables for line in text.splitlines()]
    listening = {row[1].removesuffix(port) for row in sockets if row[1].endswith(port) and row[3] == "0A"}
    assert listening == {socket.inet_aton("127.0.0.1")[::-1].hex().upper()}

    def bytes_written():
        return int(
            dict(line.split(": ") for line in Path(f"/proc/{server.pid}/io").read_text().splitlines())[
                "wchar"
            ]
        )

    large = tmp_path / "large.csv"
    large.write_text("score,label\n0.9,1\n0.1,0\n" + "0.123456789,\n" * 1_500_000)
    page = visitor()
    before = bytes_written()
    upload(page, "reviewed charts", large)
    expect(page.get_by_text("1,500,000 unreviewed patients")).to_be_visible()
    assert bytes_written() - before < large.stat().st_size / 4


def test_the_cookie_is_hidden_from_scripts(visitor):
    page = visitor()
    assert "ssroc_browser" in [cookie["name"] for cookie in page.context.cookies()]
    assert "ssroc_browser" not in page.evaluate("document.cookie")


def test_a_page_that_reaches_the_server_under_another_name_gets_no_session(server):
    """As one does by DNS rebinding."""

    def status(name):
        connection = HTTPConnection(server.url.removeprefix("http://"), timeout=30)
        headers = {"Host": (host := f"{name}:{connection.port}"), "Origin": f"http://{host}"}
        headers |= {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        connection.request("GET", "/_stcore/stream", headers=headers | {"Sec-WebSocket-Key": "A" * 22 + "=="})
        with closing(connection):
            return connection.getresponse().status

    assert (status("localhost"), status("elsewhere.invalid")) == (101, 403)


def test_under_another_name_the_page_says_what_to_set(server):
    def first_page(name):
        with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=30)) as connection:
            connection.request("GET", "/results", headers={"Host": f"{name}:{connection.port}"})
            response = connection.getresponse()
            return response.status, "--allow-host" in response.read().decode()

    assert (first_page("localhost"), first_page("elsewhere.invalid")) == ((200, False), (403, True))


def test_streamlit_keeps_no_copy_of_an_upload(visitor, server, files):
    page = visitor()
    upload(page, "the cohort", files[1])
    metrics = page.request.get(f"{server.url}/_stcore/metrics").text()
    held = re.findall(r'cache_type="UploadedFileManager".* (\d+)', metrics)
    assert "cache_memory_bytes" in metrics
    assert sum(map(int, held)) == 0
