import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.harness import (
    choose,
    click,
    download,
    open_page,
    settle,
    table_rows,
    type_in,
    upload,
)
from tests.cohorts import fill_in_workbook

pytestmark = pytest.mark.slow


def test_plan_save_close_reopen_add_a_worklist_and_match_the_command(visitor, run, files, tmp_path):
    cohort = pd.read_csv(files[1]).rename(columns={"id": "mrn"})
    pd.concat([cohort, cohort[:2]]).to_csv(files[1], index=False)
    page = visitor()
    upload(page, "the cohort", files[1])
    open_page(page, "Review")
    choose(page, "Rows that share an id", "Merge them, and stop if they disagree")
    type_in(page, "FPR target", "15")
    page.get_by_text("In Excel or REDCap").click()
    settle(page)
    click(page, "Start the review")
    fill_in_workbook(worklist := download(page, "Wave 1: worklist", tmp_path))
    saved = download(page, "Download study", tmp_path)
    page.context.close()

    page = visitor()
    upload(page, "Unlabeled file", saved)
    upload(page, "reviewed charts", worklist)
    click(page, "See results")
    page.get_by_text("At 15% FPR").click()
    shown = table_rows(page, "at a false positive rate of 15%")
    record = json.loads(run("analyze", saved, "--worklist", worklist, "--json")[1])
    found = pd.DataFrame(record["estimates"]).set_index(["metric", "method"])
    for name, key in {"Sensitivity": "tpr", "PPV": "ppv", "NPV": "npv"}.items():
        rows = found.loc[key].to_dict("records")
        assert shown[name][:2] == [
            "{estimate:.1%} ({lower:.1%} to {upper:.1%})".format(**row) for row in rows
        ]
    assert json.loads(run("analyze", download(page, "Download study", tmp_path), "--json")[1]) == record


def test_a_reload_keeps_the_study_for_that_tab_alone(visitor, server, files):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    click(page, "At random from everyone")
    click(page, "See results")
    type_in(page, "FPR target", "11")
    before = table_rows(page, "Accuracy at")
    for _ in range(2):
        page.reload()
        expect(page.get_by_text("At 11% FPR")).to_be_visible()
        assert table_rows(page, "Accuracy at") == before
    assert page.url == f"{server.url}/results"

    key = page.evaluate("sessionStorage.getItem('ssroc-tab')")
    other_tab, stranger = page.context.new_page(), visitor("results")
    other_tab.goto(page.url)
    stranger.evaluate("key => sessionStorage.setItem('ssroc-tab', key)", key)
    stranger.reload()
    stranger.wait_for_function("key => sessionStorage.getItem('ssroc-tab') !== key", arg=key)
    for other in (other_tab, stranger):
        settle(other)
        expect(other.get_by_text("No data are loaded yet")).to_be_visible()

    click(page, "Clear my data")
    expect(page.get_by_text("from 150 reviewed charts")).to_be_visible()
    click(page, "Yes, clear everything")
    page.reload()
    expect(page.get_by_text("No data are loaded yet")).to_be_visible()
    settle(page)
    expect(page.get_by_text("No data are loaded yet")).to_be_visible()


def asks_before_closing(page):
    return not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_closing_the_tab_asks_only_while_work_is_unsaved(visitor, files, tmp_path):
    page = visitor()
    click(page, "Try an example")
    assert not asks_before_closing(page)
    open_page(page, "Data")
    upload(page, "reviewed charts", files[0])
    click(page, "At random from everyone")
    click(page, "See results")
    assert asks_before_closing(page)
    download(page, "Download study", tmp_path)
    settle(page)
    assert (asks_before_closing(page), page.title()) == (False, "Results · ssroc")
    type_in(page, "FPR target", "11")
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()


def test_an_example_asks_before_it_replaces_the_users_data(visitor, files):
    page = visitor()
    upload(page, "reviewed charts", files[0])
    click(page, "example")
    expect(page.get_by_text("150 reviewed charts (")).to_be_visible()
    assert asks_before_closing(page)
    click(page, "Yes, replace my data")
    expect(page.get_by_text("Simulated example:").first).to_be_visible()
