"""Figures and tables of whether the answer can be trusted."""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np

from ssroc.present.blocks import DASH, TextTable
from ssroc.present.figures.spec import (
    CASES,
    CONTROLS,
    GUIDE,
    METHOD_STYLES,
    NEUTRAL,
    SERIES_STYLES,
    Axis,
    Band,
    Bars,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    share_axis,
)
from ssroc.present.results.figures import CHANCE
from ssroc.present.wording import (
    NOT_ESTIMABLE,
    comparison_sign,
    level_text,
    metric_name,
    operating_point_text,
    value_text,
)
from ssroc.stats.analysis.curves import scores_are_risks
from ssroc.stats.analysis.diagnostics import (
    bandwidth_path,
    chart_positions,
    fitted_risk,
    observed_risk,
    risk_by_verdict,
)
from ssroc.stats.analysis.estimators import Estimate
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats
from ssroc.stats.numerals import percent, score_text
from ssroc.stats.roc import METRICS

_BINS, _HEIGHT = 40, 390
_CROWDED = 0.04  # of the axis, between neighbouring points


def metric_axis(key: str) -> Axis:
    return Axis(METRICS[key].name, percent=METRICS[key].scale == "fraction" and key not in ("auc", "f1"))


def is_piled_up(result: Result) -> bool:
    """Whether the calibration plot's points crowd together on the scale of the score."""
    analysis = result.analysis
    points, whole = np.sort(observed_risk(analysis)["score"]), np.ptp(analysis.cohort.scores[[0, -1]])
    return analysis.recalibration.smooths and bool((np.diff(points) < _CROWDED * whole).mean() > 1 / 4)


def calibration_figure(
    result: Result,
    score_name: str = "score",
    *,
    by_percentile: bool = False,
    with_counts: bool = True,
    is_brief: bool = False,
) -> Figure:
    analysis, x = result.analysis, "percentile" if by_percentile else "score"
    fitted, observed = fitted_risk(analysis), observed_risk(analysis)
    by_verdict = risk_by_verdict(analysis)
    spoken_for = np.concatenate([fitted[x][fitted["estimate"].notna()], observed[x]])
    low, high = spoken_for.min(), spoken_for.max()
    layers: list[Layer] = []
    caption = (
        f"Points are the share of cases among reviewed charts with like scores, with {level_text(result)} "
        f"intervals{' and the counts (cases/charts)' if with_counts else ''}."
    )
    if len(fitted) and analysis.recalibration.smooths:
        style = METHOD_STYLES["ssROC"]
        hover = [
            f"{score_name} {score_text(score)}\nChance of the condition {value_text('ppv', risk)}"
            for score, risk in zip(fitted["score"], fitted["estimate"], strict=True)
        ]
        name = "Fitted by ssROC"
        layers += [
            Band(fitted[x], fitted["lower"], fitted["upper"], style, name),
            Line(fitted[x], fitted["estimate"], style, name, hover),
        ]
        caption += (
            " The line, with its band, is the chance m(S) that ssROC gives each patient. It should run "
            "through the points."
        )
    elif len(fitted) and not by_verdict:
        caption += " ssROC uses these rates as they are."
    for ((column, verdict), curve), style in zip(by_verdict.items(), cycle(SERIES_STYLES)):
        hover = [
            f"{column} = {verdict}\nChance of the condition {value_text('ppv', risk)}"
            for risk in curve["estimate"]
        ]
        layers.append(Line(curve[x], curve["estimate"], style, f"If “{verdict}”", hover))
    if by_verdict:
        caption += f" The lines marked “If” give the chance at each verdict in “{next(iter(by_verdict))[0]}”."
    if scores_are_risks(analysis):
        shares = np.linspace(0, 1, 101)
        layers.insert(0, Line(shares, analysis.cohort.quantile(shares), GUIDE) if by_percentile else CHANCE)
        caption += " On the dotted line the score would be a true probability; neither method needs that."
    counts = [
        (f"{cases}/{charts}" if with_counts else "")
        for cases, charts in zip(observed["cases"], observed["charts"], strict=True)
    ]
    hover = [
        f"Cases: {percent(rate)}{count and f' ({count})'}"
        for count, rate in zip(counts, observed["estimate"], strict=True)
    ]
    ends = observed["lower"], observed["upper"]
    labels = _where_there_is_room(counts, observed[x].to_numpy() / (high - low or 1), *map(np.asarray, ends))
    layers += [
        Points(observed[x], observed["estimate"], NEUTRAL, "Reviewed charts", hover, y_range=ends),
        Points(observed[x], observed["upper"], NEUTRAL, labels=labels, size=0),
    ]
    axis = share_axis(f"Percentile of {score_name} in the cohort") if by_percentile else Axis(score_name)
    if analysis.sampling.unestimable and low < high:  # or flagged charts alone would fill a sliver of it
        axis = replace(axis, limits=(low - 0.04 * (high - low), high + 0.04 * (high - low)))
    if is_brief:
        caption = "Points are the charts’ share of cases. ssROC’s line should run through them."
        caption += (
            " On the dotted line the score would be a true probability." if scores_are_risks(analysis) else ""
        )
    share = Axis("Share with the condition", True, (-0.03, 1.1))
    return Figure("Calibration", caption, axis, share, layers, _HEIGHT)


