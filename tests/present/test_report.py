import io
import os
import re
from html import escape

import docx
import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from ssroc.present.report.contents import build_report
from ssroc.present.report.forms import to_docx, to_html, to_pdf
from ssroc.present.results.answer import notices, sentence
from ssroc.workflow.loading import gathered
from ssroc.workflow.study import Details, Study
from ssroc.workflow.validation import Validation
from tests.cohorts import table

HOSTILE = '<img src=x onerror=alert(1)> $x^$ #panic("x") *b*'


def squeezed(text):
    return "".join(text.split())


def pdf_text(content):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)


def word_text(content):
    document = docx.Document(io.BytesIO(content))
    cells = (cell for table in document.tables for row in table.rows for cell in row.cells)
    return " ".join(part.text for part in (*document.paragraphs, *cells))


def validation_of(inputs, details=None, **options):
    return Validation(Study(inputs, details=details or Details()).with_options(**options))


def test_all_three_forms_hold_the_same_words_and_no_patient(files):
    for path in files:
        pd.read_csv(path).rename(columns={"score": HOSTILE}).to_csv(path, index=False)
    inputs = gathered(*files, ()).with_choices(score=HOSTILE)
    validation = validation_of(inputs, Details(phenotype="Gout", review="Blind to the score"), bandwidth=0.2)
    result, dataset, report = validation.result, validation.data.dataset, build_report(validation)
    html, pdf = to_html(report).decode(), squeezed(pdf_text(to_pdf(report)))
    word = squeezed(word_text(to_docx(report)))
    tpr = table(result).loc["tpr"]
    wanted = [
        sentence(result.deployed),
        f"The rule: {HOSTILE} ≥",
        *(item.message for item in result.warnings),
        f"({tpr.lower:.1%} to {tpr.upper:.1%})",
        *(account.sha256 for account in dataset.files),
        "Validation report: Gout",
        "Blind to the score",
        "bandwidth 0.2, chosen by the analyst",
        "10.1093/jamia/ocad226",
    ]
    assert result.warnings
    for text in wanted:
        assert squeezed(text) in pdf
        assert squeezed(text) in word
        assert escape(text).replace("&quot;", "&#34;") in html
    assert "<img src=x" not in html
    assert "MRN0" not in html + pdf + word


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda frame: frame.dropna(), {}),
        (lambda frame: frame.assign(score=frame.score.round()), {}),
        (lambda frame: frame.assign(score=1), {}),
        (lambda frame: frame.assign(label=frame.label.where(frame.score > 0.6)), {}),
        (lambda frame: frame, {"threshold": 5}),
    ],
    ids=["no cohort", "yes/no rule", "constant", "only flagged reviewed", "no one flagged"],
)
def test_awkward_results_still_make_a_report(data, change, options):
    frame = pd.DataFrame(
        {"score": np.concatenate(data[::2]), "label": pd.Series(data[1]).reindex(range(3150))}
    )
    validation = validation_of(gathered(change(frame), None, ()), **options)
    result, text = validation.result, pdf_text(to_pdf(build_report(validation)))
    said = [item.message for item in notices(result)] or [sentence(result)]
    assert squeezed(said[0]) in squeezed(text)
    assert not re.search(r"\b(nan|inf|None)\b(?! of)", text)


def test_any_group_name_is_legible_in_the_pdfs_tables_and_figures(run, files, tmp_path):
    names = ["North\vwing", "上海", "北京\U0010fff0"]
    for path in files:
        frame = pd.read_csv(path)
        frame.assign(site=np.array(names)[frame.index % 3]).to_csv(path, index=False)
    assert (
        run(
            "subgroups",
            *files,
            "--group",
            "site",
            "--report",
            tmp_path / "r.pdf",
            "--report",
            tmp_path / "r.docx",
        )[0]
        == 0
    )
    assert all(name in word_text((tmp_path / "r.docx").read_bytes()) for name in ("North wing", "上海"))
    text = pdf_text((tmp_path / "r.pdf").read_bytes())
    figure = squeezed(text[text.index("Sensitivity by group") : text.index("PPV by group")])
    # Without a font for Chinese the names are code points, which still tell the groups apart.
    assert "Northwing" in figure
    assert "上海" in figure or (not os.environ.get("CI") and "[U+4E0A][U+6D77]" in figure)
    assert "[U+10FFF0]" in figure
