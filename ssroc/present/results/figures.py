"""Figures of how good the algorithm is: ROC, rates against the cut-off, precision-recall, net benefit."""

import numpy as np
import pandas as pd

from ssroc.present.figures.spec import (
    GUIDE,
    METHOD_STYLES,
    NEUTRAL,
    SERIES_STYLES,
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    Style,
    share_axis,
)
from ssroc.present.wording import comparison_sign, level_text, rule_text, value_text
from ssroc.stats.analysis.curves import cutoff_curve, decision_curve, roc_band, scores_are_risks
from ssroc.stats.analysis.estimators import Method
from ssroc.stats.analysis.result import Result
from ssroc.stats.numerals import percent, score_text
from ssroc.stats.roc import METRICS

FPR_AXIS = share_axis("False positive rate (1 − specificity)")
TPR_AXIS = share_axis("Sensitivity")
PERCENTILE_AXIS = share_axis("Percentile of the cohort")
CHANCE = Line([0, 1], [0, 1], GUIDE)


def roc_line(result: Result, method: Method, style: Style, name: str, score_name: str) -> Line:
    curve = cutoff_curve(result.analysis, result.analysis.fits[method])
    hover = _hover(result, curve, name, score_name, ("tpr", "fpr", "ppv"))
    return Line([*curve["fpr"], 0], [*curve["tpr"], 0], style, name, [*hover, f"{name}\nNo one flagged"])


def operating_point(
    result: Result, method: Method, style: Style, name: str, x: str = "fpr", y: str = "tpr"
) -> Points:
    found = result.estimates[method]
    hover = f"{name}: operating point\n" + "\n".join(
        f"{METRICS[key].name} {value_text(key, found[key].estimate)}" for key in ("threshold", y, x)
    )
    return Points(found[x].estimate, found[y].estimate, style, name, [hover], size=15)


def roc_curves(result: Result, score_name: str, shaded: Method) -> list[Layer]:
    """What no operating point moves. Only one band is shaded, since two would blend."""
    band = roc_band(result.analysis, result.analysis.fits[shaded])
    return [
        CHANCE,
        Band(band["fpr"], band["lower"], band["upper"], METHOD_STYLES[shaded], shaded),
        *(roc_line(result, one, METHOD_STYLES[one], one, score_name) for one in result.by_method),
    ]


def roc_figure(
    result: Result, score_name: str = "score", shaded: Method | None = None, curves: list[Layer] | None = None
) -> Figure:
    """`curves` are those of `roc_curves`, if they are at hand."""
    shaded = shaded or result.main_method
    layers = [
        *(curves or roc_curves(result, score_name, shaded)),
        *(operating_point(result, one, METHOD_STYLES[one], one) for one in result.by_method),
    ]
    caption = (
        f"Top left is best. Markers show the cut-off, and shading {shaded}’s pointwise {level_text(result)} "
        "interval."
    )
    if not result.is_smooth:
        caption += " Only the corners are real cut-offs."
    return Figure("ROC curve", caption, FPR_AXIS, TPR_AXIS, layers, 390, square=True)


def precision_recall_figure(result: Result, score_name: str = "score") -> Figure:
    layers: list[Layer] = []
    for method, fit in result.analysis.fits.items():
        curve, style = cutoff_curve(result.analysis, fit), METHOD_STYLES[method]
        hover = _hover(result, curve, method, score_name, ("tpr", "ppv"))
        layers.append(_rates(result, curve["tpr"], curve["ppv"], style, method, hover))
        layers.append(operating_point(result, method, style, method, "tpr", "ppv"))
    prevalence = result.estimates[result.main_method]["prevalence"].estimate
    return Figure(
        "Precision-recall curve",
        "How many of the flagged are true cases, as the cut-off is loosened to find more of them. The dotted "
        "line is the prevalence, which flagging at random would give.",
        share_axis("Sensitivity (recall)"),
        share_axis("PPV (precision)"),
        [Line([0, 1], [prevalence] * 2, GUIDE), *layers],
    )


