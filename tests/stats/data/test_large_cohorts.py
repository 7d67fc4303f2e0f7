"""The short cuts that a surrogate takes in a large cohort change little or nothing."""

import numpy as np
import pytest
from scipy.special import expit

import ssroc
from ssroc.stats.arrays import edges_passed
from ssroc.stats.data import surrogates

SHAPES = {
    "normal": lambda z: z,
    "tied": lambda z: z.round(1),
    "skewed": lambda z: np.exp(20 * z),
    "huge": lambda z: z * 3e307,
    "tiny": lambda z: z * 1e-320,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_table_of_steps_places_each_value_as_a_search_does(shape):
    values = SHAPES[shape](np.random.default_rng(0).normal(size=100_000))
    edges = np.unique(values[:300])
    assert (edges_passed(edges, values) == np.searchsorted(edges, values, side="right")).all()


def analysed(kind):
    rng = np.random.default_rng(0)
    labels = rng.random(200_000) < 0.2
    scores, chances = rng.normal(1.5 * labels), expit(rng.normal(4 * labels - 2))
    values = {"verdict": 1.0 * (chances > 0.5), "probability": chances}[kind]
    values[-1000:] = np.nan
    read = {"labeled_surrogates": values[:150], "unlabeled_surrogates": values[150:]}
    result = ssroc.analyze(scores[:150], labels[:150], scores[150:], threshold=1, **read)
    numbers = result.to_frame().select_dtypes("number").to_numpy()
    return numbers, result.surrogates[0].taken_as_true, [item.code for item in result.warnings]


@pytest.mark.parametrize(("kind", "allowed"), [("verdict", 1e-9), ("probability", 0.002)])
def test_tallies_and_narrow_bands_agree_with_every_patient_taken_singly(monkeypatch, kind, allowed):
    numbers, naive, codes = analysed(kind)
    monkeypatch.setattr(surrogates, "_MOST_UNGROUPED", 10**9)
    monkeypatch.setattr(surrogates.Unreviewed, "tallied", lambda self, edges: self.read)
    exact, exact_naive, exact_codes = analysed(kind)
    assert numbers == pytest.approx(exact, abs=allowed)
    assert (naive, codes) == (exact_naive, exact_codes)
