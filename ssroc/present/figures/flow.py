"""Lay out and draw a flow diagram. Lengths are in inches, and run down from the top."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Rectangle

from ssroc.present.figures.lettering import for_matplotlib
from ssroc.present.figures.spec import Flow, Step

_LINE, _PADDING, _ARROW, _GUTTER, _WIDEST = 0.16, 0.08, 0.3, 0.12, 3.2
_LETTERS_AN_INCH = 14
_INK = "#333333"


def draw_flow(flow: Flow, width: float) -> Canvas:
    canvas = Canvas()
    axes = canvas.add_axes((0, 0, 1, 1))
    height = _place(axes, flow.first, 0, width, _PADDING) + _PADDING
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    canvas.set_size_inches(width, height)
    return canvas


def _place(axes: Axes, step: Step, left: float, width: float, top: float) -> float:
    """The step, and all that follows it, within a column. Returns where the lowest box ends."""
    middle = left + width / 2
    start = fork = _box(axes, step.text, middle, min(width - _GUTTER, _WIDEST), top, "#e3f0f8")
    if step.aside:
        room = width / 2 - _ARROW - _GUTTER
        fork = _box(axes, step.aside, middle + _ARROW + room / 2, room, start + _PADDING, "#f3f3f3")
        _arrow(axes, (middle, (start + fork) / 2), (middle + _ARROW, (start + fork) / 2))
    ends, fork = [start], fork + _ARROW / 3
    for index, later in enumerate(step.then):
        share = width / len(step.then)
        across = left + (index + 0.5) * share
        axes.plot([middle, middle, across], [start, fork, fork], color=_INK, linewidth=0.8)
        _arrow(axes, (across, fork), (across, fork + 2 * _ARROW / 3))
        ends.append(_place(axes, later, left + index * share, share, fork + 2 * _ARROW / 3))
    return max(ends)


def _box(axes: Axes, text: str, middle: float, width: float, top: float, fill: str) -> float:
    letters = int(_LETTERS_AN_INCH * (width - _PADDING))
    lines = [line for part in text.split("\n") for line in textwrap.wrap(part, letters)]
    height = len(lines) * _LINE + 2 * _PADDING
    axes.add_patch(Rectangle((middle - width / 2, top), width, height, fc=fill, ec=_INK, linewidth=0.8))
    for row, line in enumerate(lines):
        down = top + _PADDING + (row + 0.5) * _LINE
        axes.text(middle, down, for_matplotlib(line), ha="center", va="center", fontsize=8.5)
    return top + height


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": _INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)
