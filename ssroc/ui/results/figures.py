"""The figures on the first screen of Results, one click apart."""

import streamlit as st

from ssroc.present.diagnostics import plots
from ssroc.present.results import accuracy
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result
from ssroc.ui.display import show


def first_figures(result: Result, reading: Result, name: str) -> Method | None:
    """Returns the method whose interval is to be shaded. Only the open tab is worked out."""
    perturbed, shaded = plots.leading_perturbed(result), None
    names = ["ROC curve", "Calibration", "Perturbed cut-offs" if perturbed == "threshold" else "Perturbed"]
    roc, calibration, histogram = st.tabs(names, key="figure", on_change="rerun")
    if calibration.open:
        with calibration:
            figure = plots.calibration_figure(
                result, name, by_percentile=plots.is_piled_up(result), is_brief=True
            )
            show(figure, "calibration")
    elif histogram.open and perturbed:
        with histogram:
            show(plots.perturbation_figure(result, perturbed, name), "perturbed")
    else:
        with roc:
            place = st.container()
            if len(methods := list(reversed(result.by_method))) > 1:
                shaded = st.radio(
                    "Interval shaded",
                    methods,
                    format_func="Shade {}".format,
                    horizontal=True,
                    key="shaded",
                    label_visibility="collapsed",
                )
            with place:
                show(accuracy.roc_figure(reading, name, shaded), "roc")
    return shaded
