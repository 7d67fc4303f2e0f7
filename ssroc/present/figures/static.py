"""Draw a figure for print with Matplotlib, which needs no browser."""

import io
import math
import textwrap
import warnings

import matplotlib
import typst
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import PercentFormatter
from PIL import Image

from ssroc.present.figures.flow import draw_flow
from ssroc.present.figures.lettering import fonts, for_matplotlib
from ssroc.present.figures.spec import Axis, Band, Bars, Figure, Flow, Layer, Line, Marker, as_array

DPI = 300
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {"circle": "o", "diamond": "D", "square": "s"}
_SIZE = 9
_WIDE, _SQUARE = 6.6, 4.2  # inches: two columns of a journal, and a little over one
_LETTERS_AN_INCH = 11  # of a legend; for wider letters the figure grows
_PAGE = b"""#set page(width: auto, height: auto, margin: 0pt)
#image(bytes(sys.inputs.svg), format: "svg")"""

# Text stays text, so that Typst sets it, in whichever font has its script.
matplotlib.rcParams.update({"svg.fonttype": "none", "font.family": "DejaVu Sans"})


def to_svg(figure: Figure | Flow) -> bytes:
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Matplotlib only measures it
        canvas = draw_flow(figure, _WIDE) if isinstance(figure, Flow) else _plot(figure)
        canvas.savefig(svg, format="svg", metadata={"Date": None}, bbox_inches="tight", pad_inches=0.04)
    return svg.getvalue()


def to_png(figure: Figure | Flow) -> bytes:
    """Set by Typst, as in the PDF, since Matplotlib would draw other scripts as empty boxes."""
    inputs = {"svg": to_svg(figure).decode()}
    drawn = typst.compile(_PAGE, font_paths=fonts(), format="png", ppi=DPI, sys_inputs=inputs)
    Image.open(io.BytesIO(drawn)).convert("RGB").save(
        png := io.BytesIO(), "png", dpi=(DPI, DPI), compress_level=3
    )
    return png.getvalue()


def _plot(figure: Figure) -> Canvas:
    width, height = (_SQUARE, _SQUARE - 0.2) if figure.square else (_WIDE, figure.height / 155 - 0.2)
    canvas = Canvas(figsize=(width, height), layout="constrained")
    axes = canvas.subplots()
    for layer in figure.layers:
        _draw(axes, layer)
    axes.set(xlim=figure.x.limits, ylim=figure.y.limits, axisbelow=True)
    if figure.square:
        axes.set_box_aspect(1)
    _label(axes.xaxis, figure.x)
    _label(axes.yaxis, figure.y)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.set_figheight(height + 0.21 * _add_legend(canvas, axes, int(_LETTERS_AN_INCH * width)))
    return canvas


def _add_legend(canvas: Canvas, axes: Axes, letters: int) -> int:
    """In as many columns as fit, with long names wrapped. Returns how many lines it takes."""
    handles: dict[str, Artist] = {}
    for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
        handles.setdefault(textwrap.fill(name, letters - 6), handle)
    if not handles:
        return 0
    columns = max(letters // (max(map(len, handles)) + 6), 1)
    canvas.legend(
        handles.values(), handles, loc="outside upper left", ncols=columns, frameon=False, fontsize=_SIZE
    )
    return math.ceil(sum(1 + name.count("\n") for name in handles) / columns)


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(for_matplotlib(axis.title), fontsize=_SIZE)
    drawn.set_tick_params(labelsize=_SIZE - 1)
    if axis.categories:
        drawn.set_ticks(range(len(axis.categories)), list(map(for_matplotlib, axis.categories)))
    else:
        drawn.grid(color="#e6e6e6")
    if axis.percent:
        drawn.set_major_formatter(PercentFormatter(1))


def _draw(axes: Axes, layer: Layer) -> None:
    if isinstance(layer, Marker):
        axes.axvline(layer.x, color="#808080", linestyle=":")
        top = axes.get_xaxis_transform()
        axes.text(layer.x, 1, f" {for_matplotlib(layer.label)}", transform=top, va="top", fontsize=_SIZE - 1)
        return
    x, colour, name = as_array(layer.x), layer.style.colour, for_matplotlib(layer.name)
    if isinstance(layer, Band):
        axes.fill_between(
            x, as_array(layer.lower), as_array(layer.upper), color=colour, alpha=0.16, linewidth=0
        )
        return
    y = as_array(layer.y)
    if isinstance(layer, Line):
        axes.plot(
            x,
            y,
            _DASHES[layer.style.dash],
            color=colour,
            label=name,
            linewidth=1.8 if name else 1,
            alpha=0.4 if layer.style.faint else 1,
        )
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
            axes.annotate(
                for_matplotlib(label),
                (across, up),
                (0, 2),
                textcoords="offset points",
                ha="center",
                fontsize=_SIZE - 2,
            )
