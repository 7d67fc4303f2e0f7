"""The report as one interactive HTML file that needs no network."""

from base64 import b64encode
from itertools import count

from plotly.offline import get_plotlyjs

from ssroc.present.figures.interactive import CONFIG, to_plotly
from ssroc.present.figures.spec import Figure, Flow
from ssroc.present.figures.static import as_png, to_svg
from ssroc.present.markup import flow_html, templates
from ssroc.present.report.contents import Report


def to_html(report: Report) -> bytes:
    numbers = count(1)

    def draw(figure: Figure | Flow) -> str:
        if isinstance(figure, Flow):
            return flow_html(figure)
        options = {"full_html": False, "include_plotlyjs": False, "div_id": f"figure-{next(numbers)}"}
        return str(to_plotly(figure).to_html(config=CONFIG, **options))

    def files(figure: Figure | Flow) -> dict[str, str]:
        return {
            "svg": f"data:image/svg+xml;base64,{b64encode(svg := to_svg(figure)).decode()}",
            "png": f"data:image/png;base64,{b64encode(as_png(svg)).decode()}",
        }

    return (
        templates()
        .get_template("report.html")
        .render(report=report, plotly=get_plotlyjs(), draw=draw, files=files)
        .encode(errors="replace")
    )
