"""Whatever the columns are called, and whatever stands beside them: the same answer, or a question."""

import pytest

import ssroc
from ssroc.io.question import Question
from ssroc.stats.errors import InputError
from tests.io.dataset.disguises import answer_of, disguised


def read(files, **options):
    data = ssroc.load(*files, **options)
    return answer_of(data.labeled_scores, data.labels, data.unlabeled_scores)


def can_reach(answer, files, questions_left, **options):
    try:
        return read(files, **options) == answer
    except Question as asked:
        replies = [*asked.remedies.values(), *({asked.field: option} for option in asked.options)]
    except InputError:
        return False
    return questions_left > 0 and any(
        can_reach(answer, files, questions_left - 1, **options | reply) for reply in replies
    )


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_the_answer_is_the_same_or_a_question_that_leads_to_it(first):
    asked = 0
    for seed in range(first, first + 100):
        files, answer = disguised(seed)
        try:
            assert read(files) == answer, seed
        except Question:
            asked += 1
            assert can_reach(answer, files, 4), seed
    assert asked < 50