def cutoff_figure(
    result: Result, method: Method, score_name: str = "score", *, by_percentile: bool = False
) -> Figure:
    curve = cutoff_curve(result.analysis, result.analysis.fits[method])
    curve["specificity"] = 1 - curve["fpr"]
    keys = ("tpr", "specificity", "ppv", "npv")
    x = "threshold_percentile" if by_percentile else "threshold"
    hover = _hover(result, curve, method, score_name, keys)
    layers: list[Layer] = [
        _rates(result, curve[x], curve[key], style, METRICS[key].name, hover)
        for key, style in zip(keys, SERIES_STYLES, strict=False)
    ]
    if result.flagged is not None:
        layers.append(Marker(result.deployed.estimates[method][x].estimate))
    return Figure(
        f"Accuracy at every cut-off ({method})",
        "A stricter cut-off gains specificity and PPV at the cost of sensitivity. The vertical line is the "
        "chosen cut-off. Both ends rest on few charts.",
        PERCENTILE_AXIS
        if by_percentile
        else Axis(f"Cut-off (flagged when {score_name} {comparison_sign(result)} this)"),
        share_axis("Rate"),
        layers,
    )


def has_risk_version(result: Result) -> bool:
    """Whether the decision curve can also be drawn for the score read as a probability."""
    return scores_are_risks(result.analysis)


def decision_figure(
    result: Result, score_name: str = "score", shaded: Method | None = None, *, score_as_risk: bool = False
) -> Figure:
    analysis = result.analysis
    cutoff = result.main.cutoff
    curves = {method: decision_curve(analysis, fit, cutoff) for method, fit in analysis.fits.items()}
    main, shaded = curves[analysis.main_method], shaded or analysis.main_method
    layers: list[Layer] = []
    for method, curve in curves.items():
        style, benefit = METHOD_STYLES[method], curve["score_as_risk" if score_as_risk else "estimate"]
        if method == shaded and not score_as_risk:
            layers.append(Band(curve["risk"], curve["lower"], curve["upper"], style, method))
        hover = [
            f"{method}\nRisk threshold {percent(risk, 0)}\nNet benefit {value:.3f}"
            for risk, value in zip(curve["risk"], benefit, strict=True)
        ]
        layers.append(Line(curve["risk"], benefit, style, method, hover))
    layers += [
        Line(main["risk"], main["flag_all"], NEUTRAL, "Flag everyone"),
        Line([0, 1], [0, 0], GUIDE, "Flag no one"),
    ]
    top = 1.15 * float(np.fmax.reduce([0.01, *main["flag_all"], *main["upper"]]))
    policy = (
        f"flagging when {score_name}, read as a probability, reaches the risk threshold"
        if score_as_risk
        else f"the rule {rule_text(result, score_name)}"
    )
    return Figure(
        "Decision curve",
        f"Net benefit of {policy}. The risk threshold is how sure you must be to act: 20% means that one "
        "true case is worth four false flags. It is worth using where it lies above both grey lines."
        + ("" if score_as_risk else f" The shading is {shaded}’s {level_text(result)} CI."),
        share_axis("Risk threshold"),
        Axis("Net benefit", limits=(-top / 4, top)),
        layers,
    )


def _rates(
    result: Result, x: pd.Series, y: pd.Series, style: Style, name: str, hover: list[str]
) -> Line | Points:
    """A coarse score has nothing between its levels, so those are not joined."""
    return Line(x, y, style, name, hover) if result.is_smooth else Points(x, y, style, name, hover)


def _hover(
    result: Result, curve: pd.DataFrame, name: str, score_name: str, keys: tuple[str, ...]
) -> list[str]:
    sign = comparison_sign(result)
    return [
        f"{name}: {score_name} {sign} {score_text(threshold)}\n"
        + "\n".join(
            f"{METRICS[key].name} {value_text(key, value)}" for key, value in zip(keys, values, strict=True)
        )
        for threshold, *values in curve[["threshold", *keys]].to_numpy().tolist()
    ]
