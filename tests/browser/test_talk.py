import pytest
from playwright.sync_api import expect

from tests.browser.harness import choose, settle, table_rows
from tests.browser.test_main_job import serious_faults

pytestmark = pytest.mark.slow


def test_a_clicker_gives_the_talk_on_a_small_projector(visitor):
    page = visitor("how-it-works?step=x")
    page.set_viewport_size({"width": 1280, "height": 720})
    for step in range(1, 8):
        expect(page.get_by_text(f"{step} of 10")).to_be_visible()
        settle(page)
        expect(page.locator(".xtitle")).to_be_in_viewport(ratio=1)
        page.keyboard.press("PageDown" if step % 2 else "ArrowRight")
    expect(page.get_by_text("8 of 10")).to_be_visible()
    page.keyboard.press("PageUp")
    expect(page.get_by_text("7 of 10")).to_be_visible()
    page.reload()
    expect(page.get_by_text("7 of 10")).to_be_visible()

    page.goto(page.url.replace("step=7", "step=9"))
    expect(page.get_by_role("button", name="Start the race")).to_be_visible()
    settle(page)
    page.keyboard.press("PageDown")
    assert list(table_rows(page, "What each found")) == [
        "Textbook",
        "Adaptive",
        "Adaptive + reader",
        "This cohort’s truth",
    ]
    settle(page)
    expect(page.locator(".xtitle")).to_be_in_viewport(ratio=1)
    assert serious_faults(page) == []


def test_a_figure_fills_a_full_hd_screen_with_its_caption(visitor):
    page = visitor("how-it-works?step=10")
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.wait_for_function("document.querySelector('.main-svg')?.clientHeight > 650", timeout=20_000)
    expect(page.get_by_text("the drug does nothing")).to_be_in_viewport(ratio=1)


def test_the_arrows_turn_the_steps_after_a_control_is_used_and_still_serve_the_keyboard(visitor):
    page = visitor("how-it-works")
    choose(page, "Charts read", "250")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_text("2 of 10")).to_be_visible()
    settle(page)
    page.get_by_role("spinbutton", name="FPR target").click()
    page.keyboard.press("Control+a")
    page.keyboard.type("5")
    page.keyboard.press("ArrowLeft")
    page.keyboard.type("1")
    page.keyboard.press("Enter")
    settle(page)
    page.keyboard.press("ArrowRight")
    expect(page.get_by_text("3 of 10")).to_be_visible()
    expect(page.get_by_role("slider", name="FPR target")).to_have_value("15")
    page.keyboard.press("Shift+Tab")
    for value in ("15.5", "16"):
        page.get_by_role("slider", name="FPR target").press("ArrowRight")
        settle(page)
        expect(page.get_by_role("slider", name="FPR target")).to_have_value(value)
