"""An aimed review by the command, from a cohort's file to its report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssroc
from ssroc.io.reviews.worklist import Purpose, parse_design
from ssroc.workflow.loading import as_file
from ssroc.workflow.study import Decided
from ssroc.workflow.study_file import open_study

RNG = np.random.default_rng(27)
SIZE = 5000
TRUTH = RNG.random(SIZE) < 0.25
SAID = TRUTH ^ (RNG.random(SIZE) < 0.05)
COHORT = pd.DataFrame(
    {
        "mrn": [f"P{number:05d}" for number in range(SIZE)],
        "score": RNG.normal(2 * TRUTH).round(4),
        "reader": np.where(SAID, "Yes", "No"),
        "reasoned": [f"{'Yes' if yes else 'No'}, see note {row}" for row, yes in enumerate(SAID)],
        "chance": (RNG.random(SIZE) / 2 + SAID / 2).round(5),
        "site": RNG.choice(["north", "south", "west"], SIZE),
    }
).set_index("mrn")
LABELS = pd.Series(1 * TRUTH, COHORT.index)
FLAGGED = COHORT.score >= 1.2
AT = "--threshold", 1.2
GOAL = *AT, "--within", "tpr=0.12", "--within", "ppv=0.12", "--replicates", 200


@pytest.fixture(autouse=True)
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COHORT.to_csv("cohort.csv")


def fill(name, verdicts=LABELS):
    sheet = pd.read_csv(name)
    sheet.assign(label=verdicts[sheet.id].to_numpy()).to_csv(name, index=False)
    return sheet.id.tolist()


@pytest.fixture
def review(run):
    """Every wave, until the command writes no more. Returns the ids drawn, and the study's JSON."""

    def carry_out(*first, verdicts=LABELS):
        drawn, arguments = [], first
        for wave in range(1, 25):
            status, _, err = run("sample", *arguments, "--output", f"{wave}.csv", "--save-study", "s.ssroc")
            assert status == 0, err
            if not Path(f"{wave}.csv").exists():
                break
            drawn += fill(f"{wave}.csv", verdicts)
            arguments = "s.ssroc", "--worklist", f"{wave}.csv"
        return drawn, analysed(run, "s.ssroc")

    return carry_out


def analysed(run, *arguments):
    status, out, err = run("analyze", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def table(record, method="ssROC"):
    return pd.DataFrame(record["rule"]["estimates"]).query("method == @method").set_index("metric")


def reach(found, metrics=("tpr", "ppv")):
    return ((found.upper - found.lower) / 2)[list(metrics)].max()


def weighted_sensitivity(read, *parts):
    """By hand: a chart stands for its stratum's patients over its charts."""
    cuts = {cut for path in Path().glob("[0-9]*.csv") for cut in design_of(path).cuts}
    cell = COHORT.groupby([np.digitize(COHORT.score, sorted(cuts)), *parts]).ngroup()
    weights = (cell.value_counts() / cell[read].value_counts())[cell[read]].to_numpy()
    return np.average(FLAGGED[read], weights=weights * LABELS[read])


def design_of(path):
    return parse_design("", pd.read_csv(path).ssroc_design[0])


def test_it_runs_to_the_goal_and_the_report_says_how(run, review):
    drawn, record = review("cohort.csv", *GOAL)
    waves = len(list(Path().glob("[0-9]*.csv")))
    assert (record["review"]["ending"], record["review"]["waves"]) == ("goal", waves)
    assert record["counts"]["labeled"] == len(set(drawn)) == len(drawn) < 180
    assert 0.09 < reach(table(record)) <= 0.12
    assert table(record, "supROC").estimate["tpr"] == pytest.approx(weighted_sensitivity(drawn))
    assert open_study(as_file("s.ssroc")).validation.study.settings.recalibration == "spline"
    assert run("analyze", "s.ssroc", "--report", "r.html")[0] == 0
    report = Path("r.html").read_text(encoding="utf-8")
    assert "know sensitivity and PPV each within ±12 points, for the rule score ≥ 1.2" in report
    assert f"drawn in {waves} waves" in report
    assert f"met after {len(drawn)} charts" in report
    assert "was changed" not in report
    assert run("analyze", "s.ssroc", "--threshold", 0, "--report", "r.html")[0] == 0
    assert "was changed after the review had begun" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("column", "classes"),
    [
        ("reader", SAID),
        ("reasoned", SAID),
        ("chance", np.digitize(COHORT.chance, np.quantile(COHORT.chance, [0.6, 0.85], method="higher"))),
    ],
)
def test_a_surrogate_parts_the_strata_and_saves_charts(review, column, classes):
    drawn, record = review("cohort.csv", *GOAL, "--surrogate", column)
    assert record["review"]["ending"] == "goal"
    assert len(drawn) <= 110
    assert table(record, "supROC").estimate["tpr"] == pytest.approx(weighted_sensitivity(drawn, classes))
    assert open_study(as_file("s.ssroc")).validation.result.analysis.sample.design.surrogate == column


