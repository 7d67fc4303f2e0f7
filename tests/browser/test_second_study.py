"""One study after another in the same tab."""

import json

from playwright.sync_api import expect

from tests.browser.harness import click, download, open_page, settle, type_keys, upload
from tests.ui.test_second_use import FIRST, SECOND, sheet


def give_totals(page, size, flagged):
    main = page.get_by_test_id("stMain")
    type_keys(main.get_by_role("spinbutton", name="Patients in the cohort"), size)
    type_keys(main.get_by_role("spinbutton", name="Of those, flagged"), flagged)
    main.get_by_role("button", name="Use these totals").click()
    settle(page)


def test_a_second_rule_gets_its_own_totals_and_its_own_site(visitor, tmp_path):
    for name, cells in {"first": FIRST, "second": SECOND}.items():
        sheet(cells).to_csv(tmp_path / f"{name}.csv", index=False)
    upload(page := visitor(), "reviewed charts", tmp_path / "first.csv")
    give_totals(page, "15370", "1999")
    open_page(page, "Sites")
    type_keys(page.get_by_label("Name of your site"), "Szpital Łódź")
    expect(page.get_by_role("cell", name="Szpital Łódź")).to_be_visible()
    settle(page)
    summary = download(page, "Download summary", tmp_path)
    assert (summary.name, json.loads(summary.read_bytes())["site"]) == (
        "summary-szpital-łódź.json",
        "Szpital Łódź",
    )

    open_page(page, "Data")
    click(page, "Remove")
    page.reload()
    expect(page.get_by_role("button", name="Put it back")).to_be_visible()
    settle(page)
    upload(page, "reviewed charts", tmp_path / "second.csv")
    click(page, "A new study")
    give_totals(page, "15369", "440")
    click(page, "See results")
    expect(page.locator(".ssroc-tiles")).to_contain_text("37.7%")
    open_page(page, "Sites")
    expect(page.get_by_label("Name of your site")).to_have_value("")
