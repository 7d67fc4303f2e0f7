"""The pooled answer in sentences, tables and figures, for the page, the terminal and the report."""

from dataclasses import astuple, replace
from textwrap import fill
from typing import Any

import numpy as np

from ssroc.present.blocks import DASH, Paragraph, TextTable
from ssroc.present.diagnostics import metric_axis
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
from ssroc.present.records import rows, warning_records
from ssroc.present.results.answer import in_hundred
from ssroc.present.results.figures import CHANCE, FPR_AXIS, TPR_AXIS
from ssroc.present.sites.summary import range_text, rate_text, rule_text, share_text
from ssroc.present.wording import metric_name, spoken
from ssroc.stats.numerals import counted, listed
from ssroc.stats.published import fpr, tpr
from ssroc.stats.roc import Masses
from ssroc.stats.sites.pooled import FEWEST_FOR_A_NEW_SITE, Pooled
from ssroc.stats.sites.summary import ALL, AVERAGE, KEYS, LEVEL, NEW, Rate, Summary, named

POOLED = (ALL, AVERAGE, NEW)
_TOO_WIDE = 0.8  # to be worth a sentence
_ROUNDING = 0.001
_LEADING = ("tpr", "ppv")


def headline(pooled: Pooled) -> str:
    return f"{counted(len(pooled.sites), 'site')}: {rule_text(pooled.rule)}"


def lead(pooled: Pooled) -> list[Paragraph]:
    found = pooled.estimates[ALL]
    said = {
        "tpr": "it finds {} of each 100 true cases",
        "ppv": "{} of each 100 flagged have the condition",
        "npv": "{} of each 100 unflagged are free of the condition",
    }
    keys = [key for key in _LEADING if key in found] or ["npv"]
    where = {key: len(pooled.counted_for(key)) for key in keys}
    accuracy = ", and ".join(
        said[key].format(in_hundred(found[key]))
        + (f" (at {count} of the {len(pooled.sites)} sites)" if count < len(pooled.sites) else "")
        for key, count in where.items()
    )
    return [
        Paragraph(
            f"Among all patients, {accuracy}.", "answer", "Simulated data." if pooled.is_simulated else ""
        ),
        Paragraph(f"{_difference(pooled)} {_new_site(pooled)}".strip()),
    ]


def _difference(pooled: Pooled) -> str:
    if not pooled.differences:
        return ""
    if not (keys := [key for key, chance in pooled.differences.items() if chance < 1 - LEVEL]):
        tested = listed(list(map(spoken, pooled.differences)), "or")
        return f"The sites differ by no more than chance in {tested}, though they may not be truly alike."
    ranges = []
    for key in keys:
        rates = [site.accuracy[key].estimate for site in pooled.having(key)]
        ranges.append(
            f"{spoken(key)} runs from {share_text(key, min(rates))} to {share_text(key, max(rates))}"
        )
    return f"The sites differ by more than chance: {listed(ranges)}."


def _new_site(pooled: Pooled) -> str:
    new = pooled.estimates[NEW]
    keys = [key for key in _LEADING if key in new and new[key].upper - new[key].lower < _TOO_WIDE]
    if expected := [f"a {spoken(key)} of {range_text(key, new[key])}" for key in keys]:
        return f"At a new site, expect {listed(expected)}."
    if len(pooled.sites) >= FEWEST_FOR_A_NEW_SITE:
        return "These sites say too little to tell what to expect at a new one."
    return f"There are too few sites to speak of a new one, which takes {FEWEST_FOR_A_NEW_SITE}."


def shown_keys(pooled: Pooled) -> list[str]:
    return [key for key in KEYS if key in pooled.estimates[ALL]]


def shown_rows(pooled: Pooled) -> list[str]:
    """The sites, then those pooled figures that exist."""
    return [name for name in pooled.estimates if shown_rates(pooled, name)]


