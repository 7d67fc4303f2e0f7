import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from ssroc.ui.data.examples import SAMPLES, sample_file

ROOT = Path(__file__).parents[1]


def test_requirements_txt_pins_the_dependencies_in_pyproject():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for wanted in map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


@pytest.fixture
def among_the_sample_files(tmp_path, monkeypatch):
    for name in SAMPLES:
        (tmp_path / f"simulated_{name}.csv").write_bytes(sample_file(name))
    monkeypatch.chdir(tmp_path)


def examples_in_the_docs(language):
    text = "".join(
        path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    )
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.usefixtures("among_the_sample_files")
def test_the_commands_in_the_docs_run_as_printed(run):
    commands = [
        line.split()
        for block in examples_in_the_docs("sh")
        for line in block.splitlines()
        if line.startswith("ssroc ")
    ]
    assert len(commands) >= 8
    for command in commands:
        status, _, err = run(*command[1:])
        assert status == 0, (command, err)


@pytest.mark.usefixtures("among_the_sample_files")
def test_the_python_in_the_docs_runs_as_printed(capsys):
    for code in examples_in_the_docs("python"):
        exec(code, {})
    assert "p_holm" in capsys.readouterr().out
