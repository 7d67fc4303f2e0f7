import pytest
from playwright.sync_api import expect

import ssroc
from tests.browser.harness import click, download, html_report, open_page, settle, table_rows, upload
from tests.browser.test_main_job import serious_faults
from tests.cohorts import machine_read, table

pytestmark = pytest.mark.slow


def test_from_upload_to_report_with_a_machine_reader(visitor, files, data, tmp_path):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    page.get_by_text("Did a model or another source also judge these patients?").click()
    box = page.get_by_role("combobox", name="Machine labels")
    box.evaluate("box => box.scrollIntoView({block: 'center'})")
    page.wait_for_timeout(600)  # scrolling would close the list
    box.click()
    expect(page.get_by_role("option")).to_have_text(["old_rule", "site", "reader"])
    page.get_by_role("option", name="reader").click()
    page.keyboard.press("Escape")
    settle(page)
    _, labels, verdicts = machine_read()
    found = verdicts[:150][labels[:150] == 1].mean()
    assert table_rows(page, "against the reviewers")["reader"][2].startswith(f"{found:.1%}")

    click(page, "See results")
    result = ssroc.analyze(*data, labeled_surrogates=verdicts[:150], unlabeled_surrogates=verdicts[150:])
    ppv = "{estimate:.1%} ({lower:.1%} to {upper:.1%})".format(**table(result.deployed).loc["ppv"])
    rows = table_rows(page, "Its effect on the rule")
    assert rows["With the machine label"][2] == ppv
    naive = verdicts[machine_read()[0] >= result.cutoff].mean()
    assert rows["Do not quote: “reader” taken as true"][2] == f"{naive:.1%}"
    assert serious_faults(page) == []
    assert download(page, "Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
    report = html_report(page, tmp_path).read_text(encoding="utf-8")
    assert all(
        words in report
        for words in ("What the machine label added", "on the machine label “reader”", ppv[:5])
    )

    open_page(page, "Diagnostics")
    expect(page.locator(".legendtext", has_text="If “Yes”")).to_be_visible()