def test_the_lists_alone_carry_the_review_on_whatever_the_order_of_the_rows(run):
    run(
        "sample",
        "cohort.csv",
        *GOAL[:-2],
        "--surrogate",
        "reader",
        "--output",
        "1.csv",
        "--save-study",
        "s.ssroc",
    )
    read = fill("1.csv")
    run("sample", "s.ssroc", "--worklist", "1.csv", "--output", "kept.csv")
    COHORT.sample(frac=1, random_state=0).to_csv("cohort.csv")
    run("sample", "1.csv", "cohort.csv", "--output", "unsaved.csv")
    assert Path("kept.csv").read_bytes() == Path("unsaved.csv").read_bytes()
    assert ssroc.analyze(ssroc.load("1.csv", "cohort.csv")).settings["recalibration"] == "spline"
    # What the user says of the strata cannot undo the list's.
    COHORT.assign(ward="A").to_csv("cohort.csv")
    found = table(analysed(run, "1.csv", "cohort.csv", "--picked-by", "ward"), "supROC")
    assert found.estimate["tpr"] == pytest.approx(weighted_sensitivity(read, SAID))


def test_the_strata_stay_as_drawn_when_the_surrogate_is_run_again(run):
    run("sample", "cohort.csv", *GOAL, "--surrogate", "reader", "--charts", 40, "--output", "1.csv")
    read = fill("1.csv")
    run("analyze", "1.csv", "cohort.csv", "--save-study", "s.ssroc")
    COHORT.assign(reader=COHORT.reader.mask(np.arange(SIZE) % 7 == 0, "No")).to_csv("new.csv")
    assert run("sample", "s.ssroc", "new.csv", "--output", "2.csv", "--save-study", "s.ssroc")[0] == 0
    read += fill("2.csv")
    found = table(analysed(run, "s.ssroc", "--worklist", "2.csv"), "supROC")
    assert found.estimate["tpr"] == pytest.approx(weighted_sensitivity(read, SAID))


def test_a_rule_with_charts_that_are_unsure_or_never_come_back(review):
    FLAGGED.map({True: "Yes", False: "No"}).to_csv("rule.csv")
    kind = np.arange(SIZE) % 10
    drawn, record = review(
        "rule.csv", *GOAL[2:], verdicts=LABELS.astype(str).mask(kind == 0, "Unsure").mask(kind == 1)
    )
    lost = pd.Series(kind, COHORT.index)[drawn].value_counts()
    assert len(set(drawn)) == len(drawn) == record["counts"]["labeled"] + lost[0] + lost[1]
    assert (record["review"]["ending"], record["unresolved"]["count"]) == ("goal", lost[0])


def test_a_first_wave_with_no_case_does_not_stop_a_target(run):
    run("sample", "cohort.csv", "--fpr", 0.05, "--within", "ppv=0.1", "--charts", 20, "--output", "1.csv")
    fill("1.csv", 0 * LABELS)
    status, out, _ = run("sample", "1.csv", "cohort.csv", "--output", "2.csv")
    assert (status, "charts remain" in out) == (0, True)
    assert design_of("2.csv").cuts == design_of("1.csv").cuts


@pytest.mark.parametrize(
    ("earlier", "said", "parts"),
    [
        (COHORT.index[:60], (), ()),
        (COHORT.index[FLAGGED][:60], ("--strata", 1.2), ()),
        (COHORT.groupby("site").head(20).index, ("--picked-by", "site"), ("site",)),
    ],
)
def test_charts_that_were_read_before_count(review, earlier, said, parts):
    LABELS[earlier].rename("label").to_csv("labeled.csv")
    drawn, record = review("labeled.csv", "cohort.csv", *GOAL, *said)
    assert (record["review"]["ending"], record["counts"]["labeled"]) == ("goal", 60 + len(drawn))
    # Three sites would leave too many strata, so then only the cut-off parts them.
    assert (design_of("1.csv").by, len(design_of("1.csv").cuts)) == (parts, 1 if parts else 5)
    literal = weighted_sensitivity([*earlier, *drawn], *parts)
    assert table(record, "supROC").estimate["tpr"] == pytest.approx(literal)


