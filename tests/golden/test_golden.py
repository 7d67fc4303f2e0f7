"""No number, draw or sentence changes unless it is meant to. `record.py` says how to record them again."""

import json

import pytest

from tests.golden import record

RECORDED = json.loads(record.RECORDED.read_text(encoding="utf-8"))
STATISTICS = record.statistics()


@pytest.mark.parametrize("name", STATISTICS)
def test_the_numbers_and_the_charts_drawn_are_as_recorded(name):
    assert record.differences(RECORDED[name], STATISTICS[name]()) == []


def test_the_terminal_the_report_and_the_questions_say_what_they_did():
    assert record.words() == {line: RECORDED[line] for line in record.COMMANDS}
