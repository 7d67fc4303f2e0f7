import re

import numpy as np
import pytest

import ssroc
from ssroc.present import diagnostics
from ssroc.present.figures.interactive import to_plotly
from ssroc.present.figures.spec import GUIDE, Band
from ssroc.present.results import answer, figures
from ssroc.present.results.sections import RuleSections, ScoreSections
from ssroc.present.results.tables import comparison_table, count_tables, gain_sentence
from ssroc.present.small_counts import ALL_SHOWN
from ssroc.stats.analysis.diagnostics import fitted_risk, observed_risk
from ssroc.stats.numerals import percent
from tests.cohorts import simulate, transformed


@pytest.fixture
def rule():
    """PPV 80% and NPV 90%, with a quarter of 10,000 patients flagged."""
    labeled = np.repeat([1, 1, 0, 0], [24, 6, 7, 63])
    return ssroc.analyze(labeled, np.repeat([1, 0, 1, 0], [24, 6, 7, 63]), np.repeat([1, 0], [2470, 7430]))


def test_the_answer_gives_natural_frequencies(rule):
    parts = RuleSections(None, rule, "icd", ALL_SHOWN)
    sentence, tiles, basis = parts.answer, parts.tiles, parts.basis
    assert sentence.lead == "The rule: “icd”."
    assert sentence.text == (
        "It finds about 73 of each 100 true cases, and about 80 of each 100 flagged have the condition."
    )
    assert [cell.split()[0] for cell in tiles.rows[0]] == ["80.0%", "72.7%", "90.0%", "93.1%"]
    assert basis.text.startswith("The rule flags 2,500 of 10,000 patients (25.0%).")


def test_the_tiles_and_the_table_of_a_reading_hold_the_same_numbers(data):
    result = ssroc.analyze(*data)
    for reading in (result, result.deployed):
        tiles, rows = answer.tiles(reading), {row[0]: row[2] for row in comparison_table(reading).rows}
        assert [rows[name] for name in tiles.header] == tiles.rows[0]
    assert (
        ScoreSections(None, result, "score", ALL_SHOWN).tiles
        == answer.tiles(result.deployed)
        != answer.tiles(result)
    )


def test_one_band_is_shaded_at_a_time(data):
    result = ssroc.analyze(*data)
    for draw in (figures.roc_figure, figures.decision_figure):
        for asked, shaded in ((None, "ssROC"), ("supROC", "supROC")):
            layers = draw(result, "score", asked).layers
            assert [layer.name for layer in layers if isinstance(layer, Band)] == [shaded]


@pytest.mark.parametrize(("change", "is_piled"), [(lambda s: s, False), (lambda s: s**12, True)])
def test_skewed_scores_open_on_the_percentile_scale(data, change, is_piled):
    assert diagnostics.is_piled_up(ssroc.analyze(*transformed(data, change))) == is_piled


def test_the_calibration_of_flagged_charts_fills_its_axis(data):
    scores, labels, others = data
    flagged = scores >= 0.6
    result = ssroc.analyze(scores[flagged], labels[flagged], others, threshold=0.6, strata=[0.6])
    low, high = diagnostics.calibration_figure(result, by_percentile=True).x.limits
    assert (low, high) == pytest.approx(((others < 0.6).mean(), 1), abs=0.03)


def test_expected_and_observed_counts(rule):
    expected, observed = count_tables(rule)
    assert expected.rows == [["Flagged", "2,000", "500", "2,500"], ["Not flagged", "750", "6,750", "7,500"]]
    assert observed.rows == [["Flagged", "24", "6", "30"], ["Not flagged", "7", "63", "70"]]


def test_what_cannot_be_estimated_is_said_in_words(data):
    result = ssroc.analyze(*data, threshold=2)
    assert {row[0]: row[1:3] for row in comparison_table(result).rows}["PPV"] == ["cannot be estimated"] * 2
    assert answer.tiles(result).rows[0][2] == "cannot be estimated"


def test_a_reversed_score_prints_a_rule_that_flags_the_same_patients(data):
    result = ssroc.analyze(*transformed(data, lambda s: 1 - s), direction="lower")
    printed = float(answer.headline(result.deployed).split("≤ ")[1])
    assert np.sum(1 - np.concatenate(data[::2]) <= printed) == result.flagged


