import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import ssroc
from ssroc.cli import _COMMANDS, main


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fpr": 0.2, "bandwidth": 0.05, "rng": 3},
        {"threshold": 2},
        {"tpr": 0.9, "interval": "wald", "replicates": 50},
    ],
    ids=str,
)
def test_json_holds_the_librarys_numbers(run, files, data, options):
    status, out, _ = run("analyze", *files, "--json", *(f"--{key}={value}" for key, value in options.items()))
    record, expected = strict(out), ssroc.analyze(*data, **options)
    assert (status, record["format_version"]) == (0, 1)
    assert record["counts"] == {"labeled": 150, "cases": data[1].sum(), "unlabeled": 3000}
    pd.testing.assert_frame_equal(pd.DataFrame(record["estimates"]), expected.to_frame())
    assert record["relative_efficiency"] == expected.relative_efficiency
    assert [item["code"] for item in record["warnings"]] == [item.code for item in expected.warnings]
    pd.testing.assert_frame_equal(ssroc.analyze(*data, **record["settings"]).to_frame(), expected.to_frame())


def test_the_table_goes_to_stdout_and_the_rest_to_stderr(run, files, data):
    status, out, err = run("analyze", files[0])
    assert status == 0
    assert f"{ssroc.analyze(*data[:2]).to_frame().estimate[0]:.3f}" in out
    assert "only supROC is given" in err
    assert "150 rows read" in err
    assert "rows read" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fpr", "10"], "between 0 and 1"),
        (["--fpr", "ten"], "--help"),
        (["--bandwidth", "0"], "above 0"),
        (["--score", "nothing"], "nothing"),
        (["--label", "site"], "--case VALUE"),
        (["--report", "out.doc"], ".pdf, .docx or .html"),
        (["--hide-under", -1], "whole number"),
        (["--report", "absent/out.pdf"], "does not exist"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, files, arguments, message):
    status, out, err = run("analyze", files[0], *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_reports_are_written(run, files, tmp_path):
    pdf, html = tmp_path / "r.pdf", tmp_path / "r.html"
    assert run("analyze", *files, "--report", pdf, "--report", html, "--study-phenotype", "Gout")[0] == 0
    assert pdf.read_bytes().startswith(b"%PDF")
    assert "Validation report: Gout" in html.read_text(encoding="utf-8")


def test_simulate_on_a_fully_labeled_file_takes_it_as_the_truth(run, files, data):
    status, out, _ = run("simulate", files[0], "--n", 60, "--datasets", 10, "--jobs", 1, "--json")
    truths = {cell["metric"]: cell["truth"] for cell in strict(out)["cells"]}
    assert status == 0
    assert truths["prevalence"] == pytest.approx(data[1].mean())
    assert "needs 501 patients" in run("simulate", files[0], "--n", 500)[2]


def test_simulate_prints_a_table_for_each_cell(run):
    out = run("simulate", "--setting", "low_over", "--n", 50, "--n", 60, "--datasets", 5, "--jobs", 1)[1]
    assert out.count("low_over, n = ") == 2
    truth = next(line for line in out.splitlines() if line.startswith("AUC")).split()[2]
    assert float(truth) == pytest.approx(72.0, abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "pyarrow"}),
        (["analyze", "--help"], {"streamlit", "plotly", "matplotlib"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ssroc", *arguments]
    loaded = {
        line.split()[-1]
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "argparse" in loaded
    assert loaded & unwanted == set()


def test_compare_is_a_minus_b_and_goes_into_the_report(run, files, tmp_path):
    report = tmp_path / "r.html"
    record = strict(
        run("compare", *files, "--score", "score", "--score", "OLD RULE", "--json", "--report", report)[1]
    )
    auc = {
        row["score"]: row["estimate"]
        for row in record["estimates"]
        if (row["method"], row["metric"]) == ("supROC", "auc")
    }
    labeled = pd.read_csv(files[0])
    assert auc == pytest.approx(
        {name: roc_auc_score(labeled.label, labeled[name]) for name in ("score", "old_rule")}
    )
    assert record["differences"][0]["estimate"] == pytest.approx(auc["score"] - auc["old_rule"])
    assert "Differences from old_rule (ssROC)" in report.read_text(encoding="utf-8")
    assert "at least two columns" in run("compare", *files, "--score", "score")[2]


def test_subgroups_take_the_group_from_the_cohort_by_id(run, files):
    labeled = pd.read_csv(files[0])
    labeled[["id", "label"]].sample(frac=1, random_state=0).to_csv(files[0], index=False)
    record = strict(run("subgroups", *files, "--group", "site", "--json")[1])
    cases = {name: counts["cases"] for name, counts in record["counts_by_group"].items()}
    assert cases == labeled.groupby("site").label.sum().to_dict()
    assert record["counts"] == {"labeled": 150, "cases": labeled.label.sum(), "unlabeled": 3000}
    assert "does not show that there is no difference" in " ".join(
        run("subgroups", *files, "--group", "site")[1].split()
    )


def test_a_probability_column_reaches_the_library(run, files, data):
    labeled = pd.read_csv(files[0])
    chances = (0.1 + labeled.score / 2).round(3)
    labeled.assign(chance=chances).to_csv(files[0], index=False)
    record = strict(run("analyze", *files, "--probability", "chance", "--json")[1])
    pd.testing.assert_frame_equal(
        pd.DataFrame(record["estimates"]), ssroc.analyze(*data, probabilities=chances).to_frame()
    )


def test_phenorm_adds_a_score_and_keeps_the_rest(run, tmp_path):
    rng = np.random.default_rng(0)
    use = rng.poisson(30, 500)
    counts = pd.DataFrame(
        {
            "id": [f"{i:05d}" for i in range(500)],
            "icd": rng.poisson(rng.choice([0.3, 9], 500)),
            "use": use,
            "other": rng.normal(size=500).round(2),
        }
    )
    source, output = tmp_path / "counts.csv", tmp_path / "scored.csv"
    counts.to_csv(source, index=False)
    arguments = "phenorm", source, "--icd", "icd", "--utilization", "use", "--output"
    assert run(*arguments, output)[0] == 0
    scored = pd.read_csv(output, dtype={"id": str})
    pd.testing.assert_frame_equal(
        scored, counts.assign(score=ssroc.phenorm(counts.icd, utilization=use).scores)
    )
    assert "one of the input files" in run(*arguments, source)[2]
    for value in (-2, "some"):
        counts.astype({"icd": object}).assign(
            icd=lambda frame, value=value: frame.icd.mask(frame.index == 7, value)
        ).to_csv(source, index=False)
        assert "row 9, column" in run(*arguments, output)[2]


def test_the_semi_synthetic_study_says_that_its_counts_are_simulated(run):
    _, out, err = run(
        "simulate", "--setting", "semi_synthetic_high", "--n", 75, "--datasets", 3, "--jobs", 1, "--json"
    )
    truths = {cell["metric"]: cell["truth"] for cell in strict(out)["cells"]}
    assert [truths["auc"], truths["prevalence"]] == pytest.approx([0.901, 0.3], abs=0.02)
    assert "simulated counts" in err


def test_compare_takes_a_direction_and_a_cutoff_for_each_score(run, files, tmp_path):
    for path in files:
        pd.read_csv(path).eval("low = 100 - 100 * score").to_csv(path, index=False)
    flags = "--direction", "LOW=lower", "--threshold", "low=40", "--threshold", "0.6"
    report = tmp_path / "r.html"
    out = run("compare", *files, "--score", "low", "--score", "score", *flags, "--json", "--report", report)[
        1
    ]
    assert [row["estimate"] for row in strict(out)["differences"]] == [0] * 8
    assert "The rule: low ≤ 40." in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sample", "--charts", 5, "--output", "w.csv"], "no unreviewed patients"),
        (["subgroups", "--group", "site", "--reference", "west"], "no group called"),
    ],
)
def test_limits_are_checked_before_the_work(run, files, arguments, message, monkeypatch):
    pd.concat([pd.read_csv(files[0]).drop(columns="id")] * 10).to_csv(files[0], index=False)
    monkeypatch.setattr("ssroc.stats.analysis.entry.fit_analysis", pytest.fail)
    assert message in run(arguments[0], files[0], *arguments[1:])[2]


def test_running_out_of_memory_is_a_plain_message(run, files, monkeypatch):
    monkeypatch.setattr("ssroc.stats.analysis.entry.fit_analysis", lambda *_: np.empty(2**55))
    status, _, err = run("analyze", *files)
    assert (status, err.count("\n")) == (2, 1)
    assert "ran out of memory" in err


def test_negative_numbers_follow_their_flags(run, files):
    for path in files:
        pd.read_csv(path).eval("score = 4 * score - 2").to_csv(path, index=False)
    settings = strict(run("analyze", *files, "--strata", "-1,1", "--threshold", "-1e-3", "--json")[1])[
        "settings"
    ]
    assert (settings["strata"], settings["threshold"]) == ([-1, 1], -0.001)


@pytest.mark.skipif(sys.platform == "win32", reason="closes the streams with a POSIX shell")
@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_command_with_no_streams_does_its_work(files, tmp_path, closed):
    command = [sys.executable, "-m", "ssroc", "analyze", *files, "--save-study", tmp_path / "a.ssroc"]
    done = subprocess.run(["sh", "-c", f'"$@" {closed}', "sh", *command], capture_output=True)
    assert (done.returncode, (tmp_path / "a.ssroc").exists()) == (0, True), done.stderr


@pytest.mark.parametrize(
    ("command", "flags", "tables"),
    [("analyze", ["--surrogate", "reader"], 1), ("subgroups", ["--group", "site"], 2)],
)
def test_the_answer_comes_first_and_the_rest_only_on_request(run, files, command, flags, tables):
    brief, whole = (run(command, *files, *flags, *more) for more in ([], ["--details"]))
    assert "".join(brief[1:]).count("\n---") == tables
    assert whole[1].startswith(brief[1].removesuffix("For more, add --details.\n\n"))
    assert whole[1].count("\n---") >= tables + 2


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_starts_with_a_few_usual_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage, first = capsys.readouterr().out.split("\nusual flags:\n")
    assert "\n  --" not in usage
    assert 1 < first.split("\n\n")[0].count("  --") <= 6


@pytest.mark.parametrize(
    ("started_by", "sought"),
    [('cmd.exe /c ""C:/A & B/ssroc.cmd" R&D^1!.ssroc"', "R&D^1!.ssroc: "), ("cmd.exe", "Error: R: ")],
)
def test_a_dropped_path_that_cmd_cut_at_an_ampersand_is_sought_whole(run, monkeypatch, started_by, sought):
    monkeypatch.setenv("SSROC_STARTED_BY", started_by)
    assert sought in run("app", "R")[2]
