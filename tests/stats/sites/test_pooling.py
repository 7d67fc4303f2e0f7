import json

import numpy as np
import pytest
from scipy.stats import beta, binom, mannwhitneyu

import ssroc
from ssroc.workflow.sites import table_summary
from tests.cohorts import codes, machine_read, simulate


def site(name, seed=0, threshold=0.65, algorithm="v1", **how):
    return ssroc.analyze(*simulate(seed=seed, **how), threshold=threshold).summary(name, algorithm=algorithm)


def table(name, cells, size=None, flagged=None):
    return table_summary(name, cells, size, flagged, "v1").to_plain()


def pooled(summaries, row="all patients"):
    return ssroc.pool(summaries).to_frame().set_index(["site", "metric"]).loc[row]


def test_tables_add_up_as_begg_and_greenes_would_have_them():
    found = pooled([table("A", (80, 20, 3, 97), 10_000, 1_000), table("B", (30, 20, 5, 45), 2_000, 500)])
    tp, fp, fn, tn = 800 + 300, 200 + 200, 270 + 150, 8730 + 1350
    expected = {"tpr": tp / (tp + fn), "ppv": tp / (tp + fp), "npv": tn / (tn + fn), "fpr": fp / (fp + tn)}
    assert found.estimate[list(expected)].to_dict() == pytest.approx(expected)
    assert found.estimate["prevalence"] == pytest.approx((tp + fn) / 12_000)
    assert ((found.lower < found.estimate) & (found.estimate < found.upper)).drop("auc").all()


def test_the_prior_does_not_add_up_over_sites():
    """Twenty sites that each have 19 of 20 right are one review of 400."""
    found = pooled([table(f"S{number}", (19, 1, 0, 0), flagged=1000) for number in range(20)]).loc["ppv"]
    assert [found.lower, found.upper] == pytest.approx(beta.ppf([0.025, 0.975], 380.5, 20.5), abs=0.003)


def test_a_large_site_with_few_charts_is_covered_however_unlike_the_other_it_is():
    other = table("B", (180, 20, 0, 0), flagged=1_000)
    found = [
        pooled([table("A", (right, 12 - right, 0, 0), flagged=19_000), other]).loc["ppv"]
        for right in range(13)
    ]
    coverage = [
        binom.pmf(range(13), 12, rate) @ [one.lower <= 0.95 * rate + 0.05 * 0.9 <= one.upper for one in found]
        for rate in np.linspace(0.3, 0.8, 26)
    ]
    assert np.mean(coverage) > 0.94
    assert min(coverage) > 0.9


def test_sites_with_no_error_still_leave_doubt():
    found = pooled([table(name, (20, 0, 0, 0), flagged=1000) for name in "ABC"]).loc["ppv"]
    assert found.lower == pytest.approx(beta.ppf(0.025, 60.5, 0.5), abs=0.005)


def test_the_bias_of_smoothing_does_not_add_up_either():
    """Risk steps up at the cut-off, so every site's kernel reads PPV low."""
    rng, summaries = np.random.default_rng(0), []
    for number in range(40):
        scores = rng.random(2000)
        labels = rng.random(2000) < np.where(scores >= 0.8, 0.9, 0.05)
        result = ssroc.analyze(scores[:50], labels[:50], scores[50:], threshold=0.8, replicates=100)
        summaries.append(result.summary(str(number)))
    found = pooled(summaries).loc["ppv"]
    assert (
        np.mean([one["accuracy"]["ppv"]["estimate"] for one in summaries]) < found.lower < 0.9 < found.upper
    )
    assert found.upper - found.lower < 0.09


def test_the_pooled_auc_is_that_of_all_the_patients_and_not_a_mean_of_the_sites():
    rng, summaries, cases, controls = np.random.default_rng(0), [], [], []
    for name, (prevalence, offset) in {"A": (0.1, -1), "B": (0.5, 1), "C": (0.3, 0)}.items():
        labels = rng.random(6000) < prevalence
        scores = rng.normal(offset + labels)
        summaries.append(ssroc.analyze(scores, labels, threshold=0.5, replicates=100).summary(name))
        cases += list(scores[labels])
        controls += list(scores[~labels])
    truth = mannwhitneyu(cases, controls).statistic / len(cases) / len(controls)
    assert pooled(summaries).estimate["auc"] == pytest.approx(truth, abs=0.003)
    assert pooled(summaries, "average site").estimate["auc"] < truth - 0.03


def test_a_sites_curve_goes_through_its_rule_and_has_its_auc():
    summary = site("A")
    curve = ssroc.pool([summary]).together.curves[0]
    at = curve.masses.at(np.array([[summary["score_bands"]["borders"].index(0.65) + 1.0]]))
    assert (at.tp / (at.tp + at.fp)).item() == pytest.approx(
        summary["for_pooling"]["ppv"]["estimate"], abs=1e-4
    )
    assert curve.masses.auc.item() == pytest.approx(summary["for_pooling"]["auc"]["estimate"], abs=1e-3)


