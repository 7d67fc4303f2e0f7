"""The race to a goal, as words, a figure and a table."""

from ssroc.present.figures.spec import CASES, GUIDE, METHOD_STYLES, Axis, Figure, Layer, Line, Points
from ssroc.present.text_table import TextTable
from ssroc.present.wording import metric_name
from ssroc.stats.numerals import percent
from ssroc.stats.planning.race import GOAL, KEYS, Look, Race, Runner

TITLE = "The race: how many charts?"
OPENING = (
    f"The goal is sensitivity and PPV, each within {100 * GOAL:.0f} points. The textbook reads random "
    "charts. ssroc aims each wave at the patients who will tell most."
)
_RUNNERS: dict[Runner, str] = {"textbook": "Textbook", "aimed": "Aimed", "reader": "Aimed + reader"}
_STYLES = {"textbook": METHOD_STYLES["supROC"], "aimed": METHOD_STYLES["ssROC"], "reader": CASES}


def _charts(last: Look) -> str:
    return f"{'' if last.is_met else 'over '}{last.charts:,}"


def race_sentence(race: Race) -> str:
    textbook, aimed, reader = (_charts(own[-1]) for own in race.looks.values())
    return (
        f"To reach the same goal, the textbook’s review took {textbook} charts. Aimed, it took {aimed}; and "
        f"with the machine reader, {reader}."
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
