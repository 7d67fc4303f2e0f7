import numpy as np
import pytest
from scipy.special import expit

import ssroc
from ssroc.stats.analysis.diagnostics import fitted_risk
from tests.cohorts import simulate, table


def risk_error(risk, recalibration, seed):
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal(6000)
    result = ssroc.analyze(
        scores[:200],
        rng.random(200) < risk(scores[:200]),
        scores[200:],
        recalibration=recalibration,
        replicates=20,
    )
    cells = result.analysis.calibration
    return np.average((cells.risk.estimate - risk(cells.scores)) ** 2, weights=cells.ends - cells.starts)


@pytest.mark.parametrize(
    ("risk", "most"),
    [(lambda s: expit(2 * s - 1), 0.6), (lambda s: np.where(s > 0.7, 0.95, 0.02), 1.15)],
    ids=["smooth", "step"],
)
def test_the_spline_gains_on_a_smooth_risk_and_loses_little_on_a_step(risk, most):
    spline, kernel = (
        np.mean([risk_error(risk, kind, seed) for seed in range(25)]) for kind in ("spline", "kernel")
    )
    assert spline < most * kernel


@pytest.mark.parametrize(
    "arrays", [simulate(shift=12), simulate(12), simulate(prevalence=0.01)], ids=["separated", "tiny", "rare"]
)
def test_the_spline_copes_with_awkward_charts(arrays):
    result = ssroc.analyze(*arrays, recalibration="spline")
    found = table(result).loc[["auc", "tpr", "ppv", "npv"]]
    assert (found.lower < found.upper).all()
    assert fitted_risk(result.analysis).estimate.between(0, 1).all()
