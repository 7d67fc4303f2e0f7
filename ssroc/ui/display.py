"""Showing blocks on a page. Streamlit reads most text as Markdown, so ours goes out as escaped HTML."""

from collections.abc import Iterable
from html import escape

import streamlit as st

from ssroc.present.blocks import Block, Paragraph, Tone
from ssroc.present.figures.interactive import CONFIG, to_plotly
from ssroc.present.figures.spec import Figure
from ssroc.present.markup import table_html
from ssroc.present.tables import TextTable


def say(text: str, tone: Tone = "plain", lead: str = "") -> None:
    attributes = "" if tone == "plain" else f' class="ssroc-callout {tone}"'
    attributes += ' role="alert"' if tone == "error" else ""
    st.html(f"<p{attributes}>{f'<b>{escape(lead)}</b> ' if lead else ''}{escape(text)}</p>")


def caption(text: str) -> None:
    st.html(f'<p class="ssroc-caption">{escape(text)}</p>')


def show(block: Block, key: str | None = None) -> None:
    """Give a figure a `key` so that it is updated in place, which is faster than drawing it anew."""
    if isinstance(block, Paragraph):
        say(block.text, block.tone, block.lead)
    elif isinstance(block, TextTable):
        st.html(table_html(block))
    else:
        _draw(block, key)


def show_all(blocks: Iterable[Block]) -> None:
    for block in blocks:
        show(block)


def _draw(figure: Figure, key: str | None) -> None:
    with st.container(gap=None):
        st.html(f'<p class="ssroc-title">{escape(figure.title)}</p>')
        st.plotly_chart(to_plotly(figure), config=CONFIG, key=key, alt=figure.title)
        caption(figure.caption)
