"""Every download is its visitor's own and current, and goes when the visitor's data go."""

import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.harness import clear, click, dashboard, settle, upload

pytestmark = pytest.mark.slow


def fetch(page, name):
    """The file's bytes, and its address."""
    with page.expect_download(timeout=90_000) as started:
        page.get_by_role("button", name=name).click()
    return started.value.path().read_bytes(), started.value.url


def report_about(page, dates):
    """Typed and not confirmed: the click on the button is what leaves the box."""
    page.get_by_role("textbox", name="Dates of the records").fill(dates)
    found = fetch(page, "Report (HTML)")
    settle(page)
    return found


def scored_table(page, folder, patient):
    rng = np.random.default_rng(0)
    ids = [f"PATIENT-{row:012d}" for row in range(40_000)]
    ids[9000] = patient  # away from the start, the middle and the end, which are all that Streamlit compares
    counts = {"id": ids, "icd": rng.poisson(rng.choice([0.3, 9], 40_000)), "notes": rng.poisson(30, 40_000)}
    pd.DataFrame(counts).to_csv(folder / "counts.csv", index=False)
    upload(page, "the cohort", folder / "counts.csv")
    page.get_by_text("I have counts, not scores").click()
    click(page, "Make scores")
    return fetch(page, "Table with scores")


def assert_private_then_dead(pages, addresses):
    for page, other, address in zip(pages, reversed(pages), addresses, strict=True):
        own = page.request.get(address)
        assert (own.status, own.headers["cache-control"]) == (200, "no-store")
        assert other.request.get(address).status == 404
        clear(page)
        assert page.request.get(address).status == 404


def test_reports_that_differ_in_one_digit(visitor):
    pages = visitor("report"), visitor("report")
    for page in pages:
        click(page, "Try an example")
    years = ["Records 2023", "Records 2024", "Records 2025"]
    files = [report_about(page, year) for page, year in zip([pages[0], *pages], years, strict=True)]
    assert len({len(content) for content, _ in files}) == 1
    assert len(files[0][0]) > 2**20
    assert [[year for year in years if year.encode() in content] for content, _ in files] == [
        [year] for year in years
    ]
    assert_private_then_dead(pages, [address for _, address in files[1:]])
    assert pages[0].request.get(files[0][1]).status == 404


def test_many_large_downloads_in_a_row(visitor):
    page = visitor("report")
    click(page, "Try an example")
    assert len({fetch(page, "Report (HTML)")[1] for _ in range(8)}) == 8


def test_tables_that_differ_in_one_id(visitor, tmp_path):
    pages, patients = (visitor(), visitor()), ["FIRST-VISITORS-PATIENT", "OTHER-VISITORS-PATIENT"]
    files = [scored_table(page, tmp_path, patient) for page, patient in zip(pages, patients, strict=True)]
    assert len(files[0][0]) == len(files[1][0]) > 2**20
    assert [[name for name in patients if name.encode() in content] for content, _ in files] == [
        [name] for name in patients
    ]
    assert_private_then_dead(pages, [address for _, address in files])


WATCHED = """
import os, sys, weakref
os.environ["STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL"] = "1"
from ssroc.cli import main
from ssroc.io.dataset import checked as dataset
from ssroc.io.formats import export
from ssroc.present.report import forms

def made(self, **fields):
    create(self, **fields)
    print("data set made", flush=True)
    weakref.finalize(self, print, "data set freed", flush=True)

def fail(error):
    def work(*_):
        raise error("SEC" + "RET")
    return work

create, dataset.Dataset.__init__ = dataset.Dataset.__init__, made
forms.to_pdf, export.to_csv = fail(ValueError), fail(MemoryError)
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def faulty_server(browser, tmp_path_factory):
    """A server with faults planted, whose closed tabs can resume for one second."""
    with dashboard(tmp_path_factory.mktemp("faulty"), [sys.executable, "-c", WATCHED]) as server:
        yield server


@pytest.fixture
def watched(browser, faulty_server):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(faulty_server.url)
        click(page, "Try an example")
        yield page, faulty_server


def test_a_closed_tabs_data_go_from_an_idle_server(watched):
    page, server = watched

    def alive():
        log = server.log.read_text()
        return log.count("data set made") - log.count("data set freed")

    _, address = fetch(page, "SVG")
    blank = page.context.new_page()
    assert blank.request.get(address).status == 200
    assert alive() > 0
    page.close()
    for _ in range(150):
        if alive():
            blank.wait_for_timeout(200)
    assert alive() == 0
    assert blank.request.get(address).status == 404


def test_a_fault_in_a_download_is_told_plainly_and_logged_without_its_message(watched):
    page, server = watched
    page.get_by_role("button", name="Report (PDF)").click()
    expect(page.get_by_text("the file could not be made")).to_be_visible()
    page.get_by_role("button", name="Table (CSV)").click()
    expect(page.get_by_text("ran out of memory")).to_be_visible()
    assert "Unexpected ValueError" in server.log.read_text()
    assert "SECRET" not in server.log.read_text() + page.inner_text("body")
