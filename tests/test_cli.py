import json
import subprocess
import sys

import pandas as pd
import pytest

import ssroc
from ssroc.cli import main


@pytest.fixture
def run(capsys):
    def call(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return call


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
        (["--report", "out.docx"], ".pdf or .html"),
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


def test_the_library_and_the_command_load_no_drawing_library():
    code = "import sys, ssroc.cli; print({'streamlit', 'plotly', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
