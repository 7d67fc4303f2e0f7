"""The method in three pictures, and the scatter of a repeated chart review."""

import numpy as np
import pandas as pd

from ssroc.present.figures.diagnostics import metric_axis
from ssroc.present.figures.spec import (
    CASES,
    CONTROLS,
    METHOD_STYLES,
    NEUTRAL,
    Axis,
    Bars,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    share_axis,
)
from ssroc.present.wording import value_text
from ssroc.stats.analysis.diagnostics import fitted_risk
from ssroc.stats.roc.metrics import METRICS
from ssroc.stats.simulation.experiment import illustration

SETTING_NAMES = {
    "high_calibrated": "Accurate, calibrated",
    "high_over": "Accurate, overestimates risk",
    "high_under": "Accurate, underestimates risk",
    "low_calibrated": "Weak, calibrated",
    "low_over": "Weak, overestimates risk",
    "low_under": "Weak, underestimates risk",
    "uninformative": "No better than chance",
}
_HEIGHT = 340


def three_pictures() -> list[Figure]:
    result = illustration()
    sample, fitted = result.analysis.sample, fitted_risk(result.analysis)
    patients, edges = np.histogram(result.analysis.cohort.scores, 25)
    middles, width = (edges[1:] + edges[:-1]) / 2, 0.92 * (edges[1] - edges[0])
    cases = patients * np.interp(middles, fitted["score"], fitted["estimate"])
    rugs = [
        Points(sample.scores[rows], np.full(rows.sum(), -drop * patients.max()), style, name, size=7)
        for rows, drop, style, name in (
            (sample.labels, 0.07, CASES, "Case"),
            (~sample.labels, 0.14, CONTROLS, "Control"),
        )
    ]
    score, count = Axis("Score"), Axis("Patients")
    return [
        Figure(
            "1. Many scores, few charts",
            f"All {result.analysis.cohort.size:,} patients have a score. Only {len(sample)} charts were read "
            "(the marks below). supROC uses those and nothing else.",
            score,
            count,
            [Bars(middles, patients, width, NEUTRAL, "Everyone"), *rugs],
            _HEIGHT,
        ),
        Figure(
            "2. Learn what a score means",
            "The charts show how often each score goes with the condition. A smooth line through them "
            "gives every patient a chance of having it.",
            score,
            share_axis("Chance of the condition"),
            [
                Line(fitted["score"], fitted["estimate"], METHOD_STYLES["ssROC"], "Fitted chance"),
                Points(sample.scores, sample.labels, NEUTRAL, "Charts", size=6),
            ],
            _HEIGHT,
        ),
        Figure(
            "3. Count everyone",
            "ssROC splits each patient into part case and part control by that chance, then counts the whole "
            "cohort on each side of the cut-off.",
            score,
            count,
            [
                Bars(middles, cases, width, CASES, "Expected cases"),
                Bars(middles, patients - cases, width, CONTROLS, "Expected controls", base=cases),
                Marker(result.cutoff, "cut-off"),
            ],
            _HEIGHT,
        ),
    ]


def experiment_figure(trials: pd.DataFrame, key: str) -> Figure:
    rows = trials[trials["metric"] == key]
    truth, methods = float(rows["truth"].iloc[0]), ["ssROC", "supROC"]
    layers: list[Layer] = []
    for position, method in enumerate(methods):
        estimates = rows.loc[rows["method"] == method, "estimate"]
        # The golden ratio spreads the dots evenly, and keeps each in place as more arrive.
        jitter = (np.arange(len(estimates)) * 0.618034 % 1 - 0.5) * 0.6
        hover = [value_text(key, estimate) for estimate in estimates]
        layers.append(Points(estimates, position + jitter, METHOD_STYLES[method], method, hover, size=8))
    return Figure(
        f"{METRICS[key].name} from {len(rows) // 2} simulated chart reviews",
        "Each dot is one review of a fresh simulated cohort. Both methods saw the same charts.",
        metric_axis(key),
        Axis("", limits=(-0.5, 1.7), categories=methods),
        [*layers, Marker(truth, f"truth: {value_text(key, truth)}")],
        360,
    )


def experiment_sentence(trials: pd.DataFrame, key: str, charts: int) -> str:
    rows = trials[trials["metric"] == key]
    error = ((rows["estimate"] - rows["truth"]) ** 2).groupby(rows["method"]).mean() ** 0.5
    efficiency = (error["supROC"] / error["ssROC"]) ** 2
    size = {
        method: f"{value:.3f}" if key == "auc" else f"{100 * value:.1f} points"
        for method, value in error.items()
    }
    return (
        f"supROC typically missed the truth by {size['supROC']}, and ssROC by {size['ssROC']}. In this run, "
        f"{charts} charts with ssROC were worth about {efficiency * charts:.0f} with supROC."
    )
