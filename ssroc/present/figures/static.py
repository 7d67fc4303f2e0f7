"""Draw a figure with Matplotlib, for the PDF, which is made without a browser."""

import io
import warnings

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import PercentFormatter

from ssroc.present.figures.spec import Axis, Band, Bars, Figure, Layer, Line, Marker, as_array
from ssroc.present.lettering import printable

_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {"circle": "o", "diamond": "D", "square": "s"}
_SIZE = 9

# Text stays text, so that Typst sets it, in whichever font has its script.
matplotlib.rcParams.update({"svg.fonttype": "none", "font.family": "DejaVu Sans"})


def to_svg(figure: Figure) -> bytes:
    canvas = Canvas(figsize=(6.6, figure.height / 155), layout="constrained")
    axes = canvas.subplots()
    for layer in figure.layers:
        _draw(axes, layer)
    axes.set(xlim=figure.x.limits, ylim=figure.y.limits, axisbelow=True)
    _label(axes.xaxis, figure.x)
    _label(axes.yaxis, figure.y)
    axes.spines[["top", "right"]].set_visible(False)
    legend = {
        name: handle for handle, name in reversed(list(zip(*axes.get_legend_handles_labels(), strict=True)))
    }
    names = list(reversed(legend))
    if names:
        canvas.legend(
            [legend[name] for name in names],
            names,
            loc="outside upper left",
            ncols=4,
            frameon=False,
            fontsize=_SIZE,
        )
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Matplotlib only measures it
        canvas.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _text(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics, and hides a name that starts with _."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(_text(axis.title), fontsize=_SIZE)
    drawn.set_tick_params(labelsize=_SIZE - 1)
    if axis.categories:
        drawn.set_ticks(range(len(axis.categories)), list(map(_text, axis.categories)))
    else:
        drawn.grid(color="#e6e6e6")
    if axis.percent:
        drawn.set_major_formatter(PercentFormatter(1))


def _draw(axes: Axes, layer: Layer) -> None:
    if isinstance(layer, Marker):
        axes.axvline(layer.x, color="#808080", linestyle=":")
        top = axes.get_xaxis_transform()
        axes.text(layer.x, 1, f" {_text(layer.label)}", transform=top, va="top", fontsize=_SIZE - 1)
        return
    x, colour, name = as_array(layer.x), layer.style.colour, _text(layer.name)
    if isinstance(layer, Band):
        axes.fill_between(
            x, as_array(layer.lower), as_array(layer.upper), color=colour, alpha=0.16, linewidth=0
        )
        return
    y = as_array(layer.y)
    if isinstance(layer, Line):
        axes.plot(x, y, _DASHES[layer.style.dash], color=colour, label=name, linewidth=1.8 if name else 1)
    elif isinstance(layer, Bars):
        hatch = None if layer.style.dash == "solid" else "///"
        axes.bar(
            x,
            y,
            layer.width,
            as_array(layer.base),
            color=colour,
            alpha=0.6,
            hatch=hatch,
            label=name,
            edgecolor="white",
            linewidth=0,
        )
    else:
        if layer.x_range is not None:
            axes.hlines(
                y, as_array(layer.x_range[0]), as_array(layer.x_range[1]), colors=colour, linewidth=1.2
            )
        if layer.y_range is not None:
            axes.vlines(
                x, as_array(layer.y_range[0]), as_array(layer.y_range[1]), colors=colour, linewidth=1.2
            )
        axes.plot(x, y, _MARKERS[layer.style.marker], color=colour, markersize=layer.size / 2, label=name)
        for across, up, label in zip(x, y, layer.labels, strict=False):
            axes.annotate(_text(label), (across, up), (4, 4), textcoords="offset points", fontsize=_SIZE - 2)
