"""The talk's simulations as words, figures and tables: many reviews against the truth, and the race."""

import numpy as np
import pandas as pd

from ssroc.present.blocks import TextTable
from ssroc.present.diagnostics import metric_axis
from ssroc.present.figures.spec import (
    CASES,
    CONTROLS,
    GUIDE,
    METHOD_STYLES,
    TRUTH,
    Axis,
    Figure,
    Layer,
    Line,
    Points,
    Style,
)
from ssroc.present.wording import metric_name, spoken, value_text
from ssroc.stats.numerals import exact_percent, percent
from ssroc.stats.planning.race import GOAL, KEYS, Look, Race, Runner
from ssroc.stats.simulation.experiment import REVIEWS, Scene, Stage
from ssroc.stats.simulation.reviews import summarise

EXPERIMENT_TITLE = "Try it against the truth"
SETTING_NAMES = {
    "high_calibrated": "Accurate, calibrated",
    "high_over": "Accurate, overestimates risk",
    "high_under": "Accurate, underestimates risk",
    "low_calibrated": "Weak, calibrated",
    "low_over": "Weak, overestimates risk",
    "low_under": "Weak, underestimates risk",
    "uninformative": "No better than chance",
}
INVITATIONS: dict[Stage, str] = {
    "kernel": f"Run {REVIEWS} reviews",
    "spline": "Add the spline",
    "reader": "Add a machine reader",
}
EXPERIMENT_OPENING = (
    f"In a simulation the truth is known. So repeat the whole review {REVIEWS} times, on fresh patients, and "
    "see where each method’s answers land."
)
_ANALYSES = {
    "supROC": ("supROC", METHOD_STYLES["supROC"]),
    "kernel": ("ssROC", METHOD_STYLES["ssROC"]),
    "spline": ("+\N{NO-BREAK SPACE}spline", CONTROLS),
    "reader": ("+\N{NO-BREAK SPACE}reader", CASES),
}
_HOW = {
    "kernel": "ssROC also uses everyone’s score.",
    "spline": "The spline smooths the wobble.",
    "reader": "The machine reads everyone; charts correct it.",
}
_MISSED = Style("#D5281E")


def _summary(trials: pd.DataFrame, key: str) -> pd.DataFrame:
    return summarise(trials[trials["metric"] == key].reset_index(drop=True)).set_index("method")


def experiment_sentence(trials: pd.DataFrame, key: str) -> str:
    found = _summary(trials, key)
    last = str(found.index[-1])
    change = 1 - found["adjusted_width"][last] / found["adjusted_width"]["supROC"]
    return (
        f"{_HOW[last]} On average, intervals for {spoken(key)} are {abs(change):.0%} "
        f"{'narrower' if change >= 0 else 'wider'} than supROC’s."
    )


def experiment_table(trials: pd.DataFrame, key: str) -> TextTable:
    def size(value: float) -> str:
        return f"{value:.3f}" if key == "auc" else f"{100 * value:.1f}"

    rows = [
        [
            _ANALYSES[str(name)][0],
            size(np.sqrt(row["mse"])),
            size(row["adjusted_width"]),
            f"{row['adjusted_coverage']:.0%}",
        ]
        for name, row in _summary(trials, key).iterrows()
    ]
    return TextTable(
        "How each did",
        ["Analysis", "Typical error", "Interval width", "Held the truth"],
        rows,
        ("" if key == "auc" else "Errors and widths are in percentage points. ")
        + "All saw the same charts. Another run will differ a little.",
    )


def experiment_figure(trials: pd.DataFrame, key: str, scene: Scene) -> Figure:
    rows, truth = trials[trials["metric"] == key], scene.true_value(key)
    layers: list[Layer] = []
    for position, (name, (_, style)) in enumerate(_ANALYSES.items()):
        own = rows[rows["method"] == name].sort_values("estimate")
        x = position + np.linspace(-0.44, 0.44, len(own))
        ends = own[["adjusted_lower", "adjusted_upper"]].to_numpy()
        has_held = (ends[:, 0] <= truth) & (truth <= ends[:, 1])
        for shown, pen in ((has_held, Style(style.colour, faint=True)), (~has_held, _MISSED)):
            # A gap after each pair of ends makes many lines of one.
            heights = np.column_stack([ends[shown], np.full(shown.sum(), np.nan)]).ravel()
            layers += [Line(np.repeat(x[shown], 3), heights, pen)] if shown.any() else []
        hover = [value_text(key, estimate) for estimate in own["estimate"]]
        layers.append(Points(x, own["estimate"], Style(style.colour), hover=hover, size=6))
    across = (-0.5, len(_ANALYSES) - 0.5)
    point = "" if key == "auc" else f" at {exact_percent(scene.fpr)} FPR"
    return Figure(
        f"{metric_name(key)}{point}",
        "Each dot is one review, and its line the 95% CI. Red lines missed the truth.",
        Axis("", limits=across, categories=[label for label, _ in _ANALYSES.values()]),
        metric_axis(key),
        [*layers, Line(across, [truth] * 2, TRUTH, f"The truth: {value_text(key, truth)}")],
        300,
        is_large=True,
    )


RACE_TITLE = "The race: how many charts?"
RACE_OPENING = (
    f"The goal is sensitivity and PPV, each within ±{100 * GOAL:.0f} points. The textbook reads random "
    "charts. ssroc aims each wave at the patients who will tell most."
)
_RUNNERS: dict[Runner, str] = {"textbook": "Textbook", "aimed": "Adaptive", "reader": "Adaptive + reader"}
_STYLES = {"textbook": METHOD_STYLES["supROC"], "aimed": METHOD_STYLES["ssROC"], "reader": CASES}


def _charts(last: Look) -> str:
    return f"{'' if last.is_met else 'over '}{last.charts:,}"


def race_sentence(race: Race) -> str:
    textbook, aimed, reader = (_charts(own[-1]) for own in race.looks.values())
    return (
        f"To reach the same goal, the textbook’s review took {textbook} charts. An adaptive one took "
        f"{aimed}; and with the machine reader, {reader}."
    )


def race_figure(race: Race, charts: float) -> Figure:
    """As it stands once each review has had time for so many charts."""
    span = 0, 1.1 * max(own[-1].charts for own in race.looks.values())
    layers: list[Layer] = [Line(span, [100 * GOAL] * 2, GUIDE)]
    for runner, own in race.looks.items():
        if seen := [look for look in own if look.charts <= charts]:
            x, y = [look.charts for look in seen], [100 * look.reach for look in seen]
            label = [_charts(own[-1])] if len(seen) == len(own) else []
            layers += [
                Line(x, y, style := _STYLES[runner], _RUNNERS[runner]),
                Points(x[-1], y[-1], style, size=16),
                Points(x[-1], 1, style, labels=label, size=0),
            ]
    return Figure(
        "The wider of the two intervals",
        "The dotted line is the goal. Another race will differ.",
        Axis("Charts read", limits=span),
        Axis("Points either way", limits=(0, 40)),
        layers,
        330,
        is_large=True,
    )


def race_table(race: Race) -> TextTable:
    rows = [
        [
            _RUNNERS[runner],
            _charts(own[-1]),
            *("{} ({} to {})".format(*(percent(one, 0) for one in rate)) for rate in own[-1].rates.T),
        ]
        for runner, own in race.looks.items()
    ]
    rows.append(["This cohort’s truth", "", *(percent(rate, 0) for rate in race.truth)])
    return TextTable("What each found", ["Review", "Charts", *map(metric_name, KEYS)], rows)
