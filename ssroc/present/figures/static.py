"""Draw a figure or a flow diagram for print with Matplotlib, in characters that a PDF can show.

A flow diagram's lengths are in inches, and run down from the top.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Set
from functools import cache
from pathlib import Path
from unicodedata import category

import matplotlib
import typst
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure as Canvas
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FT2Font
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter
from PIL import Image

from ssroc.present.figures.spec import Axis, Band, Bars, Figure, Flow, Layer, Line, Marker, Step, as_array

# Matplotlib's own, so that text and figures match on every machine. The system's supply other scripts.
BUNDLED_FONTS = Path(matplotlib.get_data_path()) / "fonts/ttf"


@cache
def fonts() -> typst.Fonts:
    """Those that `printable` counts on. Typst would not look everywhere that Windows keeps them."""
    folders = sorted({str(Path(path).parent) for path in _system_fonts()})
    return typst.Fonts(include_system_fonts=False, font_paths=[str(BUNDLED_FONTS), *folders])


def printable(text: str) -> str:
    """A control character becomes a space. One that no font has becomes its code point, not an empty box."""
    return "".join(map(_printable, text))


def for_matplotlib(text: str) -> str:
    """It reads text between dollar signs as mathematics, and hides a name that starts with _."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")


@cache
def _printable(character: str) -> str:
    if category(character) == "Cc":
        return character if character == "\n" else " "
    is_shown = category(character) != "Cs" and (
        category(character) == "Cf" or ord(character) in _bundled() or ord(character) in _installed()
    )
    return character if is_shown and character not in "\ufffe\uffff" else f"[U+{ord(character):04X}]"


@cache
def _system_fonts() -> list[str]:
    return findSystemFonts()


@cache
def _bundled() -> Set[int]:
    return _characters_in(str(BUNDLED_FONTS / "DejaVuSans.ttf"))


@cache
def _installed() -> Set[int]:
    return {code for path in _system_fonts() if "LastResort" not in path for code in _characters_in(path)}


def _characters_in(path: str) -> Set[int]:
    try:
        return FT2Font(path).get_charmap().keys()
    except (OSError, RuntimeError):
        return set()


_LINE, _PADDING, _ARROW, _GUTTER, _WIDEST = 0.16, 0.08, 0.3, 0.12, 3.2
_BOX_LETTERS_AN_INCH = 14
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
    letters = int(_BOX_LETTERS_AN_INCH * (width - _PADDING))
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
    if ticks := axis.ticks or list(enumerate(axis.categories)):
        drawn.set_ticks([at for at, _ in ticks], [for_matplotlib(label) for _, label in ticks])
    if not axis.categories:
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
