"""The talk: its steps, its live simulations and its sidebar. It never changes the visitor's study."""

import time
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from ssroc.paths import ASSETS
from ssroc.present.how_it_works import simulations
from ssroc.present.how_it_works.slides import EFFECT_TITLE, SLIDES, effect_slide
from ssroc.present.wording import CITATION, metric_name
from ssroc.stats.planning.race import race
from ssroc.stats.simulation.experiment import SHOWN, Scene, Stage, experiment, illustration
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show, title
from ssroc.ui.session import Visit
from ssroc.ui.sidebar import bandwidth_control, target_control


def live_experiment(scene: Scene) -> None:
    state = st.session_state
    earlier, run = state.get("talk.trials", (None, {}))
    done: dict[Stage, pd.DataFrame] = run if earlier == scene else {}
    coming = next((stage for stage in simulations.INVITATIONS if stage not in done), None)
    trials = pd.concat(done.values()) if done else None
    words = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        is_asked = coming is not None and st.button(simulations.INVITATIONS[coming], type="primary")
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
        say(
            simulations.EXPERIMENT_OPENING
            if trials is None
            else simulations.experiment_sentence(trials, key),
            "answer",
        )
    if coming and is_asked:
        state["talk.runs"] = state.get("talk.runs", 0) + (not done)
        for share, more in experiment(scene, coming, state["talk.runs"]):
            table.progress(share, "Reviewing charts")
            with plot:
                show(simulations.experiment_figure(pd.concat([trials, more]), key, scene), is_final=False)
        state["talk.trials"] = scene, done | {coming: more}
        st.rerun()
    if trials is not None:
        with plot:
            show(simulations.experiment_figure(trials, key, scene), "simulated-experiment")
        with table:
            show(simulations.experiment_table(trials, key))


_FRAMES, _PAUSE = 12, 0.3  # seconds


def live_race(scene: Scene) -> None:
    state = st.session_state
    earlier, run, found = state.get("talk.race", (None, 0, None))
    found = found if earlier == scene else None
    say(simulations.race_sentence(found) if found else simulations.RACE_OPENING, "answer")
    is_asked = st.button(
        "Race again" if found else "Start the race", type="secondary" if found else "primary"
    )
    plot, table = (
        column.empty() for column in st.container(key="side_by_side").columns([3, 2], gap="medium")
    )
    if is_asked:
        with table, st.spinner("Drawing a cohort"):
            found = race(scene, run + 1)
        state["talk.race"] = scene, run + 1, found
        longest = max(own[-1].charts for own in found.looks.values())
        for frame in range(1, _FRAMES):
            with plot:
                figure = simulations.race_figure(found, longest * frame / _FRAMES)
                show(figure, f"race.{frame}", is_final=False)
            time.sleep(_PAUSE)
        st.rerun()
    if found:
        with plot:
            show(simulations.race_figure(found, float("inf")), "simulated-race")
        with table:
            show(simulations.race_table(found))


_LIVE = {simulations.EXPERIMENT_TITLE: live_experiment, simulations.RACE_TITLE: live_race}
_TITLES = [*SLIDES, *_LIVE, EFFECT_TITLE]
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
        caption("A clicker, or the arrow keys, turn the steps.")
        target_control("fpr", scene.fpr, lambda rate: _change(fpr=rate))
        automatic = illustration(scene).analysis.automatic_bandwidth
        bandwidth_control(scene.bandwidth, automatic, lambda width: _change(bandwidth=width))
        controls.select(
            "Algorithm", simulations.SETTING_NAMES, scene.setting, lambda name: _change(setting=name)
        )
        controls.select("Charts read", _CHARTS, scene.charts, lambda count: _change(charts=count))
        caption(CITATION)


def _step() -> int:
    """It is kept in the address, so that a reload stays on it."""
    steps = [str(number + 1) for number in range(len(_TITLES))]
    return steps.index(asked) if (asked := st.query_params.get("step")) in steps else 0


def _go(step: int) -> None:
    st.query_params["step"] = str(step + 1)


def talk(visit: Visit) -> None:
    step, scene = _step(), _scene(visit)
    st.components.v2.component("clicker", js=(ASSETS / "clicker.js").read_text(encoding="utf-8"))(
        key="clicker"
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        title(_TITLES[step])
        st.html(f"{step + 1} of {len(_TITLES)}", width="content")
        for label, goal in (("Back", step - 1), ("Next", step + 1)):
            st.button(
                label,
                key=label,
                type="primary" if goal > step else "secondary",
                disabled=not 0 <= goal < len(_TITLES),
                on_click=_go,
                args=(goal,),
            )
    with st.container(key="talk", gap="xsmall"):
        if live := _LIVE.get(_TITLES[step]):
            live(scene)
        else:
            slide = SLIDES.get(_TITLES[step])
            words, figure = slide(scene, illustration(scene)) if slide else effect_slide(scene.fpr)
            say(words, "answer")
            show(figure, f"simulated-step-{step + 1}")