def _where_there_is_room(labels: list[str], x: Floats, lower: Floats, upper: Floats) -> list[str]:
    """Blank each label that would overprint another, or an interval. The hover text still has it."""
    across, rise = np.abs(x[:, None] - x), upper - upper[:, None]
    crowded = (across < 0.09) & (np.abs(rise) < 0.06) & (x[:, None] < x)
    crowded |= (across < 0.045) & (rise > 0) & (lower < upper[:, None] + 0.06)
    return ["" if row.any() else label for label, row in zip(labels, crowded, strict=True)]


def varying_metrics(result: Result) -> list[str]:
    """The metrics whose replicates are worth a histogram."""
    return [key for key in METRICS if any(found[key].se > 0 for found in result.estimates.values())]


def leading_perturbed(result: Result) -> str | None:
    """The cut-off, unless it is fixed."""
    varying = varying_metrics(result)
    return next((key for key in ("threshold", "tpr", "ppv") if key in varying), None)


def _why_spikes(result: Result, key: str, ends: Floats) -> str:
    if key != "threshold":
        return ""
    scores, (low, high) = result.analysis.cohort.scores, np.sort(result.analysis.as_given(ends))
    within = scores[np.searchsorted(scores, low) : np.searchsorted(scores, high, side="right")]
    if np.count_nonzero(within[1:] != within[:-1]) < 3 * _BINS:
        return " The spikes are there because the scores take few values in this range."
    return " supROC’s cut-off can only fall at a reviewed chart’s score, so its pile has spikes."


def perturbation_figure(result: Result, key: str, score_name: str = "score") -> Figure:
    draws = {method: result.replicates(method, key) for method in result.by_method}
    draws = {method: values[np.isfinite(values)] for method, values in draws.items()}
    edges = np.histogram_bin_edges(np.concatenate(list(draws.values())), _BINS)
    layers = [
        Bars(
            (edges[1:] + edges[:-1]) / 2,
            np.histogram(values, edges)[0],
            edges[1] - edges[0],
            METHOD_STYLES[method],
            method,
        )
        for method, values in draws.items()
    ]
    axis = metric_axis(key)
    if key == "threshold":
        axis = Axis(f"Cut-off (flagged when {score_name} {comparison_sign(result)} this)")
    return Figure(
        "Perturbed cut-offs" if key == "threshold" else f"Perturbed estimates: {METRICS[key].name}",
        f"Each of {result.analysis.settings.replicates:,} replicates reweights the charts at random and "
        "redoes the estimate. A narrower pile is a steadier "
        f"answer.{_why_spikes(result, key, edges[[0, -1]])}",
        axis,
        Axis("Replicates"),
        layers,
        _HEIGHT,
    )


def chart_positions_figure(result: Result, score_name: str = "score") -> Figure:
    bins = chart_positions(result.analysis)
    are_bands = result.is_smooth
    names = [score_text(first, 2 if are_bands else 4) for first in bins["first"]]
    if len(set(names)) < len(names):
        names = [score_text(first, 6) for first in bins["first"]]
    title = f"{score_name} at the start of each band" if are_bands else score_name
    x = np.arange(len(bins))
    expected = [f"Expected at random: about {count:.0f}" for count in bins["expected"]]
    return Figure(
        "Where the reviewed charts fall in the cohort",
        "If charts were drawn at random, the bars scatter around their markers. A steady slope, or a run "
        "of empty bars, suggests that charts were picked by score or come from other patients."
        + (
            " Here they were drawn by design, and are weighted to match."
            if result.analysis.sampling.by_design
            else ""
        ),
        Axis(title, categories=names),
        Axis("Reviewed charts"),
        [
            Bars(x, bins["controls"], 0.8, CONTROLS, "Controls"),
            Bars(x, bins["cases"], 0.8, CASES, "Cases", base=bins["controls"]),
            Points(x, bins["expected"], NEUTRAL, "Expected at random", expected),
        ],
    )


