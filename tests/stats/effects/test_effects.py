import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

import ssroc

QUICK = {"replicates": 20, "threshold": 1.2}


def cohort(seed=0, size=20_000, separation=2.0, true_ratio=1.0):
    """Simulated. The exposure raises the score, so the errors differ by group."""
    rng = np.random.default_rng(seed)
    exposed = rng.random(size) < 0.4
    truth = rng.random(size) < 0.2 * np.where(exposed, true_ratio, 1)
    return rng.normal(separation * truth + 0.8 * exposed), truth, exposed


def reviewed(rows, scores, truth, **columns):
    pairs = {
        name: (own[rows], np.delete(own, rows))
        if isinstance(own, np.ndarray) and len(own) == len(scores)
        else own
        for name, own in columns.items()
    }
    return ssroc.effect(scores[rows], truth[rows], np.delete(scores, rows), **QUICK | pairs)


def of(found, method="corrected"):
    return found.to_frame().set_index(["method", "metric"]).loc[method]


def ratio(found, method="corrected"):
    return of(found, method).loc["risk_ratio"]


@pytest.mark.parametrize(("role", "column"), [("exposure", "stage>2"), ("outcome", "relapse")])
def test_it_agrees_with_rs_two_phase_analysis(shared_data, role, column):
    table = pd.read_csv(shared_data / "wilms_histology.csv")
    table["true_unfavourable"] = table.true_unfavourable.where(table.id % 10 == 0)
    data = ssroc.load(table, score="local_unfavourable", label="true_unfavourable", id="id")
    found = of(ssroc.effect(data, **{role: column}))
    expected = pd.read_csv(Path(__file__).parents[2] / "reference/wilms_twophase.csv")
    for row in expected[expected.other_column == column].itertuples():
        own = found.loc[row.metric.removeprefix("log_")]
        estimate, lower, upper = np.log(own) if row.metric.startswith("log_") else own
        assert estimate == pytest.approx(row.estimate, abs=1e-5)
        assert (upper - lower) / 3.92 == pytest.approx(row.se, rel=0.15)


@pytest.mark.parametrize("role", ["exposure", "outcome"])
def test_with_every_chart_read_the_intervals_are_the_textbooks(role):
    scores, truth, column = cohort(size=600, true_ratio=1.6)
    found = ssroc.effect(scores, truth, **{role: column}, **QUICK)
    for method, phenotype in {"corrected": truth, "charts only": truth, "uncorrected": scores >= 1.2}.items():
        outcome, exposed = (phenotype, column) if role == "exposure" else (column, phenotype)
        counts = outcome[exposed].sum(), exposed.sum(), outcome[~exposed].sum(), (~exposed).sum()
        for metric, (how, what) in {
            "risk_ratio": ("log", "ratio"),
            "odds_ratio": ("logit", "odds-ratio"),
            "risk_difference": ("wald", "diff"),
        }.items():
            expected = confint_proportions_2indep(*counts, method=how, compare=what, correction=False)
            assert of(found, method).loc[metric, ["lower", "upper"]].tolist() == pytest.approx(expected)


def test_weights_and_person_time_match_regressions_when_every_chart_is_read():
    scores, truth, exposed = cohort(size=900, true_ratio=1.5)
    weights, time = np.random.default_rng(1).uniform(0.5, 3, (2, 900))
    terms, poisson = sm.add_constant(1.0 * exposed), sm.families.Poisson()
    robust = sm.GLM(1.0 * truth, terms, poisson, var_weights=weights).fit(cov_type="HC0")
    found = ratio(ssroc.effect(scores, truth, exposure=exposed, weight=weights, **QUICK))
    assert found.tolist() == pytest.approx(np.exp([robust.params[1], *robust.conf_int()[1]]), rel=1e-5)
    rates = sm.GLM(1.0 * truth, terms, poisson, exposure=time).fit()
    found = of(ssroc.effect(scores, truth, exposure=exposed, person_time=time, **QUICK))
    assert found.loc["rate_ratio"].tolist() == pytest.approx(
        np.exp([rates.params[1], *rates.conf_int()[1]]), rel=1e-5
    )
    assert found.estimate["rate_unexposed"] == pytest.approx(np.exp(rates.params[0]))


