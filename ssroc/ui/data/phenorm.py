"""The Data page's way in for a site that has counts and no algorithm."""

from contextlib import suppress

import streamlit as st

from ssroc.io.dataset.choices import CHOICES, FEATURES, NO_COLUMN
from ssroc.io.dataset.values.numbers import guess_features
from ssroc.io.formats.export import table_to_csv
from ssroc.present.data import mixture_figure
from ssroc.stats.errors import InputError
from ssroc.ui.data.examples import sample_download
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.navigation import go_to
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.scoring import Scoring


def phenorm_panel(visit: Visit) -> None:
    data, table, scoring = visit.data, None, None
    if data.inputs.is_typed:
        return
    with suppress(InputError):
        table = data.as_read(data.inputs.whole_cohort)
        scoring = data.scoring
    guessed = guess_features(table) if table else {}
    looks_like_counts = bool(
        data.inputs.labeled and data.problem and guessed.get("icd") and guessed.get("utilization")
    )
    with st.expander("I have counts, not scores", expanded=looks_like_counts or scoring is not None):
        caption(
            "PheNorm makes a score from each patient’s counts of the condition’s codes and mentions, "
            "allowing for how much care they have had. It uses no labels."
        )
        if table is None:
            say("First upload the file with every patient’s counts, above.", "note")
            sample_download("counts")
            return
        current, chosen = dict(scoring.columns) if scoring else guessed, {}
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for role in FEATURES:
                options = [*table.columns, *([NO_COLUMN] if role == "nlp" else [])]
                index = options.index(name) if (name := table.find(current.get(role) or "")) else None
                chosen[role] = st.selectbox(CHOICES[role].label, options, index)
            pressed = st.button("Make scores", disabled=not (chosen["icd"] and chosen["utilization"]))
        if pressed:
            _make_scores(visit, Data(data.inputs.with_choices(**chosen), data))
        if scoring:
            _show_scoring(visit, scoring)


def _make_scores(visit: Visit, data: Data) -> None:
    try:
        _ = data.scoring
    except InputError as error:
        if not getattr(error, "field", ""):  # a question goes on, to be asked with its control
            say(str(error), "error")
            return
    visit.adopt(data)
    st.rerun()


def _show_scoring(visit: Visit, scoring: Scoring) -> None:
    features = scoring.result.features
    for feature, column in zip(features, st.container(key="pictures").columns(len(features)), strict=True):
        with column:
            show(mixture_figure(feature))
    with st.container(horizontal=True, vertical_alignment="center"):
        download_button("Table with scores (CSV)", lambda: table_to_csv(scoring.table), "scored.csv")
        if visit.data.is_ready and st.button(
            "Compare with the plain ICD count", icon=":material/compare_arrows:"
        ):
            visit.edit(
                scores=visit.validation.compared_with([scoring.table.find(scoring.columns["icd"]) or ""])
            )
            go_to("compare")
