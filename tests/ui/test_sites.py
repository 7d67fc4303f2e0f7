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
