"""A study that lives in a file, and the verdicts that are given in the page."""

import errno
import json
import os
import shutil
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ssroc.io.disk import lock_path
from ssroc.io.reviews.worklist import FINAL
from ssroc.stats.errors import InputError
from ssroc.workflow import editing
from ssroc.workflow.loading import as_file
from ssroc.workflow.persistence import Keeper, as_path, require_not_open
from ssroc.workflow.reading import caught_up, for_third_reader, said_of, unread_by_list
from ssroc.workflow.study import File, Reading, Team
from ssroc.workflow.study_file import open_study, to_bytes
from ssroc.workflow.validation import Validation
from ssroc.workflow.verdicts import all_verdicts
from tests.cohorts import fill_in_workbook, simulate
from tests.workflow.test_study_file import rewritten

IS_CASE = simulate(3150, 0)[1]


def truth(id):
    return "Case" if IS_CASE[int(id[3:])] else "Control"


class Sitting:
    def __init__(self, path):
        self.keeper, opened = Keeper.open(path)
        self.validation = opened.validation

    def read(self, charts=1, name="", note=""):
        for chart in unread_by_list(self.validation)[name][:charts]:
            reading = Reading(*chart, truth(chart.id), note)
            later = self.validation.of(self.validation.study.with_readings(reading))
            self.keeper.add(reading, later)
            self.validation = later
        return self


@pytest.fixture
def path(run, files, tmp_path):
    run(
        "sample",
        files[1],
        "--charts",
        60,
        "--output",
        tmp_path / "w.csv",
        "--save-study",
        tmp_path / "s.ssroc",
    )
    return tmp_path / "s.ssroc"


@pytest.fixture
def sitting(path):
    yield (begun := Sitting(path))
    begun.keeper.close()


def readings(content):
    return open_study(File("s.ssroc", content)).validation.study.readings


def test_verdicts_in_the_page_give_the_numbers_of_the_same_list_filled_in(
    run, files, sitting, path, tmp_path
):
    before = path.read_bytes()
    sitting.read(45, note='line\nbreak, "quote" and PK\x05\x06')
    assert path.read_bytes().startswith(before)
    sheet = pd.read_csv(tmp_path / "w.csv")
    sheet.assign(label=sheet.id[:45].map(truth)).to_csv(tmp_path / "w.csv", index=False)
    in_page, by_list = (
        json.loads(run("analyze", *given, "--json")[1]) for given in ([path], [tmp_path / "w.csv", files[1]])
    )
    assert (in_page["counts"]["labeled"], in_page["estimates"]) == (45, by_list["estimates"])
    run("analyze", path, "--report", tmp_path / "r.html")
    assert "15 charts had been drawn and not read" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_cut_off_at_any_byte_it_opens_with_every_whole_verdict_and_carries_on(sitting, path):
    ends = [path.stat().st_size, *(sitting.read() and path.stat().st_size for _ in range(3))]
    whole = path.read_bytes()
    for size in [*range(ends[1], ends[3], 13), *ends]:
        assert len(readings(whole[:size])) == sum(end <= size for end in ends[1:])
    sitting.keeper.close()
    path.write_bytes(whole[:-20] + bytes(50))  # as after a power cut
    assert "not been saved whole" in open_study(as_file(path)).note
    Sitting(path).read(2).keeper.close()
    assert (len(readings(path.read_bytes())), open_study(as_file(path)).note) == (4, "")
    with pytest.raises(InputError, match="damaged"):
        readings(whole[: ends[0] + 30] + b"?" + whole[ends[0] + 31 :])


