import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ssroc
from ssroc.io.question import Question
from tests.io.dataset.test_quiet_errors import SCORES, TRUTH, answered, assert_right

NUMBERS = 100_000 + 500 * np.arange(400)
UUIDS = [uuid.UUID(bytes=np.random.default_rng(seed).bytes(16)) for seed in range(400)]


def files(in_cohort, in_review, **own):
    cohort = pd.DataFrame({"id": in_cohort, "score": SCORES})
    return pd.DataFrame({"id": list(in_review)[:80], "label": TRUTH[:80], **own}), cohort


def texts(form, values=NUMBERS):
    return [form.format(value) for value in values]


def as_r_writes(number):
    scientific = np.format_float_scientific(number, trim="-")
    return scientific if len(scientific) < len(str(number)) else str(number)


@pytest.mark.parametrize("own", [{}, {"score": SCORES[:80]}], ids=["joined", "with scores"])
@pytest.mark.parametrize(
    ("in_cohort", "in_review"),
    [
        (texts("{:08d}"), NUMBERS),
        (texts("{:06d}", NUMBERS - 80_000), texts("{}", NUMBERS - 80_000)),
        (NUMBERS, texts("{:09d}")),
        (NUMBERS, list(map(as_r_writes, NUMBERS))),
        (NUMBERS, texts("{:.18e}")),
        (NUMBERS, texts("{}.0")),
        (texts("{}.0"), NUMBERS),
        (NUMBERS, texts("{:,}")),
        (texts("{}.10"), texts("{}.1")),
        (texts("-A{}"), texts("'-A{}")),
        (texts("{:08d}"), texts('="{:08d}"')),
        (texts("{}E3", range(1, 401)), 1000 * np.arange(1, 401)),
        (texts("{}", UUIDS), [value.hex.upper() for value in UUIDS]),
    ],
)
def test_a_one_to_one_match_is_offered_and_recorded(in_cohort, in_review, own):
    data = answered(*files(in_cohort, in_review, **own))
    assert_right(data)
    assert any("once restored" in note for note in data.notes)


@pytest.mark.parametrize(
    ("in_cohort", "in_review"),
    [
        (NUMBERS + 123_400_000_000, texts("{:.5E}", NUMBERS + 123_400_000_000)),
        (texts("{:.9E}", 7 * NUMBERS + 123_400_000_001), 7 * NUMBERS + 123_400_000_001),
        (np.arange(400) + 1_234_560, texts("{:g}", np.arange(400) * 10 + 1_234_561)),
        (NUMBERS * 10**12 + 123, NUMBERS * 1e12 + 123),
        (NUMBERS * 10**12 + 123, NUMBERS * 10**12),
        (np.arange(400) + 2**25, list(np.float32(np.arange(400) * 5 + 2**25 + 1))),
    ],
)
def test_digits_that_are_gone_are_named_and_never_matched(in_cohort, in_review):
    with pytest.raises(Question, match="are gone"):
        ssroc.load(*files(in_cohort, in_review), repeated_ids="merge")


def test_patients_with_one_rounded_id_are_never_merged():
    frame = pd.DataFrame({"id": "1.23400E+11", "score": 0.5, "label": [1, None, 0]})
    with pytest.raises(Question, match="rounded the ids"):
        ssroc.load(frame, repeated_ids="drop-conflicts")
    assert len(answered(frame).labels) == 2


def test_no_patient_counts_twice_and_none_is_taken_for_another():
    cohort = b"id,score\n007,0.7\n7,0.1\n008,0.8\n09,0.9\n10,0.2\n"
    data = answered(b"id,label\n7,1\n8,1\n10,0\n9,1\n09,1\n", cohort, repeated_ids="merge")
    assert (data.labeled_scores.tolist(), data.unlabeled_scores.tolist()) == ([0.8, 0.2, 0.9], [0.7, 0.1])


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16), pa.binary()], ids=str)
def test_binary_ids_stay_distinct(kind):
    ids = pa.array([value.bytes for value in UUIDS], kind)
    labels = pa.array(np.where(np.arange(400) < 80, TRUTH, np.nan), from_pandas=True)
    assert_right(ssroc.load(pa.table({"id": ids, "score": SCORES, "label": labels})))
    review = pd.DataFrame({"id": texts("{}", UUIDS[:80]), "label": TRUTH[:80]})
    assert_right(ssroc.load(review, pa.table({"id": ids, "score": SCORES}), restore_ids=True))


def test_a_worklist_that_lost_its_zeros_or_a_patient_still_comes_back():
    review, cohort = files(texts("{:08d}"), texts("{:08d}"))
    filled = pd.DataFrame(
        {"id": NUMBERS[40:80], "label": TRUTH[40:80], "ssroc_design": "ssroc-worklist/1 cuts= shares="}
    )
    assert_right(answered(review[:40], cohort, worklists=filled))
    data = ssroc.load(review[:40], cohort.drop(50), worklists=filled, restore_ids=True)
    assert (len(data.labels), sum(data.lost.values())) == (79, 1)
