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


def share_axis(title: str) -> Axis:
    return Axis(title, percent=True, limits=(-0.02, 1.02))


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
