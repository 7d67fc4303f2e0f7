"""What STARD and TRIPOD+AI ask of the report, and hiding small counts."""

import io
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pypdf import PdfReader

from ssroc.present.blocks import Paragraph, TextTable
from ssroc.present.figures.spec import SERIES_STYLES, Axis, Figure, Flow, Line
from ssroc.present.figures.static import to_png, to_svg
from ssroc.present.report.conduct import characteristics_table, flow_diagram
from ssroc.present.report.contents import build_report
from ssroc.present.report.forms import to_docx, to_pdf
from ssroc.present.results.tables import comparison_table
from ssroc.present.small_counts import SmallCounts
from ssroc.stats.errors import InputError
from ssroc.workflow.loading import gathered
from ssroc.workflow.study import Details, Groups, Reporting, Study, Team
from ssroc.workflow.validation import Validation


@pytest.fixture
def tables(files):
    """Seven patients have no score, three charts are unsure, and one site has six charts."""
    charts, cohort = (pd.read_csv(path) for path in files)
    cohort["age"] = np.random.default_rng(0).integers(18, 95, len(cohort))
    cohort.loc[np.r_[10:16, 500:560], "site"] = "east"
    cohort.loc[1000:1006, "score"] = np.nan
    return charts[["id", "label"]].astype(str).assign(
        label=lambda own: own.label.mask(own.index < 3, "unsure")
    ), cohort


def validation_of(tables, **fields):
    return Validation(Study(gathered(*tables, ()), **fields).with_options(threshold=0.6))


def blocks_of(report):
    return [block for section in report.sections for block in section.blocks]


def test_the_flow_matches_a_count_by_hand(tables):
    charts, cohort = tables
    read = charts.merge(cohort).assign(flag=lambda own: own.score >= 0.6)
    first = flow_diagram(validation_of(tables)).first
    assert ("3,150 rows" in first.text, first.aside.endswith(": 7")) == (True, True)
    (everyone,) = first.then
    assert everyone.text.endswith("3,143")
    for arm, flag in zip(everyone.then, (True, False), strict=True):
        verdicts = read.label[read.flag == flag].value_counts()
        assert arm.text.endswith(f"\n{((cohort.score.dropna() >= 0.6) == flag).sum():,}")
        assert [int(end.text.split()[-1]) for end in arm.then[0].then] == [verdicts["1"], verdicts["0"]]
        assert (f"Unresolved: {verdicts.get('unsure')}" in arm.then[0].text) == ("unsure" in verdicts)


def test_characteristics_match_pandas(tables):
    cohort = tables[1].dropna(subset="score")
    found = characteristics_table(validation_of(tables, reporting=Reporting(characteristic=("age", "site"))))
    rows = {row[0]: row[1:] for row in found.rows}
    for column, part in enumerate([cohort[3:150], cohort]):
        assert rows["Patients"][column] == f"{len(part):,}"
        quartiles = part.age.quantile([0.5, 0.25, 0.75])
        assert rows["age: median (quartiles)"][column] == "{:g} ({:g} to {:g})".format(*quartiles)
        for site, count in part.site.value_counts().items():
            assert rows[f"site: {site}"][column] == f"{count:,} ({count / len(part):.1%})"


def test_a_column_of_names_is_refused_without_quoting_one(tables):
    tables[1]["name"] = "Name " + tables[1].id
    with pytest.raises(InputError, match="3,143 different values") as refusal:
        build_report(validation_of(tables, reporting=Reporting(characteristic=("name",))))
    assert "MRN" not in str(refusal.value)


def test_everything_is_numbered_and_each_stard_item_points_to_its_place(tables):
    said = {"details": Details(sample_size="Time"), "reporting": Reporting(characteristic=("age",))}
    report = build_report(validation_of(tables, **said))
    titled = [b for b in blocks_of(report) if not (isinstance(b, Paragraph) or getattr(b, "tiles", False))]
    titles = dict(block.title.split(". ", 1) for block in titled)
    for kind in ("Table", "Figure"):
        labels = [label for label in titles if label.startswith(kind)]
        assert labels == [f"{kind} {number}" for number in range(1, len(labels) + 1)]
    assert len(titles) == len(titled)
    places = {row[0].split(".")[0]: row[1] for row in titled[-1].rows}
    assert {re.match(r"\d+", item)[0] for item in places} == set(map(str, range(1, 31)))
    assert [titles[places[item]].split()[0] for item in ("18", "19", "20", "23", "24")] == [
        *("About", "Flow", "Characteristics", "Observed", "supROC")
    ]
    known = {*titles, *(section.title for section in report.sections), "not stated"}
    assert {
        part.removesuffix(", in part") for place in places.values() for part in place.split("; ")
    } <= known
    bare = {row[0].split(".")[0]: row[1] for row in blocks_of(build_report(validation_of(tables)))[-1].rows}
    assert [bare[item] for item in ("6", "18", "20", "30")] == ["not stated"] * 4


def test_stard_lists_what_is_stated_first_and_a_quoted_definition_counts(tables):
    rows = blocks_of(build_report(validation_of(tables, team=Team(definition="Two tests"))))[-1].rows
    is_missing = [row[1] == "not stated" for row in rows]
    assert is_missing == sorted(is_missing)
    assert [row[1] for row in rows if row[0].startswith("12b")] == ["The study, in part"]


