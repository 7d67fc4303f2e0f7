"""How good is the algorithm, how sure are we, and which cut-off do I use?"""

import streamlit as st

from ssroc.present.results import answer
from ssroc.present.results.sections import sections_of
from ssroc.present.results.tables import comparison_table, download_frame, glossary
from ssroc.present.review import reviewers
from ssroc.ui import session
from ssroc.ui.data.sampling import offer_the_unread
from ssroc.ui.display import caption, say, show, title
from ssroc.ui.gate import require_result
from ssroc.ui.report import patient_list_buttons, report_shortcut, table_button
from ssroc.ui.results import (
    chosen_reading,
    deciding_on_a_cutoff,
    first_figures,
    offer_readings,
    rule_results,
    say_the_answer,
    show_machine_labels,
)

visit = session.visit()
result = require_result(visit, "how accurate the algorithm is, and at which cut-off", "Results")
parts = sections_of(visit.validation)
if result.is_rule:
    rule_results(visit, parts)
    st.stop()

name, is_whole = visit.validation.score_name, result.main.is_whole
readings = answer.reading_names(result) if answer.has_other_reading(result) else ()
reading = result if readings and chosen_reading(visit) else result.deployed

# Containers keep what follows in place as warnings come and go, so that the browser does not rebuild it.
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="center"):
        title(answer.headline(reading, name))
        report_shortcut(visit)
    say_the_answer(visit, parts, reading)
    if sentence := reviewers.range_sentence(visit.validation):
        say(sentence)

numbers, curve = st.container(key="side_by_side").columns([7, 5], gap="medium")
with numbers, st.container(key="numbers", gap="xsmall"):
    show(answer.tiles(reading))
    if readings:
        with st.container(horizontal=True, vertical_alignment="center", key="readings"):
            offer_readings(visit, readings)
            caption(answer.reason(result, reading))
    show(comparison_table(reading, name))
    offer_the_unread(visit, result)
    with st.container(horizontal=True, vertical_alignment="center", key="basis"):
        caption(answer.basis_of(visit.validation))
        table_button(visit, lambda: download_frame(result, name))

with curve, st.container(gap="xsmall", key="figures"):
    shaded = first_figures(visit, result, reading, name) if is_whole else None

with st.container():
    show(parts.tiers)
    show(parts.definitions)
    show_machine_labels(parts)

if is_whole:
    deciding_on_a_cutoff(visit, parts, shaded)
elif result.flagged is not None:
    patient_list_buttons(visit)

with st.expander("What the terms mean"):
    show(glossary())
