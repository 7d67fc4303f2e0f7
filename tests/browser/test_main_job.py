import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import ssroc
from tests.browser.harness import (
    choose,
    click,
    download,
    open_page,
    settle,
    table_rows,
    type_in,
    type_keys,
    upload,
)
from tests.cohorts import table

PAGES = ["Data", "Results", "Diagnostics", "Compare", "Report", "Review", "How it works", "Sites"]


def assert_shows(page, result):
    rows = table_rows(page, "supROC and ssROC")
    for column, method in enumerate(["supROC", "ssROC"]):
        found = table(result, method)
        assert rows["AUC"][column] == "{estimate:.3f} ({lower:.3f} to {upper:.3f})".format(**found.loc["auc"])
        for name, key in {"Sensitivity": "tpr", "PPV": "ppv", "NPV": "npv"}.items():
            assert rows[name][column] == "{estimate:.1%} ({lower:.1%} to {upper:.1%})".format(
                **found.loc[key]
            )


@pytest.mark.slow
def test_quick_presses_leave_every_control_in_step_with_the_numbers(visitor):
    page = visitor()
    click(page, "Try an example")
    page.get_by_text("At 10% FPR").click()
    settle(page)
    for name in ("FPR target", "Bandwidth"):
        page.get_by_role("slider", name=name).focus()
        for pause in (60, 100, 150, 200):
            for _ in range(4):
                page.keyboard.press("ArrowRight")
                page.wait_for_timeout(pause)
            settle(page)
    expect(page.get_by_role("slider", name="FPR target")).to_have_value("18", timeout=5000)
    expect(page.get_by_role("spinbutton", name="FPR target")).to_have_value("18")
    expect(page.get_by_role("radio", name="At 18% FPR")).to_be_checked()
    expect(page.get_by_text("supROC and ssROC at a false positive rate of 18%")).to_be_visible()
    for role in ("slider", "spinbutton"):
        expect(page.get_by_role(role, name="Bandwidth")).to_have_value("0.051")


@pytest.mark.slow
def test_the_keyboard_keeps_its_place_between_a_slider_and_its_box(visitor):
    page = visitor()
    click(page, "Try an example")
    slider, box = (page.get_by_role(role, name="FPR target") for role in ("slider", "spinbutton"))
    type_keys(box, "6")
    page.keyboard.press("Shift+Tab")
    settle(page)
    expect(slider).to_be_focused(timeout=5000)
    for key in ("ArrowRight", "Tab", "1"):  # with no pause, so that the box is replaced halfway through
        page.keyboard.press(key)
    settle(page)
    for key in ("5", "Enter"):
        page.keyboard.press(key)
    expect(slider).to_have_value("15", timeout=5000)
    for key in ("ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(slider).to_have_value("15.5", timeout=5000)


@pytest.mark.slow
def test_upload_move_both_controls_and_visit_every_page(visitor, files, data, tmp_path):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    upload(page, "the cohort", files[1])
    click(page, "See results")
    default = ssroc.analyze(*data)
    assert_shows(page, default.deployed)
    page.get_by_text("At 10% FPR").click()
    page.get_by_role("slider", name="FPR target").press("ArrowRight")
    expect(page.get_by_text("supROC and ssROC at a false positive rate of 10.5%")).to_be_visible()
    expect(page.get_by_role("radio", name="At 10.5% FPR")).to_be_checked(timeout=5000)
    type_in(page, "Bandwidth", "0.0375")
    moved = ssroc.analyze(*data, fpr=0.105, bandwidth=0.0375)
    assert_shows(page, moved)

    page.get_by_role("tab", name="Perturbed cut-offs").click()
    expect(page.locator(".barlayer .point").first).to_be_attached()
    page.get_by_role("tab", name="Calibration").click()
    expect(page.get_by_text("Fitted by ssROC")).to_be_in_viewport()
    drawn = page.locator(".scatterlayer").inner_html()
    type_in(page, "Bandwidth", "0.02")
    page.wait_for_function(
        "old => (document.querySelector('.scatterlayer')?.innerHTML ?? old) !== old", arg=drawn
    )
    expect(page.get_by_text("Fitted by ssROC")).to_be_in_viewport()
    type_in(page, "Bandwidth", "0.0375")

    open_page(page, "Diagnostics")
    assert (
        table_rows(page, "Relative efficiency")["Sensitivity"][1] == f"{moved.relative_efficiency['tpr']:.1f}"
    )
    choose(page, "Perturbed metric", "PPV")
    expect(page.get_by_text("Perturbed estimates: PPV")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    for title in [*PAGES[3:], "Results"]:
        open_page(page, title)
    assert_shows(page, moved)
    saved = pd.read_csv(download(page, "Table (CSV)", tmp_path))
    assert saved.estimate[:24].tolist() == pytest.approx(moved.to_frame(derived=True).estimate.tolist())


def test_a_cold_link_to_each_address_opens_its_page_with_the_navigation(visitor, server):
    page = visitor()
    for address, title in zip(
        ["", "results", "diagnostics", "compare", "report", "plan-review", "how-it-works", "sites"],
        PAGES,
        strict=True,
    ):
        page.goto(f"{server.url}/{address}")
        expect(page).to_have_title(f"{title} · ssroc")
        expect(page.get_by_test_id("stTopNavLink").filter(has_text="How it works").first).to_be_visible()


def test_a_newcomer_sees_four_pages_and_the_rest_once_they_apply(visitor):
    links = (page := visitor()).get_by_test_id("stTopNavLink").locator("visible=true")
    expect(links).to_have_text(["Data", "Plan a study", "Results", "How it works"])
    click(page, "Try an example")
    expect(links).to_have_text(["Data", "Review", "Results", "Report", "How it works"])
    open_page(page, "Review")  # whose slider is the sidebar's, in another place
    expect(page.get_by_role("slider", name="FPR target")).to_have_value("10")


def test_the_whole_answer_is_on_the_first_screen_two_clicks_from_a_report(visitor, tmp_path):
    page = visitor()
    click(page, "Try an example")
    for part in ("h1", ".ssroc-callout.answer", ".ssroc-tiles", ".ssroc-table", ".js-plotly-plot"):
        expect(page.locator(part).first).to_be_in_viewport(ratio=1)
    plot = page.locator(".nsewdrag").first.bounding_box()
    assert plot["width"] == pytest.approx(plot["height"], abs=1)
    before = table_rows(page, "supROC and ssROC")
    assert download(page, "Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
    assert download(page, "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert ">supROC<" in download(page, "SVG", tmp_path).read_text(encoding="utf-8")
    assert table_rows(page, "supROC and ssROC") == before


def serious_faults(page):
    results = Axe().run(page).response["violations"]
    return [
        (fault["id"], node["html"][:160])
        for fault in results
        for node in fault["nodes"]
        if fault["impact"] in ("serious", "critical")
    ]


SPILLS = """() => [...document.querySelectorAll('[data-testid="stMain"], .ssroc-table .scroll, .ssroc-tiles')]
    .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.innerText.slice(0, 40))"""


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "width"), [("light", 820), ("dark", 1366)])
def test_axe_finds_no_serious_fault_and_nothing_spills_sideways(visitor, scheme, width):
    page = visitor(color_scheme=scheme)
    click(page, "Try an example")
    faults = {}
    for title in PAGES:
        page.set_viewport_size({"width": 1366, "height": 768})
        open_page(page, title)
        page.set_viewport_size({"width": width, "height": 768})
        page.mouse.move(700, 5)
        faults[title] = serious_faults(page) + page.evaluate(SPILLS)
    assert faults == {title: [] for title in PAGES}