def test_each_group_meets_the_goal_on_the_numbers_that_are_compared(run, review):
    review("cohort.csv", *AT, "--within", "ppv=0.15", "--each", "site", "--replicates", 200)
    found = pd.DataFrame(json.loads(run("subgroups", "s.ssroc", "--json")[1])["estimates"])
    found = found.query("method == 'ssROC' and metric == 'ppv'")
    assert len(found) == 3
    assert 0.11 < ((found.upper - found.lower) / 2).max() <= 0.15


def test_a_bar_once_decided_stands_while_the_review_goes_on(run, review):
    _, record = review(
        "cohort.csv", *AT, "--at-least", "ppv=0.4", "--within", "tpr=0.08", "--replicates", 200
    )
    assert record["review"]["decisions"] == [{"metric": "ppv", "group": "", "side": "above"}]
    look = open_study(as_file("s.ssroc")).validation.study.look
    assert look.charts < record["counts"]["labeled"]
    assert look.decided == (Decided("ppv", "", "above"),)
    assert "PPV is below 95%" in run("sample", "s.ssroc", "--at-least", "ppv=0.95", "--output", "x.csv")[1]


def test_a_goal_out_of_reach_is_told_at_once_and_the_limit_holds(run, review):
    goal = "cohort.csv", *AT, "--within", "tpr=0.02", "--most", 70
    assert "out of reach. With 70 charts, expect" in run("sample", *goal, "--output", "x.csv")[1]
    drawn, record = review(*goal)
    assert (len(drawn), record["review"]["ending"]) == (70, "most")


def test_a_list_that_is_still_out_is_not_drawn_again(run):
    run("sample", "cohort.csv", *GOAL, "--charts", 900, "--output", "1.csv", "--save-study", "s.ssroc")
    run("sample", "s.ssroc", "--charts", 900, "--output", "2.csv")
    assert len({*fill("1.csv"), *fill("2.csv")}) == 1800


def test_a_team_gets_a_larger_wave(run):
    for team in (1, 4):
        run(
            "sample",
            "cohort.csv",
            *GOAL,
            "--split",
            team,
            "--output",
            f"{team}.csv",
            "--save-study",
            f"{team}.ssroc",
        )
    alone, together = (open_study(as_file(f"{team}.ssroc")).validation.study.rounds[0] for team in (1, 4))
    assert 20 <= len(alone.ids) <= 50 < len(together.ids)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--within", "tpr=10"], "use 0.1"),
        (["--within", "recall=0.1"], "Choose one of"),
        (["--most", 100], "Give the review a goal"),
        (["--within", "tpr=0.1", "--random"], "Give one of"),
        (["--within", "tpr=0.1", "--bandwidth", 0.05], "with the spline"),
        (["--within", "tpr=0.1", "--threshold", 99], "flags no patient"),
        (["--within", "tpr=0.1", "--each", "ward"], "no column"),
        ([], "Give one of"),
    ],
)
def test_what_cannot_be_drawn(run, flags, message):
    status, _, err = run("sample", "cohort.csv", *flags, "--output", "w.csv")
    assert (status, message in err, Path("w.csv").exists()) == (2, True, False)


def test_a_version_5_worklist_and_a_version_7_study_open_whole(run):
    here = Path(__file__).parent
    design = design_of(here.parent / "io/reviews/version-5.csv")
    assert (design.round, design.by) == (1, ("reader==no",))
    assert design.purpose == Purpose(
        {"tpr": 0.08}, {"ppv": 0.3}, 200, None, "threshold", 1.2, "higher", ("reader",)
    )
    study = open_study(as_file(here / "version-7.ssroc")).validation.study
    assert (study.purpose, study.look.decided) == (design.purpose, (Decided("ppv", "", "above"),))
    assert analysed(run, here / "version-7.ssroc")["review"]["charts"] == 50


def test_a_cohort_that_is_read_to_the_last_chart_gives_its_plain_rates(review):
    COHORT[:70].to_csv("small.csv")
    drawn, record = review("small.csv", *AT, "--within", "tpr=0.02", "--surrogate", "reader")
    assert (len(drawn), record["review"]["ending"]) == (70, "everyone")
    assert table(record, "supROC").estimate["tpr"] == pytest.approx(FLAGGED[:70][TRUTH[:70]].mean())


def test_low_scores_may_mean_the_condition(run):
    COHORT.assign(score=-COHORT.score).to_csv("low.csv")
    for name, flags in {
        "cohort": GOAL,
        "low": (*GOAL[2:], "--threshold", -1.2, "--direction", "lower"),
    }.items():
        run("sample", f"{name}.csv", *flags, "--charts", 60, "--output", f"{name}-1.csv")
        fill(f"{name}-1.csv")
        run("sample", f"{name}-1.csv", f"{name}.csv", "--output", f"{name}-2.csv")
    assert fill("cohort-2.csv") == fill("low-2.csv")
