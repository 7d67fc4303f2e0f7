import json

from tests.workflow.test_sites import VERSION_1


def test_the_example_is_called_simulated_and_makes_way_for_a_real_site(app):
    app.open("sites").click("Try six")
    assert "Simulated data. Among all patients" in app.text
    assert "At a new site, expect" in app.text
    real = json.loads(VERSION_1.read_bytes()) | {"is_simulated": False}
    app.set("file_uploader", "Summaries", [("north.json", json.dumps(real).encode(), "application/json")])
    assert [site.site for site in app.visit.sites] == ["North"]
    app.click("Remove")
    assert app.visit.sites == ()


def test_a_summary_of_an_example_says_that_it_is_simulated(app):
    app.click("Try an example").open("sites").click("Use the cut-off").set(
        "text_input", "Name of your site", "Ours"
    )
    assert "Ours (simulated)" in app.text
