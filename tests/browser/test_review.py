"""Reading charts in the page, on the user's own computer."""

import json
import os
import random
import signal
import sys
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import expect

from ssroc.workflow.loading import as_file
from ssroc.workflow.study_file import open_study
from tests.browser.conftest import NO_ANIMATION
from tests.browser.harness import (
    chart_shown,
    click,
    dashboard,
    download,
    give,
    html_report,
    moved_on,
    open_page,
    settle,
    table_rows,
    type_in,
    type_keys,
    upload,
)
from tests.browser.test_main_job import serious_faults
from tests.browser.test_protection import HOSTILE
from tests.cohorts import simulate

pytestmark = pytest.mark.slow

IS_CASE = simulate(3150, 0)[1]
AFTER_A_SLIP = 520  # milliseconds


def truth(id):
    return "Case" if IS_CASE[int(id[3:])] else "Control"


def saved(path):
    return {one.id: one.verdict for one in open_study(as_file(path)).validation.study.readings}


@pytest.fixture
def sitting(browser, tmp_path):
    """Starts ssroc, opens its printed address, and at the end kills it."""

    @contextmanager
    def sit(*study):
        with (
            dashboard(tmp_path, flags=("--no-browser", *study)) as server,
            browser.new_context(viewport={"width": 1366, "height": 768}) as context,
        ):
            context.add_init_script(NO_ANIMATION)
            (page := context.new_page()).goto(server.own_address)
            page.locator("h1").wait_for()
            settle(page)
            yield page, server
            assert "Unexpected" not in server.log.read_text()

    return sit


@pytest.fixture
def drawn(run, files, tmp_path):
    """A study with 300 charts to read."""
    path = tmp_path / "drawn.ssroc"
    run("sample", files[1], "--charts", 300, "--output", tmp_path / "list.csv", "--save-study", path)
    return path, pd.read_csv(tmp_path / "list.csv").id.tolist()


def press(page, name):
    """A button, by keyboard."""
    page.get_by_role("button", name=name).first.press("Enter")
    settle(page)


def read_by_key(page, charts):
    for _ in range(charts):
        page.wait_for_timeout(AFTER_A_SLIP)
        page.keyboard.press("1" if truth(id := chart_shown(page)) == "Case" else "2")
        moved_on(page, id)
        yield id


def test_from_a_cohort_to_a_report_by_keyboard_over_two_sittings(sitting, run, files, tmp_path):
    with sitting() as (page, _):
        upload(page, "the cohort", files[1])
        press(page, "Start a review")
        for metric in ("Sensitivity", "PPV"):
            type_in(page, f"{metric} within", "35")
        expect(page.get_by_text("holds your patient data").last).to_be_visible()
        assert serious_faults(page) == []
        press(page, "Start the review")
        read = list(read_by_key(page, 12))
        waiting = chart_shown(page)
        assert serious_faults(page) == []
    path = tmp_path / "unlabeled-review.ssroc"
    assert json.loads(run("analyze", path, "--threshold", 0.6, "--json")[1])["counts"]["labeled"] == 12

    with sitting() as (page, _):
        press(page, "Open")
        assert chart_shown(page) == waiting
        read += read_by_key(page, 8)
        expect(page.get_by_text("20 charts read")).to_be_visible()
        settle(page)
        page.keyboard.press("w")
        read += read_by_key(page, 20)
        expect(page.get_by_text("The goal was met after 40 charts")).to_be_visible()
        settle(page)
        expect(page.locator(".js-plotly-plot")).to_have_count(2)
        assert serious_faults(page) == []
        so_far = table_rows(page, "Toward the goal")["PPV"][0]
        page.keyboard.press("e")
        assert table_rows(page, "supROC and ssROC")["PPV"][1] == so_far
        report = html_report(page, tmp_path).read_text(encoding="utf-8")
    assert "drawn in 2 waves" in report
    assert "All charts were read in a page" in report
    assert saved(path) == {id: truth(id) for id in read}


