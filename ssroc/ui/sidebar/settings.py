"""The settings, which hold across pages."""

from collections.abc import Callable
from contextlib import suppress

import streamlit as st

from ssroc.stats.data.cohort import Cohort
from ssroc.stats.errors import InputError
from ssroc.stats.numerals import exact_percent, score_text
from ssroc.stats.recalibration.choice import choose_recalibration
from ssroc.stats.recalibration.kernel import automatic_bandwidth
from ssroc.stats.recalibration.surrogates import usable_columns
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.settings import FEWEST_REPLICATES, MOST_REPLICATES
from ssroc.ui import controls
from ssroc.ui.display import caption
from ssroc.ui.session import Visit
from ssroc.ui.sidebar.design import design_controls, design_in_force

_KINDS = {
    "fpr": "False positive rate",
    "tpr": "Sensitivity",
    "ppv": "PPV",
    "youden": "Youden’s index",
    "threshold": "A score that I type",
}
# Label, then lowest and highest in percent.
_SLIDERS = {
    "fpr": ("FPR target", (0.5, 50.0)),
    "tpr": ("Sensitivity target", (10.0, 99.5)),
    "ppv": ("PPV target", (5.0, 99.5)),
}
_INTERVALS = {
    "adjusted": "Adjusted (recommended)",
    "logit": "Logit, as published",
    "wald": "Wald, as published",
}
_DIRECTIONS = {"higher": "Higher means case", "lower": "Lower means case"}
_RECALIBRATIONS = {"kernel": "Kernel, as published", "spline": "Spline"}
_BANDWIDTHS = (0.002, 0.2)


def settings_controls(visit: Visit) -> None:
    validation, settings = visit.validation, visit.study.main_settings
    caption(validation.data.source)
    main = st.container()  # so that the panels below keep their place, and stay open
    with main, suppress(InputError):  # the page says why
        sample, cohort, _ = prepared = validation.prepared
        cutoff_controls(visit, cohort, visit.set)
        smooths = choose_recalibration(*prepared).smooths
        if smooths and usable_columns(sample, cohort):
            caption("With a surrogate, ssROC uses the spline, which has no bandwidth to choose.")
        elif smooths and cohort.size > len(sample):
            _recalibration(visit)
            if settings.recalibration == "kernel":
                _bandwidth(visit)
    if folded := [*design_in_force(visit), *(["lower means case"] if settings.direction == "lower" else [])]:
        with main:
            caption(f"Also set below: {'; '.join(folded)}.")
    with st.expander("How charts were chosen"):
        design_controls(visit)
    with st.expander("Advanced"):
        _advanced(visit)


def cutoff_controls(visit: Visit, cohort: Cohort, apply: Callable[..., None]) -> None:
    if cohort.is_rule:
        caption("A yes/no rule has no cut-off or bandwidth to choose.")
        return
    settings = visit.study.main_settings
    kind, value = settings.target.kind, settings.target.value
    typical = settings.sign * float(score_text(float(cohort.quantile(0.8)), 2))
    firsts = {"fpr": 0.1, "tpr": 0.8, "ppv": 0.8, "youden": True, "threshold": typical}
    controls.select(
        "Choose the cut-off by",
        _KINDS,
        kind,
        lambda chosen: apply(**{chosen: firsts[chosen]}),
        help="Fix one rate and see what the others come to. Youden’s index is the cut-off with the largest "
        "sensitivity plus specificity.",
    )
    if kind == "threshold":
        controls.number(
            "Cut-off score",
            value,
            lambda score: apply(threshold=score),
            step=1.0 if typical.is_integer() else 0.01,
            format="%.10g",
            help=METRICS[kind].meaning,
        )
    elif kind in _SLIDERS:
        target_control(kind, value, lambda rate: apply(**{kind: rate}))


def target_control(kind: str, rate: float, apply: controls.Apply) -> None:
    label, usual = _SLIDERS[kind]
    controls.slid_or_typed(
        f"{label}, %",
        round(100 * rate, 6),
        lambda percent: apply(round(percent / 100, 8)),
        usual,
        (0.001, 99.999),
        step=0.5,
        help=METRICS[kind].meaning,
    )


def _recalibration(visit: Visit) -> None:
    controls.select(
        "Recalibration",
        _RECALIBRATIONS,
        visit.study.settings.recalibration,
        lambda chosen: visit.set(recalibration=chosen, bandwidth=None),
        help="How ssROC learns the chance of the condition at each score. The spline is smoother where the "
        "data allow, which usually saves charts. Choose before you look at the results.",
    )


def _bandwidth(visit: Visit) -> None:
    chosen, automatic = visit.study.settings.bandwidth, automatic_bandwidth(*visit.validation.prepared[:2])
    with suppress(InputError, MemoryError):  # the page says so, and the settings must stay in reach
        automatic = visit.validation.result.analysis.automatic_bandwidth  # under the design's weights
    bandwidth_control(chosen, automatic, lambda bandwidth: visit.set(bandwidth=bandwidth))


def bandwidth_control(chosen: float | None, automatic: float, apply: controls.Apply) -> None:
    shown = float(chosen or max(round(automatic, 3), _BANDWIDTHS[0]))
    controls.slid_or_typed(
        "Bandwidth",
        shown,
        lambda bandwidth: apply(round(bandwidth, 8)),
        _BANDWIDTHS,
        (0.0001, 1.0),
        step=0.001,
        help="How widely ssROC pools neighbouring charts, as a share of the cohort. Wider is smoother but "
        "more biased.",
    )
    controls.toggle(
        f"Automatic ({automatic:.3f})",
        chosen is None,
        lambda is_on: apply(None if is_on else shown),
        name="automatic",
    )


def _advanced(visit: Visit) -> None:
    settings = visit.study.main_settings
    controls.number(
        "Replicates",
        settings.replicates,
        lambda count: visit.set(replicates=count),
        (FEWEST_REPLICATES, MOST_REPLICATES),
        step=100,
        help="How many times the charts are reweighted to find the intervals. More is steadier and slower.",
    )
    levels = {level: exact_percent(level) for level in sorted({0.8, 0.9, 0.95, 0.99, settings.confidence})}
    controls.select(
        "Confidence level", levels, settings.confidence, lambda level: visit.set(confidence=level)
    )
    controls.select(
        "Interval",
        _INTERVALS,
        settings.interval,
        lambda interval: visit.set(interval=interval),
        help="The published intervals miss the truth more often than they claim. The adjusted one is built "
        "to keep its promise.",
    )
    hint = "The same seed always gives the same intervals."
    if settings.seed < 2**53:  # the most that a browser can hold
        controls.number("Seed", settings.seed, lambda seed: visit.set(rng=seed), (0, 2**31), help=hint)
    direction_control(visit, visit.set)


def direction_control(visit: Visit, apply: Callable[..., None]) -> None:
    chosen = visit.study.main_settings.direction
    controls.select("Score direction", _DIRECTIONS, chosen, lambda side: apply(direction=side))
