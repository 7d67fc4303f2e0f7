"""Widgets that show a part of the study and edit it. The study holds the value, never the widget.

A label is read as Markdown, so it must not hold a user's text. Options are plain text.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isclose
from typing import Any

import streamlit as st

from ssroc.paths import ASSETS
from ssroc.present.wording import metric_name
from ssroc.stats.effects.measures import RATIOS
from ssroc.ui.session import visit

Apply = Callable[[Any], object]


def _bound(
    name: str, value: object, apply: Apply, more: dict[str, Any], captions: Iterable[str] = ()
) -> dict[str, Any]:
    """A widget that the browser may show otherwise than the study is replaced, by giving it a new key.

    Sending it the value would not do: the next key press can cut that message off, or echo the old value.
    The browser also loses a choice whose caption has changed, and a widget that was last on another page.
    """
    state, own, shown = st.session_state, f"{name}.{visit().stamp}", [visit().page, *captions]
    turn, earlier = state.get(f"{own}.turn", (0, shown))
    if earlier != shown or not _is_same(state.get(f"{own}.turn{turn}", value), value):
        turn += 1
    state[f"{own}.turn"], key = (turn, shown), f"{own}.turn{turn}"
    state.setdefault(key, value)

    def changed() -> None:
        if state.get(f"{own}.turn") == (turn, shown):  # the browser may yet report on a replaced widget
            apply(state[key])

    return {"key": key, "on_change": changed, **more}


def keep_focus() -> None:
    """The script knows a widget's replacement by the end of its key."""
    st.components.v2.component("focus", js=(ASSETS / "focus.js").read_text(encoding="utf-8"))(key="focus")


def _is_same(shown: object, value: object) -> bool:
    """A slider's steps carry rounding errors, which the study's value does not."""
    return isclose(shown, value) if isinstance(shown, float) and isinstance(value, float) else shown == value


def select(
    label: str, options: Iterable[Any], value: Any, apply: Apply, *, name: str = "", **more: Any
) -> None:
    """A mapping gives each option its caption."""
    choices = list(options)
    captions = options.__getitem__ if isinstance(options, Mapping) else str
    value = value if value in choices else None
    # Streamlit lets a box be emptied only if its default is empty.
    index = None if more.pop("clearable", False) or value is None else choices.index(value)
    more.setdefault("placeholder", "Choose one")
    bound = _bound(name or label, value, apply, more, map(captions, choices))
    st.selectbox(label, choices, index, captions, **bound)


def select_several(
    label: str, options: Sequence[str], values: Sequence[str], apply: Apply, **more: Any
) -> None:
    st.multiselect(label, options, values, select_all=False, **_bound(label, list(values), apply, more))


def radio(label: str, options: Sequence[str], value: str, apply: Apply, **more: Any) -> None:
    st.radio(
        label, options, options.index(value), **_bound(more.pop("name", label), value, apply, more, options)
    )


def number(label: str, value: Any, apply: Apply, limits: tuple[Any, Any] | None = None, **more: Any) -> None:
    low, high = _holding(limits, value) if limits else (None, None)
    default = None if more.pop("clearable", False) else value
    st.number_input(label, low, high, default, **_bound(more.pop("name", label), value, apply, more))


def percent_box(label: str, share: float, apply: Apply, most: float, least: float = 1, **more: Any) -> None:
    limits = float(least), float(most)
    number(
        label,
        round(100 * share, 6),
        lambda value: apply(round(value / 100, 8)),
        limits,
        step=1.0,
        format="%g",
        **more,
    )


def precision_box(metric: str, reach: float, apply: Apply) -> None:
    """The one way to ask how closely something is to be known."""
    if metric in RATIOS:
        hint = "Either way: within 1.3, a ratio of 2 is known to lie from about 1.5 to 2.6."
        number(
            f"{metric_name(metric)} within a factor of",
            reach,
            apply,
            (1.01, 10.0),
            step=0.05,
            help=hint,
            width=240,
        )
    else:
        hint = "Within ±10 is, say, 70% to 90%."
        percent_box(f"{metric_name(metric)} within ±, points", reach, apply, 49, help=hint, width=210)


def level_box(metric: str, level: float, apply: Apply) -> None:
    percent_box(f"{metric_name(metric)} at least, %", level, apply, 99, width=190)


def slid_or_typed(
    label: str, value: float, apply: Apply, slid: tuple[float, float], typed: tuple[float, float], **more: Any
) -> None:
    """The slider covers the usual range. The box shows the exact number."""
    low, high = slid
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key=f"typed {label}"):
        shown = min(max(value, low), high)
        st.slider(label, low, high, shown, **_bound(label, shown, apply, more))
        box = {"step": more["step"], "format": "%g", "label_visibility": "collapsed", "width": 76}
        number(f"{label}, typed", value, apply, typed, **box)


def text(label: str, value: str, apply: Apply, **more: Any) -> None:
    st.text_input(label, value, **_bound(label, value, apply, more))


def checkbox(label: str, value: bool, apply: Apply, **more: Any) -> None:
    st.checkbox(label, value, **_bound(label, value, apply, more))


def toggle(label: str, value: bool, apply: Apply, *, name: str) -> None:
    st.toggle(label, value, **_bound(name, value, apply, {}))


def _holding(limits: tuple[Any, Any], value: Any) -> tuple[Any, Any]:
    """A study from the command line may hold a value beyond the usual range."""
    return min(limits[0], value), max(limits[1], value)
