import docx

from tests.browser.harness import click, download, upload
from tests.browser.test_main_job import serious_faults
from tests.ui.test_rule import SHEET


def test_a_sheet_and_two_totals_become_a_word_report_in_six_actions(visitor, tmp_path):
    (sheet := tmp_path / "sheet.csv").write_bytes(SHEET.replace(b"code,label", b"two codes,chart review"))
    page = visitor()
    upload(page, "reviewed charts", sheet)
    page.get_by_role("spinbutton", name="Patients in the cohort").fill("4000")
    page.get_by_role("spinbutton", name="Of those, flagged").fill("491")
    click(page, "Use these totals")
    click(page, "See results")
    report = docx.Document(download(page, "Report (Word)", tmp_path))
    assert serious_faults(page) == []
    assert report.tables[0].rows[2].cells[1].text.startswith("78.9%")
    assert any("100 flagged and 100 unflagged patients, drawn" in line.text for line in report.paragraphs)