def test_a_full_disk_is_told_and_leaves_the_file_as_it_was(sitting, path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = path.read_bytes() if sitting.read() else None
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        for write in (sitting.read, lambda: sitting.keeper.save(sitting.validation)):
            with pytest.raises(InputError, match="No space left"):
                write()
            assert path.read_bytes() == before
    assert len(readings(sitting.read() and path.read_bytes())) == 2


def test_a_file_that_has_gone_or_been_changed_is_left_alone(sitting, path):
    for content, message in (
        (path.read_bytes()[:-1] + b"x", "changed by something else"),
        (None, "cannot be written"),
    ):
        path.write_bytes(content) if content else path.unlink()
        for write in (sitting.read, lambda: sitting.keeper.save(sitting.validation)):
            with pytest.raises(InputError, match=message):
                write()
            assert (path.read_bytes() if path.exists() else None) == content


@pytest.mark.parametrize("written", [5, None])
def test_after_a_drive_has_dropped_out_in_a_verdict_the_next_is_saved(sitting, path, monkeypatch, written):
    def dropped(target, content):
        target.write_bytes(target.read_bytes() + content[:written])
        raise OSError(errno.EIO, "Input/output error")

    sitting.read()
    with monkeypatch.context() as patch:
        patch.setattr("ssroc.workflow.persistence.append", dropped)
        with pytest.raises(InputError, match="drive is connected"):
            sitting.read(note="never taken")
    assert readings(sitting.read(2) and path.read_bytes()) == sitting.validation.study.readings
    assert open_study(as_file(path)).note == ""


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(sitting, path, monkeypatch):
    class HeldError(PermissionError):
        winerror = 32

    def held(source, target):
        if sum(waited) < seconds:
            raise HeldError(errno.EACCES, "In use")
        really(source, target)

    really = Path.replace
    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", (waited := []).append)
    seconds, before = 1.5, sitting.read() and path.read_bytes()
    sitting.keeper.save(sitting.validation)
    assert path.read_bytes() != before
    seconds = 4
    with pytest.raises(InputError, match="In use"):
        sitting.keeper.save(sitting.validation)


def test_a_lock_file_that_was_left_by_another_user_does_not_block_the_study(path):
    lock_path(path).mkdir()  # which not even an administrator can open for writing
    require_not_open(path)
    Sitting(path).read().keeper.close()
    assert len(readings(path.read_bytes())) == 1
    lock_path(path).rmdir()
    keeper = Keeper.open(path)[0]
    assert stat.S_IMODE(lock_path(path).stat().st_mode) == 0o666
    keeper.close()


def test_a_study_is_open_once_and_never_put_over_another(sitting, path):
    with pytest.raises(InputError, match="already open"):
        Keeper.open(path)
    sitting.keeper.close()
    with pytest.raises(InputError, match="already a file"):
        Keeper.create(path, sitting.validation)
    Keeper.create(copy := as_path(f'"{path.with_name("copy")}"'), sitting.validation).close()
    assert [file.name for file in path.parent.glob("*.ssroc*") if file != path] == ["copy.ssroc"]
    assert sys.platform == "win32" or stat.S_IMODE(copy.stat().st_mode) == 0o600


def test_settings_are_not_work_and_verdicts_that_a_study_loses_are_kept_aside(run, files, tmp_path):
    run("analyze", *files, "--save-study", path := tmp_path / "s.ssroc")
    keeper, (validation, *_) = Keeper.open(path)
    assert not keeper.lacks_work_of(validation.study.with_options(fpr=0.2))
    assert keeper.lacks_work_of(replace(validation.study, team=Team(2)))
    before, fewer = path.read_bytes(), File("l.csv", pd.read_csv(files[0])[:99].to_csv(index=False).encode())
    earlier = keeper.save(validation.with_data(editing.with_file(validation.data, "labeled", fewer)))
    keeper.close()
    assert earlier.read_bytes() == before != path.read_bytes()


def test_an_earlier_versions_file_takes_this_version_with_its_first_verdict(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("version-7.ssroc"), tmp_path))
    keeper, (validation, *_) = Keeper.open(path)
    reading = Reading(*unread_by_list(validation)[""][0], "Case")
    keeper.add(reading, validation.of(validation.study.with_readings(reading)))
    keeper.close()
    opened = open_study(as_file(path))
    assert (opened.is_current, opened.validation.result.counts.labeled) == (True, 51)


def test_a_third_reader_sees_the_notes_from_the_page_and_from_a_workbook(run, files, tmp_path):
    team = "--split", 2, "--twice", 1, "--save-study", (path := tmp_path / "s.ssroc")
    run("sample", files[1], "--charts", 10, "--output", tmp_path / "w.xlsx", *team)
    id = fill_in_workbook(second := tmp_path / "w-reviewer-2.xlsx")[0]
    fill_in_workbook(second, {id: "Unsure"})
    run("analyze", path, "--worklist", second, "--threshold", 0.5, "--save-study", path)
    (sitting := Sitting(path)).read(10, "Reviewer 1", "Seen in clinic").keeper.close()
    validation = caught_up(sitting.validation)
    assert unread_by_list(validation) == {}
    (chart,) = for_third_reader(validation)
    said = {one.who: one[1:] for one in said_of(validation, chart.id)}
    assert said["Reviewer 1"] == (truth(id), "Seen in clinic")
    assert (said["Reviewer 2"][0], "Mrs Private" in said["Reviewer 2"][1]) == ("Unsure", True)
    settled = caught_up(
        validation.of(validation.study.with_readings(Reading(chart.round, FINAL, id, "Case")))
    )
    assert (validation.unresolved, settled.unresolved) == (1, 0)


def test_lists_that_come_back_to_a_study_that_was_never_saved_were_still_blind(run, files, tmp_path):
    first, second, path, report = (tmp_path / name for name in ("1.xlsx", "2.xlsx", "s.ssroc", "r.html"))
    run("sample", files[1], "--charts", 80, "--output", first)
    fill_in_workbook(first)
    run("sample", first, files[1], "--charts", 70, "--output", second, "--save-study", path)
    fill_in_workbook(second)
    for given, words in (([path], "All"), ([first, files[1]], "All"), (files, "of the")):
        assert run("analyze", *given, "--worklist", second, "--report", report)[0] == 0
        sentence = report.read_text(encoding="utf-8").split(" charts were read from lists that showed no")[0]
        assert words in sentence[-16:]


