import pytest
from playwright.sync_api import expect

from tests.browser.harness import settle, table_rows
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
        "Aimed",
        "Aimed + reader",
        "This cohort’s truth",
    ]
    settle(page)
    expect(page.locator(".xtitle")).to_be_in_viewport(ratio=1)
    assert serious_faults(page) == []