def bandwidth_figure(result: Result) -> Figure:
    keys = tuple(key for key in ("auc", "tpr", "ppv", "npv", "fpr") if key != result.target.kind)[:4]
    path = bandwidth_path(result.analysis, result.target, keys)
    layers: list[Layer] = [
        Line(
            path["bandwidth"],
            path[key],
            style,
            METRICS[key].name,
            [
                f"Bandwidth {h:.3f}\n{METRICS[key].name} {value_text(key, v)}"
                for h, v in zip(path["bandwidth"], path[key], strict=True)
            ],
        )
        for key, style in zip(keys, SERIES_STYLES, strict=False)
    ]
    return Figure(
        "How the estimates move with the bandwidth",
        "ssROC from a quarter of the automatic bandwidth to four times it. Lines that are level near the "
        "one in use mean that the choice hardly matters. Do not pick the bandwidth that looks best.",
        Axis("Bandwidth"),
        Axis("Estimate", True, (max(0, np.nanmin([0.9, *path[list(keys)].min()]) - 0.05), 1.03)),
        [*layers, Marker(result.bandwidth or 0, "in use")],
    )


# Name, decimal places and ideal value.
_CALIBRATION = {
    "brier": ("Brier score", 3, "0"),
    "observed_over_expected": ("Observed over expected", 2, "1"),
    "intercept": ("Calibration intercept", 2, "0"),
    "slope": ("Calibration slope", 2, "1"),
}


def calibration_table(result: Result) -> TextTable | None:
    if (frame := result.calibration()).empty:
        return None
    found = {(method, key): Estimate(*numbers) for method, key, *numbers in frame.itertuples(index=False)}

    def cell(one: Estimate, digits: int) -> str:
        if math.isnan(one.estimate):
            return NOT_ESTIMABLE
        estimate, _, lower, upper = (f"{value:z.{digits}f}".replace("-", "−") for value in one)
        return f"{estimate} ({lower} to {upper})"

    rows = [
        [name, *(cell(found[method, key], digits) for method in result.by_method), ideal]
        for key, (name, digits, ideal) in _CALIBRATION.items()
    ]
    note = (
        f"With {level_text(result)} CIs. These matter only if the score is meant as a probability. "
        "Observed over expected under 1, like an intercept under 0, means that it overstates the risk; a "
        "slope under 1, that it is too extreme."
    )
    if np.isin(result.analysis.cohort.scores[[0, -1]], (0, 1)).any():
        note += " For the slope and intercept, a score of exactly 0 or 1 was moved halfway to the next score."
    return TextTable("The score as a probability", ["Measure", *result.by_method, "Ideal"], rows, note)


def efficiency_table(result: Result, score_name: str = "score") -> TextTable | None:
    readings = [one for one in dict.fromkeys([result.deployed, result]) if one.relative_efficiency]
    # The score's own scale is arbitrary, so the cut-off's efficiency is given once, on the percentile.
    keys = [
        key
        for key in METRICS
        if key != "threshold" and any(key in one.relative_efficiency for one in readings)
    ]
    if not keys:
        return None
    columns = [[_ratio_text(one.relative_efficiency.get(key)) for key in keys] for one in readings]
    if columns[0] == columns[-1]:
        readings, columns = readings[:1], columns[:1]
    rows = [[metric_name(key), *cells] for key, *cells in zip(keys, *columns, strict=True)]
    return TextTable(
        "Relative efficiency: what ssROC gains on average",
        ["Metric", *(f"At {operating_point_text(one, score_name)}" for one in readings)],
        rows,
        "It is supROC’s mean squared error over ssROC’s, as an average over many simulated reviews like this "
        "one. At 1.5, supROC would need half as many charts again. This review’s own intervals may be "
        "narrower or wider than that suggests.",
    )


def _ratio_text(ratio: float | None) -> str:
    """To two digits: an efficiency is good to a tenth of itself at best."""
    return DASH if ratio is None else f"{float(f'{ratio:.2g}'):,.{int(ratio < 9.95)}f}"
