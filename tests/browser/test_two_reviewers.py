import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.harness import click, download, html_report, open_page, settle, table_rows, type_in, upload
from tests.browser.test_main_job import serious_faults
from tests.cohorts import fill_in_workbook, simulate

pytestmark = pytest.mark.slow


def test_drawing_overlap_a_disagreement_adjudication_and_the_report(visitor, files, tmp_path):
    page = visitor()
    upload(page, "the cohort", files[1])
    open_page(page, "Review")
    for name, value in {"Sensitivity within": "3", "Readers": "2"}.items():
        type_in(page, name, value)
    page.get_by_text("In Excel or REDCap").click()
    settle(page)
    click(page, "Start the review")
    first, second = (download(page, f"Wave 1: reviewer {number}", tmp_path) for number in (1, 2))
    own = fill_in_workbook(first)
    shared = [id for id in fill_in_workbook(second) if id in own]
    assert len(shared) == 20
    is_case = simulate(3150, 0)[1][int(shared[0][3:])]
    alone = next(id for id in fill_in_workbook(second) if id not in own)
    fill_in_workbook(second, {shared[0]: "Control" if is_case else "Case", alone: "Unavailable"})
    for path in (first, second):
        upload(page, "Filled-in worklist", path)
    assert table_rows(page, "The review so far")["Charts"] == ["100", "100", "98", "2"]
    expect(page.get_by_text("they agreed on 19 (95.0%)")).to_be_visible()
    assert serious_faults(page) == []

    third = download(page, "Third reader: worklist", tmp_path)
    assert fill_in_workbook(third) == [shared[0]]
    upload(page, "Filled-in worklist", third)
    assert table_rows(page, "The review so far")["Charts"] == ["100", "100", "99", "1"]
    expect(page.get_by_text("Third reader")).to_have_count(0)

    open_page(page, "Results")
    expect(page.get_by_text("the 1 unresolved chart would put PPV")).to_be_visible()
    report = html_report(page, tmp_path).read_text(encoding="utf-8")
    for words in (
        "agreed on 19",
        "1 of the 100 charts read is unresolved",
        "final verdict was given for 1 chart",
    ):
        assert words in report
    assert not any(private in report for private in ("Mrs Private", "MRN0"))
    open_page(page, "Results")
    flagged = openpyxl.load_workbook(download(page, "Flagged patients", tmp_path)).active
    expect(page.get_by_text(f"flags {flagged.max_row - 1:,} of 3,150")).to_be_visible()
    wrong = pd.read_excel(download(page, "Charts where the rule", tmp_path), engine="openpyxl")
    seen = table_rows(page, "Observed in the reviewed charts")
    assert wrong.algorithm.value_counts().to_dict() == {
        "Flagged": int(seen["Flagged"][1]),
        "Not flagged": int(seen["Not flagged"][0]),
    }
