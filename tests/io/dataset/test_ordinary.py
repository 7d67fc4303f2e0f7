"""Ordinary files give the right answer, and seldom a question."""

from ssroc.io.question import Question
from tests.io.dataset.ordinary import ordinary
from tests.io.dataset.test_disguises import can_reach, read


def test_no_result_is_wrong_and_few_plain_files_are_asked_about():
    plain = asked = 0
    for seed in range(1000, 1200):
        files, answer, is_plain = ordinary(seed)
        plain += is_plain
        try:
            assert read(files) == answer, seed
        except Question:
            asked += is_plain
            assert can_reach(answer, files, 3), seed
    assert plain > 150
    assert asked <= 0.05 * plain