def word_as_pdf(report, folder):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    (path := folder / "report.docx").write_bytes(to_docx(report))
    office = "soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"
    subprocess.run([*office, "--convert-to", "pdf", "--outdir", folder, path], check=True, timeout=180)
    return path.with_suffix(".pdf").read_bytes()


@pytest.mark.parametrize("form", ["PDF", "Word"])
def test_the_main_part_has_at_most_four_pages_and_the_appendix_starts_the_next(tmp_path, form):
    report = build_report(
        Validation(Study(gathered(Path(__file__).parents[1] / "reference/case_a.csv", None, ())))
    )
    content = to_pdf(report) if form == "PDF" else word_as_pdf(report, tmp_path)
    # LibreOffice writes each page's footer first.
    footer = rf"^{re.escape(report.subtitle)} Page \d+\s*"
    pages = [re.sub(footer, "", page.extract_text()) for page in PdfReader(io.BytesIO(content)).pages]
    main = [page.startswith("Appendix") for page in pages].index(True)
    assert main <= 4
    titles = re.findall(r"(?:Table|Figure) \d+\. (\w+)", "\n".join(pages[:main]))
    assert titles == ["Flow", "supROC", "ROC"]
    assert [("We evaluated" in page) for page in pages] == [("Reference." in page) for page in pages]
    assert "We evaluated" in pages[main - 1]
    assert min(len(page.splitlines()) for page in pages) > 3


def test_no_gain_is_claimed_for_a_rule_whose_two_estimates_are_one(tables):
    tables[1]["score"] = (tables[1].score >= 0.6) * 1
    result = Validation(Study(gathered(*tables, ()))).result
    assert result.estimates["ssROC"]["ppv"].estimate == pytest.approx(
        result.estimates["supROC"]["ppv"].estimate
    )
    row = next(row for row in comparison_table(result).rows if row[0] == "PPV")
    assert not any("wide" in cell or "narrower" in cell for cell in row)


def test_that_a_cutoff_was_chosen_in_advance_is_not_said_of_another(tables):
    def said(study):
        return next(
            b.text for b in blocks_of(build_report(Validation(study))) if getattr(b, "lead", "") == "Cut-off."
        )

    study = replace(validation_of(tables).study, reporting=Reporting(prespecified=True))
    assert "score ≥ 0.6 was chosen before" in said(study.with_options(replicates=50))
    assert "not stated whether the aim of 5% FPR" in said(study.with_options(fpr=0.05))


def printed(report):
    """All that could hold a count of patients."""
    for block in blocks_of(report)[:-1]:
        if isinstance(block, Paragraph) and block.tone != "code":
            yield re.sub(
                r"4 × Beta\(1/2, 3/2\)|fixed at 1|31\(3\)|at least \d+|\d controls\. Merge", "", block.text
            )
        elif isinstance(block, TextTable) and "probability" not in block.title:
            yield from (cell for row in block.rows for cell in row[1:])
        elif isinstance(block, Flow):
            yield block.words
        elif isinstance(block, Figure):
            yield from (label for layer in block.layers for label in getattr(layer, "labels", ()))


def test_no_small_count_is_printed_nor_what_would_give_it_away(tables):
    def text(limit):
        said = {"reporting": Reporting(None, ("site",), limit), "groups": Groups("site")}
        return " | ".join(printed(build_report(validation_of(tables, **said))))

    small = re.compile(r"(?<![\w.,<-])(?:[1-9]|10)(?![\w%]|[.,]\d)")
    shown, hidden = text(0), text(11)
    assert {"3", "6", "7"} <= set(small.findall(shown))
    assert small.findall(hidden) == []
    for total in ("3,150", "of the 150"):
        assert (total in shown, total in hidden) == (True, False)


def test_hiding_in_tables_and_sentences():
    small = SmallCounts(11)
    assert small.parts([3, 40, 0, 900]) == ["<11", "hidden", "0", "900"]
    assert small.parts([3, 10, 11]) == ["<11", "<11", "11"]
    assert small.cells([3, 20, 0, 90]) == ["<11", "hidden", "hidden", "hidden"]
    kept = "In “day 3” of round-2.csv, 5% had 0.5 or 1,005; aim for at least 10."
    assert (
        small.in_text(f"{kept} 3 of the 150 charts (unsure: 3).")
        == f"{kept} <11 of the charts (unsure: <11)."
    )


@pytest.mark.parametrize("square", [False, True])
def test_a_figures_files_are_print_size_with_the_legend_whole(square):
    names = [
        f"{number} GRADIENT BOOSTING WITH NOTES AND MEDICATIONS, VERSION {number}" for number in range(6)
    ]
    lines = [Line([0, 1], [0, 1], style, name) for style, name in zip(SERIES_STYLES, names, strict=True)]
    figure = Figure("", "", Axis("x"), Axis("y"), lines, square=square)
    words = " ".join(" ".join(ElementTree.fromstring(to_svg(figure)).itertext()).split())
    assert all(name in words for name in names)
    picture = Image.open(io.BytesIO(to_png(figure)))
    assert round(picture.info["dpi"][0]) == 300
    assert 4 <= picture.width / 300 <= 7
    pixels = np.asarray(picture)
    assert min(edge.min() for edge in (pixels[:3], pixels[-3:], pixels[:, :3], pixels[:, -3:])) == 255
