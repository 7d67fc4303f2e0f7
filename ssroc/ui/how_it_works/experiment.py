"""The talk's live experiment: many reviews against the truth."""

import pandas as pd
import streamlit as st

from ssroc.present.how_it_works import experiment as present
from ssroc.present.wording import metric_name
from ssroc.stats.simulation.experiment import SHOWN, Scene, Stage, experiment
from ssroc.ui.display import say, show


def live_experiment(scene: Scene) -> None:
    state = st.session_state
    earlier, run = state.get("talk.trials", (None, {}))
    done: dict[Stage, pd.DataFrame] = run if earlier == scene else {}
    coming = next((stage for stage in present.INVITATIONS if stage not in done), None)
    trials = pd.concat(done.values()) if done else None
    words = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        is_asked = coming is not None and st.button(present.INVITATIONS[coming], type="primary")
        if done and st.button("Start again"):
            state["talk.trials"] = scene, {}
            st.rerun()
        key = st.radio(
            "Metric", SHOWN, format_func=metric_name, horizontal=True, label_visibility="collapsed"
        )
    plot, table = (
        column.empty() for column in st.container(key="side_by_side").columns([3, 2], gap="medium")
    )
    with words:
        say(present.OPENING if trials is None else present.experiment_sentence(trials, key), "answer")
    if coming and is_asked:
        state["talk.runs"] = state.get("talk.runs", 0) + (not done)
        for share, more in experiment(scene, coming, state["talk.runs"]):
            table.progress(share, "Reviewing charts")
            with plot:
                show(present.experiment_figure(pd.concat([trials, more]), key, scene), is_final=False)
        state["talk.trials"] = scene, done | {coming: more}
        st.rerun()
    if trials is not None:
        with plot:
            show(present.experiment_figure(trials, key, scene), "simulated-experiment")
        with table:
            show(present.experiment_table(trials, key))
