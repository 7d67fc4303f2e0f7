"""The talk: its steps, its sidebar and its live experiment. It never changes the visitor's study."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from ssroc.present.how_it_works import experiment as present
from ssroc.present.how_it_works.slides import SLIDES
from ssroc.present.wording import metric_name
from ssroc.stats.simulation.experiment import SHOWN, Scene, Stage, experiment, illustration
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show, title
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.settings import bandwidth_control, target_control

_TITLES = [*SLIDES, present.TITLE]
_CHARTS = (50, 75, 150, 250, 500)


def _scene(visit: Visit) -> Scene:
    """It follows the study's FPR target and bandwidth until they are changed here."""
    settings = visit.study.main_settings
    fpr = settings.target.value if settings.target.kind == "fpr" else Scene.fpr
    return replace(Scene(fpr=fpr, bandwidth=settings.bandwidth), **st.session_state.get("talk.scene", {}))


def _change(**changes: Any) -> None:
    st.session_state["talk.scene"] = st.session_state.get("talk.scene", {}) | changes


def talk_sidebar(visit: Visit) -> None:
    scene = _scene(visit)
    with st.sidebar:
        caption("All data in this talk are simulated. These settings steer the talk alone.")
        target_control("fpr", scene.fpr, lambda rate: _change(fpr=rate))
        automatic = illustration(scene).analysis.automatic_bandwidth
        bandwidth_control(scene.bandwidth, automatic, lambda width: _change(bandwidth=width))
        controls.select("Algorithm", present.SETTING_NAMES, scene.setting, lambda name: _change(setting=name))
        controls.select("Charts read", _CHARTS, scene.charts, lambda count: _change(charts=count))


def talk(visit: Visit) -> None:
    step, scene = st.session_state.get("talk.step", 0), _scene(visit)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        title(_TITLES[step])
        st.html(f"{step + 1} of {len(_TITLES)}", width="content")
        for label, goal in (("Back", step - 1), ("Next", step + 1)):
            st.button(
                label,
                type="primary" if goal > step else "secondary",
                disabled=not 0 <= goal < len(_TITLES),
                on_click=st.session_state.update,
                args=({"talk.step": goal},),
            )
    with st.container(key="talk", gap="xsmall"):
        if step < len(SLIDES):
            words, figure = SLIDES[_TITLES[step]](scene, illustration(scene))
            say(words, "answer")
            show(figure, f"simulated-step-{step + 1}")
        else:
            _live_experiment(scene)


def _live_experiment(scene: Scene) -> None:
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
        say(present.OPENING if trials is None else present.experiment_sentence(trials, key, scene), "answer")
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
            show(present.experiment_table(trials, key, scene))
