"""The settings, in one sidebar that holds across pages."""

from typing import Any

import streamlit as st

from ssroc.stats.data.cohort import Cohort
from ssroc.stats.errors import OUT_OF_MEMORY, InputError
from ssroc.stats.numerals import score_text
from ssroc.stats.recalibration.kernel import automatic_bandwidth
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.settings import (
    FEWEST_REPLICATES,
    MOST_REPLICATES,
    Recalibration,
    Settings,
    Target,
    TargetKind,
)
from ssroc.ui import session
from ssroc.ui.display import caption
from ssroc.ui.files import Loaded
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.design import design_controls
from ssroc.workflow.validation import Validation

_KINDS: dict[TargetKind, str] = {
    "fpr": "False positive rate",
    "tpr": "Sensitivity",
    "ppv": "PPV",
    "youden": "Youden’s index",
    "threshold": "A score that I type",
}
# Label, lowest, highest and first value, in percent.
_SLIDERS = {
    "fpr": ("FPR target", 0.5, 50.0, 10.0),
    "tpr": ("Sensitivity target", 10.0, 99.5, 80.0),
    "ppv": ("PPV target", 5.0, 99.5, 80.0),
}
_INTERVALS = {
    "adjusted": "Adjusted (recommended)",
    "logit": "Logit, as published",
    "wald": "Wald, as published",
}
_DIRECTIONS = {"higher": "Higher means case", "lower": "Lower means case"}
_RECALIBRATIONS: dict[Recalibration, str] = {"kernel": "Kernel, as published", "spline": "Spline"}
_BANDWIDTHS = (0.002, 0.2)


def settings_and_analysis(visit: Visit) -> None:
    """Draw the sidebar and leave the analysis that it asks for in `visit.outcome`."""
    visit.outcome = visit.validation = None
    with st.sidebar:
        if visit.loaded is None:
            caption("Settings appear here once data are loaded.")
        else:
            _analyse(visit, visit.loaded)
        if visit.loaded or visit.draft.uploads:
            st.button(
                "Clear my data", on_click=session.clear, help="Forget your files, results and settings."
            )


def _analyse(visit: Visit, loaded: Loaded) -> None:
    caption(loaded.source)
    main = st.container()
    with st.expander("How charts were chosen"):
        design = design_controls(visit, loaded.dataset)
    with st.expander("Advanced"):
        advanced = _advanced(visit)
    how_read = advanced["direction"], design.probability_column
    validation = visit.validation = visit.remember(
        "validation", how_read, lambda: Validation(loaded.dataset, *how_read)
    )
    try:
        sample, cohort = validation.sorted
    except InputError as error:
        visit.outcome = error
        return
    with main:
        target = _target(visit, cohort, advanced["direction"])
        is_smoothed = cohort.levels is None and cohort.size > len(sample)
        recalibration = _recalibration() if is_smoothed else "kernel"
        has_bandwidth = is_smoothed and recalibration == "kernel"
        bandwidth = _chosen_bandwidth(visit) if has_bandwidth else None
        try:
            settings = visit.settings = Settings(
                target,
                bandwidth,
                recalibration=recalibration,
                strata=design.strata(),
                restrict=design.restrict,
                **advanced,
            )
            visit.outcome = visit.remember(
                "result", (how_read, settings), lambda: validation.analyze(settings)
            )
            sample, cohort = visit.outcome.analysis.sample, visit.outcome.analysis.cohort
        except InputError as error:
            visit.outcome = error
        except MemoryError:  # caught here, so that the settings stay in reach
            visit.outcome = InputError(OUT_OF_MEMORY)
        if has_bandwidth:
            _bandwidth_controls(visit, automatic_bandwidth(sample, cohort))
        if folded := [
            *design.in_force,
            *([_DIRECTIONS["lower"].lower()] if advanced["direction"] == "lower" else []),
        ]:
            caption(f"Also set below: {'; '.join(folded)}.")


