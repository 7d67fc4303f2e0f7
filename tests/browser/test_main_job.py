import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import ssroc
from tests.browser.harness import choose, click, download, nudge, open_page, table_rows, upload
from tests.cohorts import table

PAGES = ["Data", "Results", "Diagnostics", "Compare", "Plan review", "How it works"]


def assert_shows(page, result):
    rows = table_rows(page, "supROC and ssROC")
    for column, method in enumerate(["supROC", "ssROC"]):
        found = table(result, method)
        assert rows["AUC"][column] == "{estimate:.3f} ({lower:.3f} to {upper:.3f})".format(**found.loc["auc"])
        for name, key in {"Sensitivity": "tpr", "PPV": "ppv", "NPV": "npv"}.items():
            assert rows[name][column] == "{estimate:.1%} ({lower:.1%} to {upper:.1%})".format(
                **found.loc[key]
            )
    efficiency = result.relative_efficiency["tpr"]
    assert rows["Sensitivity"][2:] == [f"{efficiency:.1f}", f"{round(150 * efficiency, -1):.0f}"]


def test_upload_move_both_controls_and_visit_every_page(visitor, files, data, tmp_path):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    click(page, "See results")
    default = ssroc.analyze(*data)
    assert_shows(page, default)

    nudge(page, "FPR target", 2)
    expect(page.get_by_text("supROC and ssROC at a false positive rate of 11%")).to_be_visible()
    nudge(page, "Bandwidth", 5)
    moved = ssroc.analyze(*data, fpr=0.11, bandwidth=round(round(default.bandwidth, 3) + 0.005, 3))
    assert_shows(page, moved)

    open_page(page, "Diagnostics")
    choose(page, "Perturbed metric", "PPV")
    expect(page.get_by_text("Perturbed estimates: PPV")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    for title in [*PAGES, "Results"]:
        open_page(page, title)
    assert_shows(page, moved)
    saved = pd.read_csv(download(page, "Table (CSV)", tmp_path))
    assert saved.estimate[:24].tolist() == pytest.approx(moved.to_frame(derived=True).estimate.tolist())


def test_a_cold_link_opens_its_page_with_the_navigation(visitor):
    page = visitor("diagnostics")
    expect(page.get_by_text("No data are loaded yet")).to_be_visible()
    expect(page.get_by_test_id("stTopNavLink").filter(has_text="How it works").first).to_be_visible()
    click(page, "Try an example")
    expect(page.get_by_text("Perturbed estimates: Cut-off score")).to_be_visible()


def test_the_released_page_addresses_open_their_pages(visitor):
    addresses = ["", "results", "diagnostics", "compare", "plan-review", "how-it-works"]
    assert [visitor(address).title() for address in addresses] == [f"{title} · ssroc" for title in PAGES]


def test_two_clicks_from_a_cold_start_to_a_report(visitor, tmp_path):
    page = visitor()
    click(page, "Try an example")
    before = table_rows(page, "supROC and ssROC")
    assert download(page, "Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
    assert "These data are simulated" in download(page, "Report (HTML)", tmp_path).read_text(encoding="utf-8")
    assert table_rows(page, "supROC and ssROC") == before


def serious_faults(page):
    results = Axe().run(page).response["violations"]
    return [
        (fault["id"], node["html"][:160])
        for fault in results
        for node in fault["nodes"]
        if fault["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_no_serious_fault(visitor, scheme):
    page = visitor(color_scheme=scheme)
    click(page, "Try an example")
    faults = {}
    for title in PAGES:
        open_page(page, title)
        page.mouse.move(700, 5)
        faults[title] = serious_faults(page)
    assert faults == {title: [] for title in PAGES}
