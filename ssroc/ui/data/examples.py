"""Trying a simulated example."""

from functools import partial

import streamlit as st

from ssroc.stats.simulation.examples import EXAMPLES
from ssroc.ui.display import caption
from ssroc.ui.download import download_button
from ssroc.ui.navigation import go_to
from ssroc.ui.session import Visit
from ssroc.workflow.data import Data
from ssroc.workflow.examples import example_inputs
from ssroc.workflow.study import Role

SAMPLES: dict[str, tuple[str, Role]] = {
    "labeled": ("Systemic sclerosis", "labeled"),
    "unlabeled": ("Systemic sclerosis", "cohort"),
    "counts": ("Raw counts, scored by PheNorm", "cohort"),
}


def example_picker(visit: Visit, then: str | None) -> None:
    """Load an example, then open the page `then`, or stay on this one."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Simulated example", EXAMPLES, key="example", persist_state="session", width=300)
        inputs = visit.data.inputs
        if visit.holds_data and inputs.example is None:
            with st.popover("Try an example"):
                caption("This forgets your files and drawn charts. Only a saved study can bring them back.")
                chosen = st.button("Yes, replace my data", type="primary")
        else:
            chosen = st.button("Try an example", type="primary")
    caption(f"Simulated, with no real patients: {EXAMPLES[name].description}")
    if chosen:
        visit.adopt(Data(example_inputs(name)))
        if then:
            go_to("effect" if visit.study.effect.named else then)
        st.rerun()


def sample_download(name: str) -> None:
    download_button(
        f"Sample {name} file (simulated)", partial(sample_file, name), f"simulated_{name}.csv", "tertiary"
    )


def sample_file(name: str) -> bytes:
    example, role = SAMPLES[name]
    file = example_inputs(example).file(role)
    assert file is not None
    return file.content
