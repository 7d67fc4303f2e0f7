"""Many phenotypes in one study, from a wide file, a long one or saved studies; and their one review."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.dataset.roles.pairs import pair_columns
from ssroc.io.formats.any_format import read_table
from ssroc.stats.comparing.averages import Reviewed, averages
from ssroc.workflow.loading import as_file
from ssroc.workflow.panel import panel_of
from ssroc.workflow.study_file import open_study

NAMES, SIZE, CHARTS = ("gout", "heart failure", "asthma"), 2_000, 150
RNG = np.random.default_rng(39)
TRUTH = {name: RNG.random(SIZE) < share for name, share in zip(NAMES, (0.15, 0.3, 0.2), strict=True)}
SCORES = {name: RNG.normal(2 * truth).round(3) for name, truth in TRUTH.items()}
IDS = RNG.permutation(SIZE) + 10**6
COHORT = pd.DataFrame({"mrn": IDS, **{f"{name}_score": own for name, own in SCORES.items()}})
LABELS = pd.DataFrame({"mrn": IDS, **{f"{name}_label": own * 1 for name, own in TRUTH.items()}})[:CHARTS]
QUICK = ("--replicates", 50)


@pytest.fixture
def wide(tmp_path):
    paths = tmp_path / "labels.csv", tmp_path / "cohort.csv"
    for path, table in zip(paths, (LABELS, COHORT), strict=True):
        table.to_csv(path, index=False)
    return paths


def record(run, *arguments):
    status, out, err = run("phenotypes", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def assert_as_alone(found, name_of, own=lambda name: {}):
    rows = pd.DataFrame(found["estimates"])
    for name in NAMES:
        scores = SCORES[name]
        alone = ssroc.analyze(
            scores[:CHARTS], TRUTH[name][:CHARTS], scores[CHARTS:], replicates=50, **own(name)
        )
        ends = ["estimate", "lower", "upper"]
        shown = rows[rows.phenotype == name_of(name)][ends].to_numpy(float)
        np.testing.assert_allclose(shown, alone.to_frame(derived=True)[ends].replace(np.inf, np.nan))


def test_a_wide_file_gives_each_phenotypes_own_analysis_and_is_saved_whole(run, wide, tmp_path):
    saved = tmp_path / "all.ssroc"
    found = record(run, *wide, *QUICK, "--threshold", "gout_label=1", "--save-study", saved)
    assert_as_alone(found, "{}_label".format, lambda name: {"threshold": 1} if name == "gout" else {})
    assert record(run, saved) == found
    rows, means = pd.DataFrame(found["estimates"]), pd.DataFrame(found["averages"])
    for row in means[means.average == "macro"].itertuples():
        assert row.estimate == pytest.approx(
            rows.query("method == @row.method and metric == @row.metric").estimate.mean()
        )


def test_a_long_file(run, tmp_path):
    def long(table, value):
        rows = table.melt("mrn", var_name="condition", value_name=value)
        rows.assign(condition=rows.condition.str.rpartition("_")[0]).to_csv(
            path := tmp_path / f"{value}.csv", index=False
        )
        return path

    found = record(run, long(LABELS, "label"), long(COHORT, "score"), "--by", "condition", *QUICK)
    assert_as_alone(found, str)
    assert "filtered" not in [one["code"] for one in found["warnings"]]


def test_saved_studies(run, wide, tmp_path):
    studies = [tmp_path / f"{at}.ssroc" for at in range(3)]
    for name, path in zip(NAMES, studies, strict=True):
        columns = "--label", f"{name}_label", "--score", f"{name}_score", "--study-phenotype", name
        run("analyze", *wide, *columns, *QUICK, "--save-study", path)
    found = record(run, *studies, "--save-study", together := tmp_path / "all.ssroc")
    assert_as_alone(found, str)
    assert record(run, together) == found
    assert found["averages"] == record(run, *wide, *QUICK)["averages"]


def test_a_column_with_no_partner_or_no_case_is_named_and_the_rest_go_on(run, wide, tmp_path):
    LABELS.assign(lupus_label=LABELS.gout_label, rare_label=0).to_csv(wide[0], index=False)
    COHORT.assign(rare_score=SCORES["gout"]).to_csv(wide[1], index=False)
    status, out, err = run("phenotypes", *wide, *QUICK, "--report", tmp_path / "r.html")
    assert (status, out.split()[:2]) == (0, ["3", "phenotypes."])
    assert 'No partner was found for "lupus_label"' in err
    assert '"rare_label" is left out. No reviewed chart is a case' in err
    assert "“rare_label” is left out" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_phenotype_with_no_control_still_gets_its_sensitivity(run, tmp_path):
    table = {
        "a_true": [1] * 20,
        "a_flag": [1] * 17 + [0] * 3,
        "b_true": [0, 1] * 10,
        "b_flag": [0, 1, 1, 1] * 5,
    }
    pd.DataFrame(table).to_csv(path := tmp_path / "a.csv", index=False)
    rows = pd.DataFrame(record(run, path)["estimates"]).set_index(["phenotype", "metric"])
    assert rows.estimate["a_true", "tpr"] == pytest.approx(0.85)


@pytest.mark.parametrize(
    ("labeled", "cohort", "pairs"),
    [
        ("gold_a gold_b pred_a pred_b age", None, ["gold_a pred_a", "gold_b pred_b"]),
        ("a b llm_a llm_b", None, ["a llm_a", "b llm_b"]),
        ("id a b", "id a_prob b_prob", ["a a_prob", "b b_prob"]),
        ("a_true a_flag a_score b_true b_flag b_score", None, ["a_true a_score", "b_true b_score"]),
        ("id label score score_b age sex", None, None),
        ("id label age sex", "id score age sex", None),
    ],
)
def test_columns_are_paired_by_their_names(labeled, cohort, pairs):
    def table(names):
        return names and read_table(
            pd.DataFrame(dict.fromkeys(names.split(), [0, 1] * 15)).to_csv(index=False).encode()
        )

    found = pair_columns(table(labeled), table(cohort))
    assert (found and [" ".join(pair[1:]) for pair in found.pairs()]) == pairs


def test_ribeiros_eighteen_figures(run, shared_data):
    findings = ("1dAVb", "RBBB", "LBBB", "SB", "AF", "ST")
    pairs = [word for name in findings for word in ("--phenotype", f"{name}_true={name}_flag")]
    found = record(run, shared_data / "ecg_six_findings.csv", *pairs, "--picked-at-random")
    rows = pd.DataFrame(found["estimates"]).groupby("metric").estimate
    assert rows.get_group("ppv").tolist() == pytest.approx([0.867, 0.895, 1, 0.833, 1, 0.947], abs=6e-4)
    assert rows.get_group("tpr").tolist() == pytest.approx([0.929, 1, 1, 0.938, 0.769, 0.973], abs=6e-4)
    assert rows.get_group("f1").tolist() == pytest.approx([0.897, 0.944, 1, 0.882, 0.870, 0.960], abs=6e-4)
    assert "all_labeled" not in [one["code"] for one in found["warnings"]]


def test_averages_allow_for_shared_charts_and_the_micro_one_pools_the_tables():
    flags = {name: SCORES[name][:CHARTS] > 1 for name in NAMES}
    results = {name: ssroc.analyze(flags[name] * 1, TRUTH[name][:CHARTS]) for name in NAMES}

    def found(*members):
        return averages([Reviewed(*one) for one in members], "supROC").set_index(["average", "metric"])

    gout, own = results["gout"], results["gout"].estimates["supROC"]["ppv"]
    twice = found((gout, range(CHARTS)), (gout, range(CHARTS))).loc["macro", "ppv"]
    apart = found((gout, range(CHARTS)), (gout, range(CHARTS, 2 * CHARTS))).loc["macro", "ppv"]
    assert (twice.lower, twice.upper) == pytest.approx((own.lower, own.upper))
    assert apart.upper - apart.lower == pytest.approx((own.upper - own.lower) / np.sqrt(2))
    pooled = found(*((one, range(CHARTS)) for one in results.values())).estimate["micro"]
    said, truth = (np.concatenate([own[name][:CHARTS] for name in NAMES]) for own in (flags, TRUTH))
    assert (pooled.tpr, pooled.ppv) == pytest.approx((said[truth].mean(), truth[said].mean()))


def test_charts_are_not_pooled_with_a_whole_cohort():
    reviewed = [
        Reviewed(ssroc.analyze(SCORES[name][:CHARTS], TRUTH[name][:CHARTS], rest), range(CHARTS))
        for name, rest in (("gout", SCORES["gout"][CHARTS:]), ("asthma", None))
    ]
    assert set(averages(reviewed, "ssROC").average) == {"macro"}


def test_a_rule_that_flags_with_a_0_is_drawn_by_its_0s(run, tmp_path):
    rules = COHORT[["mrn"]].assign(gout=1 * (SCORES["gout"] < 2.5), asthma=1 * (SCORES["asthma"] > 2.5))
    rules.to_csv(cohort := tmp_path / "cohort.csv", index=False)
    flags = "--phenotype", "gout=gout", "--phenotype", "asthma=asthma", "--direction", "gout=lower"
    assert (
        run("phenotypes", cohort, *flags, "--each", 30, "--none", 10, "--output", tmp_path / "l.csv")[0] == 0
    )
    drawn = rules.set_index("mrn").loc[pd.read_csv(tmp_path / "l.csv").mrn]
    assert ((drawn.gout == 1) & (drawn.asthma == 0)).sum() == 10


def test_two_versions_are_compared_for_each_and_overall(run, wide):
    old = {
        f"{name}_old": (SCORES[name] + np.random.default_rng(1).normal(0, 2, SIZE)).round(3) for name in NAMES
    }
    COHORT.assign(**old).to_csv(wide[1], index=False)
    versus = [word for name in NAMES for word in ("--versus", f"{name}_label={name}_old")]
    rows = pd.DataFrame(record(run, *wide, *versus, *QUICK)["differences"]).query(
        "method == 'ssROC' and metric == 'auc'"
    )
    columns = "--label", "gout_label", "--score", "gout_score", "--score", "gout_old"
    alone = pd.DataFrame(json.loads(run("compare", *wide, *columns, *QUICK, "--json")[1])["differences"])
    assert rows.iloc[0][["estimate", "lower"]].tolist() == pytest.approx(
        alone.query("method == 'ssROC' and metric == 'auc'").iloc[0][["estimate", "lower"]].tolist()
    )
    overall, each = rows.iloc[-1], rows.iloc[:-1]
    assert (overall.phenotype, overall.estimate) == ("overall", pytest.approx(each.estimate.mean()))
    assert 0 < overall.upper - overall.lower < (each.upper - each.lower).mean()


DRAW = [
    *(word for name in NAMES for word in ("--phenotype", f"{name}={name}_score")),
    *("--threshold", 1.5, "--each", 25, "--none", 75),
]


def verdicts(ids, words=("Control", "Case")):
    rows = pd.Index(IDS).get_indexer(ids.astype(int))
    return {f"{name} verdict": np.array(words)[TRUTH[name][rows] * 1] for name in NAMES}


def by_hand(ids):
    """The charts in each stratum, worked out one patient at a time; and the weighted sensitivities."""
    order = sorted(NAMES, key=lambda name: (SCORES[name] >= 1.5).sum())
    strata = pd.Series([next((name for name in order if SCORES[name][at] >= 1.5), "") for at in range(SIZE)])
    rows = pd.Index(IDS).get_indexer(ids.astype(int))
    weights = strata[rows].map(strata.value_counts() / strata[rows].value_counts()).to_numpy()
    rates = [np.average(SCORES[name][rows] >= 1.5, weights=weights * TRUTH[name][rows]) for name in NAMES]
    return strata[rows].value_counts(), rates


def sensitivities(found):
    return pd.DataFrame(found["estimates"]).query("method == 'supROC' and metric == 'tpr'").estimate.tolist()


@pytest.mark.parametrize("form", ["csv", "xlsx", "redcap", "redcap, labelled"])
def test_one_list_takes_every_verdict_and_its_charts_are_weighted(run, wide, tmp_path, form):
    path = tmp_path / f"list.{'xlsx' if form == 'xlsx' else 'csv'}"
    assert run("phenotypes", wide[1], *DRAW, "--output", path, *["--redcap"] * ("redcap" in form))[0] == 0
    if "redcap" in form:
        listed, fields = (
            pd.read_csv(tmp_path / f"list-redcap-{part}.csv") for part in ("records", "dictionary")
        )
        names = dict(zip(fields["Field Label"], fields["Variable / Field Name"], strict=True))
        ids, is_raw = listed.patient_id, form == "redcap"
        listed = listed.assign(**verdicts(ids, (0, 1) if is_raw else ("Not a case", "Case")))
        listed = listed.rename(columns=names if is_raw else {field: label for label, field in names.items()})
    else:
        listed = pd.read_excel(path, engine="calamine") if form == "xlsx" else pd.read_csv(path)
        assert (listed.drop(columns=["order", "mrn"]).nunique() <= 1).all()  # so no row shows its flag
        listed = listed.assign(**verdicts(ids := listed.mrn))
    counts, rates = by_hand(ids)
    assert counts.to_dict() == {"": 75, **dict.fromkeys(NAMES, 25)}
    for charts in (150, 100):
        listed[:charts].to_csv(filled := tmp_path / "filled.csv", index=False)
        assert sensitivities(record(run, filled, wide[1], *QUICK)) == pytest.approx(
            rates if charts == 150 else by_hand(ids[:100])[1]
        )


def test_a_list_is_refused_beside_other_scores_or_another_draw(run, wide, tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "s.ssroc")]
    run("phenotypes", wide[1], *DRAW, "--output", paths[0], "--save-study", paths[2])
    run("phenotypes", wide[1], *DRAW, "--seed", 1, "--output", paths[1])
    for path in paths[:2]:
        listed = pd.read_csv(path)
        listed.assign(**verdicts(listed.mrn)).to_csv(path, index=False)
    found = record(run, paths[2], "--worklist", paths[0])
    assert sensitivities(found) == pytest.approx(by_hand(pd.read_csv(paths[0]).mrn)[1])
    assert "were not drawn" in run("phenotypes", paths[2], "--worklist", paths[1])[2]
    COHORT.assign(gout_score=SCORES["gout"] + 1).to_csv(wide[1], index=False)
    assert "drawn from other scores" in run("phenotypes", paths[0], wide[1])[2]


def test_a_version_11_study_and_a_version_1_shared_list_open_whole():
    validation = open_study(as_file(Path(__file__).with_name("version-11.ssroc"))).validation
    review, listed = validation.study.phenotypes.review, validation.study.inputs.labeled
    assert pd.read_csv(io.BytesIO(listed.content)).ssroc_phenotypes[0].startswith("ssroc-shared/1 ")
    members = panel_of(validation).members
    assert (list(members), len(review.ids)) == (list(NAMES), 150)
    found = [one.result.estimates["supROC"]["tpr"].estimate for one in members.values()]
    assert found == pytest.approx(by_hand(pd.Series(review.ids))[1])
