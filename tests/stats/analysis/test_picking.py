import numpy as np
import pytest

import ssroc
from ssroc.stats.analysis.design_checks import split_at
from tests.cohorts import codes, simulate


def picked(cutoff, flagged=100, unflagged=100, seed=0, change=lambda scores: scores):
    scores, labels, _ = simulate(10_000, 0, prevalence=0.15, seed=seed)
    rng = np.random.default_rng(seed)
    sides = (scores >= cutoff, flagged), (scores < cutoff, unflagged)
    rows = np.concatenate([rng.choice(np.flatnonzero(side), count, replace=False) for side, count in sides])
    return change(scores[rows]), labels[rows], change(np.delete(scores, rows))


@pytest.mark.parametrize(("cutoff", "sizes"), [(0.7, (100, 100)), (0.75, (150, 50)), (0.65, (100, 0))])
def test_the_cutoff_that_charts_were_picked_by_is_found(cutoff, sizes):
    results = [ssroc.analyze(*picked(cutoff, *sizes, seed), replicates=20) for seed in range(10)]
    assert all(one.is_unexplained for one in results)
    guesses = [one.likely_cutoff for one in results]
    assert guesses.count(cutoff) >= 9  # by chance no chart may lie near it
    assert {split_at(result.analysis, guess)[:2] for result, guess in zip(results, guesses, strict=True)} == {
        sizes
    }


def test_it_is_found_for_a_reversed_score_a_rule_and_a_typed_cutoff():
    assert ssroc.analyze(*picked(0.7, change=lambda s: 100 - 100 * s), direction="lower").likely_cutoff == 30
    assert ssroc.analyze(*picked(0.7, change=lambda s: 1 * (s >= 0.7))).likely_cutoff == 1
    assert ssroc.analyze(*picked(0.71234), threshold=0.71234).likely_cutoff == 0.71234


def test_nothing_is_asked_of_a_random_sample_or_a_stated_design(data):
    assert not ssroc.analyze(*data).is_unexplained
    assert not ssroc.analyze(*picked(0.7), strata=[0.7]).is_unexplained
    assert ssroc.analyze(*picked(0.7), strata=[0.3]).is_unexplained


@pytest.mark.parametrize("said", [{}, {"strata": [0.7]}])
def test_flagged_charts_give_ppv_only_if_they_look_random_among_the_flagged(said):
    fair = ssroc.analyze(*picked(0.7, 100, 0), threshold=0.7, **said)
    assert (fair.bands_with_one_unread.tolist(), fair.is_unexplained) == ([0.7], False)
    highest = ssroc.analyze(*picked(0.8, 100, 0), threshold=0.7, **said)
    assert (highest.bands_with_one_unread, highest.is_unexplained) == (None, True)
    assert "not_random_sample" in codes(highest)
