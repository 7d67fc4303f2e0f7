"""What a figure shows, apart from how it is drawn. All text in it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Dash = Literal["solid", "dash", "dot", "dashdot"]


@dataclass(frozen=True)
class Style:
    """Okabe-Ito colours, with line and marker as a second cue."""

    colour: str
    dash: Dash = "solid"
    marker: Literal["circle", "diamond", "square"] = "circle"
    faint: bool = False


METHOD_STYLES = {"ssROC": Style("#0072B2"), "supROC": Style("#D55E00", "dash", "diamond")}
GUIDE = Style("#808080", "dot")
NEUTRAL = Style("#808080")
TRUTH = Style("#808080", "dash")
CASES = Style("#CC79A7", "dashdot", "square")
CONTROLS = Style("#009E73")
SERIES_STYLES = (
    CONTROLS,
    CASES,
    Style("#E69F00", "dash", "diamond"),
    Style("#56B4E9", "dot"),
    NEUTRAL,
    Style("#8C6BB1", "dash", "square"),
)


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    style: Style
    name: str = ""
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class Band:
    x: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    style: Style
    name: str = ""
    """The line that it belongs to, with which it is shown and hidden."""


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    style: Style
    name: str = ""
    hover: Sequence[str] = ()
    labels: Sequence[str] = ()
    x_range: tuple[ArrayLike, ArrayLike] | None = None
    y_range: tuple[ArrayLike, ArrayLike] | None = None
    size: int = 11


@dataclass(frozen=True)
class Bars:
    x: ArrayLike
    y: ArrayLike
    width: float
    style: Style
    name: str = ""
    base: ArrayLike = 0


@dataclass(frozen=True)
class Marker:
    """A vertical line across the whole figure."""

    x: float
    label: str = ""


Layer = Line | Band | Points | Bars | Marker


@dataclass(frozen=True)
class Axis:
    title: str
    percent: bool = False
    limits: tuple[float, float] | None = None
    categories: Sequence[str] = ()
    """Names for the positions 0, 1, 2 and so on."""
    ticks: Sequence[tuple[float, str]] = ()
    """Positions with their labels, in place of the usual ones, as on a log scale."""


def share_axis(title: str) -> Axis:
    return Axis(title, percent=True, limits=(-0.02, 1.02))


_LOG_STEPS = (1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
_FEWEST_TICKS = 4
_WIDEST_RATIO = 1000  # an interval that reaches further runs off the plot


def log_axis(title: str, ratios: Sequence[float]) -> Axis:
    """For layers that are given as logs. It holds these ratios, and 1."""
    logs = np.log(np.clip([0.9, 1.1, *ratios], 1 / _WIDEST_RATIO, _WIDEST_RATIO))
    low, high = logs.min() - 0.06 * np.ptp(logs), logs.max() + 0.06 * np.ptp(logs)
    for steps in _LOG_STEPS:
        ticks = np.outer(10.0 ** np.arange(-3, 4), steps).ravel()
        ticks = ticks[(low <= np.log(ticks)) & (np.log(ticks) <= high)]
        if len(ticks) >= _FEWEST_TICKS:
            break
    return Axis(title, limits=(low, high), ticks=[(float(np.log(tick)), f"{tick:g}") for tick in ticks])


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    height: int = 420
    square: bool = False
    """Whether the two axes have the same length."""
    is_large: bool = False
    """Whether it is to be read from across a room."""


@dataclass(frozen=True)
class Step:
    """A box of a flow diagram, with the boxes that its arrows lead down to."""

    text: str
    then: Sequence["Step"] = ()
    aside: str = ""
    """Who left the flow on the way down."""


@dataclass(frozen=True)
class Flow:
    title: str
    caption: str
    first: Step

    @property
    def words(self) -> str:
        """For a reader who cannot see it."""

        def told(step: Step) -> list[str]:
            return [step.text, step.aside, *(text for later in step.then for text in told(later))]

        return ". ".join(text.replace("\n", "; ") for text in told(self.first) if text)


def as_array(values: ArrayLike) -> np.ndarray:
    return np.atleast_1d(np.asarray(values, dtype=float))
