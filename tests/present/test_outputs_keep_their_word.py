"""An output says only what someone said or the data show, and says it alike everywhere."""

import io
import json

import numpy as np
import pandas as pd
import pypdf
import pytest

import ssroc
from ssroc.present.blocks import Paragraph, Report, Section, TextTable
from ssroc.present.compare import estimates_table, rules_table
from ssroc.present.diagnostics import efficiency_table
from ssroc.present.report.forms import to_pdf
from ssroc.present.results.tables import comparison_table, download_frame
from ssroc.present.small_counts import SmallCounts
from tests.cohorts import simulate


@pytest.fixture
def tied(data):
    labeled, labels, others = data
    both = [{"a": (30 * own).round(), "b": (30 * own + np.arange(len(own)) % 9).round()} for own in data[::2]]
    assert len(labeled) < len(others)
    return ssroc.compare(both[0], labels, both[1]), ssroc.analyze(both[0]["a"], labels, both[1]["a"])


def test_a_printed_cutoff_has_the_same_figures_on_compare_and_on_results(tied):
    comparison, alone = tied
    on_results = {row[0]: row[2] for row in comparison_table(alone.deployed, "a").rows}
    exact, at_target = rules_table(comparison, "ssROC"), estimates_table(comparison, "ssROC")
    on_compare = dict(zip(exact.header, exact.rows[0], strict=True))
    assert on_compare["Rule"] == f"a ≥ {alone.cutoff:g}"
    assert [on_compare[name] for name in ("Sensitivity", "PPV")] == [
        on_results["Sensitivity"],
        on_results["PPV"],
    ]
    assert on_results["Sensitivity"] not in at_target.rows[0]
    assert "≥" not in str(at_target.rows)
    assert "at 10% FPR" in at_target.title


def test_the_tables_csv_keeps_every_released_column(data):
    frame = download_frame(ssroc.analyze(*data, replicates=30))
    assert list(frame) == [
        *("at", "method", "metric", "name", "estimate", "se", "lower", "upper", "relative_efficiency"),
        *("worth_in_charts", "confidence", "interval"),
    ]
    assert frame.worth_in_charts.max() == pytest.approx(150 * frame.relative_efficiency.max())


@pytest.mark.parametrize(
    "note",
    [
        'In column "rule 2 of 3", yes was read as 1 and no as 0.',
        'Column "grade" was read with "low" as 1, "high" as 2.',
        "Charts were drawn within 5 bands of score, and percentages were read as fractions of 1.",
    ],
)
def test_only_counts_of_patients_are_hidden(note):
    assert (
        SmallCounts(11).in_text(f"{note} It was given as 9 patients.")
        == f"{note} It was given as <11 patients."
    )


def test_the_pdf_breaks_no_word_that_fits_on_a_line():
    words, checksum = ("thromboembolism", "random-effects"), "0123456789abcdef" * 8
    lines = [Paragraph(f"{'i ' * count}{' '.join(words * 6)}") for count in range(12)]
    table = TextTable("Files", ["File", "Checksum"], [[" ".join(words * 9), checksum]], numeric=False)
    pdf = pypdf.PdfReader(io.BytesIO(to_pdf(Report("Title", "", [Section("Text", [*lines, table])]))))
    text = " ".join(page.extract_text() for page in pdf.pages)
    assert [text.count(word) for word in ("thromboembolism", "random", "effects")] == [12 * 6 + 9] * 3
    assert checksum not in text
    assert checksum in "".join(text.split())


def test_a_summary_says_at_random_only_if_someone_did(files):
    def picked(**said):
        return ssroc.analyze(ssroc.load(*files, **said), threshold=0.6, replicates=30).summary("A")[
            "charts_picked"
        ]

    assert picked() == "in a way that was not stated"
    assert (picked(picked_at_random=True), picked(picked_by="old_rule")) == ("at random", "in strata")


@pytest.mark.parametrize("has_cohort", [True, False])
def test_nothing_in_a_summary_tells_of_a_small_side(data, has_cohort):
    def summary(charts, patients):
        labeled, labels, others = data
        scores, rest = np.append(labeled, [2] * charts), np.append(others, [2] * patients)
        arrays = scores, np.append(labels, [1] * charts), rest if has_cohort else None
        return ssroc.analyze(*arrays, threshold=1.5, replicates=30).summary("A")

    few, more = summary(2, 1), summary(5, 4)
    assert list(few["accuracy"]) == ["npv"]
    for key in ("patients", "charts", "share_flagged", "score_bands"):
        assert few[key] == more[key]
    assert (few["patients"], few["charts"]) == (3150 if has_cohort else 150, 150)
    assert "ppv" in summary(11, 20)["accuracy"]


def test_a_pool_shows_the_corrected_rates_that_it_was_made_from(run, tmp_path):
    sites = [ssroc.analyze(*simulate(seed=seed), threshold=0.65).summary(f"S{seed}") for seed in range(3)]
    for site in sites:
        (tmp_path / f"{site['site']}.json").write_text(json.dumps(site))
    paths = sorted(tmp_path.iterdir())
    record = json.loads(run("pool", *paths, "--json")[1])
    shown = pd.DataFrame(record["inputs"]).query("metric == 'ppv'").estimate
    flagged = [site["patients"] * site["share_flagged"]["estimate"] for site in sites]
    pooled = pd.DataFrame(record["estimates"]).set_index(["site", "metric"]).estimate["all patients", "ppv"]
    assert pooled == pytest.approx(np.average(shown, weights=flagged))
    assert list(shown) != [site["accuracy"]["ppv"]["estimate"] for site in sites]
    assert "What was pooled" in run("pool", *paths, "--report", report := tmp_path / "r.html")[1]
    assert "What was pooled" in report.read_text(encoding="utf-8")


def test_a_coarse_score_beside_a_fine_one_names_each_methods_cutoff(data):
    both = [{"points": (6 * own).round(), "fine": own} for own in data[::2]]
    comparison = ssroc.compare(both[0], data[1], both[1])
    for method in ("supROC", "ssROC"):
        cutoff = comparison.results["points"].estimates[method]["threshold"].estimate
        assert [row[1] for row in estimates_table(comparison, method).rows] == [
            f"≥ {cutoff:g} (fixed)",
            "at 10% FPR",
        ]


def test_the_worst_case_is_never_better_than_the_best(run, files):
    charts = pd.read_csv(files[0]).astype({"label": object})
    charts.loc[charts.score[charts.score < 0.6].nlargest(2).index, "label"] = "unsure"
    charts.to_csv(files[0], index=False)
    record = json.loads(run("analyze", *files, "--threshold", 0.6, "--json")[1])
    found = pd.DataFrame(record["unresolved"]["estimates"]).set_index(["method", "metric"]).loc["ssROC"]
    assert (found.worst < found.best).to_dict() == {
        key: key not in ("fpr", "lr_negative") for key in found.index
    }


def test_the_two_readings_of_a_coarse_score_share_one_column_of_efficiency(data):
    labeled, labels, others = data
    coarse = ssroc.analyze((5 * labeled).round(), labels, (5 * others).round(), fpr=0.2)
    assert coarse.deployed is not coarse
    assert [len(efficiency_table(one).header) for one in (coarse, ssroc.analyze(*data))] == [2, 3]
