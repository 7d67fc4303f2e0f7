import json

import docx
import pytest
from playwright.sync_api import expect

from tests.browser.harness import click, download, open_page, settle, table_rows, upload
from tests.browser.test_main_job import serious_faults
from tests.workflow.test_sites import HOSTILE

pytestmark = pytest.mark.slow


def type_text(page, label, text):
    page.get_by_role("textbox", name=label).fill(text)
    page.keyboard.press("Tab")
    settle(page)


def at_a_site(visitor, *paths):
    page = visitor()
    for box, path in zip(("reviewed charts", "the cohort"), paths, strict=True):
        upload(page, box, path)
    open_page(page, "Sites")
    return page


def test_three_sites_agree_on_a_rule_and_are_pooled(visitor, files, tmp_path):
    first = at_a_site(visitor, *files)
    click(first, "Use the cut-off")
    type_text(first, "Algorithm and its version", "v1")
    type_text(first, "Name of your site", HOSTILE)
    assert table_rows(first, "All that this summary holds")["Site"] == [HOSTILE]
    sent = download(first, "Download summary", tmp_path)
    assert json.loads(sent.read_bytes())["rule"]["algorithm"] == "v1"

    second = at_a_site(visitor, *files)
    expect(second.get_by_text(HOSTILE)).to_have_count(0)
    upload(second, "Summaries", [sent, files[0]])
    expect(second.get_by_role("alert")).to_contain_text("labeled.csv is not a site’s summary")
    click(second, "Use their rule")
    type_text(second, "Name of your site", "South")
    click(second, "Pool it here")
    second.get_by_text("A site has only a 2 by 2 table").click()
    type_text(second, "Name of that site", "East")
    for label, count in {"Flagged, with the": 40, "Flagged, without": 10, "Of those, flagged": 500}.items():
        second.get_by_role("spinbutton", name=label).first.fill(str(count))
    click(second, "Add this table")

    second.reload()
    rows = table_rows(second, "Accuracy at each site")
    assert list(rows) == [HOSTILE, "East", "South", "All patients", "Average site"]
    assert rows["East"][4].startswith("80%")
    expect(second.get_by_text("“East” counts only for PPV")).to_be_visible()
    assert serious_faults(second) == []
    assert (
        docx.Document(download(second, "Report (Word)", tmp_path)).tables[0].rows[2].cells[0].text == "East"
    )
