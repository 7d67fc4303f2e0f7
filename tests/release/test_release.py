"""What worked in a release, and what was saved with it, works now."""

import json
from pathlib import Path

import pytest

from tests.release import program, program_0_2, program_0_3

RECORDS = {program: "released.json", program_0_2: "released_0_2.json", program_0_3: "released_0_3.json"}


def departures(released, now, where=""):
    """Keys may be added, and nothing else may change."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            yield from departures(value, now.get(key, "absent"), f"{where}/{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, pair in enumerate(zip(released, now, strict=True)):
            yield from departures(*pair, f"{where}/{index}")
    elif now != (pytest.approx(released, rel=1e-8, abs=1e-10) if isinstance(released, float) else released):
        yield f"{where}: {released!r} is now {now!r}"


@pytest.mark.parametrize("part", ["library", "commands"])
@pytest.mark.parametrize("written", RECORDS, ids=RECORDS.values())
def test_a_program_written_for_a_release_sees_the_same(written, part):
    recorded = json.loads(Path(__file__).with_name(RECORDS[written]).read_text())
    released = {key: value for key, value in recorded.items() if key.startswith(part)}
    now = {f"{part}: {key}": value for key, value in program.observe(getattr(written, part)).items()}
    assert len(released) > 10
    assert list(departures(released, now)) == []


def test_json_saved_by_the_release_has_the_shape_and_estimates_of_todays(run):
    saved = json.loads((program.FILES / "analysis-1.json").read_text())
    now = json.loads(run("analyze", program.FILES / "labeled.csv", program.FILES / "cohort.csv", "--json")[1])
    assert set(saved) <= set(now)
    assert list(departures(*(program.estimates(record["estimates"]) for record in (saved, now)))) == []
    assert list(departures(saved["files"], now["files"])) == []