def test_rounding_never_claims_all_or_none():
    assert [percent(value) for value in (0, 0.0002, 0.5, 0.9998, 1)] == [
        "0.0%",
        "<0.1%",
        "50.0%",
        ">99.9%",
        "100.0%",
    ]


@pytest.mark.parametrize(
    "draw",
    [
        figures.roc_figure,
        figures.precision_recall_figure,
        diagnostics.calibration_figure,
        diagnostics.chart_positions_figure,
    ],
)
def test_a_figure_does_not_grow_with_the_cohort(draw):
    small, large = (
        len(to_plotly(draw(ssroc.analyze(*simulate(unlabeled=n)))).to_json()) for n in (10_000, 1_000_000)
    )
    assert large < 1.1 * small < 150_000


@pytest.mark.parametrize(
    ("change", "by_percentile", "shown"),
    [
        (lambda s: s, False, True),
        (lambda s: s, True, True),
        (lambda s: 10 * s, False, False),
        (np.round, False, False),
    ],
)
def test_the_diagonal_appears_only_for_probabilities(data, change, by_percentile, shown):
    figure = diagnostics.calibration_figure(
        ssroc.analyze(*transformed(data, change)), by_percentile=by_percentile
    )
    assert any(layer.style == GUIDE for layer in figure.layers) == shown


def test_calibration_recovers_a_known_risk():
    rng = np.random.default_rng(0)
    scores = rng.random(30_000)
    labels = rng.random(2000) < scores[:2000] ** 2
    analysis = ssroc.analyze(scores[:2000], labels, scores[2000:]).analysis
    fitted, observed = fitted_risk(analysis), observed_risk(analysis)
    assert (fitted.score**2).between(fitted.lower, fitted.upper).mean() > 0.9
    assert (fitted.upper - fitted.lower).mean() < 0.25
    assert (observed.charts.sum(), observed.cases.sum()) == (2000, labels.sum())
    assert observed.estimate.tolist() == pytest.approx((observed.score**2).tolist(), abs=0.08)


def test_histograms_share_bins_and_hold_every_replicate(data):
    first, second = diagnostics.perturbation_figure(ssroc.analyze(*data), "threshold").layers
    assert np.array_equal(first.x, second.x)
    assert first.y.sum() == second.y.sum() == 500


def test_scores_that_crowd_near_one_keep_their_digits(data):
    result = ssroc.analyze(*transformed(data, lambda s: 1 - (1 - s) / 1e6))
    cell = {row[0]: row[2] for row in comparison_table(result).rows}["Cut-off score"]
    estimate, lower, upper = map(float, re.findall(r"[\d.]+", cell))
    assert lower < estimate < upper < 1


def test_the_table_says_how_each_interval_in_it_changed(data):
    table = comparison_table(ssroc.analyze(*data).deployed)
    for _, *cells, said in table.rows:
        old, new = (np.ptp(list(map(float, re.findall(r"[\d.]+", cell)[1:]))) for cell in cells)
        told = 0 if said == "as wide" else float(said.split("%")[0]) * (1 if "wider" in said else -1)
        assert told == pytest.approx(100 * (new / old - 1), abs=3)
    assert f"narrowed {sum('narrower' in row[-1] for row in table.rows)} of the 6 intervals" in table.note


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            (-0.4, -0.1, 0.33),
            "It narrowed 2 of the 3 intervals by 10% to 40% and widened the interval of AUC by 33%.",
        ),
        ((-0.4, 0.01, 0), "It narrowed the interval of sensitivity by 40%."),
        ((0.1, 0.1, 0.1), "It widened all 3 intervals by 10%."),
        ((0.01, -0.02, 0), "It left the intervals about as wide."),
    ],
)
def test_the_sentence_on_a_gain_leaves_out_no_loss(changes, said):
    assert gain_sentence("It", dict(zip(("tpr", "ppv", "auc"), changes, strict=True))) == said


def test_spikes_are_put_down_to_rounding_only_where_scores_are_rounded(data):
    for digits, is_rounded in ((2, True), (9, False)):
        result = ssroc.analyze(*transformed(data, lambda scores, digits=digits: scores.round(digits)))
        assert (
            "take few values" in diagnostics.perturbation_figure(result, "threshold").caption
        ) == is_rounded