def test_a_groups_risk_from_random_charts_alone_has_wilsons_interval():
    scores, truth, exposed = cohort(size=200_000)
    found = of(reviewed(np.arange(150), scores, truth, exposure=exposed), "charts only").loc["risk_exposed"]
    own = truth[:150][exposed[:150]]
    expected = [own.mean(), *proportion_confint(own.sum(), len(own), method="wilson")]
    assert found.tolist() == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize("design", ["random", "strata", "probabilities", "useless score", "weighted"])
def test_a_true_ratio_of_one_is_covered_though_the_errors_differ(design):
    held, fooled = [], []
    for seed in range(60):
        scores, truth, exposed = cohort(seed, 5000, separation=0 if design == "useless score" else 2)
        rng, rows, said = np.random.default_rng([seed, 1]), np.arange(250), {}
        if design == "strata":
            rows = np.concatenate([np.flatnonzero(side)[:125] for side in (scores >= 1.2, scores < 1.2)])
            said = {"strata": [1.2]}
        elif design == "probabilities":  # they go by something that the score does not know
            chances = np.where(truth & exposed, 0.2, 0.04)
            rows = np.flatnonzero(rng.random(5000) < chances)
            said = {"probabilities": chances[rows]}
        elif design == "weighted":
            said = {"weight": rng.uniform(0.2, 3, 5000)}
        found = reviewed(rows, scores, truth, exposure=exposed, **said)
        held.append(ratio(found).lower < 1 < ratio(found).upper)
        fooled.append(ratio(found, "uncorrected").lower > 1)
    assert np.mean(held) > 0.86
    assert all(fooled)


def test_a_score_and_a_machine_label_each_narrow_the_interval():
    scores, truth, exposed = cohort(separation=2.5)
    verdicts = truth ^ (np.random.default_rng(1).random(len(truth)) < 0.03)
    plain = reviewed(np.arange(400), scores, truth, exposure=exposed)
    said = {"labeled_surrogates": verdicts[:400], "unlabeled_surrogates": verdicts[400:]}
    helped = reviewed(np.arange(400), scores, truth, exposure=exposed, **said)
    alone, scored, read = (
        np.log(one.upper / one.lower) for one in (ratio(plain, "charts only"), ratio(plain), ratio(helped))
    )
    assert read < 0.7 * scored < 0.7 * 0.8 * alone


def test_a_machine_label_that_only_the_charts_have_is_left_out():
    scores, truth, exposed = cohort()
    others = np.where(np.arange(19_700) < 500, truth[300:], np.nan)
    said = {"labeled_surrogates": 1.0 * truth[:300], "unlabeled_surrogates": others}
    found = reviewed(np.arange(300), scores, truth, exposure=exposed, **said)
    assert ratio(found).equals(ratio(reviewed(np.arange(300), scores, truth, exposure=exposed)))
    assert "surrogate_not_for_effect" in [one.code for one in found.warnings]


def test_the_direction_and_the_cut_off_move_only_the_uncorrected_ratio():
    scores, truth, exposed = cohort()
    usual = reviewed(np.arange(300), scores, truth, exposure=exposed)
    turned = reviewed(np.arange(300), -scores, truth, exposure=exposed, direction="lower", threshold=-2)
    assert ratio(turned).tolist() == pytest.approx(ratio(usual).tolist())
    flags = scores >= 2
    assert ratio(turned, "uncorrected").estimate == pytest.approx(
        flags[exposed].mean() / flags[~exposed].mean()
    )


def test_flagged_charts_alone_correct_by_each_groups_ppv():
    scores, truth, exposed = cohort()
    rows, flags = np.flatnonzero(scores >= 1.2)[:200], 1.0 * (scores >= 1.2)
    totals = {
        group: (int((exposed == group).sum()), int(flags[exposed == group].sum())) for group in (True, False)
    }
    ppv, observed = (
        values[chosen][exposed[chosen]].mean() / values[chosen][~exposed[chosen]].mean()
        for values, chosen in ((truth, rows), (flags, slice(None)))
    )
    listed = reviewed(rows, flags, truth, exposure=exposed, threshold=1)
    counted = ssroc.effect(flags[rows], truth[rows], exposure=exposed[rows], totals=totals)
    for found in (listed, counted):
        assert ratio(found).estimate == pytest.approx(observed * ppv)
        assert of(found).drop("risk_ratio").isna().all(axis=None)
        assert "equal_sensitivity" in [one.code for one in found.warnings]
    with pytest.raises(ssroc.InputError, match="unflagged charts"):
        reviewed(rows, flags, truth, outcome=exposed, threshold=1)


