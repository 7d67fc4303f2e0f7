"""The table of all the phenotypes, their figures, and the way to each one's own results."""

from functools import partial

import streamlit as st

from ssroc.io.formats.export import to_csv
from ssroc.present import phenotypes as present
from ssroc.present.report.forms import FORMS, written
from ssroc.present.small_counts import SmallCounts
from ssroc.present.wording import metric_name
from ssroc.ui.data.questions import ask
from ssroc.ui.data.sampling import ask_without_cohort, is_unasked
from ssroc.ui.display import say, show, show_all, show_notices
from ssroc.ui.download import download_button
from ssroc.ui.navigation import go_to
from ssroc.ui.phenotypes.set_up import change, column_controls, edit_one, target_control
from ssroc.ui.session import Visit
from ssroc.workflow.panel import Panel, panel_of
from ssroc.workflow.phenotypes import with_open


def all_phenotypes(visit: Visit) -> None:
    if visit.pending and (problem := visit.pending.problem):
        say("Your latest change is not in use yet.", "warning")
        ask(visit, problem)
    is_saved = any(one.saved for one in visit.study.phenotypes.items)
    if visit.validation.data.is_ready and is_unasked(visit) and not is_saved:
        ask_without_cohort(visit)
        return
    panel = panel_of(visit.validation, visit.phenotype_work)
    answer = st.container(gap="xsmall")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        column_controls(visit)
        aimed = (one.result for one in panel.members.values() if not one.result.is_rule)
        target_control(visit, {one.target.value for one in aimed if one.target.kind == "fpr"})
        method = (
            st.radio("Method", panel.methods, horizontal=True) if len(panel.methods) > 1 else panel.methods[0]
        )
    with answer:
        if panel.question and not (is_saved or visit.pending):
            ask(visit, panel.question)
        else:
            show(present.lead(panel, method) if panel.members else None)
            show_all(present.problem_blocks(panel))
    with st.container():  # so that the panel below keeps its place, and stays open, as warnings come and go
        if panel.members:
            with st.container(key="many_phenotypes"):
                show(present.estimates_table(panel, method))
                show(present.versions_table(panel, method))
            show_notices(panel.warnings)
        _openers(visit)
        if panel.members:
            _figures(panel)
            _downloads(visit, panel)
    edit_one(visit, panel)


def _openers(visit: Visit) -> None:
    """A button's label is read as Markdown, so the name stands beside it."""
    with st.container(horizontal=True, gap="small", key="openers"):
        for number, one in enumerate(visit.study.phenotypes.items):
            with st.container(
                horizontal=True, vertical_alignment="center", width="content", border=True, wrap=False
            ):
                say("", lead=one.name)
                if st.button(
                    "Results", key=f"open.{number}", type="tertiary", icon=":material/arrow_forward:"
                ):
                    change(visit, partial(with_open, name=one.name))
                    go_to("results")


def _figures(panel: Panel) -> None:
    forest, efficiency = st.columns(2, gap="large")
    with forest:
        keys = present.shown_metrics(panel)
        if keys:
            key = st.selectbox("Metric to plot", keys, keys.index("tpr") if "tpr" in keys else 0, metric_name)
            show(present.forest_figure(panel, key), "phenotypes")
    with efficiency:
        show(present.efficiency_figure(panel), "efficiency")


def _downloads(visit: Visit, panel: Panel) -> None:
    prefix, small = "simulated-" if panel.is_simulated else "", SmallCounts(visit.study.reporting.hide_under)

    def report(suffix: str) -> bytes:
        return written(present.panel_report(panel, small), suffix)

    with st.container(horizontal=True):
        for name, suffix in FORMS.items():
            file = f"{prefix}phenotypes-report{suffix}"
            download_button(
                f"Report ({name})", partial(report, suffix), file, "primary" if name == "PDF" else "secondary"
            )
        download_button(
            "Table (CSV)", lambda: to_csv(present.download_frame(panel)), f"{prefix}phenotypes.csv"
        )
