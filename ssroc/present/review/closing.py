"""An aimed review's intervals, closing on their goals wave by wave."""

import numpy as np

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
    Points,
)
from ssroc.present.review.aiming import bar_text, reach_text
from ssroc.present.wording import metric_name, value_text
from ssroc.workflow.aiming import Course


def closing_figures(course: Course) -> dict[str, Figure]:
    """By metric. One that has no interval yet has no figure."""
    known = {mark.metric for mark in course.trail}
    return {key: _figure(course, key) for key in course.standing.setting.aims.goal.metrics if key in known}


def _figure(course: Course, key: str) -> Figure:
    aims, marks = course.standing.setting.aims, [mark for mark in course.trail if mark.metric == key]
    span = 0, 1.1 * max(course.pool.charts + (course.forecast.charts or 0), course.pool.charts)
    layers: list[Layer] = []
    captions = ["Each bar is the interval after a wave."]
    if (half := aims.goal.within.get(key)) and len(course.groups) == 1:
        middle = (marks[-1].lower + marks[-1].upper) / 2
        layers.append(Band(span, [middle - half] * 2, [middle + half] * 2, NEUTRAL))
        captions.append(f"The grey band is as wide as your goal, {reach_text(key, half)} either way.")
    if bar := aims.goal.at_least.get(key):
        layers.append(Line(span, [bar] * 2, GUIDE))
        captions.append(f"The dotted line is {bar_text(key, bar)}. It must be cleared with room to spare.")
    for place, group in enumerate(course.groups):
        if own := [mark for mark in marks if mark.group == group]:
            charts, estimate, lower, upper = np.array(
                [(m.charts, m.estimate, m.lower, m.upper) for m in own]
            ).T
            style = SERIES_STYLES[place % len(SERIES_STYLES)] if group else METHOD_STYLES["ssROC"]
            hover = [
                f"{m.charts:,} charts: {value_text(key, m.lower)} to {value_text(key, m.upper)}" for m in own
            ]
            apart = place * span[1] / 100
            layers.append(
                Points(charts + apart, estimate, style, group, hover, y_range=(lower, upper), size=9)
            )
    name = metric_name(key)
    return Figure(
        name, " ".join(captions), Axis("Charts read", limits=span), Axis(name, percent=True), layers, 280
    )
