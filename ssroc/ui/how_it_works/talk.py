"""The talk: its steps and its sidebar. It never changes the visitor's study."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ssroc.paths import ASSETS
from ssroc.present.how_it_works import experiment as present
from ssroc.present.how_it_works import race
from ssroc.present.how_it_works.slides import SLIDES
from ssroc.present.wording import CITATION
from ssroc.stats.simulation.experiment import Scene, illustration
from ssroc.ui import controls
from ssroc.ui.display import caption, say, show, title
from ssroc.ui.how_it_works.experiment import live_experiment
from ssroc.ui.how_it_works.race import live_race
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.settings import bandwidth_control, target_control

_LIVE = {present.TITLE: live_experiment, race.TITLE: live_race}
_TITLES = [*SLIDES, *_LIVE]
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
        controls.select("Algorithm", present.SETTING_NAMES, scene.setting, lambda name: _change(setting=name))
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
            words, figure = SLIDES[_TITLES[step]](scene, illustration(scene))
            say(words, "answer")
            show(figure, f"simulated-step-{step + 1}")
