"""Results for a yes/no rule."""

import streamlit as st

from ssroc.present.results import answer, rule, surrogates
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


def rule_results(visit: Visit, result: Result) -> None:
    validation, name = visit.validation, visit.validation.score_name
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            title(answer.headline(result, name))
            report_button(visit, "Word", is_primary=True)
            report_button(visit, "PDF")
            st.page_link(page("report"), label="Study details", icon=":material/arrow_forward:")
        say(answer.sentence(result), "answer", "Simulated data." if validation.is_simulated else "")
        show(shortfall(validation))
        show_notices(answer.notices(result))
        offer_remedies(visit, result.warnings)
        show(answer.tiles(result))
        caption(answer.basis_of(validation))
        show(rule.cases_paragraph(result))
        if sentence := reviewers.range_sentence(validation):
            say(sentence)
    counts, beside = st.columns(2, gap="large")
    with counts:
        show(rule.two_by_two(result, name))
    with beside:
        show(rule.ppv_elsewhere(result))
        if result.analysis.cohort.is_partial and result.known("npv"):
            totals_form(visit)
        elif not result.known("npv"):
            offer_the_unread(visit, result)
            if validation.other_columns or validation.chart_columns:
                st.page_link(
                    page("compare"), label="PPV by code, site or group", icon=":material/arrow_forward:"
                )
    show(reviewers.range_table(validation))
    if blocks := surrogates.surrogate_blocks(result, name):
        st.header(surrogates.TITLE)
        show_all(blocks)
    with st.container(horizontal=True):
        table_button(visit, lambda: download_frame(result, name))
        patient_list_buttons(visit)
    if rule.methods_differ(result):
        with st.expander("What the unreviewed patients added"):
            show(comparison_table(result, name))
    with st.expander("What the terms mean"):
        show(glossary())
