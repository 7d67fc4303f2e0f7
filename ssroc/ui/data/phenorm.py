"""The Data page's way in for a site that has counts and no algorithm."""

import streamlit as st

from ssroc.io.dataset.choices import NO_COLUMN
from ssroc.io.dataset.features import guess_features
from ssroc.io.formats.export import table_to_csv
from ssroc.present.figures.mixtures import mixture_figure
from ssroc.stats.errors import InputError
from ssroc.ui.display import caption, say, show
from ssroc.ui.download import download_button
from ssroc.ui.examples import sample_download
from ssroc.ui.navigation import page
from ssroc.ui.session import Visit
from ssroc.workflow.scoring import score_features

_ROLES = {
    "icd": "ICD counts",
    "nlp": "NLP mentions (optional)",
    "utilization": "Utilization (notes or visits)",
}


def phenorm_panel(visit: Visit) -> None:
    draft = visit.draft
    upload = draft.uploads.get(draft.whole_cohort)
    table = upload.table if upload else None
    guessed = guess_features(table) if table else {}
    looks_like_counts = bool(visit.problem and guessed.get("icd") and guessed.get("utilization"))
    with st.expander("I have counts, not scores", expanded=looks_like_counts or draft.phenorm is not None):
        caption(
            "PheNorm makes a score from each patient’s counts of the condition’s codes and mentions, "
            "allowing for how much care they have had. It uses no labels."
        )
        if table is None:
            say("First upload the file with every patient’s counts, above.", "note")
            sample_download("counts")
            return
        current = dict(draft.phenorm.columns) if draft.phenorm else guessed
        chosen = {}
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for role, label in _ROLES.items():
                options = [*table.columns, *([NO_COLUMN] if role == "nlp" else [])]
                index = options.index(name) if (name := current.get(role)) else None
                chosen[role] = st.selectbox(label, options, index, key=visit.draft_key(role))
            pressed = st.button("Make scores", disabled=not (chosen["icd"] and chosen["utilization"]))
        if pressed:
            columns = {role: name for role, name in chosen.items() if name and name != NO_COLUMN}
            try:
                visit.adopt(draft.with_phenorm(score_features(table, columns, draft.choices.decimal)))
            except InputError as error:
                say(str(error), "error")
            else:
                st.rerun()
        _show_scoring(visit)


def _show_scoring(visit: Visit) -> None:
    if (scoring := visit.draft.phenorm) is None:
        return
    features = scoring.result.features
    for feature, column in zip(features, st.container(key="pictures").columns(len(features)), strict=True):
        with column:
            show(mixture_figure(feature))
    with st.container(horizontal=True, vertical_alignment="center"):
        download_button("Table with scores (CSV)", lambda: table_to_csv(scoring.table), "scored.csv")
        if visit.loaded and visit.loaded.draft is visit.draft:
            st.page_link(
                page("compare"), label="Compare with the plain ICD count", icon=":material/compare_arrows:"
            )