def test_two_readers_and_a_third(sitting, files, tmp_path):
    with sitting() as (page, _):
        upload(page, "the cohort", files[1])
        open_page(page, "Review")
        type_in(page, "Readers", "2")
        click(page, "Start the review")
        click(page, "Reviewer 1")
        type_keys(page.get_by_label("Your name"), HOSTILE)
        page.keyboard.press("Enter")
        settle(page)
        first, second, disputed = [], [], None
        for _ in range(24):
            first.append(chart_shown(page))
            page.get_by_label("Note").fill(f"First on {first[-1]} {HOSTILE}")
            give(page, truth(first[-1]))
        expect(page.get_by_text("Who is reading?")).to_be_visible()
        expect(page.get_by_role("button", name="last chart")).to_have_count(0)
        click(page, "Reviewer 2")
        for _ in range(24):
            second.append(id := chart_shown(page))
            assert "First on" not in page.inner_text("body") + page.get_by_label("Note").input_value()
            disputed = disputed or (id if id in first else None)
            give(page, {"Case": "Control", "Control": "Case"}[truth(id)] if id == disputed else truth(id))
        assert len(set(first) & set(second)) == 8
        expect(page.get_by_text("they agreed on 7 (87.5%)")).to_be_visible()
        click(page, "Read them as the third reader")
        assert chart_shown(page) == disputed
        said = page.locator(".ssroc-card li").all_inner_texts()
        assert said[0] == f"{HOSTILE}: {truth(disputed)}. “First on {disputed} {HOSTILE}”"
        assert said[1] == f"Reviewer 2: {'Control' if truth(disputed) == 'Case' else 'Case'}"
        expect(page.locator('[src$="leak"], [*|href$="leak"]')).to_have_count(0)
        give(page, truth(disputed))
        assert table_rows(page, "The review so far")["Charts"] == ["40", "40", "40", "0"]
        click(page, "Enough")
        report = html_report(page, tmp_path).read_text(encoding="utf-8")
    assert "final verdict was given for 1 chart" in report
    assert not any(private in report for private in ("First on", "MRN0"))