def test_a_version_8_study_opens_whole():
    validation = open_study(as_file(Path(__file__).with_name("version-8.ssroc"))).validation
    study = validation.study
    assert study.team == Team(names={"": "A simulated reader"}, definition="Simulated")
    assert [one.note for one in study.readings] == [
        "In the zip",
        "In the zip",
        "After it",
        "After it",
        "After it",
    ]
    assert (validation.result.counts.labeled, len(unread_by_list(validation)[""])) == (55, 45)
    assert study.look.trail[0].charts == 50


def test_a_cohort_that_is_removed_after_a_draw_is_not_lost(path):
    sitting = Sitting(path)
    before, validation = path.read_bytes(), sitting.validation
    without = validation.with_data(editing.with_file(validation.data, "cohort", None))
    assert sitting.keeper.save(without).read_bytes() == before


def test_verdicts_are_read_back_whatever_the_id_column_is_called(run, files, tmp_path):
    """The design has pipes in every row, which must not pass for the separator."""
    pd.read_csv(files[1]).rename(columns={"id": "PAT_MRN_ID"}).to_csv(files[1], index=False)
    path = tmp_path / "s.ssroc"
    run(
        "sample",
        files[1],
        "--within",
        "tpr=0.1",
        "--charts",
        20,
        "--output",
        tmp_path / "l.csv",
        "--save-study",
        path,
    )
    assert len(caught_up(Sitting(path).read(20).validation).data.charts.labels) == 20


def test_a_damaged_end_is_told_with_how_many_verdicts_it_cost(sitting, path):
    sound = sitting.read(20) and path.stat().st_size
    whole = sitting.read(12) and path.read_bytes()
    for tail in (bytes(len(whole) - sound), whole[sound:].replace(b"round", b"ruond")):
        opened = open_study(File("s.ssroc", whole[:sound] + tail))
        assert (len(opened.validation.study.readings), "last 12 verdicts are lost" in opened.note) == (
            20,
            True,
        )


def test_long_notes_in_any_script_never_stop_a_study_from_being_saved(run, files, tmp_path):
    run(
        "sample",
        files[1],
        "--charts",
        900,
        "--output",
        tmp_path / "w.csv",
        "--save-study",
        tmp_path / "s.ssroc",
    )
    validation = open_study(as_file(tmp_path / "s.ssroc")).validation
    given = [Reading(*chart, truth(chart.id), "ж" * 1000) for chart in unread_by_list(validation)[""]]
    assert readings(to_bytes(validation.of(validation.study.with_readings(*given)))) == tuple(given)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGKILL")
def test_what_a_killed_save_leaves_is_private_and_the_next_save_clears_it(run, files, tmp_path):
    command = ["analyze", str(files[0]), "--save-study", str(tmp_path / "k.ssroc")]
    killed = "import os, ssroc.cli; os.fsync = lambda _: os.kill(os.getpid(), 9); ssroc.cli.main()"
    subprocess.run([sys.executable, "-c", killed, *command], capture_output=True, check=False)
    assert [stat.S_IMODE(left.stat().st_mode) for left in tmp_path.glob(".*.partial")] == [0o600]
    assert (run(*command)[0], list(tmp_path.glob(".*"))) == (0, [])


def test_a_version_9_study_opens_whole():
    validation = open_study(as_file(Path(__file__).with_name("version-9.ssroc"))).validation
    study, standing = validation.study, {one.key: one.verdict for one in all_verdicts(validation)}
    assert [(one.by, bool(one.in_file)) for one in study.changes] == [
        ("A simulated reader", True),
        ("Another", False),
    ]
    assert [standing[one.key] for one in study.changes] == ["Unsure", "Unavailable"]
    assert (validation.unresolved, validation.result.counts.labeled, study.site.name) == (2, 78, "North")
    assert (len(study.drawn_elsewhere), len(study.look.basis.cases + study.look.basis.controls)) == (60, 60)
    assert validation.undrawn == []


def test_a_list_that_overruled_the_page_in_format_8_still_does(run, sitting, path, tmp_path):
    (first, *_) = sitting.read(40).validation.study.readings
    rows = pd.read_csv(tmp_path / "w.csv").assign(label=lambda own: own.id.map(truth))
    rows.loc[0, "label"] = "Unsure"
    validation = caught_up(sitting.validation)
    inputs = validation.study.inputs.with_worklist(File("w.csv", rows.to_csv(index=False).encode()))
    (old := tmp_path / "old.ssroc").write_bytes(
        to_bytes(Validation(replace(validation.study, inputs=inputs)))
    )
    rewritten(old, lambda index: index.update(format_version=8))
    opened = open_study(as_file(old)).validation
    assert [(one.id, one.verdict) for one in opened.study.changes] == [(first.id, "Unsure")]
    assert (opened.unresolved, opened.agreement, opened.undrawn) == (1, None, [])
