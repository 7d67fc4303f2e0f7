from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy.stats import binom, binomtest
from statsmodels.stats.proportion import proportion_confint

import ssroc
from ssroc.stats.goal import Goal
from ssroc.stats.planning.adaptive_size import adaptive_size
from ssroc.stats.planning.sizes import Assumptions, Question, fixed_size

BOTH = Question(Goal({"ppv": 0.1, "tpr": 0.1}), Assumptions(0.8, 0.7, 0.2))


@pytest.mark.parametrize("method", ["wilson", "beta"])
@pytest.mark.parametrize(("ppv", "half"), [(0.8, 0.1), (0.5, 0.05), (0.95, 0.03), (0.3, 0.2)])
def test_for_ppv_alone_it_is_the_least_size_whose_interval_is_narrow_enough(ppv, half, method):
    expected = next(n for n in count(1) if np.ptp(proportion_confint(ppv * n, n, method=method)) <= 2 * half)
    found = fixed_size(
        Question(Goal({"ppv": half}), Assumptions(ppv, unobtainable=0.2), is_exact=method == "beta")
    )
    assert (found.to_read, found.to_request) == ((0, expected), (0, int(np.ceil(1.25 * expected))))


@pytest.mark.parametrize("method", ["wilson", "beta"])
@pytest.mark.parametrize(("ppv", "level", "power"), [(0.8, 0.7, 0.8), (0.95, 0.8, 0.9), (0.6, 0.4, 0.8)])
def test_a_performance_goal_has_the_least_size_with_its_power(ppv, level, power, method):
    def chance(n):
        cases = np.arange(n + 1)
        return binom.pmf(cases, n, ppv) @ (proportion_confint(cases, n, method=method)[0] >= level)

    expected = next(n for n in count(1) if chance(n) >= power)
    found = fixed_size(
        Question(Goal(at_least={"ppv": level}), Assumptions(ppv), power, is_exact=method == "beta")
    )
    assert (found.to_read.flagged, found.power) == (expected, pytest.approx(chance(expected), abs=1e-4))


def test_a_large_plan_for_sensitivity_is_the_delta_methods_under_neyman_allocation():
    ppv, sensitivity, flagged, half = 0.8, 0.7, 0.2, 0.03
    missed = flagged * ppv * (1 - sensitivity) / sensitivity / (1 - flagged)
    sds = sensitivity * (1 - sensitivity) * np.sqrt([(1 - missed) / missed, (1 - ppv) / ppv])
    found = fixed_size(Question(Goal({"tpr": half}), Assumptions(ppv, sensitivity, flagged)))
    assert found.to_read == pytest.approx(sds * sds.sum() * (1.96 * 1.043 / half) ** 2, rel=0.03)


def test_reviews_of_the_planned_size_meet_both_goals_about_half_the_time():
    charts, rng, met = fixed_size(BOTH).to_read, np.random.default_rng(0), []
    for _ in range(150):
        labels = rng.random(sum(charts)) < np.repeat(BOTH.assumed.rates, charts)
        result = ssroc.analyze(
            np.repeat([0, 1], charts), labels, [0, 1], unlabeled_counts=[80_000, 20_000], strata=[1]
        )
        met.append(
            all(one.upper - one.lower <= 0.2 for one in result.main.estimates(("ppv", "tpr")).values())
        )
    assert 0.45 < np.mean(met) < 0.85


def test_a_cohort_that_is_too_small_gives_what_is_within_reach():
    found = fixed_size(Question(Goal({"ppv": 0.05}), Assumptions(0.8, None, 0.1, 0.2, cohort_size=1000)))
    assert (found.is_feasible, found.to_read) == (False, (0, 80))
    assert found.reach["ppv"] == pytest.approx(np.ptp(proportion_confint(64, 80, method="wilson")) / 2)


def test_an_adaptive_plan_gains_from_a_score_and_a_machine_label():
    scored = replace(BOTH.assumed, has_score=True)
    read = replace(scored, reader_sensitivity=0.95, reader_specificity=0.95)
    rule, score, reader = (adaptive_size(replace(BOTH, assumed=one)) for one in (BOTH.assumed, scored, read))
    assert rule.expected == pytest.approx(sum(fixed_size(BOTH).to_read), rel=0.2)
    assert reader.expected < 0.7 * score.expected < 0.7 * 0.85 * rule.expected
    assert rule.expected < rule.most <= 1.6 * rule.expected


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (Question(Goal({"tpr": 0.1})), "share of patients who are flagged"),
        (Question(Goal(at_least={"ppv": 0.8})), "Lower the performance goal"),
        (Question(Goal({"ppv": 0.1}), Assumptions(80)), "For 80%, use 0.8"),
        (Question(Goal({"ppv": 0.1}), Assumptions(unobtainable=1)), "unobtainable"),
        (replace(BOTH, assumed=Assumptions(0.8, 0.3, 0.5)), "above the share flagged"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(question, message):
    with pytest.raises(ssroc.InputError, match=message):
        fixed_size(question)


def exact(scores, labels, **more):
    result = ssroc.analyze(scores, labels, interval="exact", threshold=1, **more)
    return result, result.to_frame(derived=True).set_index(["method", "metric"])[["lower", "upper"]]


def test_the_exact_interval_is_ammanns():
    _, found = exact([1] * 128, np.arange(128) < 34)
    assert found.loc["supROC", "ppv"].round(2).tolist() == [0.19, 0.35]


@pytest.mark.parametrize(("tp", "fp", "fn", "tn"), [(53, 115, 10, 3248), (12, 0, 0, 30)])
def test_the_exact_interval_of_each_plain_proportion_is_scipys(tp, fp, fn, tn):
    _, found = exact(np.repeat([1, 1, 0, 0], [tp, fp, fn, tn]), np.repeat([1, 0, 1, 0], [tp, fp, fn, tn]))
    for key, (top, rest) in {
        "ppv": (tp, fp),
        "tpr": (tp, fn),
        "npv": (tn, fn),
        "specificity": (tn, fp),
    }.items():
        assert found.loc["supROC", key].tolist() == pytest.approx(
            list(binomtest(top, top + rest).proportion_ci())
        )


def test_elsewhere_the_default_interval_stands_in_and_that_is_said():
    scores, labels = np.repeat([1, 0], 100), np.repeat([1, 0, 1, 0], [80, 20, 4, 96])
    said = {"unlabeled_scores": [0, 1], "unlabeled_counts": [9000, 1000], "strata": [1]}
    result, found = exact(scores, labels, **said)
    usual = ssroc.analyze(scores, labels, threshold=1, **said).estimates["ssROC"]["tpr"]
    assert found.loc["ssROC", "tpr"].tolist() == [usual.lower, usual.upper]
    assert found.loc["ssROC", "npv"].tolist() == pytest.approx(list(binomtest(96, 100).proportion_ci()))
    assert any("which here are PPV and NPV." in one.message for one in result.warnings)
