"""The pooled answer."""

from functools import partial

import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present.report.forms import FORMS, written
from ssroc.present.sites import answer, figures
from ssroc.present.sites.report import pooled_report
from ssroc.present.wording import metric_name
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import Summary
from ssroc.ui.display import show, show_all, show_notices, title
from ssroc.ui.download import download_button
from ssroc.ui.session import Visit
from ssroc.ui.sites.gathering import tell_refusals


def pooled_answer(visit: Visit, sites: tuple[Summary, ...]) -> None:
    tell_refusals(is_above=True)
    pooled = visit.validation.memory.of("pooled", partial(Pooled.of, sites), sites)
    name = f"{'simulated-' if pooled.is_simulated else ''}sites"
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            title(answer.headline(pooled))
            _report_button(pooled, name, "PDF")
        show_all(answer.lead(pooled))
        show_notices(pooled.warnings)
    forest, curves = st.container(key="side_by_side").columns([7, 5], gap="medium")
    with forest:
        figure = st.container()
        key = st.radio(
            "Measure to plot",
            answer.shown_keys(pooled),
            0,
            metric_name,
            horizontal=True,
            label_visibility="collapsed",
        )
        with figure:
            show(figures.forest_figure(pooled, key), f"{name}-forest")
    with curves:
        show(figures.curves_figure(pooled), f"{name}-roc")
    show(answer.sites_table(pooled))
    show(answer.inputs_table(pooled))
    with st.container(horizontal=True):
        _report_button(pooled, name, "Word")
        _report_button(pooled, name, "HTML")
        download_button("Table (CSV)", lambda: to_csv(pooled.to_frame()), f"{name}-table.csv")


def _report_button(pooled: Pooled, name: str, form: str) -> None:
    download_button(
        f"Report ({form})",
        lambda: written(pooled_report(pooled), FORMS[form]),
        f"{name}-report{FORMS[form]}",
        "primary" if form == "PDF" else "secondary",
    )
