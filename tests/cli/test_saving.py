"""`--save-study` onto a file that is already there."""

import os
import shutil
import stat
import sys

import pandas as pd
import pytest

from tests.release.program import FILES

QUICK = "--replicates", 30


@pytest.fixture
def study(tmp_path, monkeypatch):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.ssroc"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "s.ssroc"


def save(run, *arguments):
    status, _, err = run(*arguments, *QUICK, "--save-study", "s.ssroc")
    assert status == 0, err
    return err


def others(study):
    return {path.name: path.read_bytes() for path in study.parent.glob("*.ssroc") if path != study}


def test_each_study_whose_rounds_would_be_lost_is_kept_alongside(run, study):
    earlier = []
    for seed in (1, 2, 3):
        told = save(run, "sample", "cohort.csv", "--charts", 9, "--seed", seed, "--output", f"{seed}.csv")
        earlier.append(study.read_bytes())
    assert others(study) == {"s-earlier.ssroc": earlier[0], "s-earlier-2.ssroc": earlier[1]}
    assert "s-earlier-2.ssroc" in told


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        (lambda rows: rows[::-1], False),
        (lambda rows: rows.assign(label=rows.label.fillna(0)), False),
        (lambda rows: rows[1:], True),
        (lambda rows: rows.assign(label=rows.label.mask(rows.index == 0, 1 - rows.label)), True),
    ],
    ids=["sorted", "more read", "one dropped", "one reversed"],
)
def test_it_is_kept_only_if_a_verdict_would_be_lost(run, study, change, is_kept):
    rows = pd.read_csv("second.csv")
    rows = rows.assign(label=rows.label.mask(rows.index > 30))
    rows.to_csv("before.csv", index=False)
    change(rows).to_csv("after.csv", index=False)
    for name in ("before.csv", "after.csv"):
        told = save(run, "analyze", "first.csv", "cohort.csv", "--worklist", name)
    assert (len(others(study)), "s-earlier" in told) == (is_kept, is_kept)


def test_carrying_a_study_on_leaves_no_copy(run, study):
    save(run, "analyze", "first.csv", "cohort.csv")
    save(run, "sample", study, "--charts", 9, "--output", "more.csv")
    save(run, "analyze", study, "--fpr", 0.2, "--only", "sex=f")
    assert others(study) == {}


def test_labels_with_no_ids_and_a_file_that_cannot_be_opened_are_kept(run, study):
    study.write_bytes(b"from a later version")
    for name in ("a.csv", "b.csv"):
        pd.read_csv("labeled.csv")[["score", "label"]].sample(50, random_state=ord(name[0])).to_csv(
            name, index=False
        )
        save(run, "analyze", name)
    assert len(others(study)) == 2
    assert others(study)["s-earlier.ssroc"] == b"from a later version"


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX groups and modes")
def test_the_group_and_permissions_stay_for_the_study_and_its_copy(run, study):
    groups = [4242] if os.getuid() == 0 else [group for group in os.getgroups() if group != os.getgid()]
    group = groups[0] if groups else os.getgid()
    study.write_bytes(b"other")
    os.chown(study, -1, group)
    study.chmod(0o660)
    save(run, "analyze", "labeled.csv")
    found = [path.stat() for path in study.parent.glob("*.ssroc")]
    assert [(stat.S_IMODE(one.st_mode), one.st_gid) for one in found] == [(0o660, group)] * 2
