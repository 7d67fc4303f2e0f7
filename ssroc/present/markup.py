"""Tables and diagrams as HTML, for the page and the report. Every cell is escaped."""

from base64 import b64encode
from functools import cache
from html import escape

from jinja2 import Environment, PackageLoader

from ssroc.present.blocks import TextTable
from ssroc.present.figures.spec import Flow
from ssroc.present.figures.static import to_svg
from ssroc.present.wording import METHOD_MEANINGS
from ssroc.stats.roc import METRICS

_MEANINGS = {metric.name: metric.meaning for metric in METRICS.values()} | METHOD_MEANINGS


@cache
def templates() -> Environment:
    environment = Environment(loader=PackageLoader("ssroc.present"), autoescape=True, trim_blocks=True)
    environment.globals["meanings"] = _MEANINGS
    return environment


def table_html(table: TextTable) -> str:
    return templates().get_template("table.html").render(table=table)


def flow_html(flow: Flow) -> str:
    picture = b64encode(to_svg(flow)).decode()
    return f'<img class="ssroc-flow" alt="{escape(flow.words)}" src="data:image/svg+xml;base64,{picture}">'
