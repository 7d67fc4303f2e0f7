"""The talk's last step: the race, replayed as if the charts were being read."""

import time

import streamlit as st

from ssroc.present.how_it_works import race as present
from ssroc.stats.planning.race import race
from ssroc.stats.simulation.experiment import Scene
from ssroc.ui.display import say, show

_FRAMES, _PAUSE = 12, 0.3  # seconds


def live_race(scene: Scene) -> None:
    state = st.session_state
    earlier, run, found = state.get("talk.race", (None, 0, None))
    found = found if earlier == scene else None
    say(present.race_sentence(found) if found else present.OPENING, "answer")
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
                figure = present.race_figure(found, longest * frame / _FRAMES)
                show(figure, f"race.{frame}", is_final=False)
            time.sleep(_PAUSE)
        st.rerun()
    if found:
        with plot:
            show(present.race_figure(found, float("inf")), "simulated-race")
        with table:
            show(present.race_table(found))
