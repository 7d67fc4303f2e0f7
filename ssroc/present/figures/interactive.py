"""Draw a figure with Plotly."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ssroc.present.figures.spec import Axis, Band, Bars, Figure, Layer, Line, Marker, Points, as_array

_MARGINS = {"l": 68, "r": 26, "t": 46, "b": 54}  # in pixels, for a font of 15
_UNUSED_TOOLS = ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"]
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": [*_UNUSED_TOOLS, "toImage"],
}
# For a page with no server behind it. At the size on screen, a legend could be cut short.
WITH_CAMERA = CONFIG | {
    "modeBarButtonsToRemove": _UNUSED_TOOLS,
    "toImageButtonOptions": {"filename": "ssroc", "width": 900, "height": 600, "scale": 2.2},
}


def to_plotly(figure: Figure) -> go.Figure:
    markers = [layer for layer in figure.layers if isinstance(layer, Marker)]
    named: set[str] = set()
    font = {"size": 20 if figure.is_large else 15}
    x_axis, y_axis = _axis(figure.x, font), _axis(figure.y, font)
    if figure.square:
        x_axis |= {"constrain": "domain", "dtick": 0.25}
        y_axis |= {"constrain": "domain", "constraintoward": "top", "scaleanchor": "x", "dtick": 0.25}
    layout = {
        "template": {"layout": {}},
        "height": figure.height,
        "font": font,
        "xaxis": x_axis,
        "yaxis": y_axis,
        "barmode": "overlay",
        "hovermode": "closest",
        "modebar": {"orientation": "v"},  # along the top, it would cover the legend
        "hoverlabel": {"font": font},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "font": font,
            "traceorder": "normal",
        },
        # Wide enough for the usual labels, as Plotly draws everything again when it has to widen one.
        "margin": {side: width * font["size"] // 15 for side, width in _MARGINS.items()} | {"pad": 2},
        "shapes": [_marker_line(marker, font) for marker in markers],
    }
    traces = [
        _trace(layer, named, is_large=figure.is_large)
        for layer in figure.layers
        if not isinstance(layer, Marker)
    ]
    return go.Figure(traces, layout)


def _text(text: str) -> str:
    """Plotly renders some HTML in any text, so a column's name must be escaped."""
    return escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;").replace("\n", "<br>")


def _axis(axis: Axis, font: dict[str, int]) -> dict[str, Any]:
    layout = {
        "title": {"text": _text(axis.title), "font": font, "standoff": 6},
        "tickfont": font,
        "range": axis.limits,
        "tickformat": "~%" if axis.percent else None,
        "automargin": True,
        "zeroline": False,
        "showgrid": not axis.categories,
        "gridcolor": "rgba(128,128,128,0.2)",
    }
    if ticks := axis.ticks or list(enumerate(axis.categories)):
        layout |= {"tickvals": [at for at, _ in ticks], "ticktext": [_text(label) for _, label in ticks]}
    return layout


def _marker_line(marker: Marker, font: dict[str, int]) -> dict[str, Any]:
    return {
        "type": "line",
        "x0": marker.x,
        "x1": marker.x,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": "#808080", "width": 2, "dash": "dot"},
        "label": {
            "text": _text(marker.label),
            "font": font,
            "textposition": "end",
            "textangle": 0,
            "xanchor": "left",
            "yanchor": "top",
            "padding": 4,
        },
    }


def _trace(layer: Layer, named: set[str], *, is_large: bool) -> dict[str, Any]:
    assert not isinstance(layer, Marker)
    in_legend = bool(layer.name) and layer.name not in named and not isinstance(layer, Band)
    if in_legend:
        named.add(layer.name)
    common = {"name": _text(layer.name), "legendgroup": _text(layer.name), "showlegend": in_legend}
    if isinstance(layer, Band):
        return common | _band(layer)
    common |= {"x": as_array(layer.x), "y": as_array(layer.y)}
    if isinstance(layer, Bars):
        return common | _bars(layer)
    common |= {"type": "scatter"} | _hover(layer.hover)
    if isinstance(layer, Line):
        width = 3 if layer.name else 1.5
        return common | {
            "mode": "lines",
            "opacity": 0.4 if layer.style.faint else 1,
            "line": {"color": layer.style.colour, "dash": layer.style.dash, "width": width},
        }
    return common | _points(layer) | {"textfont": {"size": 22 if is_large else 13}}


def _hover(texts: Sequence[str]) -> dict[str, Any]:
    return (
        {"hovertext": list(map(_text, texts)), "hoverinfo": "text"} if len(texts) else {"hoverinfo": "skip"}
    )


def _band(band: Band) -> dict[str, Any]:
    x, lower, upper = map(as_array, (band.x, band.lower, band.upper))
    outline: list[list[float]] = [[], []]
    # One closed shape for each run of known values, so that a gap stays empty.
    known = ~np.isnan(lower + upper)
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(known)) + 1):
        if len(run) and known[run[0]]:
            outline[0] += [*x[run], *x[run[::-1]], np.nan]
            outline[1] += [*lower[run], *upper[run[::-1]], np.nan]
    return {
        "type": "scatter",
        "x": as_array(outline[0]),
        "y": as_array(outline[1]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": band.style.colour,
        "opacity": 0.18,
        "hoverinfo": "skip",
    }


def _bars(bars: Bars) -> dict[str, Any]:
    pattern = {"shape": "" if bars.style.dash == "solid" else "/", "fillmode": "overlay", "solidity": 0.25}
    return {
        "type": "bar",
        "base": np.broadcast_to(as_array(bars.base), as_array(bars.y).shape),
        "width": bars.width,
        "opacity": 0.65,
        "marker": {"color": bars.style.colour, "pattern": pattern, "line": {"width": 0}},
    } | _hover(
        [
            f"{bars.name}: {value:,.3g}" if value < 100 else f"{bars.name}: {value:,.0f}"
            for value in as_array(bars.y)
        ]
    )


def _points(points: Points) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "mode": "text" if not points.size else "markers+text" if len(points.labels) else "markers",
        "text": list(map(_text, points.labels)),
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"color": points.style.colour, "symbol": points.style.marker, "size": points.size},
    }
    for key, centre, ends in (("error_x", points.x, points.x_range), ("error_y", points.y, points.y_range)):
        if ends is not None:
            lower, upper = map(as_array, ends)
            trace[key] = {
                "array": upper - as_array(centre),
                "arrayminus": as_array(centre) - lower,
                "color": points.style.colour,
                "thickness": 2,
                "width": 4,
            }
    return trace
