"""The parts of the Results page, for a score and for a yes/no rule."""

from collections.abc import Sequence

import streamlit as st

from ssroc.present import diagnostics
from ssroc.present.results import answer, figures, rule, surrogates
from ssroc.present.results.sections import Sections
from ssroc.present.results.tables import comparison_table, download_frame, glossary
from ssroc.present.review import reviewers
from ssroc.present.review.adaptive import shortfall
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result
from ssroc.ui import controls
from ssroc.ui.data.questions import offer_remedies
from ssroc.ui.data.sampling import offer_the_unread, totals_form
from ssroc.ui.display import caption, say, show, show_all, show_notices, title
from ssroc.ui.navigation import page
from ssroc.ui.report import patient_list_buttons, report_button, table_button
from ssroc.ui.session import Visit


def say_the_answer(visit: Visit, parts: Sections, reading: Result) -> None:
    """The sentence under the title, and whatever qualifies it."""
    say(answer.sentence(reading), "answer", "Simulated data." if visit.validation.is_simulated else "")
    show(shortfall(visit.validation))
    show_notices(parts.notices)
    offer_remedies(visit, parts.result.warnings)


def chosen_reading(visit: Visit) -> int:
    return int(st.session_state.get(f"reading.{visit.stamp}", 0))


def offer_readings(visit: Visit, readings: Sequence[str]) -> None:
    key = f"reading.{visit.stamp}"

    # Streamlit keeps a callback after "Clear my data". One written in the page would keep the page's data.
    def choose(words: str) -> None:
        st.session_state[key] = readings.index(words)

    controls.radio("Reading", readings, readings[chosen_reading(visit)], choose, label_visibility="collapsed")


def show_machine_labels(parts: Sections) -> None:
    if blocks := parts.machine_labels:
        st.header(surrogates.TITLE)
        show_all(blocks)


def rule_results(visit: Visit, parts: Sections) -> None:
    validation, result, name = visit.validation, parts.result, parts.name
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            title(answer.headline(result, name))
            report_button(visit, "Word", is_primary=True)
            report_button(visit, "PDF")
            st.page_link(page("report"), label="Study details", icon=":material/arrow_forward:")
        say_the_answer(visit, parts, result)
        show(parts.tiles)
        caption(answer.basis_of(validation))
        show(parts.cases)
        if sentence := reviewers.range_sentence(validation):
            say(sentence)
    counts, beside = st.columns(2, gap="large")
    with counts:
        show_all(parts.counts)
    with beside:
        show(parts.further)
        if result.lacks_totals and result.known("npv"):
            totals_form(visit)
        elif not result.known("npv"):
            offer_the_unread(visit, result)
            if validation.other_columns or validation.chart_columns:
                st.page_link(
                    page("compare"), label="PPV by code, site or group", icon=":material/arrow_forward:"
                )
    show(parts.unresolved)
    show(parts.definitions)
    show_machine_labels(parts)
    with st.container(horizontal=True):
        table_button(visit, lambda: download_frame(result, name))
        patient_list_buttons(visit)
    if rule.methods_differ(result):
        with st.expander("What the unreviewed patients added"):
            show(comparison_table(result, name))
    with st.expander("What the terms mean"):
        show(glossary())


def first_figures(visit: Visit, result: Result, reading: Result, name: str) -> Method | None:
    """Returns the method whose interval is to be shaded. Only the open tab is worked out."""
    perturbed, shaded = diagnostics.leading_perturbed(result), None
    names = ["ROC curve", "Calibration", "Perturbed cut-offs" if perturbed == "threshold" else "Perturbed"]
    roc, calibration, histogram = st.tabs(names, key="figure", on_change="rerun")
    if calibration.open:
        with calibration:
            figure = diagnostics.calibration_figure(
                result, name, by_percentile=diagnostics.is_piled_up(result), is_brief=True
            )
            show(figure, "calibration")
    elif histogram.open and perturbed:
        with histogram:
            show(diagnostics.perturbation_figure(result, perturbed, name), "perturbed")
    else:
        with roc:
            place = st.container()
            if len(methods := list(reversed(result.by_method))) > 1:
                shaded = st.radio(
                    "Interval shaded",
                    methods,
                    format_func="Shade {}".format,
                    horizontal=True,
                    key="shaded",
                    label_visibility="collapsed",
                )
            drawn = name, shaded or result.main_method
            curves = visit.validation.memory.of(
                "ROC curves", lambda: figures.roc_curves(reading, *drawn), (reading.analysis.fits, drawn)
            )
            with place:
                show(figures.roc_figure(reading, *drawn, curves), "roc")
    return shaded


def deciding_on_a_cutoff(visit: Visit, parts: Sections, shaded: Method | None) -> None:
    result, name = parts.result, parts.name
    st.header("Deciding on a cut-off")
    rule, cutoffs, precision, decision = st.tabs(
        ["This rule", "Every cut-off", "Precision-recall", "Decision curve"], key="view", on_change="rerun"
    )
    if rule.open:
        with rule:
            tables = [*parts.counts, parts.further, parts.unresolved]
            for index, column in enumerate(st.columns(2, gap="large")):
                with column:
                    for table in tables[index::2]:
                        show(table)
            patient_list_buttons(visit)
    elif cutoffs.open:
        with cutoffs:
            with st.container(horizontal=True, gap="large"):
                method = st.radio("Method", list(reversed(result.by_method)), horizontal=True)
                by_percentile = st.radio("Scale", ["Score", "Percentile"], horizontal=True) == "Percentile"
            show(figures.cutoff_figure(result, method, name, by_percentile=by_percentile), "cutoffs")
    elif precision.open:
        with precision:
            show(figures.precision_recall_figure(result.deployed, name), "precision-recall")
    else:
        with decision:
            as_risk = figures.has_risk_version(result) and st.toggle(
                "Use the score itself as the patient’s risk"
            )
            show(figures.decision_figure(result, name, shaded, score_as_risk=as_risk), "decision-curve")
