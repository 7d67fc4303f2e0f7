"""A report as HTML that needs no network, as a PDF typeset by Typst, or as Word. All are made in memory.

The Word document uses Word's own styles, so that it pastes cleanly.
"""

import io
import json
import re
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.resources import files
from itertools import count
from typing import Any

import typst
from docx import Document
from docx.document import Document as Pages
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.text.paragraph import Paragraph as Line
from plotly.offline import get_plotlyjs

from ssroc.present.blocks import Block, Paragraph, Report, TextTable, column_shares
from ssroc.present.figures.interactive import WITH_CAMERA, to_plotly
from ssroc.present.figures.spec import Figure, Flow
from ssroc.present.figures.static import fonts, printable, to_png, to_svg
from ssroc.present.markup import flow_html, templates


def to_html(report: Report) -> bytes:
    numbers = count(1)

    def draw(figure: Figure | Flow) -> str:
        if isinstance(figure, Flow):
            return flow_html(figure)
        options = {"full_html": False, "include_plotlyjs": False, "div_id": f"figure-{next(numbers)}"}
        return str(to_plotly(figure).to_html(config=WITH_CAMERA, **options))

    return (
        templates()
        .get_template("report.html")
        .render(report=report, plotly=get_plotlyjs(), draw=draw)
        .encode(errors="replace")
    )


def to_pdf(report: Report) -> bytes:
    sections = [
        vars(part) | {"blocks": list(map(_plain, part.blocks)), "stays_whole": part.stays_whole}
        for part in report.sections
    ]
    contents = json.dumps(
        _lettered({"title": report.title, "subtitle": report.subtitle, "sections": sections})
    )
    template = files("ssroc.present").joinpath("templates/report.typ").read_bytes()
    return typst.compile(template, font_paths=fonts(), sys_inputs={"report": contents})


def _plain(block: Block) -> dict[str, Any]:
    if isinstance(block, Paragraph):
        return asdict(block)
    if isinstance(block, TextTable):
        return asdict(block) | {"shares": column_shares(block), "wide": block.is_wide, "long": block.is_long}
    return {"title": block.title, "caption": block.caption, "svg": to_svg(block).decode()}


def _lettered(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key == "svg" else _lettered(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_lettered, value))
    return printable(value) if isinstance(value, str) else value


_TEXT_WIDTH = 17.0  # cm: A4 less its margins
_SMALL = Pt(9)
_LAST_ROWS = 3  # of a long table, which stay together
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def to_docx(report: Report) -> bytes:
    document = _blank(report)
    _write(document.add_paragraph(style="Title"), report.title)
    _write(document.add_paragraph(), report.subtitle)
    for section in report.sections:
        heading = document.add_paragraph(style="Heading 1")
        _write(heading, section.title, size=Pt(20) if section.starts_part else None)
        heading.paragraph_format.page_break_before = section.starts_part or None
        for block in section.blocks:
            if isinstance(block, Paragraph):
                layout = _paragraph(document, block).paragraph_format
                if section.stays_whole:
                    layout.keep_together, layout.keep_with_next = True, block is not section.blocks[-1]
            elif isinstance(block, TextTable):
                _table(document, block)
            else:
                _picture(document, block)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _blank(report: Report) -> Pages:
    document = Document()
    about, page, styles = document.core_properties, document.sections[0], document.styles
    about.title, about.author, about.comments = _clean(report.title)[:255], "ssroc", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    styles["Normal"].font.name, styles["Normal"].font.size = "Arial", Pt(10)
    caption = styles["Caption"]
    caption.font.size, caption.font.color.rgb = Pt(10), RGBColor(0, 0, 0)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(12), Pt(4)
    footer = page.footer.paragraphs[0]
    _write(footer, f"{report.subtitle} Page ", size=_SMALL)
    footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
    return document


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _write(line: Line, text: str, *, bold: bool | None = None, size: Pt | None = None) -> None:
    run = line.add_run(_clean(text))
    run.bold, run.font.size = bold, size


def _paragraph(document: Pages, block: Paragraph) -> Line:
    line = document.add_paragraph()
    if block.lead:
        _write(line, f"{block.lead} ", bold=True)
    _write(line, block.text, size={"answer": Pt(12), "code": _SMALL}.get(block.tone))
    if block.tone == "code":
        line.runs[-1].font.name = "Courier New"
    return line


def _caption(document: Pages, text: str) -> None:
    _write(line := document.add_paragraph(style="Caption"), text)
    line.paragraph_format.keep_with_next = True


def _note(document: Pages, text: str) -> None:
    line = document.add_paragraph()
    line.paragraph_format.space_before = Pt(4)
    _write(line, text, size=_SMALL)


def _table(document: Pages, block: TextTable) -> None:
    _caption(document, block.title)
    table = document.add_table(0, len(block.header), "Table Grid")
    table.autofit = False
    for column, share in zip(table.columns, column_shares(block), strict=True):
        column.width = Cm(_TEXT_WIDTH * share)
    for index, texts in enumerate([block.header, *block.rows]):
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(
            map(OxmlElement, ["w:cantSplit", *([] if index else ["w:tblHeader"])])
        )
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            line = cell.paragraphs[0]
            line.paragraph_format.space_before = line.paragraph_format.space_after = Pt(2)
            line.paragraph_format.keep_with_next = not (
                block.is_long and 0 < index <= len(block.rows) - _LAST_ROWS
            )
            if block.tiles or (block.numeric and column):
                line.alignment = WD_ALIGN_PARAGRAPH.CENTER if block.tiles else WD_ALIGN_PARAGRAPH.RIGHT
            _write(
                line,
                text.replace(" (", "\n(", 1) if block.tiles or (column and block.is_wide) else text,
                bold=not index,
                size=_SMALL,
            )
    _note(document, block.note)


def _picture(document: Pages, block: Figure | Flow) -> None:
    _caption(document, block.title)
    line = document.add_paragraph()
    line.paragraph_format.keep_with_next, line.paragraph_format.space_after = True, Pt(0)
    picture = line.add_run().add_picture(io.BytesIO(to_png(block)))
    shrink = min(Cm(_TEXT_WIDTH) / picture.width, 1)
    picture.width, picture.height = Emu(int(picture.width * shrink)), Emu(int(picture.height * shrink))
    picture._inline.docPr.set("descr", _clean(block.words if isinstance(block, Flow) else block.title))
    _note(document, block.caption)


FORMS = {"PDF": ".pdf", "Word": ".docx", "HTML": ".html"}


def written(report: Report, suffix: str) -> bytes:
    return {".pdf": to_pdf, ".docx": to_docx}.get(suffix.lower(), to_html)(report)
