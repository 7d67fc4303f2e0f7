import io
import json
import zipfile
from dataclasses import astuple
from pathlib import Path

import pandas as pd
import pytest

import ssroc
from ssroc.workflow import study_file
from ssroc.workflow.study import File
from tests.release.program import FILES, estimates

SETTINGS = ["--tpr", 0.8, "--bandwidth", 0.04, "--replicates", 50, "--seed", 7, "--only", "site=north"]


def record(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.fixture
def saved(run, files, tmp_path):
    path = tmp_path / "study.ssroc"
    assert (
        "patient data" in run("analyze", *files, *SETTINGS, "--study-dates", "2024", "--save-study", path)[2]
    )
    return path


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["study.json"])
    change(index)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"study.json": json.dumps(index)}).items():
            archive.writestr(name, content)


def test_it_holds_the_files_unchanged_and_gives_identical_numbers(run, files, saved):
    with zipfile.ZipFile(saved) as archive:
        assert [archive.read(name) for name in archive.namelist()[1:]] == [
            path.read_bytes() for path in files
        ]
    direct = record(run, "analyze", *files, *SETTINGS)
    for path in files:
        path.unlink()
    assert record(run, "analyze", saved) == direct


def test_flags_override_what_it_holds(run, files, saved):
    changed = record(run, "analyze", saved, "--fpr", 0.2, "--bandwidth", "automatic", "--only", "")
    assert changed == record(run, "analyze", *files, "--fpr", 0.2, "--replicates", 50, "--seed", 7)


def test_every_command_takes_it_and_comparisons_are_kept(run, files, saved, tmp_path):
    scores, group = ["--score", "score", "--score", "old_rule"], ["--group", "old_rule", "--only", ""]
    compared = record(run, "compare", saved, *scores, "--save-study", saved)
    assert compared == record(run, "compare", saved) == record(run, "compare", *files, *SETTINGS, *scores)
    assert record(run, "subgroups", saved, *group, "--save-study", saved) == record(run, "subgroups", saved)
    assert run("analyze", saved, "--report", report := tmp_path / "r.html")[0] == 0
    for text in ("Comparing algorithms", "Comparing groups by old_rule", "2024"):
        assert text in report.read_text(encoding="utf-8")
    assert run("sample", saved, "--charts", 5, "--output", tmp_path / "w.csv")[0] == 0
    assert "You have 150." in run("plan", saved, "--metric", "ppv")[1]
    assert "3,000 patients in" in run("simulate", saved)[2]
    assert (
        "already has a column"
        in run("phenorm", saved, "--icd", "old_rule", "--utilization", "id", "--output", "x.csv")[2]
    )
    assert "shared server" in run("app", saved, "--allow-host", "ssroc.example.org")[2]


def test_a_version_6_study_opens_whole():
    path = Path(__file__).with_name("version-6.ssroc")
    validation = study_file.open_study(File(path.name, path.read_bytes())).validation
    said = validation.study.inputs.choices
    assert (said.blank_score, said.reviewed_in_cohort, said.missing) == ("zero", True, ("-1",))
    assert tuple(validation.result.counts) == (54, 18, 216)


def test_a_question_that_the_saving_version_did_not_ask_leaves_its_numbers_as_they_were(run):
    """It has a rule with -1 and blanks, which version 5 ranked and left out."""
    path = Path(__file__).with_name("version-5-unasked.ssroc")
    status, out, err = run("analyze", path, "--json")
    assert (status, json.loads(out)["counts"]) == (0, {"labeled": 30, "cases": 18, "unlabeled": 150})
    assert "check this" in err
    assert "scores of -1" in err


def test_a_version_9_study_keeps_the_rows_and_labels_that_it_had(run):
    """It has subtotals, sampling weights and rejected labels, none of which version 9 noticed."""
    status, out, err = run("analyze", Path(__file__).with_name("version-9-unasked.ssroc"), "--json")
    assert (status, json.loads(out)["counts"]) == (0, {"labeled": 64, "cases": 25, "unlabeled": 178})
    assert all(words in err for words in ("add up other rows", "accept or reject", "chance of being picked"))


def test_a_version_10_study_opens_whole():
    path = Path(__file__).with_name("version-10.ssroc")
    validation = study_file.open_study(File(path.name, path.read_bytes())).validation
    said = validation.study.inputs.choices
    assert (said.shown, said.probability) == ("label", "1/sampling_weight")
    assert validation.result.counts._asdict() == {"labeled": 64, "cases": 15, "unlabeled": 176}


def test_a_version_3_study_opens_whole():
    path = Path(__file__).with_name("version-3.ssroc")
    validation = study_file.open_study(File(path.name, path.read_bytes())).validation
    study = validation.study
    assert astuple(study.reporting) == (True, ("sex",), 11)
    assert (study.groups.primary, study.details.sample_size) == ("ppv", "Simulated")
    saved = json.loads((FILES / "analysis-1.json").read_text())
    assert validation.result.counts._asdict() == saved["counts"]


def test_a_version_2_study_opens_whole(run):
    path = Path(__file__).with_name("version-2.ssroc")
    study = study_file.open_study(File(path.name, path.read_bytes())).validation.study
    assert (study.inputs.choices.surrogate, study.goal.surrogate_specificity) == (("reader",), 0.82)
    found = record(run, "analyze", path)
    assert (found["counts"]["labeled"], found["surrogates"][0]["used"]) == (57, True)
    assert (found["agreement"]["pairs"], found["unresolved"]["count"]) == (20, 3)
    (drawn,) = study.rounds
    assert (drawn.design.round, list(map(len, drawn.lists.values())), len(drawn.ids)) == (2, [12, 12], 20)


