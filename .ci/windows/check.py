"""Use the Windows zip as a clinician would, under Wine. `make check-windows` runs this with no network.

It needs Debian's wine, wine64, binutils-mingw-w64-x86-64 and iproute2, and Chromium. The data are simulated.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlparse

import docx
import numpy as np
import pandas as pd
import pypdf
import pyreadstat
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from ssroc.workflow.loading import as_file  # noqa: E402
from ssroc.workflow.study_file import open_study  # noqa: E402
from tests.browser.harness import chart_shown, clear, click, download, give, launch, open_page, settle, upload  # noqa: E402
from tests.cohorts import simulate  # noqa: E402

FOLDER = "Équipe R&D (rhumatologie) ü"


def run(*command, **more):
    """Through pipes, as this Wine's Python cannot write to a file."""
    done = subprocess.run(
        command, input=b"\r\n", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300, **more
    )
    return done.returncode, done.stdout.decode(errors="replace")


def make_windows(prefix):
    """Returns its C: drive."""
    overrides = "mscoree=;mshtml=;ucrtbase=n,b;winedbg.exe=d"
    os.environ.update(WINEPREFIX=str(prefix), WINEDEBUG="-all", WINEDLLOVERRIDES=overrides, LC_ALL="C.UTF-8")
    subprocess.run(["wine", "winecfg", "-v", "win10"], check=True, timeout=300, stderr=subprocess.DEVNULL)
    # Rust asks for a function that Windows has and Wine 8 lacks.
    (exports := prefix / "prng.def").write_text(
        "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng=advapi32.SystemFunction036\n"
    )
    library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
    subprocess.run(["x86_64-w64-mingw32-ld", "--shared", "-e", "0", "-o", library, exports], check=True)
    return prefix / "drive_c"


def typed(drive, line):
    """The command that runs this line. It goes in a file, since Wine would escape its quotes."""
    os.environ["SSROC_FOLDER"] = FOLDER
    (drive / "typed.cmd").write_bytes(f"@{line}\r\n".encode("ascii"))
    return ["wine", "cmd", "/c", r"C:\typed.cmd"]


@contextmanager
def double_click(drive, line, browser):
    """Yields a tab on whatever the launcher gave to the default browser."""
    (opened := drive / "opened.txt").unlink(missing_ok=True)
    (drive / "browser.cmd").write_bytes(b"@echo %1> C:\\opened.txt\r\n")
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    window = subprocess.Popen(typed(drive, line), env=os.environ | {"BROWSER": r"C:\browser.cmd"}, **pipes)
    page, deadline = browser.new_page(), time.monotonic() + 180
    try:
        while not (opened.exists() and opened.read_text().strip()):
            assert window.poll() is None, "The launcher ended"
            assert time.monotonic() < deadline, "No browser was opened"
            time.sleep(0.5)
        page.goto((drive / unquote(urlparse(opened.read_text().strip()).path).removeprefix("/C:/")).as_uri())
        page.locator("h1").wait_for(timeout=180_000)
        settle(page)
        yield page
    finally:
        subprocess.run(["wineserver", "-k"], check=False)  # as closing the window would
        print(said := window.communicate(timeout=60)[0].decode(errors="replace"))
        page.close()
    assert "To stop ssroc, close it" in said
    assert "Unexpected" not in said


def write_files(folder):
    labeled, labels, others = simulate()
    cohort = pd.DataFrame(
        {"patient_id": [f"SIM{row}" for row in range(3150)], "score": np.append(labeled, others)}
    )
    cohort[:150].assign(label=labels).to_excel(folder / "charts é.xlsx", index=False)
    pyreadstat.write_sav(cohort, folder / "cohort.sav")


