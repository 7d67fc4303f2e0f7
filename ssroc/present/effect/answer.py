"""What the page, the terminal and the report show of an effect."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ssroc.present.blocks import DASH, Block, Paragraph, TextTable
from ssroc.present.figures.spec import (
    GUIDE,
    METHOD_STYLES,
    NEUTRAL,
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    log_axis,
)
from ssroc.present.records import rows, warning_records
from ssroc.present.small_counts import ALL_SHOWN, SmallCounts
from ssroc.present.wording import NOT_ESTIMABLE, estimate_text, metric_name, spoken, the_rule, value_text
from ssroc.stats.effects.estimators import Interval
from ssroc.stats.effects.measures import RATES, RISKS
from ssroc.stats.effects.result import ACCURACY, Effect, EffectMethod
from ssroc.stats.numerals import exact_percent, listed
from ssroc.workflow.study import Study

_STYLES = {
    "uncorrected": NEUTRAL,
    "charts only": METHOD_STYLES["supROC"],
    "corrected": METHOD_STYLES["ssROC"],
}


def _phenotype(study: Study) -> str:
    return study.details.phenotype.strip() or "the phenotype"


def _main(effect: Effect, method: EffectMethod) -> Interval:
    return effect.estimates[method][effect.main_metric]


def shown_methods(effect: Effect) -> list[EffectMethod]:
    """Less any that has nothing to show, or that is the corrected one again."""
    corrected = _main(effect, "corrected").estimate
    return [
        method
        for method, own in effect.estimates.items()
        if method == "corrected" or np.isfinite([one.estimate for one in own.values()]).any()
        if method != "charts only"
        or not math.isclose(_main(effect, method).estimate, corrected, rel_tol=1e-6)
    ]


def sentence(effect: Effect, study: Study) -> str:
    key, level = effect.main_metric, exact_percent(effect.confidence)
    found, raw = _main(effect, "corrected"), _main(effect, "uncorrected")
    if math.isnan(found.estimate):
        return f"The corrected {spoken(key)} {NOT_ESTIMABLE} from these charts."
    own, other, noun = (
        f"“{effect.groups.labels[1]}”",
        f"“{effect.groups.labels[0]}”",
        key.removesuffix("_ratio"),
    )
    times = f"{value_text(key, found.estimate)} times as high"
    claim = (
        f"the {noun} of {_phenotype(study)} is {times} with {own} as with {other}"
        if effect.groups.role == "exposure"
        else f"the {noun} of {own} is {times} with {_phenotype(study)} as without"
    )
    how = "Corrected for the algorithm’s errors" + (
        " on the assumption of equal sensitivity" if effect.is_flagged_only else ""
    )
    before = "" if math.isnan(raw.estimate) else f"; uncorrected, the ratio is {estimate_text(key, raw)}"
    ends = " to ".join(value_text(key, end) for end in (found.lower, found.upper))
    return f"{how}, {claim} ({level} CI {ends}){before}."


def confounding_sentence(study: Study) -> str:
    if weight := study.effect.weight:
        return f"The patients are weighted by “{weight}”. Nothing else adjusts for confounding."
    return "Nothing here adjusts for confounding: the ratio is the crude one."


def forest_figure(effect: Effect) -> Figure | None:
    key = effect.main_metric
    if math.isnan(_main(effect, "corrected").estimate):
        return None
    found = {method: _main(effect, method) for method in reversed(shown_methods(effect))}
    found = {method: one for method, one in found.items() if not math.isnan(one.estimate)}
    layers: list[Layer] = [
        Points(
            logs[0],
            row,
            _STYLES[method],
            hover=[estimate_text(key, one)],
            x_range=(logs[1], logs[2]),
            size=14,
        )
        for row, (method, one) in enumerate(found.items())
        for logs in [np.log(np.clip(one, 1e-9, 1e9))]
    ]
    names = [f"{method.capitalize()}\n{estimate_text(key, one)}" for method, one in found.items()]
    return Figure(
        f"{metric_name(key)}, with {exact_percent(effect.confidence)} CI",
        "The dotted line is a ratio of 1, which means no difference.",
        log_axis(metric_name(key), [end for one in found.values() for end in one]),
        Axis("", limits=(-0.6, len(found) - 0.4), categories=names),
        [*layers, Marker(0)],
        300,
    )


def effect_table(effect: Effect, study: Study) -> TextTable:
    methods, is_outcome = shown_methods(effect), effect.groups.role == "exposure"
    sides = (
        [effect.groups.labels[1], effect.groups.labels[0]]
        if is_outcome
        else [f"with {_phenotype(study)}", "without it"]
    )
    names = {key: f"Risk, {side}" for key, side in zip(RISKS, sides, strict=True)}
    names |= {key: f"Rate per 1,000, {side}" for key, side in zip(RATES, sides, strict=True)}
    lines = [
        [
            names.get(key) or metric_name(key),
            *(DASH if math.isnan(one.estimate) else estimate_text(key, one) for one in found),
        ]
        for key in effect.estimates["corrected"]
        for found in [[effect.estimates[method][key] for method in methods]]
    ]
    notes = [
        f"In brackets are {exact_percent(effect.confidence)} CIs.",
        f"“Uncorrected” takes {the_rule(effect.everyone, study.score_name or 'score')} as true."
        if "uncorrected" in methods
        else "",
        "“Charts only” leaves out the unreviewed patients." if "charts only" in methods else "",
        f"Rates are per 1,000 units of “{study.effect.person_time}”." if study.effect.person_time else "",
        f"A dash {NOT_ESTIMABLE}." if any(DASH in line for line in lines) else "",
    ]
    what = _phenotype(study) if is_outcome else f"“{effect.groups.labels[1]}”"
    return TextTable(
        f"The risk of {what}",
        ["Measure", *map(str.capitalize, methods)],
        lines,
        " ".join(filter(None, notes)),
    )


def accuracy_table(effect: Effect, small: SmallCounts = ALL_SHOWN) -> TextTable:
    found = {(key, group): Interval(*ends) for group, key, *ends, _ in effect.accuracy.to_numpy()}
    keys = ("ppv",) if effect.is_flagged_only else ACCURACY
    charts = small.parts([one.labeled for one in effect.counts.values()])
    lines = [
        [
            effect.groups.labels[group],
            charts[group],
            *(estimate_text(key, found[key, effect.groups.names[group]]) for key in keys),
        ]
        for group in (1, 0)
    ]
    header = ["Group", "Charts", *map(metric_name, keys)]
    return TextTable("The algorithm in each group", header, lines, _whether_they_differ(effect, keys))


def _whether_they_differ(effect: Effect, keys: Sequence[str]) -> str:
    tests = effect.accuracy.groupby("metric").p_value.max().dropna()
    if not (tested := [key for key in keys if key in tests]):
        return "There are too few charts to compare the groups’ accuracy."
    sentences = []
    for is_found, words in {
        True: "{} seem{} to differ between the groups",
        False: "The charts do not show that {} differ{}",
    }.items():
        if own := [key for key in tested if (tests[key] < 1 - effect.confidence) == is_found]:
            text = words.format(listed(list(map(spoken, own))), "" if len(own) > 1 else "s")
            values = listed(["p < 0.001" if tests[key] < 0.001 else f"p = {tests[key]:.2g}" for key in own])
            sentences.append(f"{text[0].upper()}{text[1:]} ({values}).")
    allowed = "PPV" if effect.is_flagged_only else "errors"
    return " ".join([*sentences, f"The correction lets the {allowed} differ either way."])


def tipping_sentence(effect: Effect) -> str:
    """With flagged charts only, the true ratio is the corrected one over the ratio of the sensitivities."""
    found = _main(effect, "corrected")
    own, other = (f"“{effect.groups.labels[group]}”" for group in (1, 0))

    def unless(ratio: float) -> str:
        side = "over" if (ratio == found.upper) != (found.lower > 1 or found.upper < 1) else "under"
        return f"sensitivity with {own} were {side} {value_text('risk_ratio', ratio)} times that with {other}"

    if found.lower > 1 or found.upper < 1:
        return f"The interval would include 1 if {unless(found.lower if found.lower > 1 else found.upper)}."
    return (
        f"The interval includes 1. It would show a higher risk with {own} if {unless(found.lower)}, and a "
        f"lower one if {unless(found.upper)}."
    )


def tipping_figure(effect: Effect) -> Figure | None:
    key, found = effect.main_metric, _main(effect, "corrected")
    if not effect.is_flagged_only or math.isnan(found.estimate):
        return None
    across = log_axis(
        f"Sensitivity with {effect.groups.labels[1]}, over that with {effect.groups.labels[0]}",
        [0.5, 2, *found],
    )
    assert across.limits is not None
    x = np.array(across.limits)
    estimate, lower, upper = np.log(np.maximum(found, 1e-300))[:, None] - x
    tips = [
        end
        for end in found[1:]
        if (found.lower <= 1 <= found.upper) or end == min(found[1:], key=lambda end: abs(math.log(end)))
    ]
    style = METHOD_STYLES["ssROC"]
    return Figure(
        "If the sensitivities are not equal",
        tipping_sentence(effect),
        across,
        log_axis(f"Corrected {spoken(key)}", np.exp([*lower, *upper]).tolist()),
        [
            Band(x, lower, upper, style, "Corrected"),
            Line(x, estimate, style, "Corrected"),
            Line(x, [0, 0], GUIDE),
            Points(0, math.log(found.estimate), style, "As assumed", [estimate_text(key, found)]),
            *(Marker(math.log(tip), value_text(key, tip)) for tip in tips),
        ],
        340,
    )


def answer_blocks(effect: Effect, study: Study) -> list[Block]:
    """For the terminal, which has no figures."""
    is_tipped = tipping_figure(effect) is not None
    return [
        Paragraph(sentence(effect, study), "answer"),
        Paragraph(confounding_sentence(study)),
        *([Paragraph(tipping_sentence(effect))] if is_tipped else []),
        effect_table(effect, study),
        accuracy_table(effect),
    ]


def effect_record(effect: Effect, study: Study) -> dict[str, Any]:
    groups, everyone = effect.groups, effect.everyone
    return {
        "settings": everyone.settings | vars(study.effect),
        "groups": {
            "column": groups.column,
            "role": groups.role,
            "index": groups.names[1],
            "reference": groups.names[0],
        },
        "counts": everyone.counts._asdict(),
        "counts_by_group": {name: own._asdict() for name, own in effect.counts.items()},
        "threshold": everyone.cutoff,
        "estimates": rows(effect.to_frame()),
        "accuracy": rows(effect.accuracy),
        "warnings": warning_records(effect.warnings),
    }
