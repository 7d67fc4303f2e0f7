"""What did I load, and was it read as I meant?"""

import streamlit as st

from ssroc.io import Question
from ssroc.present.accounts import account_table, label_sentence, loaded_sentence, preview_table
from ssroc.ui import session
from ssroc.ui.choices import answer_selectors, column_selectors, label_selectors
from ssroc.ui.counts import counts_panel
from ssroc.ui.display import caption, say, show
from ssroc.ui.examples import example_picker
from ssroc.ui.files import ROLES
from ssroc.ui.navigation import go_to
from ssroc.ui.uploads import upload_box, worklist_box

visit = session.visit()
loaded, draft = visit.loaded, visit.draft
in_use = loaded is not None and loaded.draft is draft

st.title("How good is your phenotyping algorithm?")
say(
    "Give it the charts that were reviewed and the scores of everyone else. ssROC uses both, for tighter "
    "answers from the same charts."
)

with st.container(border=True):
    example_picker(visit, then="results")

with st.container(border=True):
    for role, column in zip(ROLES, st.columns(2, gap="large"), strict=True):
        with column:
            upload_box(visit, role)
    caption(
        "CSV, text, Excel, Parquet, SAS, Stata or SPSS. Files stay in the memory of the computer that runs "
        "ssroc."
    )
    counts_panel(visit)
    if loaded and not draft.example:
        with st.expander("I have a filled-in worklist", expanded=bool(draft.worklists)):
            worklist_box(visit)

if visit.refusal:
    say(f"{visit.refusal} Nothing that was loaded has changed.", "error")
if isinstance(visit.problem, Question):
    say(str(visit.problem), "warning", "One question.")
    if visit.problem.counts:
        label_selectors(visit, visit.problem.counts, visit.problem.roles)
elif visit.problem:
    say(str(visit.problem), "error")
elif draft.uploads and not in_use:
    say(
        "Now add the labeled file. If no chart has been read yet, Plan review can draw the first ones.",
        "note",
    )
answer_selectors(visit)

if loaded and in_use:
    with st.container(horizontal=True, vertical_alignment="center"):
        say(
            loaded_sentence(loaded.dataset),
            "success",
            "Simulated example ready." if draft.example else "Ready.",
        )
        if st.button("See results", type="primary"):
            go_to("results")
    for note in loaded.dataset.notes:
        say(note, "note")
elif loaded:
    with st.container(horizontal=True, vertical_alignment="center"):
        say(f"Until that is settled, results still come from: {loaded.source}.", "note")
        st.button("Go back to that", on_click=visit.adopt, args=(loaded.draft,))

if any(map(draft.table, ROLES)):
    st.header("How it was read")
    for index, (role, column) in enumerate(zip(ROLES, st.columns(2, gap="large"), strict=True)):
        if table := draft.table(role):
            with column:
                column_selectors(visit, role)
                if loaded and in_use:
                    show(account_table(loaded.dataset.files[index]))
                show(preview_table(table))

if loaded and in_use:
    say(label_sentence(loaded.dataset))
    with st.expander("Change what the labels mean"):
        values = loaded.dataset.label_values
        label_selectors(visit, {v.value: v.count for v in values}, {v.value: v.role for v in values})
