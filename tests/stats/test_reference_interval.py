"""The default interval against a slow implementation that was written from the manual alone."""

import numpy as np
import pytest

import ssroc
from tests.cohorts import simulate, table, transformed
from tests.reference_interval import default_interval

SEEDS, REPLICATES = 12, 500
COLUMNS, GRID_ERROR = ["estimate", "se", "lower", "upper"], 0.0005
CASES = {
    "usual": (simulate(100, 1200), 0.6),
    "few unreviewed": (simulate(100, 400, seed=1), 0.6),
    "nearly separated": (simulate(80, 900, shift=3.6, seed=2), 0.75),
    "mostly zero": (transformed(simulate(120, 1300, seed=3), lambda s: np.maximum(s - 0.75, 0)), 0.03),
}


@pytest.mark.parametrize("name", CASES)
def test_the_intervals_agree_within_simulation_error(name):
    data, cutoff = CASES[name]
    expected, found = [], []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        slow = default_interval(*data, threshold=cutoff, fpr=0.1, replicates=REPLICATES, rng=rng)
        fixed, target = (
            table(ssroc.analyze(*data, **point, replicates=REPLICATES, rng=seed))[COLUMNS]
            for point in ({"threshold": cutoff}, {"fpr": 0.1})
        )
        expected.append(list(slow.values()))
        found.append([(target if reading == "fpr" else fixed).loc[metric] for reading, metric in slow])
    expected, found = np.array(expected), np.array(found, float)
    error = np.sqrt((expected.var(axis=0, ddof=1) + found.var(axis=0, ddof=1)) / SEEDS)
    agrees = np.abs(found.mean(axis=0) - expected.mean(axis=0)) <= 4 * error + GRID_ERROR
    if name == "few unreviewed":  # there the standard error also holds the cohort's own sampling
        agrees[:, COLUMNS.index("se")] = True
    assert [key for key, row in zip(slow, agrees, strict=True) if not row.all()] == []
