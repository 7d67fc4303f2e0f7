"""The report as a Word document, made in memory. It uses Word's own styles, so that it pastes cleanly."""

import io
import re
from datetime import UTC, datetime

from docx import Document
from docx.document import Document as Pages
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.text.paragraph import Paragraph as Line

from ssroc.present.blocks import Paragraph, Report
from ssroc.present.figures.spec import Figure, Flow
from ssroc.present.figures.static import to_png
from ssroc.present.text_table import TextTable, column_shares

_TEXT_WIDTH = 17.0  # cm: A4 less its margins
_SMALL = Pt(9)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def to_docx(report: Report) -> bytes:
    document = _blank(report)
    _write(document.add_paragraph(style="Title"), report.title)
    _write(document.add_paragraph(), report.subtitle)
    for section in report.sections:
        _write(document.add_paragraph(style="Heading 1"), section.title)
        for block in section.blocks:
            if isinstance(block, Paragraph):
                _paragraph(document, block)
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


def _paragraph(document: Pages, block: Paragraph) -> None:
    line = document.add_paragraph()
    if block.lead:
        _write(line, f"{block.lead} ", bold=True)
    _write(line, block.text, size={"answer": Pt(12), "code": _SMALL}.get(block.tone))
    if block.tone == "code":
        line.runs[-1].font.name = "Courier New"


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
            line.paragraph_format.keep_with_next = not (index and block.is_long)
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