def test_no_slip_and_no_failure_puts_a_verdict_on_the_wrong_patient(sitting, drawn, tmp_path):
    path, ids = drawn
    with sitting(path) as (page, _):
        assert chart_shown(page) == ids[0]
        # The second click comes once the next patient is showing.
        page.get_by_role("button", name="Case", exact=True).hover()
        for count in (1, 2):
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            moved_on(page, ids[0])
        page.wait_for_timeout(AFTER_A_SLIP)
        for key in "22212221":
            page.keyboard.press(key, delay=60)
        settle(page)
        assert (saved(path), chart_shown(page)) == ({ids[0]: "Case", ids[1]: "Control"}, ids[2])

        page.keyboard.press("b")
        expect(page.get_by_text("you said Control")).to_be_visible()
        assert give(page, "Unsure") == ids[1]

        path.rename(aside := tmp_path / "aside")
        type_keys(page.get_by_label("Note"), "Kept")
        page.get_by_role("button", name="Case", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("cannot be written")
        assert (chart_shown(page), page.get_by_label("Note").input_value()) == (ids[2], "Kept")
        aside.rename(path)
        give(page, "Control")
        expect(page.get_by_role("alert")).to_have_count(0)
        assert saved(path) == {ids[0]: "Case", ids[1]: "Unsure", ids[2]: "Control"}
    (change,) = open_study(as_file(path)).validation.study.changes
    assert (change.id, change.was, change.verdict) == (ids[1], "Control", "Unsure")


def test_a_note_is_typed_and_its_verdict_is_corrected_after_a_restart(sitting, drawn, tmp_path):
    path, ids = drawn
    with sitting(path) as (page, _):
        read = list(read_by_key(page, 2))
        chart_shown(page)
        page.keyboard.type("nBiopsy 1 of 2, no clear answer")  # the first key opens the note
        page.keyboard.press("Enter")
        read += read_by_key(page, 10)
    with sitting(path) as (page, _):
        click(page, "Find and correct a verdict")
        expect(page.get_by_text("12 of 12 verdicts")).to_be_visible()
        assert serious_faults(page) == []
        type_keys(page.get_by_role("textbox", name="Search"), "biopsy")
        expect(page.get_by_text("1 of 12 verdicts")).to_be_visible()
        expect(page.get_by_text("Biopsy 1 of 2, no clear answer")).to_contain_text(ids[2])
        page.get_by_role("button", name="Correct", exact=True).press("Enter")
        page.get_by_text("Unavailable", exact=True).click()
        type_keys(page.get_by_label("Your name"), "Reader 1")
        page.keyboard.press("Enter")
        expect(page.get_by_text(f"{ids[2]} is now Unavailable")).to_be_visible()
        settle(page)
        workbook = download(page, "Verdicts, notes and changes", tmp_path)
        click(page, "Back to the review")
        assert chart_shown(page) == ids[12]
    assert saved(path) == {id: truth(id) for id in read} | {ids[2]: "Unavailable"}
    changes = pd.read_excel(workbook, "Changes", engine="calamine")[["patient id", "to", "changed by"]]
    assert (workbook.name, changes.to_numpy().tolist()) == (
        "drawn-verdicts-holds-ids.xlsx",
        [[ids[2], "Unavailable", "Reader 1"]],
    )


def test_only_the_owner_sees_the_study_and_in_one_tab_at_a_time(sitting, browser, run, drawn, tmp_path):
    path, ids = drawn
    with sitting(path) as (page, server):
        assert "token" not in page.url + page.evaluate("document.cookie")
        give(page, "Case")
        for address in ("/review", "/?token=guess", "/plan-review?token="):
            with browser.new_context() as context:
                (stranger := context.new_page()).goto(server.url + address)
                stranger.locator("h1").wait_for()
                settle(stranger)
                assert not any(text in stranger.content() for text in (ids[1], path.name, str(tmp_path)))
                if address == "/?token=guess":
                    upload(stranger, "reviewed charts", path)
                    expect(stranger.get_by_text("nothing is written to disk")).to_be_visible()
                    expect(stranger.get_by_text("Keep it on this computer", exact=True)).to_have_count(0)

        before = path.read_bytes()
        for command in (
            ("app", path, "--no-browser"),
            ("analyze", path, "--threshold", 0, "--save-study", path),
        ):
            assert "already open" in run(*command)[2]
        open_page(page, "Results")
        type_in(page, "FPR target", "12")
        expect(page.get_by_text("settings that you have changed")).to_be_visible()
        assert path.read_bytes() == before

        (other := page.context.new_page()).goto(f"{server.url}/review")
        expect(other.get_by_text("It is open in another tab")).to_be_visible()
        click(other, "Move it here")
        expect(page.get_by_text("The study has moved to another tab")).to_be_visible()
        assert give(other, "Control") == ids[1]
        other.close()
        (later := page.context.new_page()).goto(server.url)
        assert chart_shown(later) == ids[2]
        later.reload()
        assert give(later, "Case") == ids[2]
        assert list(saved(path)) == ids[:3]


READ_ON = """() => {
  window.passed = [];
  let last = null;
  setInterval(() => {
    const id = document.querySelector('.ssroc-card[aria-busy="false"] .patient')?.textContent;
    if (!id || id === last) return;
    if (last) passed.push(last);
    last = id;
    const button = document.querySelectorAll('.ssroc-card .verdicts button')[id.at(-1) % 2];
    button.dispatchEvent(new PointerEvent('click', {pointerType: 'mouse', detail: 1}));
  }, 2);
}"""


def test_every_verdict_that_the_page_moved_past_outlives_a_kill(sitting, drawn):
    (path, ids), rng, passed = drawn, random.Random(28), []
    for _ in range(4):
        with sitting(path) as (page, server):
            assert chart_shown(page) == ids[len(saved(path))]
            page.evaluate(READ_ON)
            page.wait_for_function("passed.length > 1")
            page.wait_for_timeout(rng.uniform(0, 600))
            os.kill(server.pid, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
            page.wait_for_timeout(200)
            passed += page.evaluate("passed")
        found = saved(path)
        assert {id: found.get(id) for id in passed} == {
            id: ("Case", "Control")[int(id[-1]) % 2] for id in passed
        }


def test_a_shared_server_has_no_owner_and_writes_nothing(browser, files, tmp_path):
    (home := tmp_path / "home").mkdir()
    with (
        dashboard(home, flags=("--no-browser", "--allow-host", "ssroc.test")) as server,
        browser.new_context() as context,
    ):
        assert server.own_address == server.url
        (page := context.new_page()).goto(f"{server.url}/?token=")
        upload(page, "the cohort", files[1])
        click(page, "Start a review")
        click(page, "Start the review")
        give(page, "Case")
        expect(page.get_by_text("download the study before you leave").last).to_be_visible()
    assert not [*home.rglob("*.ssroc*"), *home.rglob("recent.json")]
