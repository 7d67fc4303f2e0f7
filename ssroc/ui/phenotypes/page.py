"""Which part of the Phenotypes page applies."""

import streamlit as st

from ssroc.ui.display import say
from ssroc.ui.phenotypes.review import plan_the_draw, read_the_charts
from ssroc.ui.phenotypes.set_up import begin
from ssroc.ui.phenotypes.table import all_phenotypes
from ssroc.ui.session import Visit
from ssroc.workflow.shared_review import review_of


def phenotypes_page(visit: Visit) -> None:
    with st.container():
        if visit.refusal:
            say(visit.refusal, "error")
            visit.refusal = None
    inputs = visit.data.inputs
    review = review_of(visit.validation)
    if review and visit.removal:  # verdicts given now would be undone with the removal
        say("The cohort has been removed. Put it back on the Data page to carry on.", "note")
    elif review:
        reading, results = st.tabs(["Read the charts", "Results so far"], key="shared", on_change="rerun")
        with results if results.open else reading:
            if not results.open:
                read_the_charts(visit, review)
            elif inputs.labeled:
                all_phenotypes(visit)
            else:
                say("No chart has been read yet.", "note")
    elif inputs.cohort and not (
        inputs.labeled or visit.study.rounds or any(one.saved for one in visit.study.phenotypes.items)
    ):
        plan_the_draw(visit)
    elif visit.study.phenotypes.items:
        all_phenotypes(visit)
    else:
        begin(visit)