def test_scores_that_run_the_other_way_pool_alike():
    def turned(name, seed):
        labeled, labels, others = simulate(seed=seed)
        return ssroc.analyze(-labeled, labels, -others, threshold=-0.65, direction="lower").summary(name)

    assert pooled([turned("A", 0), turned("B", 1)]).equals(pooled([site("A", 0), site("B", 1)]))


def test_a_surrogates_gain_is_kept():
    def helped(seed, is_used):
        scores, labels, verdicts = machine_read(seed=seed, accuracy=0.98)
        read = (
            {"labeled_surrogates": verdicts[:150], "unlabeled_surrogates": verdicts[150:]} if is_used else {}
        )
        return ssroc.analyze(scores[:150], labels[:150], scores[150:], threshold=0.65, **read).summary(
            str(seed)
        )

    first, second = (
        pooled([helped(seed, is_used) for seed in range(6)]).loc["tpr"] for is_used in (True, False)
    )
    scores, labels = np.hstack([machine_read(seed=seed)[:2] for seed in range(6)])
    assert first.lower < (scores[labels == 1] >= 0.65).mean() < first.upper
    assert first.upper - first.lower < 0.6 * (second.upper - second.lower)


def test_a_site_that_read_only_flagged_charts_counts_for_ppv_alone():
    scores, labels, _ = simulate(3000, 0, shift=0.5)
    rows = np.flatnonzero(scores >= 0.65)[:100]
    result = ssroc.analyze(scores[rows], labels[rows], np.delete(scores, rows), threshold=0.65, strata=[0.65])
    whole = [site("A", 1), site("B", 2)]
    before, after = pooled(whole), pooled([*whole, result.summary("C")])
    assert after.estimate["ppv"] < before.estimate["ppv"] - 0.03
    assert after.estimate.drop("ppv").equals(before.estimate.drop("ppv"))


def test_a_site_with_no_case_still_counts():
    whole, empty = [site("A", 1), site("B", 2)], site("C", 3, prevalence=0)
    before, after = pooled(whole).estimate, pooled([*whole, empty]).estimate
    assert after["prevalence"] == pytest.approx(before["prevalence"] * 2 / 3, abs=0.002)
    assert after["ppv"] < before["ppv"] - 0.05
    assert after["tpr"] == pytest.approx(before["tpr"])
    assert np.isnan(pooled([*whole, empty], "C").estimate["tpr"])
    assert pooled([empty, site("D", 4, prevalence=0)]).estimate["prevalence"] == pytest.approx(0)


def test_a_new_site_needs_four_and_an_average_two():
    summaries = [site(str(seed), seed) for seed in range(4)]
    assert pooled(summaries[:1], "average site").estimate.isna().all()
    assert pooled(summaries[:1]).equals(pooled(summaries[:1], "0"))
    assert pooled(summaries[:3], "new site").estimate.isna().all()
    average, new = (pooled(summaries, row) for row in ("average site", "new site"))
    assert ((new.lower < average.lower) & (average.upper < new.upper)).all()


def test_sites_that_differ_are_told_from_those_that_do_not():
    first = table("A", (83, 17, 2, 98), 10_000, 1_000)
    assert ssroc.pool([first, table("B", (60, 40, 2, 98), 10_000, 1_000)]).differences["ppv"] < 0.01
    assert min(ssroc.pool([first, table("B", (79, 21, 3, 97), 10_000, 1_000)]).differences.values()) > 0.5


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            lambda: site("B", threshold=0.6),
            "“A” and “B” are not about the same rule: their cut-offs are ≥ 0.65 and ≥ 0.6",
        ),
        (lambda: site("B", algorithm="v2"), "algorithms are “v1” and “v2”"),
        (
            lambda: ssroc.analyze(*simulate(), threshold=0.65, direction="lower").summary("B"),
            "directions differ",
        ),
        (lambda: site(" a", 1), "two summaries of “A”"),
        (lambda: site("B") | {"is_simulated": True}, "Leave out “B”"),
    ],
)
def test_sites_must_speak_of_the_same_rule(other, message):
    with pytest.raises(ssroc.InputError, match=message):
        ssroc.pool([site("A"), other()])


def test_what_cannot_be_checked_is_said():
    first, (labeled, labels, others) = site("A"), simulate(seed=1)
    assert codes(ssroc.pool([first, site("B", 1, algorithm=" V1")])) == set()
    for code, other in {
        "sites_identical": site("B"),
        "algorithm_unnamed": site("B", 1, algorithm=""),
        "site_without_cutoff": table("B", (40, 10, 2, 48), 1000, 100),
        "site_without_cohort": ssroc.analyze(labeled, labels, threshold=0.65).summary("B", algorithm="v1"),
        "site_warned": ssroc.analyze(labeled, labels, others**2, threshold=0.65).summary("B", algorithm="v1"),
    }.items():
        assert codes(ssroc.pool([first, other])) == {code}


