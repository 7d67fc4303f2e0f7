import gc
import weakref

from ssroc.ui.server.logs import log_without_data


def test_clear_my_data_lets_go_of_everything(app, files):
    app.load(*files).open("results")
    visit = app.visit
    held = [
        weakref.ref(item) for item in (visit.data.dataset, visit.study.inputs.cohort, app.result.analysis)
    ]
    del visit
    assert "No data are loaded yet" in app.click("Yes, clear").text
    gc.collect()
    assert [reference() for reference in held] == [None] * 3


def test_a_fault_is_logged_without_its_message(caplog):
    cell = "MRN" + "123"
    try:
        float(cell)
    except ValueError as error:
        log_without_data(error)
    assert "ValueError" in caplog.text
    assert cell not in caplog.text
