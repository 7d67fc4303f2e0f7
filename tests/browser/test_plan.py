import docx
import pytest
from playwright.sync_api import expect

from tests.browser.harness import chart_shown, choose, click, download, give, settle, type_in, upload
from tests.browser.test_main_job import serious_faults
from tests.cohorts import drug_study

pytestmark = pytest.mark.slow


def test_from_the_first_page_to_a_protocol_and_its_first_charts(visitor, tmp_path):
    table, page = drug_study().set_index("id"), visitor()
    page.get_by_role("link", name="Plan a study: how many charts").click()
    settle(page)
    type_in(page, "Expected PPV", "70")
    type_in(page, "Unobtainable", "20")
    assert serious_faults(page) == []
    protocol = docx.Document(download(page, "Protocol (Word)", tmp_path))
    assert any("read 78 flagged charts. Request 98" in line.text for line in protocol.paragraphs)

    expect(page.get_by_text("This plan is kept")).to_be_visible()
    page.reload()
    click(page, "Add the cohort")
    table[["rule", "age"]].to_csv(cohort := tmp_path / "cohort.csv")
    upload(page, "the cohort", cohort)
    click(page, "Start a review")
    choose(page, "Cohort score column", "rule")
    click(page, "Start the review")
    choose(page, "Also show the reader", "age")
    page.keyboard.press("Escape")
    for _ in range(2):
        expect(page.locator(".ssroc-card .shown")).to_have_text(f"age: {table.age[chart_shown(page)]}")
        give(page, "Case")
