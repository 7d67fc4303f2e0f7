"""Results for a yes/no rule."""

import streamlit as st

from ssroc.present.results import answer, rule, surrogates
from ssroc.present.results.sections import Sections
from ssroc.present.results.tables import comparison_table, download_frame, glossary
from ssroc.present.review import reviewers
from ssroc.present.review.aiming import shortfall
from ssroc.stats.analysis.result import Result
from ssroc.ui.data.no_cohort import totals_form
from ssroc.ui.data.picking import offer_the_unread
from ssroc.ui.data.questions import offer_remedies
from ssroc.ui.display import caption, say, show, show_all, show_notices, title
from ssroc.ui.navigation import page
from ssroc.ui.report.downloads import patient_list_buttons, report_button, table_button
from ssroc.ui.session import Visit


def say_the_answer(visit: Visit, parts: Sections, reading: Result) -> None:
    """The sentence under the title, and whatever qualifies it."""
    say(answer.sentence(reading), "answer", "Simulated data." if visit.validation.is_simulated else "")
    show(shortfall(visit.validation))
    show_notices(parts.notices)
    offer_remedies(visit, parts.result.warnings)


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
    show_machine_labels(parts)
    with st.container(horizontal=True):
        table_button(visit, lambda: download_frame(result, name))
        patient_list_buttons(visit)
    if rule.methods_differ(result):
        with st.expander("What the unreviewed patients added"):
            show(comparison_table(result, name))
    with st.expander("What the terms mean"):
        show(glossary())
