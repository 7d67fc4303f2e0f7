"""The aimed review, against known truths and literal workings."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm, rankdata

import ssroc
from ssroc.stats.goal import Goal
from ssroc.stats.inference import policy
from ssroc.stats.planning.allocation import Errors, Estimand, WorkingModel, neyman_shares
from ssroc.stats.planning.stopping import GOAL_METRICS, StoppingRule
from ssroc.stats.planning.strata import Strata, Stratifiers
from ssroc.stats.settings import Target

RNG = np.random.default_rng(27)
TRUTH = RNG.random(8000) < 0.15
SCORES = RNG.normal(2 * TRUTH)
VERDICTS = np.where(TRUTH ^ (RNG.random(8000) < 0.05), "yes", "no")
CUTOFF = 1.5
FLAGGED = SCORES >= CUTOFF
BOTH = {"tpr": 0.1, "ppv": 0.1}
TEXTBOOK = 384 * FLAGGED[TRUTH].var() / TRUTH.mean()


def begun(scores=SCORES, **options):
    return ssroc.Review(scores, **{"threshold": CUTOFF, "within": BOTH, "replicates": 200} | options)


def finished(review, labels=TRUTH):
    read = []
    while not review.done:
        read += (rows := review.next_charts()).tolist()
        review = review.record(rows, labels[rows])
    return review, np.array(read)


def halves(result):
    found = result.to_frame().query("method == 'ssROC'").set_index("metric")
    return ((found.upper - found.lower) / 2)[list(BOTH)]


@pytest.mark.parametrize(("options", "share"), [({}, 0.75), ({"surrogates": VERDICTS}, 0.4)])
def test_it_meets_the_goal_with_fewer_charts_than_the_textbook(options, share):
    review, read = finished(begun(**options))
    assert (review.ending, review.charts, len(review.next_charts())) == ("goal", len(set(read)), 0)
    assert 0.08 < halves(review.result).max() <= 0.1
    assert review.charts < share * TEXTBOOK
    assert review.result.settings["recalibration"] == "spline"
    assert not [item.code for item in review.result.warnings if item.serious]


def test_suproc_weights_each_chart_by_its_band_and_its_verdict():
    review = begun(surrogates=VERDICTS)
    rows = review.next_charts(150)
    result = review.record(rows, TRUTH[rows]).result
    cell = 2 * np.digitize(SCORES, review._state.design.strata.cuts) + (VERDICTS == "yes")
    weights = (np.bincount(cell) / np.bincount(cell[rows]))[cell[rows]]
    found = result.to_frame().set_index(["method", "metric"]).estimate["supROC"]
    assert found["tpr"] == pytest.approx(np.average(FLAGGED[rows], weights=weights * TRUTH[rows]))


def test_less_of_a_step_at_the_cut_off_is_smoothed_away_than_without_the_jumps(monkeypatch):
    rng = np.random.default_rng(1)
    truth = rng.random(8000) < np.where(FLAGGED, 0.8, 0.06)
    verdicts = truth ^ (rng.random(8000) < 0.05)

    def bias():
        errors = []
        for seed in range(20):
            review = begun(surrogates=verdicts, rng=seed, replicates=20)
            rows = review.next_charts(120)
            found = review.record(rows, truth[rows]).result.estimates
            errors.append(found["ssROC"]["ppv"].estimate - found["supROC"]["ppv"].estimate)
        return abs(np.mean(errors))

    with_jumps = bias()
    monkeypatch.setattr(policy, "BAND_JUMP_SD", 1e-3)
    assert with_jumps < 0.75 * bias()


def test_the_goal_is_for_the_cut_off_that_a_target_leads_to():
    review, _ = finished(begun(threshold=None, fpr=0.05))
    assert halves(review.result.deployed).max() <= 0.1
    assert review.result.cutoff == pytest.approx(norm.isf(0.05), abs=0.2)


def test_a_rule_and_charts_that_come_back_with_no_verdict():
    labels = np.where(np.arange(8000) % 5, TRUTH, np.nan)
    review, read = finished(begun(1 * FLAGGED, threshold=None), labels)
    assert review.result.counts.labeled == np.count_nonzero(read % 5) < review.charts == len(set(read))
    assert halves(review.result).max() <= 0.1


def test_the_goal_is_met_within_each_group():
    sites = np.where(np.arange(8000) % 4, "large", "small")
    review, read = finished(begun(groups=sites, within={"ppv": 0.1}))
    assert [halves(result)["ppv"] <= 0.1 for result in review.results.values()] == [True, True]
    assert 0.35 < np.mean(sites[read] == "small") < 0.65
    assert review.result.counts.labeled == review.charts


def test_a_wave_is_the_same_anywhere_and_a_review_never_changes():
    first = begun()
    rows = first.next_charts()
    later = first.record(rows, TRUTH[rows])
    assert (first.charts, first.next_charts().tolist()) == (0, rows.tolist())
    turned = begun(-SCORES, threshold=-CUTOFF, direction="lower").record(rows[::-1], TRUTH[rows[::-1]])
    for other in (pickle.loads(pickle.dumps(later)), turned):
        assert other.next_charts().tolist() == later.next_charts().tolist()
    assert begun(rng=1).next_charts().tolist() != rows.tolist()


def test_lists_that_are_out_and_charts_that_were_read_before():
    review = begun().record(np.arange(100), TRUTH[:100])
    out = review.next_charts(3000)
    assert not {*range(100), *out} & set(review.next_charts(3000, awaited=out))
    assert FLAGGED[review.next_charts()].mean() > 2 * FLAGGED.mean()


def test_every_part_of_the_cohort_has_a_chance_and_the_order_tells_nothing():
    rows = begun(within={"ppv": 0.05}).next_charts(600)
    assert np.mean(SCORES[rows] < np.median(SCORES)) > 0.8 * policy.EVEN_SHARE / 2
    assert abs(np.corrcoef(SCORES[rows], np.arange(600))[0, 1]) < 0.12


def test_the_forecast_holds_the_charts_that_it_takes():
    review = begun()
    for _ in range(5):
        review = review.record(rows := review.next_charts(), TRUTH[rows])
    forecast, ended = review.remaining, finished(review)[0]
    assert forecast.low <= ended.charts - review.charts <= forecast.high
    assert review.charts + forecast.high < 2.5 * (review.charts + forecast.low)
    assert ended.remaining[:3] == (0, 0, 0)


def test_a_goal_out_of_reach_is_told_before_the_first_chart():
    review = begun(within={"tpr": 0.02}, most=100)
    assert review.remaining.charts is None
    ended, _ = finished(review)
    assert (ended.ending, ended.charts) == ("most", 100)
    assert review.remaining.within_reach["tpr"] == pytest.approx(halves(ended.result)["tpr"], rel=0.5)
    everyone = finished(begun(SCORES[:70], surrogates=VERDICTS[:70]))[0]
    assert (everyone.ending, everyone.result.counts.labeled) == ("everyone", 70)


@pytest.mark.parametrize(("offset", "decision"), [(-0.2, "above"), (0.2, "below"), (0, None)])
def test_a_bar(offset, decision):
    review, _ = finished(begun(within=None, at_least={"ppv": TRUTH[FLAGGED].mean() + offset}, most=200))
    assert (review.decisions, review.ending) == ({"ppv": decision}, "goal" if decision else "most")


@pytest.mark.parametrize(("wave", "most"), [(20, 300), (5, 500), (100, 300), (300, 300)])
def test_a_random_walk_crosses_the_boundary_one_time_in_twenty(wave, most):
    looks = np.arange(max(40, wave), most + 1, wave)
    steps = np.random.default_rng(0).normal(0, np.sqrt(np.diff(looks, prepend=0)), (40_000, len(looks)))
    boundary = StoppingRule(Goal(at_least={"ppv": 0.8}, most=most), wave).boundary
    assert 0.04 < (np.abs(steps.cumsum(axis=1)) > boundary * np.sqrt(looks)).any(axis=1).mean() < 0.054


def literal(metric, scores, labels, weights):
    flagged = scores >= CUTOFF
    tp, fp, fn, tn = (
        weights[(labels == y) & (flagged == f)].sum() for y, f in ((1, 1), (0, 1), (1, 0), (0, 0))
    )
    ranks = rankdata(scores)
    wins = (1 + np.sign(ranks[labels, None] - ranks[~labels])) / 2
    return {
        "tpr": tp / (tp + fn),
        "fpr": fp / (fp + tn),
        "specificity": tn / (fp + tn),
        "ppv": tp / (tp + fp),
        "npv": tn / (tn + fn),
        "f1": 2 * tp / (2 * tp + fp + fn),
        "prevalence": (tp + fn) / weights.sum(),
        "auc": weights[labels] @ wins @ weights[~labels] / (tp + fn) / (fp + tn),
    }[metric]


@pytest.mark.parametrize("metric", GOAL_METRICS)
def test_the_variances_that_steer_are_those_of_repeated_reviews(metric):
    levels, sizes, risks = np.arange(4.0), np.array([5000, 3000, 1200, 800]), np.array([0.1, 0.2, 0.5, 0.8])
    cells = Strata.over(np.repeat(levels, sizes), Target("threshold", CUTOFF), Stratifiers())
    errors = WorkingModel(cells, risks.reshape(1, 1, 1, 4)).errors(
        [Estimand(metric, 0)], Target("threshold", CUTOFF)
    )
    charts = np.array([300, 200, 100, 150])
    rates = np.random.default_rng(0).binomial(charts, risks, (1500, 4)) / charts
    scores, labels = np.tile(levels, 2), np.repeat([True, False], 4)
    found = [literal(metric, scores, labels, np.append(sizes * own, sizes * (1 - own))) for own in rates]
    assert errors.values[0] == pytest.approx(np.mean(found), abs=0.003)
    assert errors.charts[0] @ (1 / charts) == pytest.approx(np.var(found), rel=0.12)


def test_no_split_does_better_for_the_worse_of_two_goals():
    errors = Errors(np.zeros(2), np.array([[9.0, 1.0, 0.2], [0.1, 2.0, 6.0]]), np.zeros(2))
    even = policy.EVEN_SHARE / 3
    tried = even + (1 - policy.EVEN_SHARE) * np.random.default_rng(0).dirichlet(np.ones(3), 20_000)
    shares = neyman_shares(errors, np.ones(2), np.ones(3))
    assert (errors.charts @ (1 / shares)).max() <= 1.01 * (errors.charts @ (1 / tried).T).max(axis=0).min()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": None}, "Give the review a goal"),
        ({"within": {"tpr": 10}}, "use 0.1"),
        ({"within": {"recall": 0.1}}, "Choose one of"),
        ({"at_least": {"ppv": 80}}, "use 0.8"),
        ({"most": 10}, "from 40"),
        ({"threshold": 99}, "flags no patient"),
        ({"threshold": -99}, "Aim at PPV alone"),
        ({"surrogates": VERDICTS[:5]}, "5"),
        ({"groups": np.arange(8000)}, "at most 20"),
    ],
)
def test_what_cannot_be_aimed_at(options, message):
    with pytest.raises(ssroc.InputError, match=message):
        begun(**options)


@pytest.mark.parametrize(
    ("rows", "labels", "message"),
    [
        ([0], [1], "twice"),
        ([1, 1], [0, 0], "twice"),
        ([-1], [1], "positions"),
        ([1], [2], "label"),
        ([1, 2], [1], "2"),
    ],
)
def test_what_cannot_be_recorded(rows, labels, message):
    with pytest.raises(ssroc.InputError, match=message):
        begun().record([0], [None]).record(rows, labels)


def test_a_review_for_ppv_alone_has_the_interval_that_its_flagged_charts_deserve():
    review = begun(within={"ppv": 0.1}, surrogates=VERDICTS)
    rows = review.next_charts(50)
    found = review.record(rows, TRUTH[rows]).result.estimates["supROC"]["ppv"]
    flagged = TRUTH[rows][FLAGGED[rows]]
    assert found.upper - found.lower < 2 * 1.96 * flagged.std() / np.sqrt(len(flagged))
