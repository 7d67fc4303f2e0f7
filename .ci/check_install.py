"""Install outside the checkout, from a wheel and from a git URL, and use both commands there."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.browser.harness import click, dashboard, download, launch, open_page  # noqa: E402


def scores_file(folder):
    """The HbA1c cohort with all but 150 labels blanked, or a simulated one where that is absent."""
    real = ROOT.parent / "shared/data/nhanes_hba1c_diabetes.csv"
    if not real.exists():
        return ROOT / "tests/reference/case_a.csv"
    cohort = pd.read_csv(real)
    cohort["label"] = cohort["label"].sample(150, random_state=0)
    cohort.to_csv(folder / "scores.csv", index=False)
    return folder / "scores.csv"


def check(folder, source):
    pip, ssroc = folder / "venv/bin/pip", folder / "venv/bin/ssroc"
    subprocess.run([pip, "uninstall", "-qy", "ssroc"], check=True, capture_output=True)
    subprocess.run([pip, "install", "-q", "-c", ROOT / "requirements.txt", source], check=True)
    record = json.loads(
        subprocess.check_output([ssroc, "analyze", scores_file(folder), "--json"], cwd=folder)
    )
    assert record["counts"]["labeled"] == 150
    assert 0.8 < record["estimates"][8]["estimate"] < 1
    with sync_playwright() as playwright, dashboard(folder, [ssroc]) as server:
        page = launch(playwright).new_page()
        page.goto(f"{server.url}/results")
        click(page, "Try an example")
        expect(page.get_by_text("of each 100 flagged")).to_be_visible()
        # Only the packaged configuration sets this size.
        expect(page.locator("html")).to_have_css("font-size", "17px")
        assert download(page, "Report (PDF)", folder).read_bytes().startswith(b"%PDF")
        open_page(page, "Report")
        assert download(page, "Report (Word)", folder).read_bytes().startswith(b"PK")
    print(f"Installed and ran from {source}")


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
    check(folder, next(folder.glob("*.whl")))
    check(folder, f"git+{ROOT.as_uri()}")