def test_a_summary_has_the_sites_own_numbers_and_nothing_of_one_patient(data):
    result = ssroc.analyze(*data, threshold=0.65)
    summary, own = (
        result.summary("A"),
        result.to_frame(derived=True).set_index(["method", "metric"]).loc["ssROC"],
    )
    for key, rate in summary["accuracy"].items():
        assert rate == pytest.approx(own.loc[key, list(rate)].to_dict(), abs=0.005)
        assert all(value == round(value, 3) for value in rate.values())
    scores, bands = np.append(data[0], data[2]), summary["score_bands"]
    assert all(border == round(border, 2) for border in bands["borders"])
    counts = np.bincount(np.searchsorted(bands["borders"], scores, side="right"))
    assert counts / len(scores) == pytest.approx(bands["shares_of_patients"], abs=0.001)
    assert len(counts) > 8
    assert counts.min() >= 0.04 * len(scores)
    assert ssroc.analyze(data[0], data[1][::-1], data[2], threshold=0.65).summary("A")["score_bands"] == bands
    assert len(json.dumps(summary)) < 2_000


def test_a_rate_that_would_be_one_patients_label_is_withheld():
    flags, labels = np.repeat([1, 0], [1, 40]), np.repeat([1, 0], [5, 36])
    summary = ssroc.analyze(flags, labels, [0, 1], unlabeled_counts=[4000, 100]).summary("A")
    assert list(summary["accuracy"]) == list(summary["for_pooling"]) == ["npv"]
    with pytest.raises(ssroc.InputError, match="at least 11 charts"):
        ssroc.analyze(flags[:10], labels[:10]).summary("A")


@pytest.mark.parametrize(("charts", "patients", "is_told"), [(1, 50, False), (3, 5, False), (3, 50, True)])
def test_so_is_a_smoothed_one_and_a_rate_among_a_handful_of_patients(data, charts, patients, is_told):
    labeled, labels, others = data
    labeled[:charts] = others[:patients] = 2
    summary = ssroc.analyze(labeled, labels, others, threshold=1.5).summary("A")
    assert ("ppv" in summary["accuracy"], "tpr" in summary["accuracy"]) == (is_told, is_told)


def test_a_file_of_the_flagged_alone_claims_no_sensitivity(data):
    labeled, labels, others = data
    rows = labeled >= 0.65
    for rest in (None, others[others >= 0.65]):
        assert list(
            ssroc.analyze(labeled[rows], labels[rows], rest, threshold=0.65).summary("A")["accuracy"]
        ) == ["ppv"]
    assert table("A", (40, 10, 0, 0), 5000, 300)["warnings"] == []


def test_a_site_that_flags_no_one_differs_from_the_rest():
    labeled, labels, others = simulate(seed=1)
    blind = ssroc.analyze(labeled / 2, labels, others / 2, threshold=0.65).summary("B")
    assert ssroc.pool([site("A"), blind]).differences["tpr"] < 0.001


def test_counts_that_happen_to_be_0_or_1_keep_their_cutoff(data):
    assert ssroc.analyze(data[0] > 0.65, data[1], threshold=2).summary("A")["rule"]["cutoff"] == 2
    assert ssroc.analyze(data[0] > 0.65, data[1], threshold=1).summary("A")["rule"]["cutoff"] is None


def test_a_target_is_refused_with_a_round_cutoff_near_its_own(data):
    result = ssroc.analyze(*data, fpr=0.1)
    with pytest.raises(ssroc.InputError, match=f"share one cut-off.*such as {result.cutoff:.2f}\\.$"):
        result.summary("A")


def test_weighted_charts_stand_for_their_cohort():
    scores, labels, _ = simulate(10_000, 0)
    chances = np.where(scores >= 0.65, 0.05, 0.01)
    rows = np.random.default_rng(1).random(10_000) < chances
    summary = ssroc.analyze(scores[rows], labels[rows], probabilities=chances[rows], threshold=0.65).summary(
        "A"
    )
    assert summary["patients"] == round((1 / chances[rows]).sum())
    assert summary["share_flagged"]["estimate"] == pytest.approx((scores >= 0.65).mean(), abs=0.05)


def test_an_aimed_review_is_summarised_for_its_whole_cohort():
    scores, labels, verdicts = machine_read(unlabeled=10_000)
    review = ssroc.Review(scores, threshold=0.65, surrogates=verdicts, within={"tpr": 0.1, "ppv": 0.1})
    while not review.done:
        review = review.record(rows := review.next_charts(), labels[rows])
    summary, truth = review.result.summary("A"), labels[scores >= 0.65].mean()
    assert (summary["charts_picked"], summary["patients"]) == ("in aimed waves", len(scores))
    ppv = summary["for_pooling"]["ppv"]
    assert abs(ppv["estimate"] - truth) < 2 * ppv["standard_error"] < 0.15