def test_a_version_1_study_opens_whole(run):
    """Saved from the release's fixtures, so the release says what its estimates are."""
    path = Path(__file__).with_name("version-1.ssroc")
    study = study_file.open_study(File(path.name, path.read_bytes())).validation.study
    assert [file.name for file in study.inputs.files] == [
        "first.csv",
        "cohort.csv",
        "second.csv",
        "third.csv",
    ]
    assert (study.details.phenotype, study.groups.column, study.scores.others) == (
        "Simulated",
        "sex",
        ("low",),
    )
    assert (study.scores.own["low"].direction, study.inputs.choices.only) == ("lower", ("score>=0",))
    released = json.loads((FILES.parent / "released.json").read_text())
    expected = released[
        "commands: analyze first.csv cohort.csv --worklist second.csv --worklist third.csv --replicates 40"
    ]
    found = record(run, "analyze", path)
    assert estimates(found["estimates"]) == pytest.approx(expected["estimates"])
    assert found["settings"].items() >= expected["settings"].items()


def test_another_version_is_mentioned_and_its_guesses_stand(run, files, saved):
    def as_if_older(index):
        index["ssroc_version"], index["settled"]["score"] = "0.0.9", "old_rule"
        index["settled"]["cohort_score"], index["study"]["score_name"] = "old_rule", "old_rule"

    assert "saved by ssroc" not in run("analyze", saved)[2]
    rewritten(saved, as_if_older)
    _, out, err = run("analyze", saved)
    assert "saved by ssroc 0.0.9" in err
    assert 'The rule: "old_rule"' in out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda index: index.update(format_version=99), "later version"),
        (lambda index: index["files"]["cohort"].update(sha256="0"), "damaged"),
        (lambda index: index["files"]["cohort"].update(member="../absent"), "damaged"),
        (lambda index: index["study"]["settings"].update(replicates="many"), "damaged"),
        (lambda index: index["study"]["settings"].update(interval=3), "damaged"),
        (lambda index: index["study"]["details"].update(dates=["a"]), "damaged"),
        (lambda index: index["choices"].update(unknown=1), "later version"),
        (lambda index: index["study"]["goal"].update(unknown=1), "later version"),
        (lambda index: index["study"]["settings"].update(interval="newer"), "later version"),
        (lambda index: index.update(ssroc_version="0.10.0", choices=[]), "later version"),
        (lambda index: index.update(ssroc_version="0.1.0", choices=[]), "damaged"),
        (lambda index: index.update(note="x" * 200_000_001), "too large"),
    ],
)
def test_a_bad_file_is_one_clear_message(run, saved, change, message):
    rewritten(saved, change)
    status, out, err = run("analyze", saved)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_file_cut_short_or_changed_anywhere_is_refused_or_unharmed(saved):
    content = saved.read_bytes()
    whole = study_file.open_study(File("s", content)).validation.study
    for at in range(0, len(content), len(content) // 60):
        with pytest.raises(ssroc.InputError, match="damaged"):
            study_file.open_study(File("s", content[:at]))
        changed = content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]
        try:
            opened = study_file.open_study(File("s", changed)).validation.study
        except ssroc.InputError:
            continue
        assert opened == whole


def test_a_failed_save_leaves_the_earlier_file_and_no_other(run, saved, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes(), sorted(saved.parent.iterdir())
    monkeypatch.setattr("os.fsync", disk_full)
    assert "No space left" in run("analyze", saved, "--fpr", 0.3, "--save-study", saved)[2]
    assert (saved.read_bytes(), sorted(saved.parent.iterdir())) == before


def test_load_points_a_study_to_the_command(saved):
    with pytest.raises(ssroc.InputError, match="saved study"):
        ssroc.load(io.BytesIO(saved.read_bytes()))


def test_a_corrected_worklist_can_replace_the_one_that_the_study_holds(run, tmp_path):
    rows = pd.read_csv(FILES / "second.csv")
    rows.assign(label=rows.label.mask(rows.index == 0, 1 - rows.label)).to_csv(
        new := tmp_path / "second.csv", index=False
    )
    arguments = "analyze", Path(__file__).with_name("version-1.ssroc")
    assert "If it is a corrected copy, let it replace" in run(*arguments, "--worklist", new)[2]
    before, after = (
        record(run, *arguments),
        record(run, *arguments, "--worklist", new, "--overlap", "replace"),
    )
    assert after["counts"] == before["counts"] | {"cases": before["counts"]["cases"] + 1 - 2 * rows.label[0]}


def test_a_score_flag_overrides_the_score_in_both_files(run, files, tmp_path):
    run("analyze", *files, "--cohort-score", "score", "--save-study", path := tmp_path / "s.ssroc")
    assert record(run, "analyze", path, "--score", "old_rule") == record(
        run, "analyze", *files, "--score", "old_rule"
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda study: study["rounds"][0]["design"].update(shares=[]),
        lambda study: study["rounds"][0]["design"]["purpose"].update(point="zzz"),
        lambda study: study["goal"].update(within={"zzz": 0.1}),
    ],
)
def test_an_edited_draw_or_goal_is_damage(run, tmp_path, change):
    (path := tmp_path / "s.ssroc").write_bytes((FILES / "aimed-8.ssroc").read_bytes())
    rewritten(path, lambda index: change(index["study"]))
    status, _, err = run("analyze", path)
    assert (status, "is damaged" in err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new"), [("tpr", "zzz"), ("threshold", "zzz"), ("higher", "up"), (":0.05", ":5")]
)
def test_so_is_an_edited_goal_in_a_list(run, tmp_path, old, new):
    (path := tmp_path / "w.csv").write_text((FILES / "aimed-wave-1.csv").read_text().replace(old, new))
    status, _, err = run("analyze", path, FILES / "cohort.csv")
    assert (status, "has been changed" in err) == (2, True)
