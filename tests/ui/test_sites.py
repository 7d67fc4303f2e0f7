import json

from ssroc.ui.sites import sites_to_pool
from ssroc.workflow.study_file import to_bytes
from tests.ui.test_second_use import CELLS, FIRST, SECOND, type_cells
from tests.workflow.test_sites import VERSION_1


def test_the_example_is_called_simulated_and_makes_way_for_a_real_site(app):
    app.open("sites").click("Try six")
    assert "Simulated data. Among all patients" in app.text
    assert "At a new site, expect" in app.text
    real = json.loads(VERSION_1.read_bytes()) | {"is_simulated": False}
    app.set("file_uploader", "Summaries", [("north.json", json.dumps(real).encode(), "application/json")])
    assert [site.site for site in app.visit.pool.summaries] == ["North"]
    app.click("Remove")
    assert app.visit.pool.summaries == ()


def test_a_summary_of_an_example_says_that_it_is_simulated(app):
    app.click("Try an example").open("sites").click("Use the cut-off").set(
        "text_input", "Name of your site", "Ours"
    )
    assert "Ours (simulated)" in app.text


def add_table(app, name, cells):
    app.open("sites").widget("text_input", "Name of that site").set_value(name)
    return type_cells(app, cells).click("Add this table")


def names(app):
    return [site.site for site in sites_to_pool(app.visit)]


def test_a_pool_with_no_files_is_kept_with_its_typed_tables(owner, tmp_path):
    add_table(owner, "North", FIRST).set("text_input", "Keep the study", str(tmp_path / "s"))
    add_table(owner.click("Keep it there"), "South", SECOND)
    owner.restart().click("Open")
    assert "2 sites" in owner.text
    assert "about 60 of each 100 flagged" in owner.text  # 121 of 200 flagged charts
    assert owner.open("sites").click("Edit").widget("number_input", CELLS[0]).value == FIRST[0]


def test_a_study_opens_with_its_own_summaries_and_takes_no_others_unasked(app, files):
    plain = to_bytes(app.load(*files).visit.validation)
    pooled = to_bytes(add_table(app, "North", FIRST).visit.validation)
    add_table(app, "South", SECOND).open("data").upload("Labeled", "a.ssroc", pooled).click("Open it anyway")
    assert names(app) == ["North"]

    app.upload("Labeled", "b.ssroc", plain).open("sites")
    assert (names(app), app.visit.study.pool.summaries) == (["North"], ())
    assert len(app.click("Keep them with this study").visit.study.pool.summaries) == 1


def test_simulated_hospitals_stay_out_of_a_real_study(app, files):
    app.load(*files).open("sites").click("Try six")
    assert (len(names(app)), app.visit.study.pool.summaries) == (6, ())
    assert not app.widget("button", "Keep them")


def pooled_here(app, files):
    app.load(*files).open("sites").click("Use the cut-off").set("text_input", "Name of your", "Ours")
    return app.click("Pool it here")


def test_a_typed_table_stays_with_the_cutoff_that_it_was_typed_for(app, files):
    assert names(add_table(pooled_here(app, files), "North", FIRST)) == ["North", "Ours"]
    app.visit.set(threshold=0.9)
    assert names(app.run()) == ["North"]
    assert app.text.index("Your site is left out") < app.text.index("North")


def test_changing_an_earlier_studys_summaries_does_not_keep_them(app, files):
    plain = to_bytes(app.load(*files).visit.validation)
    add_table(add_table(app, "North", FIRST), "South", SECOND)
    app.open("data").upload("Labeled", "a.ssroc", plain).click("Open it anyway").open("sites").click("Remove")
    add_table(app, "East", FIRST)
    assert (names(app), app.visit.study.pool.summaries) == (["South", "East"], ())
    assert names(app.click("Put them all away")) == []


def test_a_recent_study_does_not_replace_unsaved_summaries_unasked(owner, tmp_path):
    add_table(owner, "North", FIRST).set("text_input", "Keep the study", str(tmp_path / "s"))
    add_table(owner.click("Keep it there").restart(), "South", SECOND).open("data").click("Open")
    assert names(owner) == ["South"]
    assert names(owner.click("Open it anyway")) == ["North"]


def test_a_cutoff_that_flags_everyone_is_told_in_the_pool(app, files):
    pooled_here(app, files).visit.set(threshold=-5)
    assert "the cut-off flags every patient" in add_table(app.run(), "North", FIRST).text
