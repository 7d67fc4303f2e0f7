import json
from pathlib import Path

import docx
import pandas as pd
import pytest

import ssroc
from ssroc.present.sites.report import pooled_report
from ssroc.stats.sites.pooled import Pooled
from ssroc.workflow.loading import as_file
from ssroc.workflow.sites import example_summaries, read_summary, table_summary
from ssroc.workflow.study import File, SiteTable
from ssroc.workflow.study_file import open_study

VERSION_1 = Path(__file__).with_name("summary-1.json")
HOSTILE = "<img src=x onerror=alert(1)> $x$ #panic() =1+1"


def test_a_summary_of_version_1_opens_whole():
    assert read_summary(File("a", VERSION_1.read_bytes())).to_plain() == json.loads(
        VERSION_1.read_bytes()
    ) | {"format_version": 2}
    assert ssroc.pool([VERSION_1]).to_frame().iloc[0].tolist()[:2] == ["North", "tpr"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format_version": 1', b'"format_version": 3', "later version"),
        (b'"format_version": 1', b'"format_version": "1"', "damaged"),
        (b"ssroc site summary", b"ssroc", "not a site’s summary"),
        (b'"site"', b'"site', "damaged"),
        (b'"charts": 150', b'"charts": 150000', "damaged"),
        (b'"patients": 3150', b'"patients": 1' + b"0" * 400, "damaged"),
        (b'"cutoff": 0.65', b'"cutoff": NaN', "damaged"),
        (b'"cutoff": 0.65', b'"cutoff": 1' + b"0" * 400, "damaged"),
        (b'"lower": 0.', b'"lower": 1.', "damaged"),
        (b'"warnings": []', b'"warnings": ["call 555-0100"]', "damaged"),
        (b'"warnings": []', b'"warnings": ' + b"[" * 5000 + b"]" * 5000, "damaged"),
        (b'"warnings": []', b'"warnings": []' + b" " * 50_000, "not a site’s summary"),
        (b'"ppv"', b'"npv"', "damaged"),
        (b"North", b"North\\u001b[2J", "one line of plain text"),
        (b"North", b"North\\ud800", "one line of plain text"),
        (b"North", b"N" * 201, "at most 200"),
        (b"North", b"All Patients", "a name of its own"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_from_outside_is_checked(old, new, message):
    assert old in VERSION_1.read_bytes()
    with pytest.raises(ssroc.InputError, match=f"^north.json.*{message}"):
        read_summary(File("north.json", VERSION_1.read_bytes().replace(old, new, 1)))


def test_any_number_set_to_an_extreme_is_refused_or_pooled_without_a_fault():
    def changed(value):
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                for inner in changed(value[key]):
                    yield (
                        value | {key: inner}
                        if isinstance(value, dict)
                        else [*value[:key], inner, *value[key + 1 :]]
                    )
        elif isinstance(value, float):
            yield from (0.0, 1.0)

    sound, outcomes = json.loads(VERSION_1.read_bytes()), set()
    for record in changed(sound):
        try:
            frame = ssroc.pool([record, sound | {"site": "South"}]).to_frame().dropna()
        except ssroc.InputError:
            outcomes.add("refused")
        else:
            outcomes.add(
                bool((frame.lower.between(0, frame.estimate) & frame.upper.between(frame.estimate, 1)).all())
            )
    assert outcomes == {"refused", True}


@pytest.mark.parametrize(
    ("cells", "totals", "outcome"),
    [
        ((40, 10, 2, 48), (None, None), ["ppv", "npv"]),
        ((40, 10, 0, 0), (None, None), ["ppv"]),
        ((40, 10, 0, 0), (5000, 300), ["ppv"]),
        ((40, 10, 2, 48), (5000, 30), "does not fit"),
        ((40, 10, 2, 48), (None, 300), "both totals"),
        ((40, 10, 2, 48), (5000, None), "both totals"),
        ((0, 0, 0, 0), (None, None), "each box"),
    ],
)
def test_a_typed_table_gives_only_what_its_totals_allow(cells, totals, outcome):
    if isinstance(outcome, list):
        assert list(table_summary("A", cells, *totals, "").accuracy) == outcome
    else:
        with pytest.raises(ssroc.InputError, match=outcome):
            table_summary("A", cells, *totals, "")


@pytest.fixture
def north(run, files, tmp_path):
    path, rule = tmp_path / "north.json", ["--threshold", 0.65, "--study-algorithm", "v1"]
    private = ["--study-setting", "Ward 7", "--surrogate", "reader"]
    status, _, err = run("analyze", *files, *rule, *private, "--site", HOSTILE, "--summary", path)
    assert (status, "All that this summary holds" in err) == (0, True)
    return path


def test_the_only_text_in_a_summary_is_what_was_typed(north):
    text = north.read_text(encoding="utf-8")
    assert json.loads(text)["site"] == HOSTILE
    assert [word for word in ("MRN", "Ward", "reader", "labeled", "old_rule") if word in text] == []


def test_the_first_summary_sets_up_the_next_and_both_become_three_reports(run, files, north, tmp_path):
    south, only = tmp_path / "south.json", ["--only", "site=south"]
    assert run("analyze", *files, *only, "--like", north, "--site", "South", "--summary", south)[0] == 0
    reports = [tmp_path / f"pooled.{suffix}" for suffix in ("pdf", "docx", "html")]
    status, out, err = run("pool", north, south, "--json", *(f"--report={path}" for path in reports))
    record = json.loads(out)
    assert (status, record["rule"]) == (0, {"algorithm": "v1", "cutoff": 0.65, "direction": "higher"})
    assert 'At "South", only part of the cohort' in err
    pd.testing.assert_frame_equal(pd.DataFrame(record["estimates"]), ssroc.pool([north, south]).to_frame())
    word = docx.Document(reports[1])
    assert word.tables[0].rows[1].cells[0].text == HOSTILE
    assert [row.cells[0].text for row in word.tables[0].rows][2:] == ["South", "All patients"]
    assert not any("Hartung and Knapp" in line.text for line in word.paragraphs)
    assert reports[0].read_bytes().startswith(b"%PDF")
    html = reports[2].read_text(encoding="utf-8")
    assert ("<img src=x" in html, "&lt;img src=x" in html) == (False, True)
    assert "too few sites to speak of a new one" in " ".join(run("pool", north, south)[1].split())
    run("analyze", *files, "--like", north, "--site", "West", "--summary", west := tmp_path / "west.json")
    assert "Average site" in run("pool", north, south, west, f"--report={reports[2]}")[1]
    assert "Hartung and Knapp" in reports[2].read_text(encoding="utf-8")


def test_slips_in_the_flags_write_nothing(run, files, north, tmp_path):
    path, before = tmp_path / "new.json", north.read_bytes()
    for message, flags in {
        "Give both": ["--summary", path, "--threshold", 0.5],
        "share one cut-off": ["--summary", path, "--site", "A"],
        "sets the rule already": ["--summary", path, "--site", "A", "--like", north, "--threshold", 0.5],
        "one of the input files": ["--summary", north, "--site", "A", "--like", north],
        "at least 200 charts": ["--summary", path, "--site", "A", "--like", north, "--hide-under", 200],
    }.items():
        status, _, err = run("analyze", *files, *flags)
        assert (status, message in err) == (2, True), err
    assert (path.exists(), north.read_bytes()) == (False, before)
    assert "is a site's summary" in run("analyze", north)[2]


def test_a_cutoff_is_taken_up_though_the_charts_hold_only_0_and_1(run, tmp_path):
    (like := tmp_path / "like.json").write_bytes(VERSION_1.read_bytes())
    (counts := tmp_path / "counts.csv").write_text(
        "score,label\n" + "0,0\n1,1\n" * 15 + "0,\n1,\n" * 200 + "2,\n"
    )
    assert json.loads(run("analyze", counts, "--like", like, "--json")[1])["settings"]["threshold"] == 0.65


def test_a_rate_for_pooling_far_outside_the_sites_own_interval_is_refused():
    record = json.loads(VERSION_1.read_bytes())
    record["for_pooling"]["ppv"]["estimate"] = 0.2
    with pytest.raises(ssroc.InputError, match="damaged"):
        ssroc.pool([record])


def test_a_summary_of_version_2_opens_whole():
    content = VERSION_1.with_name("summary-2.json").read_bytes()
    summary = read_summary(File("a", content))
    assert (summary.to_plain(), summary.charts_picked) == (
        json.loads(content),
        "in a way that was not stated",
    )


def test_a_version_14_study_opens_with_its_summaries():
    pool = open_study(as_file(Path(__file__).with_name("version-14.ssroc"))).validation.study.pool
    assert [(one.patients, one.accuracy["ppv"].estimate) for one in pool.summaries] == [
        (5000, 0.8),
        (8000, 0.41),
    ]
    assert pool.tables == {"simulated north": SiteTable("Simulated North", (80, 20, 1, 99), 5000, 300)}


def test_the_pooled_methods_name_each_step_that_was_taken_and_no_other():
    def methods(sites):
        return " ".join(block.text for block in pooled_report(Pooled.of(sites)).sections[-1].blocks)

    scores = methods(example_summaries())
    tables = methods([table_summary(name, (80, 20, 0, 0), None, None, "") for name in "AB"])
    for step in ("Welch", "8 pseudo-observations", "effective sample size"):
        assert step in scores
        assert step in tables
    for step in ("mean residual", "pooled AUC", "REML", "prediction interval"):
        assert (step in scores, step in tables) == (True, False)
    assert ("counted only for its PPV" in scores, "counted only for its PPV" in tables) == (False, True)