def first_sitting(page, work):
    """Returns the chart that was read, and the next one."""
    click(page, "Try an example")
    expect(page.get_by_text("of each 100 flagged")).to_be_visible()
    clear(page)
    open_page(page, "Data")
    upload(page, "reviewed charts", work / "charts é.xlsx")
    upload(page, "the cohort", work / "cohort.sav")
    open_page(page, "Results")
    expect(page.get_by_text("from 150 reviewed charts")).to_be_visible()
    open_page(page, "Report")
    assert "150 reviewed" in pypdf.PdfReader(download(page, "Report (PDF)", work)).pages[0].extract_text()
    assert any(
        "150 reviewed" in line.text
        for line in docx.Document(download(page, "Report (Word)", work)).paragraphs
    )
    assert "150 reviewed" in download(page, "Report (HTML)", work).read_text(encoding="utf-8")
    clear(page)
    open_page(page, "Data")
    upload(page, "the cohort", work / "cohort.sav")
    click(page, "Start a review")
    page.get_by_role("textbox", name="Keep the study in").last.fill(rf"C:\{FOLDER}\my study.ssroc")
    page.keyboard.press("Tab")
    settle(page)
    click(page, "Start the review")
    return give(page, "Case"), chart_shown(page)


def check(scratch, browser):
    drive = make_windows(scratch / "wine")
    (work := drive / FOLDER).mkdir()
    write_files(work)
    launcher, on_a_share = r'"C:\%SSROC_FOLDER%\ssroc\ssroc.cmd"', r'"N:\ssroc.cmd"'
    with zipfile.ZipFile(ROOT / "dist/ssroc-windows.zip") as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {"ssroc.cmd", "README.txt", "program"}
        archive.extract(
            "ssroc.cmd", program := work / "ssroc"
        )  # all that Explorer takes out, to run it from a zip
        status, said = run(*typed(drive, launcher))
        assert (status, "Unzip ssroc first" in said) == (1, True), said
        archive.extractall(program)
    subprocess.run(["mount", "--bind", "-o", "ro", program, program], check=True)
    try:
        # A mapped drive, since Wine cannot run a launcher by a \\server\share path.
        (scratch / "wine/dosdevices/n:").symlink_to(program)
        run("wine", "reg", "add", r"HKLM\Software\Wine\Drives", "/v", "n:", "/d", "network")
        (work / "numpy.py").write_text("raise SystemExit('This is another Python\\'s numpy')")
        os.environ.update(PYTHONHOME=r"C:\Python27", PYTHONPATH=rf"C:\{FOLDER}")

        status, said = run(*typed(drive, rf'{launcher} analyze "C:\%SSROC_FOLDER%\charts *.xlsx"'), cwd=work)
        assert (status, "Error:" in said) == (2, True), said
        (work / "charts.xlsx").write_bytes((work / "charts é.xlsx").read_bytes())
        status, said = run(*typed(drive, f"{launcher} analyze charts.xlsx cohort.sav --json 2>nul"), cwd=work)
        assert (status, json.loads(said)["counts"]["unlabeled"]) == (0, 3000), said

        with double_click(drive, launcher, browser) as page:
            read, coming = first_sitting(page, work)
        (reading,) = open_study(as_file(work / "my study.ssroc")).validation.study.readings
        assert (reading.id, reading.verdict) == (read, "Case")
        with double_click(drive, rf'{on_a_share} "C:\%SSROC_FOLDER%\my study.ssroc"', browser) as page:
            assert chart_shown(page) == coming
        # cmd.exe cuts a dropped path at an ampersand. Wine does not keep Explorer's line, so this stands in.
        (drive / "R&D.ssroc").write_bytes((work / "my study.ssroc").read_bytes())
        os.environ["CMDCMDLINE"] = rf'C:\Windows\system32\cmd.exe /c "{on_a_share} C:\R&D.ssroc"'
        with double_click(drive, rf"{on_a_share} C:\R", browser) as page:
            assert chart_shown(page) == coming
    finally:
        subprocess.run(["wineserver", "-k"], check=False)
        subprocess.run(["umount", "--lazy", program], check=True)
    print("The zip ran under Wine.")


if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "Run this by: make check-windows"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        check(Path(name), launch(playwright))