def test_each_groups_totals_do_what_the_cohort_does():
    scores, truth, exposed = cohort()
    flags = 1.0 * (scores >= 1.2)
    rows = np.concatenate([np.flatnonzero(flags == side)[:120] for side in (0, 1)])
    totals = {
        group: (int((exposed == group).sum()), int(flags[exposed == group].sum())) for group in (True, False)
    }
    counted = ssroc.effect(flags[rows], truth[rows], exposure=exposed[rows], totals=totals)
    listed = reviewed(rows, flags, truth, exposure=exposed, strata=[1], threshold=1)
    cells = pd.DataFrame({"exposed": exposed, "flag": flags, "case": truth})
    by_cell = (
        cells.iloc[rows].groupby(["exposed", "flag"]).case.mean() * cells.groupby(["exposed", "flag"]).size()
    )
    risks = by_cell.groupby("exposed").sum() / cells.groupby("exposed").size()
    assert ratio(counted).estimate == pytest.approx(risks[True] / risks[False])
    pd.testing.assert_frame_equal(of(counted), of(listed), atol=0.005)
    with pytest.raises(ssroc.InputError, match="does not fit 5 flagged of 8,000"):
        ssroc.effect(flags[rows], truth[rows], exposure=exposed[rows], totals=totals | {True: (8000, 5)})


def test_the_accuracy_is_that_of_subgroups():
    scores, truth, exposed = cohort()
    found = reviewed(np.arange(400), scores, truth, exposure=exposed, replicates=200)
    groups = {"labeled_groups": exposed[:400], "unlabeled_groups": exposed[400:]}
    expected = ssroc.subgroups(
        scores[:400], truth[:400], scores[400:], **groups, threshold=1.2, replicates=200
    )
    both = found.accuracy.merge(expected.to_frame().query("method == 'ssROC'"), on=["group", "metric"])
    assert len(both) == 4
    assert both.lower_x.tolist() == both.lower_y.tolist()
    tests = expected.differences.query("method == 'ssROC'").set_index("metric").p_value
    assert both.p_value.tolist() == tests[both.metric].tolist()


def test_pseudo_outcomes_never_use_a_patients_own_label():
    scores, truth, exposed = cohort(size=3000)
    found = reviewed(np.arange(300), scores, truth, exposure=exposed)
    rows, changed = found.patients(), truth.copy()
    changed[7] ^= True
    again = reviewed(np.arange(300), scores, changed, exposure=exposed).patients()
    assert again.probability[7] == pytest.approx(rows.probability[7], abs=1e-3)
    assert abs(again.pseudo_outcome[7] - rows.pseudo_outcome[7]) == pytest.approx(
        rows.sampling_weight[7], rel=0.01
    )
    assert rows.sampling_weight[exposed].sum() == pytest.approx(exposed.sum())
    assert rows.pseudo_outcome[exposed].mean() == pytest.approx(of(found).estimate["risk_exposed"], abs=0.01)
    assert pickle.loads(pickle.dumps(found)).patients().equals(rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda exposed: exposed & (np.arange(2000) >= 100), "No reviewed chart is in the group"),
        (lambda exposed: np.where(np.arange(2000) % 500, exposed, np.nan), "blank for 4 patients"),
        (lambda _: np.arange(2000) % 3, "two values, and .* has 3"),
        (lambda exposed: exposed | True, "has only"),
    ],
)
def test_a_column_that_cannot_be_used_is_refused(change, message):
    scores, truth, exposed = cohort(size=2000)
    with pytest.raises(ssroc.InputError, match=message):
        reviewed(np.arange(100), scores, truth, exposure=change(exposed))


def test_a_group_with_no_case_gets_no_ratio():
    scores, truth, exposed = cohort(size=2000)
    found = reviewed(np.arange(100), scores, truth & ~exposed, exposure=exposed)
    for method in ("corrected", "charts only"):
        assert of(found, method).estimate.dropna().index.tolist() == ["risk_unexposed"]
    assert (found.warnings[0].code, found.warnings[0].serious) == ("group_without", True)


