import pandas as pd
import pytest
from playwright.sync_api import expect

import ssroc
from tests.browser.harness import choose, click, download, open_page, table_rows, upload
from tests.browser.test_main_job import serious_faults
from tests.cohorts import drug_study

pytestmark = pytest.mark.slow


def test_two_files_give_a_corrected_ratio_in_four_actions(visitor, tmp_path):
    table, page = drug_study(), visitor()
    table[:400][["id", "score", "label"]].to_csv(labeled := tmp_path / "labeled.csv", index=False)
    table[["id", "score", "drug"]].to_csv(cohort := tmp_path / "cohort.csv", index=False)
    upload(page, "reviewed charts", labeled)
    upload(page, "the cohort", cohort)
    open_page(page, "Effect")  # two clicks
    choose(page, "Column of the exposure", "drug")  # and two more
    expected = ssroc.effect(ssroc.load(labeled, cohort), exposure="drug").estimates["corrected"]["risk_ratio"]
    assert table_rows(page, "The risk of")["Risk ratio"][-1].startswith(f"{expected.estimate:.2f}")
    assert serious_faults(page) == []
    page.reload()
    expect(page.get_by_text(f"{expected.estimate:.2f} times as high")).to_be_visible()
    exported = download(page, "For your own regression", tmp_path)
    assert ("patient-data" in exported.name, len(pd.read_csv(exported))) == (True, len(table))
    click(page, "Plan a review for this ratio")  # which has the same box
    open_page(page, "Effect")
    expect(page.get_by_role("combobox", name="Column of the exposure")).to_have_value("drug", timeout=5000)
