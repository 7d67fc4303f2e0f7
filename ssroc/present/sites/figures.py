"""The forest plot, and the sites' ROC curves."""

from dataclasses import astuple, replace
from textwrap import fill

import numpy as np

from ssroc.present.diagnostics.plots import metric_axis
from ssroc.present.figures.spec import (
    METHOD_STYLES,
    NEUTRAL,
    SERIES_STYLES,
    Axis,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    Style,
)
from ssroc.present.results.accuracy import CHANCE, FPR_AXIS, TPR_AXIS
from ssroc.present.sites.answer import POOLED, row_name, shown_rows
from ssroc.present.sites.summary import range_text, rate_text
from ssroc.present.wording import metric_name
from ssroc.stats.published import fpr, tpr
from ssroc.stats.roc.masses import Masses
from ssroc.stats.sites.pooled import Pooled
from ssroc.stats.sites.summary import ALL, NEW

_TOGETHER = replace(METHOD_STYLES["ssROC"], marker="diamond")
_LABEL_WIDTH, _TALLEST = 32, 1300


def _label(name: str) -> str:
    return fill(row_name(name), _LABEL_WIDTH)


def forest_figure(pooled: Pooled, key: str) -> Figure:
    names = [name for name in reversed(shown_rows(pooled)) if key in pooled.estimates[name]]
    layers: list[Layer] = [Marker(pooled.estimates[ALL][key].estimate)]
    for style, size, own in ((NEUTRAL, 10, set(names) - set(POOLED)), (_TOGETHER, 14, set(POOLED))):
        rates = {place: pooled.estimates[name][key] for place, name in enumerate(names) if name in own}
        estimate, lower, upper = np.array(list(map(astuple, rates.values()))).T
        hover = [
            f"{row_name(names[place])}\n{(range_text if names[place] == NEW else rate_text)(key, rate)}"
            for place, rate in rates.items()
        ]
        layers.append(Points(estimate, list(rates), style, hover=hover, x_range=(lower, upper), size=size))
    return Figure(
        f"{metric_name(key)} by site",
        "Estimates with 95% intervals. The dotted line is all patients together.",
        metric_axis(key),
        Axis("", limits=(-0.6, len(names) - 0.4), categories=list(map(_label, names))),
        layers,
        min(150 + 32 * len(names) * max(len(_label(name).splitlines()) for name in names), _TALLEST),
    )


def curves_figure(pooled: Pooled) -> Figure | None:
    """A yes/no rule has a point and no curve."""
    sites, together = pooled.having("tpr"), pooled.together
    curves = {curve.site.site: curve.masses for curve in together.curves} if together else {}
    layers: list[Layer] = []
    for index, site in enumerate(sites):
        style, name = (
            (SERIES_STYLES[index], _label(site.site))
            if len(sites) <= len(SERIES_STYLES)
            else (NEUTRAL, "Sites")
        )
        masses = curves[site.site] if "auc" in site.accuracy else None
        layers += _drawn(pooled, site.site, masses, replace(style, faint=True), name, 9)
    has_curve = together and "auc" in pooled.estimates[ALL]
    layers += _drawn(
        pooled, ALL, together.masses if together and has_curve else None, _TOGETHER, row_name(ALL), 15
    )
    if not layers:
        return None
    caption = "Top left is best. Markers show the rule."
    if has_curve:
        caption += " A site’s curve is a smooth one, drawn from its PPV, NPV and AUC."
    title = "ROC curves" if has_curve else "Sensitivity against false positives"
    return Figure(title, caption, FPR_AXIS, TPR_AXIS, [CHANCE, *layers], 470, square=True)


def _drawn(
    pooled: Pooled, row: str, masses: Masses | None, style: Style, name: str, size: int
) -> list[Layer]:
    found = pooled.estimates[row]
    if not {"tpr", "specificity"} <= found.keys():
        return []
    hover = "\n".join(
        [
            row_name(row),
            *(f"{metric_name(key)} {rate_text(key, found[key])}" for key in ("tpr", "specificity")),
        ]
    )
    point = Points(1 - found["specificity"].estimate, found["tpr"].estimate, style, name, [hover], size=size)
    if masses is None:
        return [point]
    table = masses.vertices()
    return [Line(fpr(table)[0], tpr(table)[0], style, name), point]
