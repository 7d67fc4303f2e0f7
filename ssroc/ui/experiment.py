"""The live experiment: many simulated reviews against a known truth."""

import streamlit as st

from ssroc.present.figures.teaching import SETTING_NAMES, experiment_figure, experiment_sentence
from ssroc.present.wording import metric_name
from ssroc.stats.simulation.experiment import REVIEWS, SHOWN, experiment
from ssroc.stats.simulation.populations import PAPER_SETTINGS
from ssroc.ui.display import say, show


def live_experiment() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        setting = st.selectbox("Algorithm", SETTING_NAMES, format_func=SETTING_NAMES.__getitem__)
        charts = st.selectbox("Charts in each review", [50, 75, 150, 250, 500], 2)
        key = st.selectbox("Metric, at an FPR of 10%", SHOWN, format_func=metric_name)
        started = st.button(f"Run {REVIEWS} reviews", type="primary")

    status, plot = st.empty(), st.empty()
    if started:
        st.session_state["runs"] = st.session_state.get("runs", 0) + 1
        status.progress(0.0, "Reviewing charts")
        for done, trials in experiment(PAPER_SETTINGS[setting], charts, st.session_state["runs"]):
            st.session_state["experiment"] = (setting, charts), trials
            if done < 1:
                status.progress(done, "Reviewing charts")
                with plot:
                    show(experiment_figure(trials, key))

    asked, trials = st.session_state.get("experiment", (None, None))
    with status:
        if asked == (setting, charts):
            say(experiment_sentence(trials, key, charts), "answer")
            with plot:
                show(experiment_figure(trials, key))
        else:
            say(
                "In a simulation the true accuracy is known. Run many reviews, and see which method lands "
                "nearer.",
                "note",
            )