def test_patients_with_a_blank_can_be_left_out():
    scores, truth, exposed = cohort(size=3000)
    kept = np.arange(3000) % 7 > 0
    found = reviewed(np.arange(350), scores, truth, exposure=np.where(kept, exposed, np.nan), drop_blank=True)
    expected = reviewed(np.arange(300), scores[kept], truth[kept], exposure=exposed[kept])
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), atol=0.01)


def test_a_review_for_a_ratio_meets_its_goal_and_reads_the_small_group_densely():
    scores, truth, _ = cohort(separation=2.5)
    exposed = np.random.default_rng(1).random(len(truth)) < 0.1
    review = ssroc.Review(
        scores, exposure=exposed, within={"risk_ratio": 1.4}, prevalence=0.2, wave=40, **QUICK
    )
    read = []
    while not review.done:
        review = review.record(rows := review.next_charts(), truth[rows])
        read += rows.tolist()
    found = ratio(review.effect)
    assert review.ending == "goal"
    assert 1.25 < max(found.upper / found.estimate, found.estimate / found.lower) <= 1.4
    assert found.lower < 1 < found.upper
    assert 0.35 < exposed[read].mean() < 0.65


def test_the_forecast_knows_what_the_whole_cohort_can_give():
    scores, _, exposed = cohort(size=1500)
    review = ssroc.Review(scores, exposure=exposed, within={"risk_ratio": 1.1}, prevalence=0.2, **QUICK)
    katz = np.exp(1.96 * np.sqrt(0.8 / 0.2 * (1 / exposed.sum() + 1 / (~exposed).sum())))
    assert review.remaining.charts is None
    assert review.best_possible["risk_ratio"] == pytest.approx(katz, rel=0.05)
    assert review.remaining.within_reach == pytest.approx(review.best_possible)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": {"risk_ratio": 0.3}}, "factor above 1"),
        ({"within": {"risk_ratio": 1.3}, "exposure": None}, "name its two-valued column"),
        ({"at_least": {"risk_ratio": 0.5}}, "its precision"),
    ],
)
def test_a_goal_for_an_effect_is_checked(options, message):
    scores, _, exposed = cohort(size=500)
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.Review(scores, **{"exposure": exposed} | options)


def test_a_chart_with_no_weight_speaks_for_no_one():
    scores, truth, exposed = cohort(size=2000)
    weights = np.where(truth & exposed & (np.arange(2000) < 200), 0.0, 1.0)
    assert np.isnan(ratio(reviewed(np.arange(200), scores, truth, exposure=exposed, weight=weights)).estimate)
    weights[:200] = ~exposed[:200]
    with pytest.raises(ssroc.InputError, match="with a weight above 0"):
        reviewed(np.arange(200), scores, truth, exposure=exposed, weight=weights)


def test_a_chart_that_sways_the_effect_and_an_unstated_stratum_are_told():
    scores, truth, exposed = cohort(size=5000)
    rows = np.arange(400)

    def codes(rows, **more):
        return [one.code for one in reviewed(rows, scores, truth, exposure=exposed, **more).warnings]

    heavy = np.where(np.arange(5000) == np.argmax(np.where(exposed & ~truth, scores, -9)[:400]), 60.0, 1.0)
    assert (codes(rows), codes(rows, weight=heavy)) == ([], ["group_heavy_chart"])
    uneven = np.append(np.flatnonzero(exposed)[:300], np.flatnonzero(~exposed)[:100])
    assert "groups_not_as_sampled" in codes(uneven)


def test_a_rate_from_the_charts_alone_allows_for_their_person_time():
    scores, truth, exposed = cohort(size=200_000)
    time = np.random.default_rng(1).exponential(np.where(truth, 0.5, 2))
    found = of(reviewed(np.arange(3000), scores, truth, exposure=exposed, person_time=time), "charts only")
    terms = sm.add_constant(1.0 * exposed[:3000])
    robust = sm.GLM(1.0 * truth[:3000], terms, sm.families.Poisson(), exposure=time[:3000]).fit(
        cov_type="HC0"
    )
    assert np.log(found.upper["rate_ratio"] / found.lower["rate_ratio"]) == pytest.approx(
        3.92 * robust.bse[1], rel=0.02
    )