def _recalibration() -> Recalibration:
    return st.selectbox(
        "Recalibration",
        _RECALIBRATIONS,
        format_func=_RECALIBRATIONS.__getitem__,
        key="recalibration",
        persist_state="session",
        help="How ssROC learns the chance of the condition at each score. The spline is smoother where the "
        "data allow, which usually saves charts. Choose before you look at the results.",
    )


def _target(visit: Visit, cohort: Cohort, direction: str) -> Target:
    if cohort.is_rule:
        caption("A yes/no rule has no cut-off or bandwidth to choose.")
        return Target()
    kind = st.selectbox(
        "Choose the cut-off by",
        _KINDS,
        format_func=_KINDS.__getitem__,
        key="target",
        persist_state="session",
        help="Fix one rate and see what the others come to. Youden’s index is the cut-off with the largest "
        "sensitivity plus specificity.",
    )
    if kind == "youden":
        return Target.choose(youden=True)
    if kind == "threshold":
        typical = float(score_text(float(cohort.quantile(0.8)), 2)) * (1 if direction == "higher" else -1)
        score = st.number_input(
            "Cut-off score",
            value=typical,
            step=1.0 if typical.is_integer() else 0.01,
            format="%.10g",
            key=visit.data_key("threshold"),
            persist_state="session",
            help=METRICS["threshold"].meaning,
        )
        return Target(kind, score)
    label, lowest, highest, first = _SLIDERS[kind]
    percent = st.slider(
        label,
        lowest,
        highest,
        first,
        0.5,
        "%.1f%%",
        key=kind,
        persist_state="session",
        help=METRICS[kind].meaning,
    )
    return Target(kind, round(percent / 100, 6))


def _chosen_bandwidth(visit: Visit) -> float | None:
    """Read before its controls are drawn, since they show the automatic value that the analysis finds."""
    if st.session_state.get(visit.data_key("automatic"), True):
        return None
    return st.session_state.get(visit.data_key("bandwidth"))


def _bandwidth_controls(visit: Visit, automatic: float) -> None:
    switch, slider = visit.data_key("automatic"), visit.data_key("bandwidth")
    if st.session_state.setdefault(switch, True):
        st.session_state[slider] = min(max(round(automatic, 3), _BANDWIDTHS[0]), _BANDWIDTHS[1])
    st.slider(
        "Bandwidth",
        *_BANDWIDTHS,
        step=0.001,
        format="%.3f",
        key=slider,
        on_change=lambda: st.session_state.update({switch: False}),
        persist_state="session",
        help="How widely ssROC pools neighbouring charts, as a share of the cohort. Wider is smoother but "
        "more biased.",
    )
    st.toggle(f"Automatic ({automatic:.3f})", key=switch, persist_state="session")


def _advanced(visit: Visit) -> dict[str, Any]:
    return {
        "replicates": st.number_input(
            "Replicates",
            FEWEST_REPLICATES,
            MOST_REPLICATES,
            Settings.replicates,
            100,
            key="replicates",
            help="How many times the charts are reweighted to find the intervals. More is steadier and "
            "slower.",
        ),
        "confidence": st.selectbox(
            "Confidence level", (0.8, 0.9, 0.95, 0.99), 2, "{:.0%}".format, key="confidence"
        ),
        "interval": st.selectbox(
            "Interval",
            _INTERVALS,
            format_func=_INTERVALS.__getitem__,
            key="interval",
            help="The published intervals miss the truth more often than they claim. The adjusted one is "
            "built to keep its promise, and is usually a little wider.",
        ),
        "seed": st.number_input(
            "Seed", 0, 2**31, 0, key="seed", help="The same seed always gives the same intervals."
        ),
        "direction": st.selectbox(
            "Score direction",
            _DIRECTIONS,
            format_func=_DIRECTIONS.__getitem__,
            key=visit.data_key("direction"),
        ),
    }
