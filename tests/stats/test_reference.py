"""Against what the authors' R package and pROC return for three simulated cohorts."""

from pathlib import Path

import pandas as pd
import pytest

import ssroc

REFERENCE = Path(__file__).parents[1] / "reference"
EXPECTED = pd.read_csv(REFERENCE / "expected.csv")


@pytest.mark.parametrize("fpr", [0.05, 0.1, 0.2])
@pytest.mark.parametrize("case", ["case_a", "case_b", "case_c"])
def test_matches_the_r_packages(case, fpr):
    data = ssroc.load(REFERENCE / f"{case}.csv")
    result = ssroc.analyze(data.labeled_scores, data.labels, data.unlabeled_scores, fpr=fpr)
    both = EXPECTED.query("case == @case and fpr == @fpr").merge(
        result.to_frame(), on=["method", "metric"], suffixes=("_r", "")
    )
    semi, supervised = both[both.method == "ssROC"], both[both.method == "supROC"]
    assert (len(semi), len(supervised)) == (5, 2)
    assert semi.estimate.tolist() == pytest.approx(semi.estimate_r.tolist(), abs=0.001)
    assert supervised.estimate.tolist() == pytest.approx(supervised.estimate_r.tolist(), abs=1e-6)
    with_se = both.dropna(subset="se_r")
    assert with_se.se.tolist() == pytest.approx(with_se.se_r.tolist(), rel=0.12)
