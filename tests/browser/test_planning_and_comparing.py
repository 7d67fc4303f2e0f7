import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import ssroc
from tests.browser.harness import (
    choose,
    click,
    download,
    html_report,
    open_page,
    settle,
    table_rows,
    type_in,
    upload,
)
from tests.browser.test_main_job import serious_faults
from tests.cohorts import fill_in_workbook

pytestmark = pytest.mark.slow


def sensitivity_width(page):
    open_page(page, "Results")
    _, lower, upper = map(
        float, re.findall(r"[\d.]+", table_rows(page, "supROC and ssROC")["Sensitivity"][1])
    )
    return upper - lower


def test_plan_download_fill_in_upload_and_get_a_narrower_interval(visitor, files, tmp_path):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    before = sensitivity_width(page)
    open_page(page, "Review")
    # Enough charts that the gain stands clear of how a width varies from one review to the next.
    type_in(page, "Sensitivity within", "3")
    expect(page.get_by_text("charts remain")).to_be_visible()
    page.get_by_text("In Excel or REDCap").click()
    settle(page)
    click(page, "Start the review")
    assert serious_faults(page) == []
    worklist = download(page, "Wave 2: worklist", tmp_path)
    fill_in_workbook(worklist)
    open_page(page, "Data")
    upload(page, "reviewed charts", worklist)
    expect(page.get_by_text("300 reviewed charts")).to_be_visible()
    assert sensitivity_width(page) < 0.8 * before
    expect(page.locator(".ssroc-callout.warning")).to_have_count(0)


def test_compare_algorithms_and_groups_and_find_both_in_the_report(visitor, files, tmp_path):
    labeled, rest = pd.read_csv(files[0]), pd.read_csv(files[1])[150:]
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    open_page(page, "Compare")
    choose(page, "Other scores", "old_rule")
    page.keyboard.press("Escape")
    columns = ["score", "old_rule"]
    expected = ssroc.compare(labeled[columns], labeled.label, rest[columns]).differences.iloc[4]
    assert table_rows(page, "Differences from old_rule")["score: AUC"][0].startswith(
        f"{expected.estimate:+.3f} ("
    )
    assert serious_faults(page) == []

    page.get_by_role("tab", name="Groups").click()
    settle(page)
    choose(page, "Group column", "site")
    groups = {"labeled_groups": labeled.site, "unlabeled_groups": rest.site}
    expected = ssroc.subgroups(labeled.score, labeled.label, rest.score, **groups).differences.iloc[6]
    shown = table_rows(page, f"Differences from {expected.reference}")[f"{expected.group}: Sensitivity"]
    assert shown[1:] == [f"{expected.p_value:.3f}", f"{expected.p_holm:.3f}"]
    expect(page.get_by_text("Sensitivity by group")).to_be_visible()

    report = html_report(page, tmp_path).read_text(encoding="utf-8")
    assert "Comparing algorithms" in report
    assert "Comparing groups by site" in report