def shown_rates(pooled: Pooled, name: str) -> dict[str, Rate]:
    """An average of two sites has one degree of freedom, and an interval from about 0% to 100%."""
    found = pooled.estimates[name]
    return {key: found[key] for key in found if name != AVERAGE or pooled.models[key].sites > 2}


def row_name(name: str) -> str:
    return name.capitalize() if name in POOLED else name


def sites_table(pooled: Pooled, *, with_sizes: bool = True) -> TextTable:
    keys, table = shown_keys(pooled), []
    sizes = {site.site: (site.patients, site.charts) for site in pooled.sites}
    sizes[ALL] = sum(site.patients for site in pooled.sites), sum(site.charts for site in pooled.sites)
    for name in shown_rows(pooled):
        found, text = shown_rates(pooled, name), range_text if name == NEW else rate_text
        counts = [f"{count:,}" for count in sizes[name]] if name in sizes else ["", ""]
        table.append(
            [
                row_name(name),
                *counts * with_sizes,
                *(text(key, found[key]) if key in found else DASH for key in keys),
            ]
        )
    note = ["With 95% CIs. “All patients” weighs each site by its size."]
    note += ["“Average site” is the typical one, whatever its size."] if shown_rates(pooled, AVERAGE) else []
    note += ["“New site” is where another like them should fall."] if pooled.estimates[NEW] else []
    for site in pooled.sites:
        if len(own := [spoken(key) for key in keys if site in pooled.counted_for(key)]) < len(keys):
            others = [spoken(key) for key in keys if spoken(key) not in own]
            part = f"only for {listed(own)}" if len(own) <= len(others) else f"for all but {listed(others)}"
            note.append(f"{named([site])} counts {part}.")
    header = ["Site", *(["Patients", "Charts"] if with_sizes else []), *map(metric_name, keys)]
    return TextTable("Accuracy at each site, and pooled", header, table, " ".join(note))


def inputs_table(pooled: Pooled) -> TextTable | None:
    """None if it would only repeat the sites' own figures."""
    keys = shown_keys(pooled)

    def cell(site: Summary, key: str) -> str:
        if key not in (rates := pooled.inputs[site.site]):
            return DASH
        own = site.accuracy[key].estimate  # which is rounded, and may have been rounded the other way
        return share_text(key, own if abs(rates[key] - own) < _ROUNDING else rates[key])

    table = [[site.site, *(cell(site, key) for key in keys)] for site in pooled.sites]
    own = [
        [share_text(key, site.accuracy[key].estimate) if key in site.accuracy else DASH for key in keys]
        for site in pooled.sites
    ]
    if [row[1:] for row in table] == own:
        return None
    note = (
        "Smoothing leaves a small bias in each site’s own figures, which would add up over sites. These are "
        "corrected for it, and the pooled figures are made from them. For one site, quote its own."
    )
    return TextTable("What was pooled", ["Site", *map(metric_name, keys)], table, note)


def pooled_record(pooled: Pooled) -> dict[str, Any]:
    return {
        "rule": vars(pooled.rule),
        "sites": [
            {"site": site.site, "patients": site.patients, "charts": site.charts} for site in pooled.sites
        ],
        "estimates": rows(pooled.to_frame()),
        "inputs": [
            {"site": site, "metric": key, "estimate": rate}
            for site, rates in pooled.inputs.items()
            for key, rate in rates.items()
        ],
        "differences": pooled.differences,
        "between_site_sd": {key: model.spread for key, model in pooled.models.items()},
        "warnings": warning_records(pooled.warnings),
    }


_TOGETHER = replace(METHOD_STYLES["ssROC"], marker="diamond")
_LABEL_WIDTH, _TALLEST = 32, 1300


def _label(name: str) -> str:
    return fill(row_name(name), _LABEL_WIDTH)


def forest_figure(pooled: Pooled, key: str) -> Figure:
    names = [name for name in reversed(shown_rows(pooled)) if key in shown_rates(pooled, name)]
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
        f"Estimates with 95% CIs{', and a prediction interval for a new site' if NEW in names else ''}. The "
        "dotted line is all patients together.",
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
