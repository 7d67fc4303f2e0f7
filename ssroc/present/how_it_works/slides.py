"""One simulated review, a step at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssroc.present.effect.answer import forest_figure
from ssroc.present.figures.spec import (
    CASES,
    CONTROLS,
    METHOD_STYLES,
    NEUTRAL,
    TRUTH,
    Axis,
    Band,
    Bars,
    Figure,
    Layer,
    Line,
    Marker,
    Points,
    Style,
)
from ssroc.present.results.figures import FPR_AXIS, TPR_AXIS, operating_point, roc_line
from ssroc.present.wording import estimate_text, target_text, value_text
from ssroc.stats.analysis.curves import roc_band
from ssroc.stats.analysis.diagnostics import fitted_risk, risk_by_verdict
from ssroc.stats.analysis.result import Result
from ssroc.stats.arrays import Floats
from ssroc.stats.numerals import percent
from ssroc.stats.published import tpr
from ssroc.stats.simulation.examples import CANDIDATES, DRUG, EXAMPLES, FALSE_ALARM, narrowing
from ssroc.stats.simulation.experiment import READER, Scene, illustration
from ssroc.workflow.effects import effect

_SCORE, _PATIENTS = Axis("The algorithm’s score"), Axis("Patients")


class Slide(NamedTuple):
    words: str
    figure: Figure


def _figure(title: str, caption: str, x: Axis, y: Axis, layers: list[Layer]) -> Figure:
    return Figure(title, caption, x, y, layers, 380, is_large=True)


def _histogram(result: Result) -> tuple[Floats, Floats, float]:
    patients, edges = np.histogram(result.analysis.cohort.scores, 25)
    return (edges[1:] + edges[:-1]) / 2, patients.astype(float), 0.92 * (edges[1] - edges[0])


def _charts(result: Result, case_height: float, control_height: float) -> list[Layer]:
    sample = result.analysis.sample
    return [
        Points(sample.scores[rows], np.full(rows.sum(), height), style, name, size=9)
        for rows, height, style, name in (
            (sample.labels, case_height, CASES, "Chart read: a case"),
            (~sample.labels, control_height, CONTROLS, "Chart read: not a case"),
        )
    ]


def _risk_line(fitted: pd.DataFrame, style: Style, name: str) -> Line:
    return Line(fitted["score"], fitted["estimate"], style, name)


def _risk_figure(layers: list[Layer]) -> Figure:
    chance = Axis("Chance", True, (-0.05, 1.05))
    return _figure("The chance of the condition at each score", "", _SCORE, chance, layers)


def _many_scores(_: Scene, result: Result) -> Slide:
    middles, patients, width = _histogram(result)
    layers = [
        Bars(middles, patients, width, NEUTRAL, "Everyone"),
        *_charts(result, *patients.max() * np.array([1.14, 1.07])),
    ]
    return Slide(
        f"An algorithm has scored {result.cohort_size:,} patients. Clinicians had time to read "
        f"{result.counts.labeled} of their charts. How good is the algorithm?",
        _figure("Everyone’s score, and the charts that were read", "", _SCORE, _PATIENTS, layers),
    )


def _charts_alone(scene: Scene, result: Result) -> Slide:
    style, band = METHOD_STYLES["supROC"], roc_band(result.analysis, result.analysis.fits["supROC"])
    rates, masses = np.linspace(0, 1, 101) ** 2, scene.truth.masses
    layers: list[Layer] = [
        Band(band["fpr"], band["lower"], band["upper"], style, "supROC"),
        roc_line(result, "supROC", style, "supROC", "score"),
        Line(rates, tpr(masses.at(masses.at_fpr(rates)))[0], TRUTH, "The truth"),
        operating_point(result, "supROC", style, "supROC"),
    ]
    found = result.estimates["supROC"]["tpr"]
    return Slide(
        f"supROC counts the charts and nothing else. With only {result.counts.cases} cases among them, the "
        f"sensitivity at {target_text(result)} could be anywhere from {percent(found.lower, 0)} to "
        f"{percent(found.upper, 0)}.",
        _figure("The ROC curve of the charts, with its 95% CI", "", FPR_AXIS, TPR_AXIS, layers),
    )


def _learn_the_risk(_: Scene, result: Result) -> Slide:
    line = _risk_line(fitted_risk(result.analysis), METHOD_STYLES["ssROC"], "Running average")
    return Slide(
        "ssROC takes a running average of the verdicts: the chance of the condition at each score. With few "
        "charts it wobbles. A wider bandwidth, in the sidebar, steadies it but blurs it.",
        _risk_figure([*_charts(result, 1, 0), line]),
    )


def _count_everyone(_: Scene, result: Result) -> Slide:
    (middles, patients, width), fitted = _histogram(result), fitted_risk(result.analysis)
    scores = result.analysis.cohort.scores
    cases = np.histogram(
        scores, len(patients), weights=np.interp(scores, fitted["score"], fitted["estimate"])
    )[0]
    layers: list[Layer] = [
        Bars(middles, cases, width, CASES, "Expected cases"),
        Bars(middles, patients - cases, width, CONTROLS, "Expected others", base=cases),
        Marker(result.cutoff, f"cut-off for {target_text(result)}"),
    ]
    return Slide(
        "A patient with a 30% chance counts as 0.3 of a case. So every patient counts, and sensitivity is "
        "the share of the expected cases that lie to the right of the cut-off.",
        _figure("Everyone, split into expected cases and others", "", _SCORE, _PATIENTS, layers),
    )


def _two_answers(scene: Scene, result: Result) -> Slide:
    methods, truth, gain = list(reversed(result.by_method)), scene.true_value("tpr"), narrowing(result, "tpr")
    found = [result.estimates[method]["tpr"] for method in methods]
    layers: list[Layer] = [
        Points(
            one.estimate,
            row,
            METHOD_STYLES[method],
            x_range=(one.lower, one.upper),
            size=20,
        )
        for row, (method, one) in enumerate(zip(methods, found, strict=True))
    ]
    return Slide(
        f"From the same {result.counts.labeled} charts, ssROC’s interval is {abs(gain):.0%} "
        f"{'narrower' if gain >= 0 else 'wider'}. But one review proves little.",
        _figure(
            f"Sensitivity at {target_text(result)}, with 95% CIs",
            f"This review was not picked for a good result: it is the most typical of {CANDIDATES}.",
            Axis("Sensitivity", True, (max(min(truth, *(one.lower for one in found)) - 0.1, -0.02), 1.02)),
            Axis(
                "",
                limits=(-0.6, 1.8),
                categories=[
                    f"{method}\n{estimate_text('tpr', one)}"
                    for method, one in zip(methods, found, strict=True)
                ],
            ),
            [*layers, Marker(truth, f"truth {value_text('tpr', truth)}")],
        ),
    )


def _a_smoother_curve(scene: Scene, result: Result) -> Slide:
    wobbling = _risk_line(
        fitted_risk(result.analysis), replace(METHOD_STYLES["ssROC"], faint=True), "Running average"
    )
    smooth = _risk_line(fitted_risk(illustration(scene, "spline").analysis), CONTROLS, "Spline")
    return Slide(
        "Risk seldom wobbles; that is mostly noise. A spline draws a smooth curve through the same charts, "
        "and bends only where they insist.",
        _risk_figure([wobbling, smooth]),
    )


def _a_machine_reader(scene: Scene, _: Result) -> Slide:
    no, yes = risk_by_verdict(illustration(scene, "reader").analysis).values()
    return Slide(
        f"Now a machine reads every chart, and is right {READER.sensitivity:.0%} of the time. It is never "
        "taken as true: the clinicians’ charts show what its yes and its no are worth.",
        _risk_figure(
            [_risk_line(yes, CASES, "The machine says yes"), _risk_line(no, CONTROLS, "The machine says no")]
        ),
    )


SLIDES: dict[str, Callable[[Scene, Result], Slide]] = {
    "Many scores, few charts": _many_scores,
    "The usual way: charts alone": _charts_alone,
    "Learn what a score means": _learn_the_risk,
    "Count everyone": _count_everyone,
    "One review, two answers": _two_answers,
    "A smoother curve": _a_smoother_curve,
    "A machine reads everyone": _a_machine_reader,
}


EFFECT_TITLE = "What the errors do to a study"


@lru_cache(maxsize=8)  # simulated, so it can be shared between visitors
def effect_slide(fpr: float) -> Slide:
    reviewed, cohort = EXAMPLES[FALSE_ALARM].tables()
    rest = cohort.drop(reviewed.index)
    found = effect(
        reviewed["score"], reviewed["label"], rest["score"], exposure=(reviewed[DRUG], rest[DRUG]), fpr=fpr
    )
    raw, corrected = (found.estimates[method]["risk_ratio"] for method in ("uncorrected", "corrected"))
    figure = forest_figure(found)
    assert figure is not None
    return Slide(
        "Patients on a drug are tested more, so the algorithm flags them more. By its flags the drug "
        f"multiplies the risk by {value_text('risk_ratio', raw.estimate)}. Corrected by {len(reviewed)} "
        f"charts, the ratio is {estimate_text('risk_ratio', corrected)}.",
        replace(
            figure,
            caption="This step has a cohort of its own. The dotted line is the truth: the drug does nothing.",
            height=380,
            is_large=True,
        ),
    )
