import numpy as np
import pytest
from scipy.stats import binomtest

from ssroc.stats.planning.race import race
from ssroc.stats.simulation.experiment import Scene


def test_each_review_stops_at_the_same_goal_and_the_textbooks_is_wilsons():
    scene = Scene()
    found = race(scene, 1)
    assert found.truth == pytest.approx([scene.true_value("tpr"), scene.true_value("ppv")], abs=0.02)
    for looks in found.looks.values():
        assert [look.is_met for look in looks] == [False] * (len(looks) - 1) + [True]
        assert looks[-1].reach <= 0.1
    *_, before, last = found.looks["textbook"]
    assert before.reach > 0.1
    scores, labels = scene.review().population.draw(0, 10_000, np.random.default_rng(1))
    hits = (scores >= np.quantile(scores[~labels], 0.9))[: last.charts][labels[: last.charts]]
    assert last.rates[1:, 0] == pytest.approx(
        binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    )
