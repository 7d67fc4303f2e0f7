"""The kinds of file that a report can be."""

from ssroc.present.blocks import Report
from ssroc.present.report.html import to_html
from ssroc.present.report.pdf import to_pdf
from ssroc.present.report.word import to_docx

FORMS = {"PDF": ".pdf", "Word": ".docx", "HTML": ".html"}


def written(report: Report, suffix: str) -> bytes:
    return {".pdf": to_pdf, ".docx": to_docx}.get(suffix.lower(), to_html)(report)
