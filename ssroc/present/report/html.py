"""The report as one interactive HTML file that needs no network."""

from itertools import count

from plotly.offline import get_plotlyjs

from ssroc.present.blocks import Report
from ssroc.present.figures.interactive import WITH_CAMERA, to_plotly
from ssroc.present.figures.spec import Figure, Flow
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
