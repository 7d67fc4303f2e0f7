"""Tables as HTML, for the page and the report. Every cell is escaped."""

from functools import cache

from jinja2 import Environment, PackageLoader

from ssroc.present.tables import TextTable
from ssroc.present.wording import METHOD_MEANINGS
from ssroc.stats.roc.metrics import METRICS

_MEANINGS = {metric.name: metric.meaning for metric in METRICS.values()} | METHOD_MEANINGS


@cache
def templates() -> Environment:
    environment = Environment(loader=PackageLoader("ssroc.present"), autoescape=True, trim_blocks=True)
    environment.globals["meanings"] = _MEANINGS
    return environment


def table_html(table: TextTable) -> str:
    return templates().get_template("table.html").render(table=table)
