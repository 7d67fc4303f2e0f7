"""Many yes/no rules on one review: a coherent table, whatever the design."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import ssroc
from ssroc.stats.comparing.rules import unbeaten

SIZE, CHARTS = 3_000, 160
DESIGNS = (
    "random",
    "bands",
    "by a column",
    "probabilities",
    "machine label",
    "adaptive",
    "no cohort",
    "totals",
)


def cohort(seed, count):
    """Rule 0 is the first of a nested chain, which takes every other place."""
    rng = np.random.default_rng(seed)
    truth = rng.random(SIZE) < rng.uniform(0.1, 0.4)
    signal = rng.normal(rng.uniform(0.5, 3) * truth)
    cuts = np.quantile(signal, np.linspace(0.6, 0.93, count))
    rules = {f"r{at}": 1 * (signal + (at % 2) * rng.normal(size=SIZE) > cut) for at, cut in enumerate(cuts)}
    return pd.DataFrame(
        {"id": np.arange(SIZE) + 10**6, **rules, "site": rng.choice(3, SIZE), "truth": truth * 1}
    ), rng


def compared(frame, rng, design, run, tmp_path):
    names, flags = [name for name in frame if name[0] == "r"], []
    read = np.arange(SIZE) < CHARTS
    if design in ("bands", "by a column", "totals"):
        column = "site" if design == "by a column" else "r0"
        read = (frame.groupby(column).cumcount() < 25 + 50 * frame[column]).to_numpy()
        flags = ["--strata", 1] if design == "bands" else ["--picked-by", column]
    if design == "totals":
        flags += ["--cohort-size", SIZE, "--cohort-flagged", frame.r0.sum()]
    if design == "probabilities":
        frame = frame.assign(chance=0.02 + 0.03 * frame.site + 0.05 * frame.r1)
        read, flags = rng.random(SIZE) < frame.chance, ["--probability", "chance"]
    if design == "machine label":
        frame, flags = frame.assign(said=frame.truth ^ (rng.random(SIZE) < 0.1)), ["--surrogate", "said"]
    files = [tmp_path / "a.csv"]
    table = frame.assign(label=frame.truth.where(read)).drop(columns="truth")
    (table[read] if design in ("no cohort", "totals") else table).to_csv(files[0], index=False)
    if design == "adaptive":
        table.drop(columns="label").to_csv(whole := tmp_path / "c.csv", index=False)
        wave = tmp_path / "w.csv"
        run("sample", whole, "--score", "r0", "--within", "tpr=0.1", "--charts", 120, "--output", wave)
        listed = pd.read_csv(wave)
        said = listed.id.map(frame.set_index("id").truth)
        listed.assign(**{"verdict" if "verdict" in listed else "label": said}).to_csv(files[0], index=False)
        files.append(whole)
    scores = [word for name in names for word in ("--score", name)]
    status, out, err = run("compare", *files, *scores, *flags, "--replicates", 60, "--json")
    assert status == 0, err
    record = pd.io.json.ujson_loads(out)
    return (pd.DataFrame(record[key]) for key in ("estimates", "differences", "rules"))


@pytest.mark.parametrize("count", [2, 5, 9])
@pytest.mark.parametrize("design", DESIGNS)
def test_the_table_is_coherent(design, count, run, tmp_path):
    frame, rng = cohort([count, *design.encode()], count)
    if count == 2:
        frame["r1"] &= frame["r0"]
    estimates, differences, table = compared(frame, rng, design, run, tmp_path)
    assert ("ssROC" in set(estimates.method)) == (design not in ("no cohort", "totals"))
    for method, own in estimates.groupby("method"):
        shown = own.pivot_table("estimate", "score", "metric")
        assert np.ptp(shown.prevalence) < 1e-8
        for wide in shown.index:
            inside = [name for name in shown.index if (frame[name] <= frame[wide]).all()]
            assert shown.tpr[inside].max() <= shown.tpr[wide] + 1e-9
        for row in differences[differences.method == method].itertuples():
            assert row.estimate == pytest.approx(
                shown[row.metric][row.score] - shown[row.metric][row.reference], abs=1e-8
            )
            assert row.lower <= row.estimate <= row.upper
        rows = table[table.method == method].set_index("rule").sort_index()
        assert rows.tpr.tolist() == pytest.approx(shown.tpr.tolist())
        assert (rows.tp / (rows.tp + rows.fn)).tolist() == pytest.approx(rows.tpr.tolist())
        assert (rows.tp + rows.fp).tolist() == pytest.approx(rows.flagged.tolist(), rel=1e-5)


def split(frame, names, charts=CHARTS):
    return frame[names][:charts], frame.truth[:charts], frame[names][charts:]


def test_suproc_is_each_rules_plain_proportion_with_wilsons_interval():
    frame, _ = cohort(1, 30)
    names = [f"r{at}" for at in range(30)]
    found = pickle.loads(pickle.dumps(ssroc.compare(*split(frame, names))))
    table, charts = found.rule_table("ppv").query("method == 'supROC'"), frame[:CHARTS]
    assert table.ppv.is_monotonic_decreasing
    for row in table.itertuples():
        right, flagged = int((charts[row.rule] & charts.truth).sum()), int(charts[row.rule].sum())
        wilson = binomtest(right, flagged).proportion_ci(method="wilson")
        assert (row.tp, row.flagged, row.ppv_lower, row.ppv_upper) == pytest.approx((right, flagged, *wilson))
    one = found.to_frame().query("score == 'r7'").drop(columns="score").reset_index(drop=True)
    assert one.estimate.tolist() == pytest.approx(found.results["r7"].to_frame().estimate.tolist())


def test_with_many_charts_two_rules_come_to_the_cells_own_rates():
    frame, _ = cohort(2, 2)
    table = ssroc.compare(*split(frame, ["r0", "r1"], 2_000)).rule_table().query("method == 'ssROC'")
    rates = frame[:2_000].groupby(["r0", "r1"]).truth.mean().rename("m")
    m = frame.join(rates, on=["r0", "r1"]).m
    for row in table.itertuples():
        assert row.tpr == pytest.approx(m @ frame[row.rule] / m.sum(), abs=0.005)


def test_a_score_beside_the_rules_keeps_its_estimates_and_its_differences_add_up():
    frame, rng = cohort(3, 3)
    frame["score"] = rng.normal(2 * frame.truth)
    found = ssroc.compare(*split(frame, ["r0", "r1", "r2", "score"]))
    alone = ssroc.analyze(frame.score[:CHARTS], frame.truth[:CHARTS], frame.score[CHARTS:])
    assert found.results["score"].to_frame().estimate.tolist() == alone.to_frame().estimate.tolist()
    shown = found.to_frame().set_index(["score", "method", "metric"]).estimate
    for row in found.differences.itertuples():
        assert row.estimate == pytest.approx(
            shown[row.score, row.method, row.metric] - shown["score", row.method, row.metric]
        )


def test_no_model_fills_in_a_side_that_was_never_sampled():
    frame, _ = cohort(4, 3)
    frame = frame.sort_values("r0", ascending=False, kind="stable", ignore_index=True)
    table = ssroc.compare(*split(frame, ["r0", "r1", "r2"])).rule_table().set_index(["method", "rule"])
    assert np.isnan(table.loc["ssROC", ["tpr", "fn"]].to_numpy(float)).all()
    within = table.loc["ssROC", "r2"]
    assert within.tp == pytest.approx(within.ppv * frame.r2.sum())
    assert table.ppv["ssROC", "r0"] == pytest.approx(frame.truth[:CHARTS].mean())


def test_the_best_of_equal_rules_is_flattered_by_about_what_is_said():
    real, said = [], []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        truth = rng.random(300) < 0.4
        rules = {at: 1 * (truth ^ (rng.random(300) < 0.2)) for at in range(30)}
        best = ssroc.compare(rules, truth, replicates=100).rules.best("supROC", "tpr")
        real.append(best.estimate - 0.8)
        said.append(best.optimism)
    assert np.mean(real) > 0.05
    assert np.mean(said) == pytest.approx(np.mean(real), rel=0.5)


def test_the_unbeaten_are_those_that_no_other_beats_on_both():
    sensitivity, ppv = np.array([[0.9, 0.8, 0.8, 0.5, 0.9, np.nan], [0.5, 0.7, 0.6, 0.7, 0.5, 1]])
    assert unbeaten(sensitivity, ppv).tolist() == [True, True, False, False, True, False]


def test_the_limits():
    frame, rng = cohort(5, 201)
    names = [f"r{at}" for at in range(201)]
    assert len(ssroc.compare(*split(frame, names[:200])).rule_table()) == 400
    for columns in (frame[names], pd.DataFrame(rng.random((SIZE, 7)))):
        with pytest.raises(ssroc.InputError, match="up to 200 yes/no rules"):
            ssroc.compare(columns[:CHARTS], frame.truth[:CHARTS])


def test_prose_is_only_for_a_pair(run, tmp_path):
    frame, _ = cohort(6, 4)
    frame.assign(label=frame.truth[:CHARTS]).drop(columns="truth").to_csv(
        path := tmp_path / "a.csv", index=False
    )
    command = ["compare", path, *(word for at in range(4) for word in ("--score", f"r{at}"))]
    out = run(*command, "--sort", "flagged")[1]
    assert ("against" in out, "flattered" in out, "jointly" in out) == (False, True, True)
    assert [line[:2] for line in out.splitlines() if line[:1] == "r" and line[1].isdigit()] == list(
        frame.filter(regex="^r").sum().sort_values(ascending=False).index
    )
    assert (
        '"r1" against "r3"'
        in run(*command, "--pair", "r1", "--pair", "r3", "--report", tmp_path / "r.html")[1]
    )
    assert "Sensitivity against PPV" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_each_tier_and_each_case_definition(run, tmp_path):
    rng = np.random.default_rng(7)
    tier = rng.choice(3, SIZE, p=[0.6, 0.25, 0.15])
    grade = np.clip((tier + rng.normal(0, 1, SIZE)).round(), 0, 3).astype(int)[:300]
    verdicts = pd.Series(np.array(["no", "possible", "probable", "definite"])[grade])
    pd.DataFrame({"score": tier}).assign(label=verdicts).to_csv(path := tmp_path / "a.csv", index=False)
    flags = "--case", "definite", "--case", "probable", "--leave-out", "possible", "--threshold", 1
    record = pd.io.json.ujson_loads(run("analyze", path, *flags, "--json")[1])
    own, is_read = tier[:300], grade != 1

    def ppv(rows):
        return next(row["estimate"] for row in rows if (row["method"], row["metric"]) == ("supROC", "ppv"))

    for found, level in zip(record["tiers"], (2, 1, 0), strict=True):
        assert found["ppv"]["estimate"] == pytest.approx(np.mean(grade[is_read & (own == level)] >= 2))
        assert not level or ppv(found["and_above"]) == pytest.approx(
            np.mean(grade[is_read & (own >= level)] >= 2)
        )
    assert [ppv(one["estimates"]) for one in record["definitions"]] == pytest.approx(
        [np.mean(grade[own >= 1] >= least) for least in (3, 2, 1)]
    )
    assert all(words in run("analyze", path, *flags)[1] for words in ("Each tier", "definite or probable"))


@pytest.mark.parametrize("count", [2, 8])
def test_a_rule_that_flags_no_one_or_everyone_is_one_more_row(count):
    frame, _ = cohort(5, count)
    frame, names = frame.assign(none=0, every=1), [f"r{at}" for at in range(count)]
    tables = [
        ssroc.compare(*split(frame, order)).rule_table().set_index(["method", "rule"]).sort_index()
        for order in (["none", *names, "every"], ["every", *names, "none"])
    ]
    for table in tables:
        assert table.tpr.xs("none", level="rule").tolist() == [0, 0]
        assert table.tpr.xs("every", level="rule").tolist() == pytest.approx([1, 1])
    np.testing.assert_allclose(tables[0].f1, tables[1].f1, atol=1e-6)


def test_the_order_of_the_patients_changes_no_interval():
    frame, _ = cohort(6, 8)
    turned = pd.concat([frame[:CHARTS][::-1], frame[CHARTS:][::-1]], ignore_index=True)
    names = [f"r{at}" for at in range(8)]
    tables = [ssroc.compare(*split(one, names)).rule_table() for one in (frame, turned)]
    pd.testing.assert_frame_equal(*tables, atol=1e-6)
