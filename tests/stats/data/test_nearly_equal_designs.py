"""A design that is all but a simple random sample has all but its intervals."""

import numpy as np
import pandas as pd
import pytest

import ssroc
from tests.cohorts import simulate

SHAPES = {"score": lambda s: s, "levels": lambda s: (4 * s).round() / 4, "rule": lambda s: 1.0 * (s >= 0.6)}
POINTS = {"cut-off": {"threshold": 0.6}, "target": {"fpr": 0.1}}


def ends(result):
    return result.to_frame().query("metric != 'threshold'")[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize(
    ("shape", "estimator"),
    [("score", "kernel"), ("score", "spline"), ("score", "label"), ("levels", "kernel"), ("rule", "kernel")],
)
@pytest.mark.parametrize(("factor", "allowed"), [(1.000001, 0.004), (1.02, 0.006)])
def test_one_probability_a_little_apart_moves_no_interval(shape, estimator, point, factor, allowed):
    for seed in range(3):
        scores, labels, others = simulate(150, 20_000, seed=seed)
        options = POINTS[point] | {"recalibration": "kernel" if estimator == "kernel" else "spline"}
        if estimator == "label":
            verdicts = labels ^ (np.arange(150) % 12 == 0)
            rest = verdicts[np.abs(others[:, None] - scores).argmin(axis=1)]
            options |= {"labeled_surrogates": verdicts, "unlabeled_surrogates": rest}
        data, chances = (SHAPES[shape](scores), labels, SHAPES[shape](others)), np.full(150, 0.01)
        equal = ssroc.analyze(*data, probabilities=chances, **options)
        chances[seed] *= factor
        nearly = ssroc.analyze(*data, probabilities=chances, **options)
        assert ends(nearly) == pytest.approx(ends(equal), abs=allowed, nan_ok=True)


def test_nor_does_one_more_patient_in_one_of_two_proportional_strata():
    rng = np.random.default_rng(0)
    site = np.arange(20_001) % 2
    labels = rng.random(len(site)) < np.where(site, 0.6, 0.1)
    rows = pd.DataFrame({"score": rng.normal(1.5 * labels), "site": site, "label": 1.0 * labels})
    rows.loc[150:, "label"] = np.nan
    equal, nearly = (
        ssroc.analyze(ssroc.load(own, score="score", label="label", picked_by="site"), threshold=1)
        for own in (rows[:-1], rows)
    )
    assert ends(nearly) == pytest.approx(ends(equal), abs=0.004)
