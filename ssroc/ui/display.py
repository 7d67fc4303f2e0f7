"""Showing blocks on a page. Streamlit reads most text as Markdown, so ours goes out as escaped HTML."""

from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from typing import Literal

import streamlit as st

from ssroc.present.blocks import Block, Paragraph, TextTable, Tone, notice_blocks
from ssroc.present.figures.interactive import CONFIG, to_plotly
from ssroc.present.figures.spec import Figure, Flow
from ssroc.present.figures.static import to_png, to_svg
from ssroc.present.markup import flow_html, table_html
from ssroc.stats.notices import Notice
from ssroc.stats.numerals import counted
from ssroc.ui.download import download_button
from ssroc.ui.session import visit


def say(text: str, tone: Tone = "plain", lead: str = "") -> None:
    attributes = "" if tone == "plain" else f' class="ssroc-callout {tone}"'
    attributes += ' role="alert"' if tone == "error" else ""
    st.html(f"<p{attributes}>{f'<b>{escape(lead)}</b> ' if lead else ''}{escape(text)}</p>")


def caption(text: str) -> None:
    st.html(f'<p class="ssroc-caption">{escape(text)}</p>')


def title(text: str) -> None:
    st.html(f'<h1 class="ssroc-headline">{escape(text)}</h1>')


def show(block: Block | None, key: str | None = None, *, is_final: bool = True) -> None:
    """A figure's `key` names its files, and tells it from the others on the page.

    One that this run of the page will draw again is not final, and has no files.
    """
    if isinstance(block, Paragraph):
        say(block.text, block.tone, block.lead)
    elif isinstance(block, TextTable):
        st.html(table_html(block))
    elif block is not None:
        _draw(block, key, is_final)


def show_all(blocks: Iterable[Block]) -> None:
    for block in blocks:
        show(block)


def show_notices(notices: Sequence[Notice]) -> None:
    """Notes are folded away, unless they say whom the numbers are about."""
    shown = [item for item in notices if item.serious or item.code == "filtered"]
    show_all(notice_blocks(shown))
    if notes := [f"<p>{escape(item.message)}</p>" for item in notices if item not in shown]:
        name = f"{counted(len(notes), 'note')} on this analysis"
        st.html(f'<details class="ssroc-notes"><summary>{name}</summary>{"".join(notes)}</details>')


def _draw(figure: Figure | Flow, key: str | None, is_final: bool) -> None:
    fills_screen = isinstance(figure, Figure) and figure.is_large
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.html(f'<p class="ssroc-title">{escape(figure.title)}</p>')
            if is_final:
                _downloads(figure, key)
        if isinstance(figure, Flow):
            st.html(flow_html(figure))
        else:
            height: Literal["stretch", "content"] = "stretch" if fills_screen else "content"
            st.plotly_chart(to_plotly(figure), height=height, config=CONFIG, key=key, alt=figure.title)
        caption(figure.caption)


def _downloads(figure: Figure | Flow, key: str | None) -> None:
    name = key or "figure"
    if visit().validation.is_simulated and not name.startswith(("simulated", "sites")):
        name = f"simulated-{name}"
    for suffix, draw in (("svg", to_svg), ("png", to_png)):
        download_button(
            suffix.upper(),
            partial(draw, figure),
            f"{name}.{suffix}",
            "tertiary",
            f"{key or figure.title}.{suffix}",
        )
