"""The report as a PDF, typeset by Typst."""

import json
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import typst

from ssroc.present.blocks import Block, Paragraph, Report
from ssroc.present.figures.lettering import fonts, printable
from ssroc.present.figures.static import to_svg
from ssroc.present.text_table import TextTable, column_shares


def to_pdf(report: Report) -> bytes:
    sections = [{"title": part.title, "blocks": list(map(_plain, part.blocks))} for part in report.sections]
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
