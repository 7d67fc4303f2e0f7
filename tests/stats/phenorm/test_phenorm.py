import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture

import ssroc
from ssroc.stats.phenorm import fit_mixture
from tests.cohorts import codes


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7])
@pytest.mark.parametrize("alpha", [0.15, 0.55, 0.9])
def test_recovers_its_own_model(alpha, share):
    rng = np.random.default_rng(0)
    is_case, use = rng.random(10_000) < share, rng.lognormal(3, 1, 10_000).round()
    counts = np.expm1(rng.normal(np.where(is_case, 4.5, 2.5), 0.5) + alpha * np.log1p(use))
    result = ssroc.phenorm(counts, utilization=use)
    (feature,) = result.features
    assert feature.alpha == pytest.approx(alpha, abs=0.1)
    assert feature.mixture.upper_share == pytest.approx(share, abs=0.02)
    assert [feature.mixture.lower_mean, feature.mixture.upper_mean] == pytest.approx([2.5, 4.5], abs=0.25)
    assert feature.mixture.sd == pytest.approx(0.5, abs=0.03)
    assert roc_auc_score(is_case, result.scores) > 0.99
    assert result.warnings == ()


def test_em_matches_scikit_learn():
    rng = np.random.default_rng(0)
    values = rng.normal(2.5 * (rng.random(5000) < 0.2))
    ours = fit_mixture(values, np.ones(5000)).mixture
    theirs = GaussianMixture(2, covariance_type="tied", tol=1e-9, max_iter=2000, random_state=0).fit(
        values[:, None]
    )
    upper = theirs.means_.argmax()
    np.testing.assert_allclose(
        ours.posterior(values), theirs.predict_proba(values[:, None])[:, upper], atol=0.005
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, use: rng.lognormal(4, 0.5, len(use)).round(),
        lambda rng, use: rng.poisson(2, len(use)),
        lambda rng, use: rng.poisson(use / 10),
    ],
    ids=["one hump", "noise", "utilization alone"],
)
def test_counts_with_no_second_group_are_reported(draw):
    rng = np.random.default_rng(0)
    use = rng.lognormal(3, 1, 5000).round()
    assert codes(ssroc.phenorm(draw(rng, use), utilization=use)) == {"mixture_not_separated"}


def test_beats_the_icd_count_on_phecap(shared_data):
    cohort = pd.read_csv(shared_data / "phecap_ehr_partial_labels.csv")
    scores = ssroc.phenorm(
        cohort.main_ICD, nlp=cohort.main_NLP, utilization=cohort.healthcare_utilization
    ).scores
    assert roc_auc_score(cohort.label.dropna(), scores[cohort.label.notna()]) >= 0.88


@pytest.mark.parametrize(
    ("icd", "message"),
    [
        ([-1] * 100, "negative"),
        (["many"] * 100, "numbers"),
        ([3] * 100, "same ICD count"),
        ([1, 2], "at least 50"),
    ],
)
def test_bad_counts_are_refused(icd, message):
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.phenorm(icd, utilization=np.arange(len(icd)))
